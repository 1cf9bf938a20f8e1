"""Work out a term's declared formula, and write it with its names and with its numbers."""

import ast
import math
import operator
from bisect import bisect_right
from collections.abc import Callable, Collection, Mapping
from copy import deepcopy
from functools import reduce
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

_DIGITS = 12  # a value that is on an edge is not put below it by the arithmetic
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "min": lambda *values: np.min(values),
    "max": lambda *values: np.max(values),
    "clip": np.clip,
    "abs": np.abs,
    "exp": np.exp,
    "ln": np.log,
    "sqrt": np.sqrt,
    "floor": lambda value: np.floor(np.round(value, _DIGITS)),
    "round": lambda value, digits: np.round(value, int(digits)),
    "qnorm": NormalDist().inv_cdf,
}
_LIMITING = ("min", "max", "clip")  # the first argument is the free one, and the others are its limits
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.float_power,
    ast.USub: np.negative,
    ast.Not: operator.not_,
    ast.And: lambda first, second: first and second,
    ast.Or: lambda first, second: first or second,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Is: operator.is_,
    ast.IsNot: operator.is_not,
}
_SIGNS = {" ** ": "^", " * ": " × ", "-": "−", "<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}


class Working(NamedTuple):
    """A formula, cut down to the case that applies."""

    value: float
    names: str
    numbers: str
    notes: list[str]
    """Why this case applies, and each limit that bound."""


def work_out(formula: str, values: Mapping[str, Any], settings: Collection[str] = ()) -> Working:
    """Raises ValueError where the formula is more than arithmetic on `values`.

    `settings` names the values that a user chose: they keep their digits, and a case needs no reason if they
    alone decide it.
    """
    worker = _Worker(values, settings)
    try:
        with np.errstate(all="ignore"):
            chosen = worker.visit(ast.parse(formula, mode="eval").body)
            return Working(float(worker.value(chosen)), _text(chosen), worker.filled(chosen), worker.notes)
    except KeyError as error:
        raise ValueError(f"{error.args[0]} is not known") from None
    except (SyntaxError, TypeError, IndexError) as error:
        raise ValueError(str(error)) from None


def figures(value: float, digits: int = 5, separator: str = "") -> str:
    """A number to `digits` figures, but with all of its whole ones."""
    if math.isfinite(value) and abs(value) >= 10 ** (digits - 1):
        return f"{value:{separator}.0f}".replace("-", "−")
    return f"{value + 0.0:{separator}.{digits}g}".replace("-", "−")


def _text(node: ast.AST) -> str:
    return reduce(lambda text, sign: text.replace(*sign), _SIGNS.items(), ast.unparse(node))


class _Worker(ast.NodeTransformer):
    """Visiting a formula picks its cases, and notes the limits that bind."""

    def __init__(self, values: Mapping[str, Any], settings: Collection[str]) -> None:
        self.values, self.settings = values, settings
        self.notes: list[str] = []

    def visit_IfExp(self, node: ast.IfExp) -> Any:
        if not self.value(node.test):  # the ordinary case comes last, and needs no reason
            return self.visit(node.orelse)
        self._give_reason(node.test)
        return self.visit(node.body)

    def visit_Call(self, node: ast.Call) -> Any:
        self.generic_visit(node)
        name = ast.unparse(node.func)
        if name == "lookup":
            return self._step(*node.args)
        if name in _LIMITING and (free := self.value(node.args[0])) != (result := self.value(node)):
            for limit in [each for each in node.args[1:] if self.value(each) == result][:1]:
                self.notes.append(f"{figures(free)} is held at {_text(limit)}")
        return node

    def _step(self, position: ast.expr, edges: ast.expr, levels: ast.expr) -> ast.expr:
        """lookup(x, edges, levels): the level of the last edge that x has reached."""
        at, bounds = round(self.value(position), _DIGITS), [*self.value(edges), math.inf]
        place = min(max(bisect_right(bounds, at) - 1, 0), len(bounds) - 2)
        self.notes.append(f"since {bounds[place]:g} ≤ {_text(position)} < {bounds[place + 1]:g}")
        return ast.Subscript(levels, ast.Constant(place))

    def _give_reason(self, test: ast.expr) -> None:
        if isinstance(test, ast.BoolOp):
            for part in filter(self.value, test.values):
                self._give_reason(part)
        elif any(isinstance(part, ast.Name) and part.id not in self.settings for part in ast.walk(test)):
            self.notes.append(f"since {_text(test)} ({self.filled(test)})")

    def value(self, node: ast.AST) -> Any:
        match node:
            case ast.Constant(value=constant):
                return constant
            case ast.Name(id=name):
                return self.values[name]
            case ast.Subscript(value=whole, slice=place):
                return self.value(whole)[self.value(place)]
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return FUNCTIONS[name](*map(self.value, arguments))
            case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](self.value(operand))
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]) if (
                type(sign) in _OPERATORS
            ):
                return _OPERATORS[type(sign)](self.value(left), self.value(right))
            case ast.BoolOp(op=sign, values=parts):
                return reduce(_OPERATORS[type(sign)], map(self.value, parts))
        raise ValueError(f"{ast.unparse(node)} is not arithmetic")

    def filled(self, node: ast.AST) -> str:
        """The text with each name's number in its place."""
        worker = self

        class Filler(ast.NodeTransformer):
            def visit_Call(self, call: ast.Call) -> ast.Call:
                return ast.Call(call.func, [self.visit(each) for each in call.args], [])

            def visit_Name(self, node: ast.Name | ast.Subscript) -> ast.Name:
                value = worker.value(node)
                if value is None or isinstance(value, str):
                    return ast.Name(repr(value))
                is_setting = isinstance(node, ast.Subscript) or node.id in worker.settings
                number = figures(value, 7 if is_setting else 5)
                return ast.Name(f"({number})" if value < 0 else number)

            visit_Subscript = visit_Name

        return _text(Filler().visit(deepcopy(node)))
