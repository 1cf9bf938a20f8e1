"""What the widgets share: their HTML, in which users' text stays text, and their place in a notebook."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets as ui

from mselib.errors import MseError

INK, GREY, BLUE, ORANGE = "#1d2733", "#8a949e", "#0072B2", "#D55E00"
YEARS_OF_HISTORY = 15
_SPELT = {word.lower(): word for word in ("TAC", "CPUE", "MSY", "AAV", "SD", "CV", "F", "B", "K", "M", "P")}
_UNITS = {"t": "(t)", "pct": "(%)"}


class View:
    """A picture with its controls, and a line for messages. A static page gets the picture alone."""

    widget: ui.Widget

    def __init__(self) -> None:
        self._picture, self._message = ui.HTML(), ui.HTML()
        self._body = ""

    def _show(self, body: str) -> None:
        self._body = body
        self._picture.value = _framed(body)

    def _say(self, text: str = "", kind: str = "done") -> None:
        self._message.value = _framed(paragraph(text, kind)) if text else ""

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Show an error in the widget, whose last good picture stays. Jupyter would hide it in a log."""
        try:
            yield
        except MseError as error:
            self._say(str(error), "error")
        except Exception as error:
            self._say(f"{type(error).__name__}: {error}", "error")

    def _repr_html_(self) -> str:
        note = paragraph("This is a still picture. In JupyterLab it has controls.", "note")
        return f'<div class="mse-still">{_framed(self._body + note)}</div>'

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        live = self.widget._repr_mimebundle_(**options)
        return live | {"text/html": self._repr_html_(), "text/plain": repr(self)}


def button(label: str, action: Callable[[], object], *, primary: bool = False) -> ui.Button:
    made = ui.Button(description=label, button_style="primary" if primary else "", layout={"width": "auto"})
    made.on_click(lambda _: action())
    return made


def toolbar(*children: ui.Widget) -> ui.HBox:
    return ui.HBox(children, layout={"flex_flow": "row wrap", "align_items": "center"})


def labelled(kind: Any, label: str, width: int, **traits: Any) -> Any:
    """A widget of this kind, whose label takes only the room that it needs."""
    return kind(
        description=label, style={"description_width": "initial"}, layout={"width": f"{width}px"}, **traits
    )


def in_words(name: str) -> str:
    """A key such as `mean_tac_t` as a label: "Mean TAC (t)". A name that was written as a label stays."""
    key, comma, rest = name.partition(", ")
    if not re.fullmatch(r"[a-z][a-z0-9_]*", key):
        return name
    *words, last = (_SPELT.get(word, word) for word in key.split("_"))
    text = " ".join([*words, _UNITS.get(last, last) if words else last]).strip()
    return text[:1].upper() + text[1:] + comma + rest


def offer(menu: ui.Dropdown, options: Sequence[str], first: str | None = None) -> None:
    """Give a menu keys, shown in words. It keeps its choice if it can, or takes `first` or their first."""
    labels = [in_words(key) for key in options]
    shown = [
        (label if labels.count(label) == 1 else key, key) for label, key in zip(labels, options, strict=True)
    ]
    if list(menu.options) != shown:
        chosen = menu.value
        menu.options = shown
        menu.value = chosen if chosen in options else first or next(iter(options), None)


def paragraph(text: str, kind: str) -> str:
    return f'<p class="mse-{kind}">{escape(text)}</p>'


def row(parts: Iterable[str]) -> str:
    return f'<div class="mse-row">{"".join(parts)}</div>'


def cell(text: object, aside: str = "") -> str:
    return escape(str(text)) + (f" <small>{escape(aside)}</small>" if aside else "")


def table(rows: Iterable[Sequence[str]], head: Sequence[str] = ()) -> str:
    """`rows` hold what `cell` returns."""
    top = "<tr>" + "".join(f"<th>{escape(name)}</th>" for name in head) + "</tr>" if head else ""
    body = "".join("<tr>" + "".join(f"<td>{each}</td>" for each in cells) + "</tr>" for cells in rows)
    return f'<div class="mse-scroll"><table>{top}{body}</table></div>'


def _framed(body: str) -> str:
    # The last two classes keep Jupyter from reading a name such as $a_b$ as mathematics.
    return f'<style>{_style()}</style><div class="mse mathjax_ignore tex2jax_ignore">{body}</div>'


@cache
def _style() -> str:
    return (Path(__file__).parent / "widgets.css").read_text(encoding="utf-8")
