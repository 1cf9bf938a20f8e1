"""Whatever the API page lists explains each of its arguments, and its result."""

import ast
import dataclasses
import inspect
import re
import textwrap
from functools import cached_property
from itertools import pairwise

import pytest
from pydantic import BaseModel

from mselib.workbook.studies.user_code import shipped_rules
from tests.surface import listed

LISTED = list(listed())
RULES = set(shipped_rules().values())
# These mean the same in every rule, so docs/procedures.md explains them once.
HOOKS = ("constrain", "largest_cut", "interval", "is_unlimited", "usual_lag")


def section(docstring, title):
    found = re.search(rf"^{title}:\n((?: +.*\n?|\n)+)", docstring or "", re.MULTILINE)
    return textwrap.dedent(found[1]) if found else ""


def entries(docstring, title):
    return re.findall(r"^\**(\w+): \S", section(docstring, title), re.MULTILINE)


def gaps_of_function(function, docstring=None):
    docstring, signature = docstring or inspect.getdoc(function), inspect.signature(function)
    if not docstring:
        yield "no docstring"
    arguments = [name for name in signature.parameters if name not in ("self", "cls")]
    explained = entries(docstring, "Args")
    yield from (f"{name} is not explained" for name in arguments if name not in explained)
    yield from (f"{name} is not an argument" for name in explained if name not in arguments)
    returns = signature.return_annotation not in (None, "None", signature.empty)
    # With no arguments, the one line can say what comes back.
    if arguments and returns and not (section(docstring, "Returns") or section(docstring, "Yields")):
        yield "the result is not explained"


def explained_attributes(kind):
    """Those followed by a string, listed under Attributes or Args, or declared with a description."""
    for base in (each for each in kind.__mro__ if each.__module__.startswith("mselib")):
        body = ast.parse(textwrap.dedent(inspect.getsource(base))).body[0].body
        for first, second in pairwise(body):
            if isinstance(first, ast.AnnAssign) and isinstance(second, ast.Expr):
                yield first.target.id
        yield from entries(inspect.getdoc(base), "Attributes") + entries(inspect.getdoc(base), "Args")
    if issubclass(kind, BaseModel):
        yield from (name for name, field in kind.model_fields.items() if field.description)
    elif dataclasses.is_dataclass(kind):
        yield from (field.name for field in dataclasses.fields(kind) if field.metadata.get("description"))


def gaps_of_class(kind, members):
    if not kind.__doc__ or kind.__doc__.startswith(f"{kind.__name__}("):
        yield "no docstring"
    if kind in RULES and "Source: " not in kind.__doc__:
        yield "no source"
    is_built_by_users = "Get one from" not in (kind.__doc__ or "")
    if is_built_by_users and not dataclasses.is_dataclass(kind) and "__init__" in vars(kind):
        yield from gaps_of_function(kind.__init__, inspect.getdoc(kind))
    explained = set(explained_attributes(kind))
    defined = [name for name in {**inspect.get_annotations(kind), **vars(kind)} if not name.startswith("_")]
    if kind in RULES:
        defined = [name for name in defined if name not in HOOKS]
    for name in defined if members is None else members or []:
        member = inspect.getattr_static(kind, name, None)
        if isinstance(member, property | cached_property):
            if not inspect.getdoc(member) and name not in explained:
                yield f"{name} is not explained"
        elif inspect.isfunction(member := getattr(member, "__func__", member)):
            yield from (f"{name}: {gap}" for gap in gaps_of_function(member))
        elif name not in explained and name != "model_config":
            yield f"{name} is not explained"


def gaps(thing, members=None):
    return list(gaps_of_class(thing, members) if inspect.isclass(thing) else gaps_of_function(thing))


@pytest.mark.parametrize(
    ("thing", "members"), LISTED, ids=[f"{thing.__module__}.{thing.__name__}" for thing, _ in LISTED]
)
def test_what_the_api_page_lists_is_explained(thing, members):
    assert gaps(thing, members) == []


def test_an_argument_that_is_left_out_or_renamed_is_noticed():
    def slope(series, years=5) -> float:
        """The trend.

        Args:
            series: What was observed, over
                years: as many as there are.
            count: How many to use.
        """

    assert gaps(slope) == [
        "years is not explained",
        "count is not an argument",
        "the result is not explained",
    ]
