"""MathML as Word's own equations, which a reader can edit, and as a line of text for other programs."""

from collections.abc import Iterator
from typing import Any

from bs4 import Tag
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import qn

from mselib.workbook.reporting.blocks import Span

# Word's element, and the place in it of each of MathML's children.
_FORMS = {
    "mfrac": ("f", "num", "den"),
    "msub": ("sSub", "e", "sub"),
    "msup": ("sSup", "e", "sup"),
    "msubsup": ("sSubSup", "e", "sub", "sup"),
    "munder": ("limLow", "e", "lim"),
    "mover": ("limUpp", "e", "lim"),
    "munderover": ("sSubSup", "e", "sub", "sup"),
}
_ACCENTS = {"^": "\u0302", "¯": "\u0305", "―": "\u0305", "~": "\u0303", "˙": "\u0307", "→": "\u20d7"}
# Word reads the first of these. LibreOffice reads the second, as it shows a blank where it lacks its Math.
_EITHER = (
    '<mc:AlternateContent xmlns:mc="http://schemas.openxmlformats.org/markup-compatibility/2006" '
    'xmlns:w15="http://schemas.microsoft.com/office/word/2012/wordml">'
    '<mc:Choice Requires="w15"/><mc:Fallback/></mc:AlternateContent>'
)


def equation(mathml: Tag, runs: list[Any]) -> Any:
    """The element to add to a paragraph for `mathml`. The `runs` stand in for it outside Word."""
    either, inline = parse_xml(_EITHER), _element("oMath", *_converted(mathml))
    either[0].append(_element("oMathPara", inline) if mathml.get("display") == "block" else inline)
    either[1].extend(runs)
    return either


def in_a_line(tag: Tag, marks: frozenset[str] = frozenset()) -> Iterator[Span]:
    """The MathML `tag` as spans of text with these `marks`. A fraction gets a slash, and brackets."""

    def grouped(part: Tag) -> list[Span]:
        spans = list(in_a_line(part, marks))
        is_one = sum(span.marks <= marks | {"em"} for span in spans) == 1
        return spans if is_one else [Span("(", marks), *spans, Span(")", marks)]

    children, text = tag.find_all(True, recursive=False), tag.get_text()
    if not children:
        is_symbol = tag.name == "mi" and len(text) == 1 and text.isalpha() and not tag.get("mathvariant")
        spaced = f" {text} " if text in set("=+−×<>≤≥") and not marks else text
        yield Span(" " if tag.name == "mspace" else spaced, marks | {"em"} if is_symbol else marks)
    elif tag.name == "mfrac":
        yield from [Span("(", marks), *grouped(children[0]), Span("/", marks), *grouped(children[1])]
        yield Span(")", marks)
    elif tag.name in ("msqrt", "mroot"):
        yield from in_a_line(children[1], marks | {"sup"}) if tag.name == "mroot" else ()
        yield from [Span("√", marks), *grouped(children[0])]
    elif tag.name == "mover" and (accent := _ACCENTS.get(children[-1].get_text())):
        yield Span(children[0].get_text() + accent, marks | {"em"})
    elif tag.name in _FORMS:
        yield from in_a_line(children[0], marks)
        for place, script in zip(_FORMS[tag.name][2:], children[1:], strict=False):
            level = "sub" if place == "sub" or tag.name == "munder" else "sup"
            if marks:  # type has only one level of scripts
                yield from [Span("_" if level == "sub" else "^", marks), *grouped(script)]
            else:
                yield from in_a_line(script, frozenset({level}))
    else:
        for child in children:
            yield from in_a_line(child, marks)
            yield from (
                [Span({"mtd": "  ", "mtr": "; "}[child.name], marks)] if child.name in ("mtd", "mtr") else ()
            )


def _converted(tag: Tag) -> list[Any]:
    children = tag.find_all(True, recursive=False)
    if not children:
        return [_letters(tag)] if tag.get_text() or tag.name == "mspace" else []
    parts = [_converted(child) for child in children]
    everything = [each for part in parts for each in part]
    if tag.name == "mover" and (accent := _ACCENTS.get(children[-1].get_text())):
        return [_element("acc", _element("accPr", _element("chr", val=accent)), _element("e", *parts[0]))]
    if tag.name in _FORMS:
        name, *places = _FORMS[tag.name]
        return [_element(name, *(_element(place, *part) for place, part in zip(places, parts, strict=False)))]
    if tag.name == "msqrt":
        hidden = _element("radPr", _element("degHide", val="1"))
        return [_element("rad", hidden, _element("deg"), _element("e", *everything))]
    if tag.name == "mroot":
        return [_element("rad", _element("deg", *parts[1]), _element("e", *parts[0]))]
    if tag.name == "mtable":
        return [_element("m", *everything)]
    if tag.name == "mtr":
        return [_element("mr", *(_element("e", *part) for part in parts))]
    if children[0].get("fence") == "true":  # brackets that grow with what they hold
        is_closed = len(children) > 1 and children[-1].get("fence") == "true"
        ends = (
            _element("begChr", val=children[0].get_text()),
            _element("endChr", val=children[-1].get_text() if is_closed else ""),
        )
        inside = [each for part in parts[1 : len(parts) - is_closed] for each in part]
        return [_element("d", _element("dPr", *ends), _element("e", *inside))]
    return everything


def _letters(tag: Tag) -> Any:
    text = _element("t")
    text.text = tag.get_text() or ("\u2003" if str(tag.get("width", ""))[:1] in "12" else "\u2009")
    text.set(qn("xml:space"), "preserve")
    is_word = tag.name in ("mtext", "mspace") or tag.get("mathvariant") == "normal"
    is_word = is_word or (len(text.text) > 1 and text.text.isalpha())
    return _element("r", *[_element("rPr", _element("nor"))] * is_word, text)


def _element(name: str, *children: Any, val: str | None = None) -> Any:
    element = OxmlElement(f"m:{name}", None if val is None else {qn("m:val"): val})
    element.extend(children)
    return element
