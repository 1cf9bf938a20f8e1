"""Every example in the README and the docs runs. The blocks of a page run in order, in one empty folder.

A block with a title is a file of that name.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.studies import run_mse

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FEW = ("--replicates", "20")


def blocks(page, *languages):
    return [found for found in BLOCK.findall(page.read_text(encoding="utf-8")) if found[0] in languages]


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    """Shared by the pages, several of which begin with the same run."""
    return tmp_path_factory.mktemp("outputs")


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python", "sh", "yaml")], ids=lambda p: p.name
)
def test_the_examples_of_a_page_run(page, tmp_path, outputs):
    if blocks(page, "r") and not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    if "mse run sbt-2005" in page.read_text(encoding="utf-8") and os.name == "posix":
        (tmp_path / "outputs").symlink_to(outputs)
    for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            (tmp_path / title).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / title).write_text(text, encoding="utf-8")
        if title or language not in ("sh", "yaml"):
            continue
        if language == "yaml" and text.startswith("format:"):
            (tmp_path / "example.yaml").write_text(text, encoding="utf-8")
            text = "mse run example.yaml"
        for words in (
            shlex.split(line, comments=True) for line in text.splitlines() if line.startswith("mse ")
        ):
            done = run_mse(*words[1:], *(FEW if words[1] == "run" else ()), cwd=tmp_path)
            assert done.returncode == 0, f"{shlex.join(words)}\n{done.stderr}"
    script = tmp_path / "examples.py"
    script.write_text(
        "\n".join(text for _, title, text in blocks(page, "python") if not title), encoding="utf-8"
    )
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_make_target_and_link_of_a_page_exists(page):
    text = page.read_text(encoding="utf-8")
    targets = set(re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(encoding="utf-8"), re.MULTILINE))
    assert set(re.findall(r"(?:^|`)make ([a-z-]+)(?:`|$| +#)", text, re.MULTILINE)) <= targets
    for link in re.findall(r"\]\((?!https?:)([^)#]+)", BLOCK.sub("", text)):
        assert (page.parent / link).exists(), link
