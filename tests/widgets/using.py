"""Find a widget's parts by what a user sees of them."""

import linecache
import uuid

import ipywidgets as ui
from bs4 import BeautifulSoup


def parts(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from parts(child)


def part(view, description):
    return next(each for each in parts(view.widget) if getattr(each, "description", "") == description)


def control(view, name):
    """The widgets that stand beside a setting's label: its slider, if it has one, and its box."""
    rows = (each.children for each in parts(view.widget) if isinstance(each, ui.HBox))
    return next(row[1:] for row in rows if isinstance(row[0], ui.Label) and row[0].value == name)


def page(view):
    """All of the widget's HTML, once it has finished its work."""
    repr(view)
    shown = (each.value for each in parts(view.widget) if isinstance(each, ui.HTML))
    return BeautifulSoup("".join(shown), "html.parser")


def error(view):
    return " ".join(each.get_text() for each in page(view).select(".mse-error"))


def run_cell(source, namespace):
    """Run code as a notebook does, which keeps its text for `inspect`."""
    name = f"<cell {uuid.uuid4()}>"
    linecache.cache[name] = (len(source), None, source.splitlines(keepends=True), name)
    namespace.setdefault("__name__", "__main__")
    exec(compile(source, name, "exec"), namespace)
    return namespace
