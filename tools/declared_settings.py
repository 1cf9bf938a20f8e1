"""For the API page: add the settings and equations that a class declares to its docstrings."""

import dataclasses
import pkgutil
from typing import Any

import griffe
from pydantic import BaseModel

from mselib.loop.declarations import Setting, declaration_of


def declared(kind: type) -> dict[str, str]:
    """Each declared field's meaning, with any default, unit and range."""
    if issubclass(kind, BaseModel):
        return {name: field.description for name, field in kind.model_fields.items() if field.description}
    found = {}
    for field in dataclasses.fields(kind):
        if "json_schema_extra" in field.metadata:
            setting = Setting.of(field.metadata)
            default = "required" if field.default is dataclasses.MISSING else f"default {field.default!r}"
            unit = "in the catch's unit" if setting.unit == "catch" else setting.unit
            notes = "; ".join(filter(None, [default, unit, setting.allowed]))
            found[field.name] = f"{setting.description} *({notes})*"
    return found


def equations(kind: type) -> str:
    """A rule's terms in order, each with its formula, or its label if it is read or fitted from the data."""
    lines = [
        f"{name} = {term.formula}" if term.formula else f"{name}: {term.label}"
        for name, term in declaration_of(kind).terms.items()
    ]
    return "\n\n```{.text .printed .no-copy}\n" + "\n".join(lines) + "\n```" if lines else ""


class DeclaredSettings(griffe.Extension):
    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        if not cls.path.startswith(("mselib.loop.", "mselib.procedures.")):
            return
        kind = pkgutil.resolve_name(cls.path)
        if cls.docstring:
            cls.docstring.value += equations(kind)
        if issubclass(kind, BaseModel) or dataclasses.is_dataclass(kind):
            for name, meaning in declared(kind).items():
                # A rule that extends another lists the settings of both.
                if name not in cls.members:
                    cls.set_member(name, griffe.Attribute(name, lineno=cls.endlineno))
                cls.members[name].docstring = griffe.Docstring(meaning, parent=cls.members[name])
