"""Find the rule, function or stock that a study names. Naming a user's file runs it."""

from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from mselib.errors import MseError, unknown
from mselib.loop.declarations import is_declared
from mselib.procedures import FAMILIES
from mselib.stocks.stock import Stock
from mselib.workbook.studies.user_modules import Program


def is_users(reference: str) -> bool:
    return ":" in reference


def users_object(path: Path, name: str) -> Any:
    """The function or class called `name` in a Python file."""
    return callable_in(Program(path).module(), name)


def callable_in(module: ModuleType, name: str) -> Any:
    found = getattr(module, name, None)
    if not callable(found):
        own = [
            key for key, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__
        ]
        raise unknown(f"a function or class in {Path(str(module.__file__)).name}", name, own)
    return found


def stock_in(module: ModuleType, name: str) -> Stock:
    stocks = {key: value for key, value in vars(module).items() if isinstance(value, Stock)}
    file = Path(str(module.__file__)).name
    if not stocks:
        raise MseError(f"{file} has no stock. End it with: STOCK = mse.Stock(your model's class)")
    if name not in stocks:
        raise unknown(f"a Stock in {file}", name, stocks)
    return stocks[name]


def shipped_rule(reference: str) -> type:
    """The class that "sbt.TrendAndRecruits" names."""
    module = reference.partition(".")[0]
    rules = shipped_rules(module) if module in FAMILIES else {}
    if reference not in rules:
        raise unknown("a shipped rule", reference, rules or shipped_rules())
    return rules[reference]


def shipped_rules(*modules: str) -> dict[str, type]:
    """The rules of some modules of `mselib.procedures`, or of all, by the names that a study uses."""
    return {
        f"{module}.{name}": rule
        for module in modules or FAMILIES
        for name, rule in vars(import_module(f"mselib.procedures.{module}")).items()
        if is_declared(rule)
    }
