"""Run the lessons, and write each with its outputs as a page in docs/lessons. `make docs` calls this.

A lesson that fails stops the build. One whose page is newer than it and the library is not run again.
"""

import os
import re
from base64 import b64decode
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
from latex2mathml.converter import convert
from nbclient import NotebookClient
from traitlets.config import Config

ROOT = Path(__file__).resolve().parents[1]
PAGES = ROOT / "docs" / "lessons"
# The lessons' links to other notebooks, and the pages that stand for those.
ELSEWHERE = {"../start.ipynb#Glossary": "../glossary.md", "../explore/explorer.ipynb": "../explorer.md"}
CODE_OR_MATHS = re.compile(r"```.*?```|`[^`\n]+`|\$\$(?P<block>.+?)\$\$|\$(?P<inline>[^$]+)\$", re.DOTALL)
FOOTER = (
    "---\n\n*This page was made by running `lessons/{name}`. To change its numbers, "
    "[open the notebook](../teaching.md).*"
)


def prose(text: str) -> str:
    """A notebook's Markdown as the site's. Equations become MathML, which needs no script or network."""

    def mathml(found: re.Match[str]) -> str:
        return convert(found[found.lastgroup], display=found.lastgroup) if found.lastgroup else found[0]

    for notebook, page in ELSEWHERE.items():
        text = text.replace(f"]({notebook})", f"]({page})")
    text = text.replace(".ipynb)", ".md)").replace("<details>", '<details class="example" markdown>\n')
    return CODE_OR_MATHS.sub(mathml, text)


def shown(output: Any, picture: Path) -> str:
    """One output of a cell. A figure is written to `picture`, and a widget is its still picture."""
    data = output.get("data", {})
    if "image/png" in data:
        picture.write_bytes(b64decode(data["image/png"]))
        return f"![The figure that the code above draws]({picture.name})"
    if "text/html" in data:
        return f'<div class="output">{data["text/html"]}</div>'
    if "text/markdown" in data:
        return prose(data["text/markdown"])
    text = output.get("text") or data.get("text/plain", "")
    return f"```{{.text .printed .no-copy}}\n{text.rstrip()}\n```"


def write_page(lesson: Path) -> None:
    notebook = nbformat.read(lesson, 4)
    with TemporaryDirectory() as private:
        sockets = {"transport": "ipc", "ip": f"{private}/k"} if os.name == "posix" else {}
        client = NotebookClient(
            notebook, config=Config(KernelManager=sockets), coalesce_streams=True, store_widget_state=False
        )
        client.execute(cwd=lesson.parent, env=os.environ | {"NUMBA_NUM_THREADS": "1"})
    parts = []
    for place, cell in enumerate(notebook.cells):
        parts.append(f"```python\n{cell.source}\n```" if cell.cell_type == "code" else prose(cell.source))
        for rank, output in enumerate(cell.get("outputs", [])):
            parts.append(shown(output, PAGES / f"{lesson.stem}-{place}-{rank}.png"))
    parts.append(FOOTER.format(name=lesson.name))
    (PAGES / f"{lesson.stem}.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")
    print(f"Ran {lesson.name}", flush=True)


def stale_lessons() -> list[Path]:
    sources = [Path(__file__), *(ROOT / "mselib").rglob("*.py"), *(ROOT / "params").rglob("*")]
    changed = max(source.stat().st_mtime for source in sources)
    return [
        lesson
        for lesson in sorted((ROOT / "notebooks" / "lessons").glob("*.ipynb"))
        if not (page := PAGES / f"{lesson.stem}.md").exists()
        or page.stat().st_mtime < max(changed, lesson.stat().st_mtime)
    ]


if __name__ == "__main__":
    PAGES.mkdir(exist_ok=True)
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        list(pool.map(write_page, stale_lessons()))
