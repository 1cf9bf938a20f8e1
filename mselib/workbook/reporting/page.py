"""Turn an executed notebook into one HTML file that works offline."""

import re
from html import escape
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup
from latex2mathml.converter import convert
from nbconvert import HTMLExporter

from mselib.version import __version__
from mselib.workbook.reporting.navigation import add_navigation

_MATH = re.compile(r"\$\$(.+?)\$\$|\$(.+?)\$", re.DOTALL)
# Nothing runs and nothing is fetched, whatever a notebook or a name in it holds.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page_of(notebook: Any, title: str, *, code: bool = False) -> str:
    """One HTML page of a notebook's prose and outputs, with its contents and links.

    Args:
        notebook: An executed notebook, as nbformat reads it.
        title: For the browser's tab.
        code: Whether to show the code too.

    Returns:
        The page. It runs no script and fetches nothing.
    """
    exporter = HTMLExporter(
        template_name="basic",
        exclude_input=not code,
        exclude_input_prompt=True,
        exclude_output_prompt=True,
        exclude_anchor_links=True,
    )
    # A widget cannot run here, so its picture stands in for it.
    exporter.config.NbConvertBase.display_data_priority = [
        "text/html",
        "text/markdown",
        "image/png",
        "text/plain",
    ]
    body = BeautifulSoup(exporter.from_notebook_node(notebook)[0], "html.parser")
    for unwanted in body.select("script, .output_stderr"):
        unwanted.decompose()
    _typeset_mathematics(body)
    add_navigation(body)
    return framed(str(body), title)


def framed(body: str, title: str) -> str:
    """A whole page around the HTML `body`, with this `title` in the browser's tab."""
    style = (Path(__file__).parent / "page.css").read_text(encoding="utf-8")
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{escape(title)}</title><style>{style}</style></head>\n"
        f"<body><main>{body}<footer>Made with mselib {__version__}.</footer></main></body></html>\n"
    )


def _typeset_mathematics(body: BeautifulSoup) -> None:
    """MathML needs no script. Only the notebook's own prose is read for it, never its outputs."""

    def typeset(found: re.Match[str]) -> str:
        return convert(found[1], display="block") if found[1] else convert(found[2])

    for cell in body.select(".text_cell_render"):
        for text in cell.find_all(string=_MATH):
            if not text.find_parent(["code", "pre"]):
                pieces, end = [], 0
                for found in _MATH.finditer(text):
                    pieces += [escape(text[end : found.start()]), typeset(found)]
                    end = found.end()
                text.replace_with(BeautifulSoup("".join(pieces) + escape(text[end:]), "html.parser"))
