"""Fit users' names into a figure, however long they are and whatever their script."""

import re
import textwrap
from contextlib import suppress
from functools import cache
from unicodedata import east_asian_width

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

# Tried first, since Chinese fonts hold the same characters in forms that look wrong in Japanese.
_JAPANESE = re.compile(r"CJK JP|Sans JP|Hiragino|Yu Gothic|Meiryo|IPA|MS P?Gothic|Takao")
_SECOND_HALF = "\0"  # follows a wide character, so that textwrap counts it as two


def width_of(text: str) -> int:
    """Of its longest line, in Latin letters. A Japanese character takes the room of two."""
    return max(map(len, _padded(text).split("\n")))


def wrapped(text: str, width: int, most_lines: int = 4) -> str:
    """The text on lines of at most `width` letters.

    One that needs more than `most_lines` loses its middle, since variants differ at the end of their names.
    """
    paragraphs = _padded(text).split("\n")
    lines = [line for paragraph in paragraphs for line in textwrap.wrap(paragraph, max(width, 4))]
    if len(lines) > most_lines:
        end = paragraphs[-1][1 - width :]
        lines[most_lines - 1 :] = [f"…{end.partition(' ')[2] if ' ' in end[: width // 2] else end}"]
    return "\n".join(lines).replace(_SECOND_HALF, "")


def give_fonts(text: Text) -> None:
    """Add installed fonts for the characters that matplotlib's own lacks."""
    if not text.get_text().isascii():
        needed = filter(None, map(_family_with, _unusual(text.get_text())))
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *needed])))


def font_notice(figure: Figure) -> str:
    """A sentence for its caption, if the figure has characters that no installed font can draw."""
    written = "".join(text.get_text() for text in figure.findobj(Text))
    if lacking := "".join(each for each in _unusual(written) if _family_with(each) is None):
        return (
            f" No installed font has {lacking[:12]}, so the figure shows boxes. For Japanese, install "
            "Noto Sans CJK, delete report.html and run the study again."
        )
    return ""


def _padded(text: str) -> str:
    return "".join(each + _SECOND_HALF * (east_asian_width(each) in "WF") for each in text)


def _unusual(text: str) -> list[str]:
    usual = _characters(font_manager.findfont("DejaVu Sans"))
    return [each for each in dict.fromkeys(text) if each.isprintable() and ord(each) not in usual]


@cache
def _family_with(character: str) -> str | None:
    return next((font.name for font in _installed() if ord(character) in _characters(font.fname)), None)


@cache
def _installed() -> list[font_manager.FontEntry]:
    manager = font_manager.fontManager
    # Matplotlib lists the fonts once, and so misses any that were installed later.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    real = [font for font in manager.ttflist if "lastresort" not in font.name.lower().replace(" ", "")]
    return sorted(real, key=lambda font: (not _JAPANESE.search(font.name), "Serif" in font.name, font.name))


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):  # since removed, or damaged
        return frozenset()
