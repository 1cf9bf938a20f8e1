"""Remake the manual's pictures by running its own examples: `python -m tools.manual_pictures [PAGE ...]`.

A PAGE is a name such as `life-history`, or `widgets`. It needs the `browser` extra and Chromium.
"""

import sys
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from tests.examples import DOCS, GUIDES, TUTORIAL, TUTORIAL_COMMANDS, run_page
from tests.widgets.lab import jupyter_lab, offline_pages

WIDEST = 1100  # pixels
FIRST_BOX = ".headline"


def figure(caption: str) -> str:
    return f'figure:has(figcaption:has-text("{caption}")) img'


# For each page, its pictures: a file that its examples save, or a part of a web page that they write.
MINE, ADVICE = "outputs/mine/report.html", "outputs/mine/advice/advice_2027*.html"
PICTURES: dict[str, dict[str, tuple[str, str] | None]] = {
    "first-evaluation": {"futures": None},
    "your-own-stock": {
        "own-first-box": (MINE, FIRST_BOX),
        "own-performance": (MINE, figure("Procedures by statistics")),
        "own-fit": (MINE, figure("The fit to each index")),
        "conditioning-priors": (MINE, figure("Priors and posteriors")),
        "conditioning-hindcast": (MINE, figure("A hindcast")),
    },
    "working-group": {
        "working-group-first-box": (MINE, FIRST_BOX),
        "working-group-frontiers": (MINE, figure("Each rule's frontier")),
        "working-group-trials": (MINE, figure("Each trial's change")),
        "working-group-advice": (ADVICE, "body"),
    },
    "trials": {"trials": None},
    "advice": {"advice": (ADVICE, "body")},
    "life-history": {"life-history": ("outputs/example/report.html", figure("projection starts"))},
    "your-own-model": {"your-own-model": ("outputs/delay/report.html", figure("Biomass"))},
    "stocks/assessed": {"assessed": (MINE, figure("Our results over the assessment's"))},
}
# Each widget's call, and how many pixels of its height to keep.
WIDGETS = {
    "stepper": ('mse.stepper("sbt", "CMP_1")', 846),
    "explorer": ('mse.explorer("sbt", "CMP_3").set({"procedure.deepest_cut": 0.6})', 680),
}


def save(name: str, png: bytes, height: int | None = None) -> None:
    """With a palette, which makes the file about a quarter of the size."""
    picture = Image.open(BytesIO(png)).convert("RGB")
    picture = picture.crop((0, 0, picture.width, height or picture.height))
    picture.thumbnail((WIDEST, 2 * WIDEST), Image.Resampling.LANCZOS)
    picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(DOCS / "images" / f"{name}.png", optimize=True)
    print(f"Wrote docs/images/{name}.png", flush=True)


def photograph(name: str, folder: Path) -> None:
    """The pictures of one page, whose examples have been run in `folder`."""
    with offline_pages() as new_page:
        for picture, part in PICTURES[name].items():
            if part is None:
                save(picture, (folder / f"{picture}.png").read_bytes())
                continue
            page = new_page(folder.as_uri())
            page.goto(next(folder.glob(part[0])).as_uri())
            save(picture, page.locator(part[1]).first.screenshot())


def photograph_widgets(folder: Path) -> None:
    with jupyter_lab(folder) as run:
        for name, (call, height) in WIDGETS.items():
            page = run(name, f"import mselib as mse\n{call}")
            page.locator(".mse-chart").first.wait_for()
            page.wait_for_timeout(2000)  # JupyterLab goes on laying it out
            save(name, page.locator(".jp-OutputArea-output > .jupyter-widgets").first.screenshot(), height)


def remake(names: list[str], scratch: Path) -> None:
    pages = {name: DOCS / f"{name}.md" for name in PICTURES}
    # The tutorial's pages build on each other, so they are remade together.
    together = [name for name, page in pages.items() if page in TUTORIAL + GUIDES]
    wanted = {*names, *together} if set(names) & set(together) else set(names)
    for name, page in pages.items():
        if name in wanted:
            folder = scratch / ("tutorial" if name in together else page.stem)
            folder.mkdir(exist_ok=True)
            run_page(page, folder, done=TUTORIAL_COMMANDS if page in GUIDES else ())
            photograph(name, folder)
    if "widgets" in wanted:
        photograph_widgets(scratch)


if __name__ == "__main__":
    known = [*PICTURES, "widgets"]
    if strangers := set(sys.argv[1:]) - set(known):
        sys.exit(f"{', '.join(strangers)} has no pictures. Choose from: {', '.join(known)}.")
    with TemporaryDirectory() as scratch:
        remake(sys.argv[1:] or known, Path(scratch))
