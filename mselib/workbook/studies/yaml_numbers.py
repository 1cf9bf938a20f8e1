"""Numbers in YAML as people mean them. YAML 1.1 reads 0500 as 320, 3:10 as 190, and -.5 as text."""

import re
from itertools import pairwise

import yaml

_WHOLE = re.compile(r"[-+]?[0-9][0-9_]*")
_DECIMAL = re.compile(r"[-+]?([0-9][0-9_]*\.?[0-9_]*|\.[0-9][0-9_]*)([eE][-+]?[0-9]+)?")
_WITH_COLONS = re.compile(r"[-+]?[\d.]+(:[\d.]+)+")
_WITH_COMMAS = re.compile(r"[-+]?(\d[\d.]*(,\d+)+|\d{1,3}([ '’\xa0\u202f]\d{3})+)(\.\d+)?")
_ADVICE = "Write a number with a decimal point and no thousands separator"


def number_in(text: str) -> int | float | None:
    """The decimal number that unquoted text is, if it is one."""
    text = text.replace("−", "-")
    if _WHOLE.fullmatch(text):
        return int(text.replace("_", ""))
    return float(text.replace("_", "")) if _DECIMAL.fullmatch(text) else None


def doubt_about(node: yaml.Node) -> str | None:
    """Why a value, or a list or mapping in brackets, may not be read as it was meant."""
    if isinstance(node, yaml.ScalarNode):
        if node.style is None and _WITH_COLONS.fullmatch(node.value):
            return (
                f"{node.value} is not a number. For a range, list its values, as in [3, 4, 5]; quote any text"
            )
        if node.style is None and _WITH_COMMAS.fullmatch(node.value):
            return f"{node.value} is not a number. {_ADVICE}, a list in [brackets], and text in quotes"
        return None
    items = (
        node.value if isinstance(node, yaml.SequenceNode) else [part for pair in node.value for part in pair]
    )
    split = [(left, right) for left, right in pairwise(items) if _are_halves(left, right)]
    if isinstance(node, yaml.MappingNode):
        keys = [key for key, value in node.value if value.value == ""]
        doubtful = [(left, right) for left, right in split if right in keys]
    else:
        # [100,200,300] is a list. But one that has spaces after some commas tells two kinds of comma apart.
        is_spaced = any(right.start_mark.index > left.end_mark.index + 1 for left, right in pairwise(items))
        doubtful = [
            (left, right)
            for left, right in split
            if re.match(r"0\d", right.value)
            or (is_spaced and (_are_thousands(left, right) or _is_decimal_comma(left, split)))
        ]
    for left, right in doubtful:
        return f"{left.value},{right.value} would be two values. {_ADVICE}, and a space after each comma"
    return None


def _are_halves(left: yaml.Node, right: yaml.Node) -> bool:
    """Whether two numbers have only a comma between them."""
    return (
        all(isinstance(node, yaml.ScalarNode) and node.style is None for node in (left, right))
        and right.start_mark.index == left.end_mark.index + 1
        and bool(_WHOLE.fullmatch(left.value) and re.fullmatch(r"\d+(\.\d+)?", right.value))
    )


def _are_thousands(left: yaml.Node, right: yaml.Node) -> bool:
    return len(left.value.lstrip("+-")) <= 3 and len(right.value.partition(".")[0]) == 3


def _is_decimal_comma(left: yaml.Node, split: list[tuple[yaml.Node, yaml.Node]]) -> bool:
    halves = [node for pair in split for node in pair]
    are_pairs = len(set(halves)) == len(halves) and all("." not in node.value for node in halves)
    return are_pairs and len(left.value) < 4  # not years
