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


def marked(view, kind):
    """The widgets that have a CSS class."""
    repr(view)
    return [each for each in parts(view.widget) if kind in each._dom_classes]


def control(view, name):
    """The widgets that stand under a setting's label: its slider, if it has one, and its box."""
    found = next(each for each in parts(view.widget) if f"mse-{name}" in each._dom_classes)
    return found.children[1].children[:-1]


def remark(view, name):
    """What is said beneath a setting's control."""
    return BeautifulSoup(marked(view, f"mse-{name}")[-1].children[-1].value, "html.parser").get_text()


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
