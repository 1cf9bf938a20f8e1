"""A report's blocks as a Word document, whose look is all in its styles."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from io import BytesIO
from typing import Any

import docx
from docx.enum.section import WD_ORIENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Cm, Pt

from mselib.plots.style import WIDTH
from mselib.workbook.reporting.blocks import Block, Figure, Heading, Span, Table, Text
from mselib.workbook.reporting.equations import equation, in_a_line
from mselib.workbook.reporting.word_styles import (
    KEPT_WHOLE,
    MARGIN,
    PAGE,
    STYLES,
    TALLEST,
    TEXT_WIDTH,
    element,
    restyle,
    table_layout,
)

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NUMBERED = re.compile(r"(.*?)(\d+)(\D*)")


def word_of(blocks: Iterable[Block], title: str, *, is_sheet: bool = False) -> bytes:
    """Set a report as a Word paper, on A4.

    Args:
        blocks: From `blocks_of`.
        title: For the file's properties.
        is_sheet: Whether to set it closer, to keep to one page.

    Returns:
        The contents of a .docx file.
    """
    paper = _Paper(title)
    if is_sheet:
        for name, size in {"Title": 14, "Normal": 8, "Headline": 9, "Notice": 9}.items():
            paper.document.styles[name].font.size = Pt(size)
    for block in blocks:
        paper.add(block)
    file = BytesIO()
    paper.document.save(file)
    return file.getvalue()


class _Paper:
    def __init__(self, title: str) -> None:
        self.document: Any = docx.Document()
        about = self.document.core_properties
        about.title, about.author, about.comments = _NOT_XML.sub("", title)[:255], "", ""
        about.created = about.modified = datetime.now(UTC)
        restyle(self.document)
        section = self.document.sections[0]
        section.page_width, section.page_height = PAGE
        section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = MARGIN
        section.footer.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER
        _field(section.footer.paragraphs[0], "PAGE", "1")
        self._unnumbered: Counter[str] = Counter()
        self._counters: Counter[str] = Counter()
        self._last_table = ""

    def add(self, block: Block) -> None:
        if isinstance(block, Table):
            self._table(block)
            return
        self._last_table = ""  # only the very next block can continue it
        self._turn(WD_ORIENT.PORTRAIT)
        if isinstance(block, Heading):
            _write(self.document.add_heading(level=block.level - 1), block.spans)
        elif isinstance(block, Text):
            number = [Span(f"{block.number}.\t")] * (block.kind == "item")
            _write(self.document.add_paragraph(style=STYLES.get(block.kind)), [*number, *block.spans])
        else:
            self._figure(block)

    def _figure(self, figure: Figure) -> None:
        picture = self.document.add_paragraph(style="Figure").add_run().add_picture(BytesIO(figure.image))
        # All figures shrink alike, so that their lettering stays of one size.
        scale = min(TEXT_WIDTH / max(picture.width, Cm(2.54 * WIDTH * 0.9)), TALLEST / picture.height)
        picture.width, picture.height = int(picture.width * scale), int(picture.height * scale)
        picture._inline.docPr.set("descr", _NOT_XML.sub("", figure.caption))
        self._caption("Figure", figure.title, figure.caption)

    def _caption(self, kind: str, title: str, caption: str) -> Any:
        """Numbers are fields, which Word can list and refer to. The report's own are kept, since its prose
        cites them, and those that it leaves unnumbered are S1, S2 and so on."""
        found = _NUMBERED.fullmatch(title)
        self._unnumbered[kind] += found is None
        before, number, after = found.groups() if found else (f"{kind} S", str(self._unnumbered[kind]), "")
        counter = re.sub(r"\W+", "_", before).strip("_") or kind
        restart = f" \\r {number}" * (int(number) != self._counters[counter] + 1)
        self._counters[counter] = int(number)
        paragraph = self.document.add_paragraph(style="Caption")
        paragraph.add_run(before).bold = True
        _field(paragraph, f"SEQ {counter} \\* ARABIC{restart}", number, is_bold=True)
        paragraph.add_run(f"{after}. ").bold = True
        _write(paragraph, [Span(caption if found else f"{title} {caption}".strip())])
        if kind == "Table":
            self._last_table = before + number + after
        return paragraph

    def _table(self, table: Table) -> None:
        if not table.cells:
            return
        style, orientation, widths = table_layout(table)
        self._turn(orientation)
        rest = table.caption.removeprefix("Continued.").strip()
        if self._last_table and not table.title and (rest != table.caption or rest[-1:] in ":"):
            caption = self.document.add_paragraph(style="Caption")
            _write(caption, [Span(f"{self._last_table}, continued. ", frozenset({"b"})), Span(rest)])
        else:
            caption = self._caption("Table", table.title, table.caption)
        caption.paragraph_format.keep_with_next, caption.paragraph_format.space_after = True, Pt(3)

        count = max(cell.row + cell.rows for cell in table.cells)
        grid = self.document.add_table(count, len(widths), "Report Table")
        grid.autofit = False
        for column, width in zip(grid.columns, widths, strict=True):
            column.width = width
        places = [row.cells for row in grid.rows]
        for number, row in enumerate(grid.rows):
            flags = ["cantSplit", *["tblHeader"] * (number < table.heading_rows)]
            row._tr.get_or_add_trPr().extend(map(element, flags))
            for place, width in zip(places[number], widths, strict=True):
                place.width = width
        style_id = self.document.styles[style].style_id  # by its name, each cell would search the styles
        for cell in table.cells:
            place = places[cell.row][cell.column]
            if cell.rows * cell.columns > 1:
                place = place.merge(places[cell.row + cell.rows - 1][cell.column + cell.columns - 1])
            paragraph, is_heading = place.paragraphs[0], cell.row < table.heading_rows
            paragraph._p.style = style_id
            if is_heading or (count <= KEPT_WHOLE and cell.row < count - 1):
                paragraph.paragraph_format.keep_with_next = True
            if cell.columns > 1 or cell.is_number:
                paragraph.alignment = (
                    WD_ALIGN_PARAGRAPH.CENTER if cell.columns > 1 else WD_ALIGN_PARAGRAPH.RIGHT
                )
            _write(paragraph, cell.spans, is_bold=is_heading)
        self.document.add_paragraph(style=style)

    def _turn(self, orientation: WD_ORIENT) -> None:
        if self.document.sections[-1].orientation != orientation:
            section = self.document.add_section()
            section.orientation = orientation
            section.page_width, section.page_height = section.page_height, section.page_width
            *earlier, ending = self.document.paragraphs
            if earlier:  # in a paragraph of its own, the break could spill onto a blank page
                earlier[-1]._p.set_sectPr(ending._p.pPr.sectPr)
                self.document.element.body.remove(ending._p)


def _write(paragraph: Any, spans: Sequence[Span], *, is_bold: bool = False) -> None:
    for span in spans:
        if span.mathml is not None:
            before = len(paragraph.runs)
            _write(paragraph, list(in_a_line(span.mathml)))
            if span.mathml.get("display") == "block" or span.mathml.find(["mfrac", "msqrt", "mtable"]):
                paragraph._p.append(equation(span.mathml, [run._r for run in paragraph.runs[before:]]))
            continue
        run = paragraph.add_run(_NOT_XML.sub("\ufffd", span.text))
        if is_bold or span.marks & {"strong", "b"}:
            run.bold = True
        if span.marks & {"em", "i"}:
            run.italic = True
        if "code" in span.marks:
            run.font.name = "Courier New"
        for mark in span.marks & {"sub", "sup"}:
            setattr(run.font, "subscript" if mark == "sub" else "superscript", True)


def _field(paragraph: Any, instruction: str, value: str, *, is_bold: bool = False) -> None:
    code = element("instrText")
    code.text = instruction
    begin, separate, end = (element("fldChar", fldCharType=kind) for kind in ("begin", "separate", "end"))
    for part in (begin, code, separate, None, end):
        run = paragraph.add_run(value if part is None else "")
        run.bold = is_bold or None
        if part is not None:
            run._r.append(part)
