"""Every example in the README and the manual runs, and prints what its page shows."""

import re
import shutil

import pytest

from tests.examples import (
    BLOCK,
    DOCS,
    FEW,
    GUIDES,
    ROOT,
    TUTORIAL,
    TUTORIAL_COMMANDS,
    blocks,
    is_alike,
    not_printed,
    run_page,
)

LESSON_PAGES = DOCS / "lessons"  # `make docs` writes them
PAGES = [ROOT / "README.md", *sorted(page for page in DOCS.rglob("*.md") if page.parent != LESSON_PAGES)]
ALONE = [page for page in PAGES if blocks(page, "python", "sh", "yaml") and page not in TUTORIAL + GUIDES]
SMALL_RUN = "mse run sbt-2005 --replicates 20"


@pytest.mark.slow
def test_the_tutorial_and_the_guides_that_go_on_from_it(tmp_path):
    stale = {}
    for page in TUTORIAL + GUIDES:
        printed = run_page(page, tmp_path, done=TUTORIAL_COMMANDS if page in GUIDES else ())
        if lines := not_printed(page, printed):
            stale[page.name] = lines, printed
    assert not stale


@pytest.mark.slow
@pytest.mark.parametrize("page", ALONE, ids=lambda page: page.name)
def test_the_examples_of_a_page(page, tmp_path, full_run):
    if blocks(page, "r") and not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    if SMALL_RUN in page.read_text(encoding="utf-8"):
        # Other tests make the full run in any case.
        shutil.copytree(full_run("sbt-2005"), tmp_path / "outputs" / "sbt-2005")
    printed = run_page(page, tmp_path, FEW, done=[SMALL_RUN])
    assert not not_printed(page, printed), printed


def test_output_with_another_number_or_word_is_not_alike():
    assert is_alike("MSY ... 1,000 t", "MSY ......  1010 t")
    assert not is_alike("MSY 1000 t", "MSY 1200 t")
    assert not is_alike("slope -0.1", "slope 0.1")
    assert not is_alike("MSY 1000 t", "MSY 1000 kg")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_make_target_and_link_of_a_page_exists(page):
    text = page.read_text(encoding="utf-8")
    targets = set(re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(encoding="utf-8"), re.MULTILINE))
    assert set(re.findall(r"(?:^|`)make ([a-z-]+)(?:`|$| +#)", text, re.MULTILINE)) <= targets
    for link in re.findall(r"\]\((?!https?:)([^)#]+)", BLOCK.sub("", text)):
        target = (page.parent / link).resolve()
        if target.parent == LESSON_PAGES.resolve():
            target = ROOT / "notebooks" / "lessons" / f"{target.stem}.ipynb"
        assert target.exists(), link


def test_the_site_lists_every_page_and_lesson():
    listed = re.findall(r"(\S+\.md)$", (ROOT / "mkdocs.yml").read_text(encoding="utf-8"), re.MULTILINE)
    lessons = [f"lessons/{lesson.stem}.md" for lesson in (ROOT / "notebooks" / "lessons").glob("*.ipynb")]
    assert sorted(listed) == sorted([page.relative_to(DOCS).as_posix() for page in PAGES[1:]] + lessons)
