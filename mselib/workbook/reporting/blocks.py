"""A report as blocks: headings, text, figures and tables.

A report's page is the record of them, so the pages of earlier releases serve too, and so does whatever a
notebook shows by other means than `Report`.
"""

import re
from base64 import b64decode
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from bs4 import BeautifulSoup, NavigableString, Tag
from bs4.element import PageElement

_INLINE = {"a", "b", "br", "code", "em", "i", "math", "small", "span", "strong", "sub", "sup", "u"}
_KINDS = {"headline": "headline", "notice": "notice", "doubt": "notice", "notes": "notes"}  # by class
_LEFT_OUT = {"nav", "script", "style"}
_EMBEDDED = re.compile(r"data:image/(?:png|jpeg|gif);base64,(.*)", re.DOTALL)


@dataclass(frozen=True)
class Span:
    """A run of text, with the tags that it stands in, such as "em". An equation has its MathML too."""

    text: str
    marks: frozenset[str] = frozenset()
    mathml: Tag | None = None


@dataclass(frozen=True)
class Heading:
    """Level 1 is the report's title."""

    spans: list[Span]
    level: int


@dataclass(frozen=True)
class Text:
    """A paragraph, an item of a list, or a block of code."""

    spans: list[Span]
    kind: str = ""  # or headline, notice, notes, code, bullet or item
    number: int = 0  # of an item in a numbered list


@dataclass(frozen=True)
class Figure:
    """A picture, as the bytes of its file, with its caption."""

    image: bytes
    title: str = ""  # such as "Figure 2.1", or empty
    caption: str = ""


@dataclass(frozen=True)
class Cell:
    """Where it starts in its table, counting from 0, and how many rows and columns it spans."""

    spans: list[Span]
    row: int
    column: int
    rows: int
    columns: int
    is_number: bool

    @property
    def text(self) -> str:
        """What it says, without its marks."""
        return "".join(span.text for span in self.spans)


@dataclass(frozen=True)
class Table:
    """Its cells, of which the first `heading_rows` rows are headings, and its caption."""

    cells: list[Cell]
    heading_rows: int
    title: str = ""
    caption: str = ""


Block = Heading | Text | Figure | Table


def blocks_of(page: str) -> list[Block]:
    """The blocks of a `page` of HTML, in order, without its table of contents."""
    soup = BeautifulSoup(page, "html.parser")
    return list(_within(soup.main or soup, ""))


def _within(parent: Tag, kind: str, number: int = 0) -> Iterator[Block]:
    line: list[PageElement] = []
    for child in [*parent.children, None]:
        is_inline = isinstance(child, Tag) and child.name in _INLINE and child.get("display") != "block"
        if child is not None and (not isinstance(child, Tag) or (is_inline and not child.find("img"))):
            line.append(child)
            continue
        if spans := _spans(line):
            yield Text(spans, kind, number)
        line = []
        if isinstance(child, Tag) and child.name not in _LEFT_OUT:
            yield from _block(child, kind, number)


def _block(tag: Tag, kind: str, number: int) -> Iterator[Block]:
    if re.fullmatch("h[1-6]", tag.name):
        yield Heading(_spans(tag.children), int(tag.name[1]))
    elif tag.name == "pre":
        yield Text([Span(tag.get_text().strip("\n"))], "code")
    elif tag.name == "math":
        yield Text(_spans([tag]))
    elif tag.name == "img":
        yield _figure(tag, "", "")
    elif tag.name == "table":
        yield _table(tag, "", "")
    elif tag.name == "figure" and (shown := tag.select_one("table, img")):
        yield (_table if shown.name == "table" else _figure)(shown, *caption_of(tag))
    elif tag.name in ("ul", "ol"):
        for place, item in enumerate(tag.find_all("li", recursive=False), 1):
            yield from _within(item, "bullet" if tag.name == "ul" else "item", place)
    else:
        kinds = [_KINDS[name] for name in tag.get_attribute_list("class") if name in _KINDS]
        yield from _within(tag, kinds[0] if kinds else kind, number)


def _spans(nodes: Iterable[PageElement]) -> list[Span]:
    spans = [span for node in nodes for span in _flat(node, frozenset())]
    if not any(span.text.strip() for span in spans):
        return []
    spans[0] = Span(spans[0].text.lstrip(), spans[0].marks, spans[0].mathml)
    spans[-1] = Span(spans[-1].text.rstrip(), spans[-1].marks, spans[-1].mathml)
    return spans


def _flat(node: PageElement, marks: frozenset[str]) -> Iterator[Span]:
    if type(node) is NavigableString:  # and not a comment
        keeps_lines = node.parent is not None and "number" in node.parent.get_attribute_list("class")
        yield Span(str(node) if keeps_lines else re.sub(r"[ \t\r\n]+", " ", node), marks)
    elif isinstance(node, Tag) and node.name in ("math", "br"):
        yield Span(node.get_text(), marks, node) if node.name == "math" else Span("\n")
    elif isinstance(node, Tag):
        for child in node.children:
            yield from _flat(child, marks | {node.name})
        if (address := str(node.get("href", ""))).startswith("http") and address != node.get_text():
            yield Span(f" ({address})", marks)


def caption_of(figure: Tag) -> tuple[str, str]:
    """The title of a `figure`, such as "Table 1", and the rest of its caption. Either may be empty."""
    caption = figure.figcaption
    if caption is None:
        return "", ""
    lead = caption.strong.get_text() if caption.strong else ""
    return lead.removesuffix("."), caption.get_text().removeprefix(lead).strip()


def _figure(image: Tag, title: str, caption: str) -> Figure | Text:
    if found := _EMBEDDED.fullmatch(str(image.get("src", ""))):
        return Figure(b64decode(found[1]), title, caption)
    return Text([Span(f"An image that is not part of the report is left out. {title} {caption}")], "notice")


def _table(table: Tag, title: str, caption: str) -> Table:
    cells: list[Cell] = []
    taken: set[tuple[int, int]] = set()
    for row, line in enumerate(table.find_all("tr")):
        column = 0
        for cell in line.find_all(["th", "td"]):
            while (row, column) in taken:
                column += 1
            rows, columns = (int(str(cell.get(name, "1"))) for name in ("rowspan", "colspan"))
            taken |= {(row + down, column + across) for down in range(rows) for across in range(columns)}
            is_number = "number" in cell.get_attribute_list("class")
            cells.append(Cell(_spans(cell.children), row, column, rows, columns, is_number))
    return Table(cells, len(table.select("thead tr")), title, caption)
