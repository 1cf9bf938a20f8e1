"""The look of a Word paper: its page, its styles and the widths of its tables."""

from typing import Any

from docx.enum.section import WD_ORIENT
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt, RGBColor

from mselib.plots.lettering import width_of
from mselib.workbook.reporting.blocks import Table

PAGE, MARGIN, TALLEST = (Cm(21), Cm(29.7)), Cm(2), Cm(21)
TEXT_WIDTH = PAGE[0] - 2 * MARGIN
_TABLE_STYLES = {"Table Text": 8.5, "Small Table Text": 7}  # in points
_LETTER, _PADDING = 0.6, Pt(8)  # a letter's width as a share of its size, and that of a cell's margins
KEPT_WHOLE = 16  # rows: a longer table may break across pages
_BOXES = {"headline": ("0B5C8E", "EEF5FA"), "notice": ("E69F00", "FDF3E1")}
STYLES = {
    "headline": "Headline",
    "notice": "Notice",
    "notes": "Notes",
    "code": "Code",
    "bullet": "List Bullet",
    "item": "List",
}


def table_layout(table: Table) -> tuple[str, WD_ORIENT, list[int]]:
    """A style, a page and the columns' widths for a `table`. It is turned only if words would break."""
    count = max(cell.column + cell.columns for cell in table.cells)
    least, tidy, most = ([1.0] * count for _ in range(3))
    for cell in (cell for cell in table.cells if cell.columns == 1):
        at = cell.column
        whole: float = width_of(cell.text)
        word: float = max(map(width_of, cell.text.split() or [""]))
        if cell.row < table.heading_rows:  # which is bold, and may take several lines
            word, whole = 1.1 * word + 1, 0.6 * whole
        is_value = cell.row >= table.heading_rows and (cell.is_number or cell.text[:1] in "✓✗")
        least[at] = max(least[at], min(word + 0.7, 18))
        tidy[at] = max(tidy[at], least[at], min(whole * (0.92 if is_value else 0.3), 22))
        most[at] = max(most[at], tidy[at], min(whole, 70))
    usual, small = _TABLE_STYLES
    upright, sideways = WD_ORIENT.PORTRAIT, WD_ORIENT.LANDSCAPE
    choices = [(usual, upright, tidy, most), (small, upright, tidy, most), (small, upright, least, tidy)]
    for style, orientation, low, high in [*choices, (small, sideways, least, most)]:
        letter = _LETTER * Pt(_TABLE_STYLES[style])
        width = PAGE[orientation == sideways] - 2 * MARGIN
        if (room := (width - count * _PADDING) / letter) >= sum(low):
            spare = min(1, (room - sum(low)) / max(sum(high) - sum(low), 1e-9))
            letters = [one + spare * (other - one) for one, other in zip(low, high, strict=True)]
            return style, orientation, [int(each * letter + _PADDING) for each in letters]
    return small, sideways, [int(width * each / sum(least)) for each in least]


def restyle(document: Any) -> None:
    """Give a new python-docx `document` our fonts and styles."""
    styles = document.styles
    for fonts in styles.element.xpath("//w:rFonts"):  # the template's theme would override ours
        fonts.attrib.clear()
        fonts.attrib.update({qn("w:ascii"): "Arial", qn("w:hAnsi"): "Arial", qn("w:eastAsia"): "Yu Gothic"})
    for language in styles.element.xpath("//w:lang"):
        language.attrib.update({qn("w:val"): "en-GB", qn("w:eastAsia"): "ja-JP"})

    def style(name: str, size: float, before: float, after: float, *decoration: Any) -> Any:
        is_new = name not in styles
        one = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH) if is_new else styles[name]
        if is_new:
            one.base_style = styles["Normal"]
            one.element.get_or_add_pPr().extend(decoration)
        one.font.size, one.font.color.rgb = Pt(size), RGBColor(0, 0, 0)
        one.paragraph_format.space_before, one.paragraph_format.space_after = Pt(before), Pt(after)
        one.paragraph_format.line_spacing = 1.1 if size >= 10 else 1
        return one

    for name, *sizes in [("Normal", 10, 0, 7), ("Title", 19, 0, 12), ("Heading 1", 14, 16, 6)]:
        style(name, *sizes)
    style("Heading 2", 11.5, 12, 4)
    style("Caption", 9, 6, 12).font.bold = False
    style("Notes", 8, 0, 2)
    style("Code", 8.5, 0, 7).font.name = "Courier New"
    figure = style("Figure", 9, 8, 0).paragraph_format
    figure.keep_with_next, figure.alignment = True, WD_ALIGN_PARAGRAPH.CENTER
    for name, size in _TABLE_STYLES.items():
        style(name, size, 1.5, 1.5)
    for kind, (line, fill) in _BOXES.items():
        border = element("pBdr", element("left", val="single", sz="24", space="6", color=line))
        style(STYLES[kind], 10, 0, 7, border, element("shd", val="clear", color="auto", fill=fill))

    rules = {"top": "566372", "bottom": "566372", "insideH": "D9DEE4"}
    borders = (element(side, val="single", sz="4", color=colour) for side, colour in rules.items())
    margins = (element(side, w=str(_PADDING.twips // 2), type="dxa") for side in ("left", "right"))
    styles.add_style("Report Table", WD_STYLE_TYPE.TABLE).element.append(
        element("tblPr", element("tblBorders", *borders), element("tblCellMar", *margins))
    )


def element(name: str, *children: Any, **attributes: str) -> Any:
    """Word's XML element of this `name`, with its `children` and `attributes`."""
    element = OxmlElement(f"w:{name}", {qn(f"w:{key}"): value for key, value in attributes.items()})
    element.extend(children)
    return element
