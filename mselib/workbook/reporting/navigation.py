"""Help a reader about a report's page, with no script: contents, links, and figures that enlarge."""

import re
from collections.abc import Iterator, Mapping
from html import escape
from textwrap import shorten
from typing import NamedTuple

from bs4 import BeautifulSoup, NavigableString, Tag

from mselib.workbook.reporting.blocks import caption_of
from mselib.workbook.reporting.markup import LABEL

_WHOLE = rf"{LABEL}(?![\w%]|[.,]\d{{3}}|\.\d)"
_RANGE = rf"{_WHOLE}(?:(?:[-–]|\sto\s){_WHOLE})?"
_MENTION = re.compile(
    rf"\b(?P<kind>Figure|Table)(?:s\s{_RANGE}(?:,\s{_RANGE})*(?:,?\s(?:and|or)\s{_RANGE})?|\s{_WHOLE})"
)
# Another document's figure may have the same number as one of ours.
_OWNER_BEFORE = re.compile(r"(\w['’]s|s['’]|\b[Tt]heir)(\sown)?\s$")
_OWNER_AFTER = re.compile(r"\s(of|in)\s(the\spaper|[A-Z]\w+\s(and\s[A-Z]\w+\s|et\sal\.\s)?\(\d{4})")
_SENTENCE_END = re.compile(r"(?<!\bal)[.:](\s+(?=[^a-z])|$)")
_NEVER_LINKED = ["a", "code", "pre", "math", "style", "h1", "h2", "h3"]
_LONGEST_ENTRY = 110


class _Entry(NamedTuple):
    kind: str  # "Figure" or "Table"
    title: str  # such as "Figure 2.1", or empty
    words: str
    id: str


def add_navigation(body: BeautifulSoup) -> None:
    """Change a report's HTML in place.

    Args:
        body: Its headings, text, figures and tables.
    """
    entries = list(_anchored(body))
    targets = {entry.title: entry.id for entry in reversed(entries) if entry.title}
    for text in body.find_all(string=_MENTION):
        if type(text) is NavigableString and not text.find_parent(_NEVER_LINKED):
            _link_mentions(text, targets)
    for image in body.find_all("img"):
        if not image.find_parent("a"):
            switch = body.new_tag("input", attrs={"type": "checkbox", "aria-label": "Enlarge this figure"})
            image.wrap(body.new_tag("label", attrs={"class": "enlarge"})).insert(0, switch)
            image.wrap(body.new_tag("span", attrs={"class": "scroll"}))
    _add_contents(body, entries)


def _anchored(body: BeautifulSoup) -> Iterator[_Entry]:
    """Give an id to each figure and table with a caption of its own."""
    taken = {""}
    for place, figure in enumerate(body.find_all("figure"), 1):
        title, rest = caption_of(figure)
        if title or not (rest.startswith("Continued.") or rest.endswith(":") or not rest):
            kind = "Table" if figure.find("table") else "Figure"
            name = title.lower().replace(" ", "-")
            figure["id"] = f"exhibit-{place}" if name in taken else name
            taken.add(name)
            words = shorten(_SENTENCE_END.split(rest)[0], _LONGEST_ENTRY, placeholder=" …")
            yield _Entry(kind, title, words, str(figure["id"]))


def _link_mentions(text: NavigableString, targets: Mapping[str, str]) -> None:
    figure = text.find_parent("figure")
    own = figure.get("id") if figure else None
    html, end = "", 0
    for mention in _MENTION.finditer(text):
        if _OWNER_BEFORE.search(text, 0, mention.start()) or _OWNER_AFTER.match(text, mention.end()):
            continue
        for place, label in enumerate(re.compile(LABEL).finditer(text, mention.end("kind"), mention.end())):
            title = f"{mention['kind']} {label[0]}"
            target = targets.get(title) or targets.get(f"{title}a")  # the first of its parts
            if target and target != own:
                start = label.start() if place else mention.start()
                html += (
                    f'{escape(text[end:start])}<a href="#{escape(target)}">{text[start : label.end()]}</a>'
                )
                end = label.end()
    if html:
        text.replace_with(BeautifulSoup(html + escape(text[end:]), "html.parser"))


def _add_contents(body: BeautifulSoup, entries: list[_Entry]) -> None:
    headings = body.find_all(["h2", "h3"])
    items = ""
    for number, heading in enumerate(headings, 1):
        heading["id"] = heading.get("id") or f"section-{number}"
        items += _item(heading.name, str(heading["id"]), escape(heading.get_text()))
    lists = f"<ol>{items}</ol>" * bool(items)
    for kind in ("Figure", "Table"):
        if listed := "".join(_entry_item(entry) for entry in entries if entry.kind == kind):
            lists += f"<details open><summary>{kind}s</summary><ol>{listed}</ol></details>"
    if headings or len(entries) > 1:
        contents = BeautifulSoup(f"<nav><strong>Contents</strong>{lists}</nav>", "html.parser")
        # The result comes first, so the contents follow it.
        if headline := body.select_one(".headline"):
            headline.insert_after(contents)
        else:
            first: Tag = headings[0] if headings else body.select("figure")[0]
            first.insert_before(contents)


def _entry_item(entry: _Entry) -> str:
    number = f"<b>{escape(entry.title.removeprefix(entry.kind).strip())}</b> " * bool(entry.title)
    return _item("exhibit", entry.id, number + escape(entry.words))


def _item(kind: str, target: str, html: str) -> str:
    return f'<li class="{kind}"><a href="#{escape(target)}">{html}</a></li>'
