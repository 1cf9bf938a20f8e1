"""Find the rule or function that a study names. Naming a user's file runs it."""

import sys
import traceback
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from mselib.errors import MseError, unknown
from mselib.loop.declarations import is_declared
from mselib.procedures import FAMILIES
from mselib.workbook.storage.keys import file_key


def is_users(reference: str) -> bool:
    return ":" in reference


def users_object(path: Path, name: str) -> Any:
    """The function or class called `name` in a Python file."""
    module = _module(path)
    found = getattr(module, name, None)
    if not callable(found):
        own = [
            key for key, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__
        ]
        raise unknown(f"a function or class in {path.name}", name, own)
    return found


def _module(path: Path) -> ModuleType:
    # Named by its contents, and compiled afresh, so that an edit is never hidden by a cached copy.
    name = f"mselib_user_{file_key(path)}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            lines = [
                frame.lineno
                for frame in traceback.extract_tb(error.__traceback__)
                if frame.filename == str(path)
            ]
            line = lines[-1] if lines else getattr(error, "lineno", 1)
            cause = error.msg if isinstance(error, SyntaxError) else error
            raise MseError(f"{path}, line {line}: {type(error).__name__}: {cause}") from None
    return sys.modules[name]


def send_by_value() -> None:
    """Have users' modules pickled whole, since a Dask worker cannot import them."""
    import cloudpickle

    for name, module in list(sys.modules.items()):
        if name.startswith("mselib_user_"):
            cloudpickle.register_pickle_by_value(module)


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
