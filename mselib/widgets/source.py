"""Write out a procedure that was defined in a notebook, with all that it uses, as a Python file's text."""

import ast
import inspect
import linecache
import symtable
import sys
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from mselib.errors import MseError


def home_of(rule: Any) -> ModuleType | None:
    """The module whose file defines this function or class. None for one from a notebook or a script."""
    module = sys.modules.get(getattr(rule, "__module__", None) or "")
    is_there = getattr(module, getattr(rule, "__name__", ""), None) is rule
    return module if module and is_there and module.__name__ != "__main__" else None


def source_of(rule: Any) -> str:
    """Imports, constants and helpers, and then the rule."""
    imports: dict[str, str] = {}
    definitions: dict[str, str] = {}
    begun: set[str] = set()

    def define(name: str, value: Any) -> None:
        if name in begun:
            return
        begun.add(name)
        if isinstance(value, ModuleType):
            imports[name] = f"import {value.__name__}{_alias(name, value.__name__)}"
        elif home := home_of(value):
            imports[name] = f"from {home.__name__} import {value.__name__}{_alias(name, value.__name__)}"
        elif isinstance(value, FunctionType | type):
            text, namespace = _definition(value)
            for used in sorted(set(_global_names(symtable.symtable(text, name, "exec"))) & set(namespace)):
                define(used, namespace[used])
            definitions[name] = text if name == value.__name__ else f"{text}\n\n\n{name} = {value.__name__}"
        elif isinstance(value, np.ndarray) and value.dtype.kind in "bif":
            define("np", np)
            definitions[name] = f"{name} = np.array({_literal(name, value.tolist())})"
        else:
            definitions[name] = f"{name} = {_literal(name, value)}"

    define(rule.__name__, rule)
    head = "\n".join(sorted(imports.values(), key=lambda line: (line.startswith("from"), line)))
    return "\n\n\n".join(filter(None, [head, *definitions.values()])) + "\n"


def _alias(name: str, original: str) -> str:
    return "" if name == original else f" as {name}"


def _literal(name: str, value: Any) -> str:
    value = value.item() if isinstance(value, np.generic) else value
    with suppress(ValueError, SyntaxError):
        if ast.literal_eval(repr(value)) == value:
            return repr(value)
    raise MseError(f'it uses "{name}", a {type(value).__name__} that exists only in this notebook')


def _definition(rule: Any) -> tuple[str, dict[str, Any]]:
    """The text of a function or class, and the namespace that it reads."""
    name = rule.__name__
    if not name.isidentifier():
        raise MseError("a lambda has no name to save it by")
    if closure := getattr(rule, "__closure__", None):
        raise MseError(f"{name} uses {len(closure)} of the variables of the function that made it")
    # `inspect` cannot find a class in a notebook's cell, but the class's methods know where it is.
    functions = [each for each in (rule, *vars(rule).values()) if inspect.isfunction(each)]
    for function in functions:
        lines, line = linecache.getlines(function.__code__.co_filename), function.__code__.co_firstlineno
        with suppress(SyntaxError):
            for node in ast.walk(ast.parse("".join(lines))):
                if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name == name:
                    first = min(each.lineno for each in (node, *node.decorator_list))
                    if first <= line <= (node.end_lineno or first):
                        text = textwrap.dedent("".join(lines[first - 1 : node.end_lineno]))
                        return text.rstrip(), function.__globals__
    raise MseError(f"the source of {name} cannot be found")


def _global_names(scope: symtable.SymbolTable) -> Iterator[str]:
    yield from (each.get_name() for each in scope.get_symbols() if each.is_global() and each.is_referenced())
    for inner in scope.get_children():
        yield from _global_names(inner)
