"""Describe the public surface. Run this file to record it, and to rewrite the study files' JSON Schema."""

import dataclasses
import functools
import inspect
import json
from pathlib import Path

import typer
from pydantic import BaseModel

import mselib
from mselib import plots
from mselib.stocks.stock import stock_named, stock_names
from mselib.workbook.cli import app
from mselib.workbook.studies import study_file
from mselib.workbook.studies.user_code import shipped_rules

RECORD = Path(__file__).parent / "public_surface.txt"
SCHEMA = Path(__file__).parents[1] / "docs" / "study.schema.json"


def surface():
    """One line for each thing that a user's program or study file may rely on."""
    for module, prefix in ((mselib, "mselib"), (plots, "mselib.plots")):
        for name in sorted(set(module.__all__) - {"__version__"}):
            yield from _described(f"{prefix}.{name}", getattr(module, name))
    for name, rule in sorted(shipped_rules().items()):
        yield f"rule {name}{_signature(rule)}"
    for form in ("StudyFile", "ProcedureEntry", "Tune", "Cross", "Limit", "OwnStatistic"):
        yield from _fields(f"study {form}", getattr(study_file, form))
    for name in stock_names():
        yield from _fields(f"stock {name}", stock_named(name).settings)
    for name, command in sorted(typer.main.get_command(app).commands.items()):
        words = [p.opts[0] if p.opts[0].startswith("-") else p.name.upper() for p in command.params]
        yield f"mse {name} {' '.join(words)}".strip()


def _described(name, thing):
    if not inspect.isclass(thing):
        yield name + _signature(thing)
    elif issubclass(thing, BaseModel):
        yield from _fields(name, thing)
    elif issubclass(thing, Exception):
        yield name
    else:
        made_by_users = thing.__name__ in ("Advice", "Report", "Workbook")
        yield name + (_signature(thing) if made_by_users else "")
        fields = (
            [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        for member in sorted({*fields, *vars(thing)}):
            value = vars(thing).get(member)
            if not member.startswith("_"):
                is_method = inspect.isfunction(value) and not isinstance(value, functools.cached_property)
                yield f"{name}.{member}{_signature(value) if is_method else ''}"


def _signature(thing):
    signature = inspect.signature(thing)
    plain = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"]
    return str(signature.replace(parameters=plain, return_annotation=signature.empty))


def _fields(name, form):
    defaults = form.model_construct().model_dump(mode="json")
    for field in form.model_fields:
        yield f"{name}.{field}" + (f" = {json.dumps(defaults[field])}" if field in defaults else "")


def schema():
    """The study file's schema, in which `model` has the settings of the stock that it names."""
    whole = study_file.StudyFile.model_json_schema()
    stocks = []
    for name in stock_names():
        settings = stock_named(name).settings.model_json_schema()
        whole["$defs"] |= settings.pop("$defs", {})
        settings["properties"] = {"stock": {"const": name}} | settings["properties"]
        stocks.append(settings | {"required": ["stock"]})
    whole["properties"]["model"] = {"description": "The stock, and any of its settings.", "oneOf": stocks}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **whole}


if __name__ == "__main__":
    RECORD.write_text("\n".join(surface()) + "\n", encoding="utf-8")
    SCHEMA.write_text(json.dumps(schema(), indent=1) + "\n", encoding="utf-8")
