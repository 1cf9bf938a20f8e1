"""What the studies' results are checked against: the recorded findings, and the manual's pages."""

from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[2]
RECORDED = ROOT / "tests/released/findings"


def text_table(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def check_typed(page, *texts):
    """Each text, made from a run's numbers, stands in the page. Line breaks do not count."""
    typed = " ".join((ROOT / page).read_text(encoding="utf-8").split())
    assert not [text for text in texts if text not in typed]
