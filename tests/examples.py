"""Run the examples of a page of the manual, as a reader would.

A block with a title is a file of that name. A block of `output` is a part of what the page's examples print.
"""

import math
import re
import shlex
import subprocess
import sys
from pathlib import Path

from tests.studies import run_mse

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"\d[\d,]*\.?\d*")
FEW = ("--replicates", "20")

# These share one folder, and so one fit. The guides read what the tutorial left there.
TUTORIAL = [DOCS / "your-own-stock.md", DOCS / "working-group.md"]
GUIDES = [ROOT / "README.md"] + [
    DOCS / f"{name}.md" for name in ("conditioning", "trials", "search", "advice", "exports")
]
TUTORIAL_COMMANDS = ("mse init mine", "mse run mine/study.yaml")


def blocks(page, *languages):
    return [found for found in BLOCK.findall(page.read_text(encoding="utf-8")) if found[0] in languages]


def run_page(page, folder, flags=(), done=()):
    """Run its commands but those that are `done`, with `flags` for each `mse run`, and then its Python."""
    printed = ""
    for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            (folder / title).parent.mkdir(parents=True, exist_ok=True)
            (folder / title).write_text(text, encoding="utf-8")
        if title or language not in ("sh", "yaml"):
            continue
        if language == "yaml" and text.startswith("format:"):
            (folder / "example.yaml").write_text(text, encoding="utf-8")
            text = "mse run example.yaml"
        for words in (
            shlex.split(line, comments=True) for line in text.splitlines() if line.startswith("mse ")
        ):
            if shlex.join(words) not in done:
                ran = run_mse(*words[1:], *(flags if words[1] == "run" else ()), cwd=folder)
                assert ran.returncode == 0, f"{page.name}: {shlex.join(words)}\n{ran.stderr}"
                printed += ran.stdout + ran.stderr
    script = folder / "examples.py"
    script.write_text(
        "\n".join(text for _, title, text in blocks(page, "python") if not title), encoding="utf-8"
    )
    ran = subprocess.run([sys.executable, script], cwd=folder, capture_output=True, text=True, check=False)
    assert ran.returncode == 0, f"{page.name}\n{ran.stderr}"
    return printed + ran.stdout


def is_alike(shown, printed):
    """The same words, and numbers within 10%: a new fit differs a little between machines."""
    words = [re.sub(r"\.{3,}|\s+", "", NUMBER.sub("#", line)) for line in (shown, printed)]
    numbers = [[float(each.replace(",", "")) for each in NUMBER.findall(line)] for line in (shown, printed)]
    return words[0] == words[1] and all(
        math.isclose(*pair, rel_tol=0.1) for pair in zip(*numbers, strict=True)
    )


def not_printed(page, printed):
    """The lines of its `output` blocks that its examples did not print. A line of dots stands for a gap."""
    shown = [line for *_, text in blocks(page, "output") for line in text.splitlines() if line.strip(". ")]
    return [line for line in shown if not any(is_alike(line, each) for each in printed.splitlines())]
