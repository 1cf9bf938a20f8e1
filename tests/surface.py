"""Describe the public surface. Run this file to record it, and to rewrite the study files' JSON Schema."""

import inspect
import json
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import nbformat
import typer
import yaml
from pydantic import BaseModel

import mselib
from mselib import plots
from mselib.resources import NOTEBOOKS
from mselib.stocks.stock import stock_named, stock_names
from mselib.workbook.cli import app
from mselib.workbook.studies import study_file
from mselib.workbook.studies.user_code import shipped_rules

RECORD = Path(__file__).parent / "public_surface.txt"
SCHEMA = Path(__file__).parents[1] / "docs" / "study.schema.json"


def listed():
    """What the API page lists: each object, with the members that it names, or None for all."""
    page = (SCHEMA.parent / "api.md").read_text(encoding="utf-8")
    for target, options in re.findall(r"^::: (\S+)\n(?: +options: (.*))?", page, re.MULTILINE):
        module, _, name = target.rpartition(".")
        yield getattr(import_module(module), name), (yaml.safe_load(options) or {}).get("members")


def surface():
    """One line for each thing that a user's program or study file may rely on."""
    rules = {rule: name for name, rule in shipped_rules().items()}
    for thing, members in listed():
        name = thing.__name__
        if thing in rules:
            yield f"rule {rules[thing]}{_signature(thing)}"
            for method, value in inspect.getmembers(thing, inspect.isfunction):
                if not method.startswith("_"):
                    yield f"rule {rules[thing]}.{method}{_signature(value)}"
        elif name in plots.__all__:
            yield f"mselib.plots.{name}{_signature(thing)}"
        else:
            yield from _described(f"mselib.{name}" if name in mselib.__all__ else name, thing, members)
    for form in ("StudyFile", "ProcedureEntry", "Tune", "Cross", "Limit", "OwnStatistic"):
        yield from _fields(f"study {form}", getattr(study_file, form))
    for name in stock_names():
        yield from _fields(f"stock {name}", stock_named(name).settings)
    for name, command in sorted(typer.main.get_command(app).commands.items()):
        words = [p.opts[0] if p.opts[0].startswith("-") else p.name.upper() for p in command.params]
        yield f"mse {name} {' '.join(words)}".strip()
    yield from sorted(set(_used_by_reports()))


def _used_by_reports():
    """Private names in the notebooks that `mse init --from` copies out."""
    for path in [NOTEBOOKS / "stages/report.ipynb", *(NOTEBOOKS / "papers").glob("*.ipynb")]:
        code = "\n".join(cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code")
        for module, names in re.findall(r"^from (mselib\.(?!procedures)\S+) import (.+)", code, re.MULTILINE):
            for name in names.split(", "):
                thing = pkgutil.resolve_name(f"{module}.{name}")
                used = re.findall(rf"(?<![\w./]){name}\.(\w+)", code) if inspect.ismodule(thing) else []
                parts = {f"{name}.{part}": getattr(thing, part) for part in used if hasattr(thing, part)}
                for label, value in (parts or {name: thing}).items():
                    yield f"reports use {module}.{label}{_signature(value) if callable(value) else ''}"


def _described(name, thing, members):
    if not inspect.isclass(thing):
        yield name + _signature(thing)
    elif issubclass(thing, BaseModel):
        yield from _fields(name, thing)
        for method in sorted(set(members or ()) - set(thing.model_fields)):
            yield f"{name}.{method}{_signature(getattr(thing, method))}"
    else:
        made_by_users = thing.__name__ in ("Advice", "FitBounds", "Report", "Workbook")
        yield name + (_signature(thing) if made_by_users else "")
        defined = {*inspect.get_annotations(thing), *vars(thing)}
        assert set(members or ()) <= defined, f"{name} lacks {set(members) - defined}"
        for member in sorted(members or (each for each in defined if not each.startswith("_"))):
            value = vars(thing).get(member)
            yield f"{name}.{member}{_signature(value) if inspect.isfunction(value) else ''}"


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
