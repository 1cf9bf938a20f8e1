"""Describe the public surface. Run this file to record new names, and to rewrite the JSON Schema."""

import ast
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


def _api_page():
    return (SCHEMA.parent / "api.md").read_text(encoding="utf-8")


def listed():
    """What the API page lists: each object, with the members that it names, or None for all."""
    for target, options in re.findall(r"^::: (\S+)\n(?: +options: (.*))?", _api_page(), re.MULTILINE):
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
    yield from (f"import {target}" for target in re.findall(r"^::: (\S+)", _api_page(), re.MULTILINE))
    yield from sorted(set(_used_by_reports()))


def broken(recorded):
    """The recorded lines that no longer hold. More names, flags and optional arguments break none."""
    present = {_name(line): line for line in surface()}
    # A class that was only returned to users may since have been offered as mselib.<name>.
    present |= {n.removeprefix("mselib."): line.removeprefix("mselib.") for n, line in present.items()}
    for line in recorded:
        name = _name(line)
        if name.startswith(("import ", "reports use ")):
            present[name] = _resolved(name, with_signature=name.startswith("reports"))
        if not (now := present.get(name)) or not is_kept(line.removeprefix(name), now.removeprefix(name)):
            yield line


def is_kept(old, new):
    """For what follows a name: a signature, a default, a command's arguments and flags, or nothing."""
    if old.startswith("(") and new.startswith("("):
        return _takes_the_same(_parameters(old), _parameters(new))
    if old.startswith(" = ") and new.startswith(" = "):
        return is_within(json.loads(old[3:]), json.loads(new[3:]))
    if old.startswith(("(", " = ")):
        return False
    arguments = [[word for word in words.split() if word.isupper()] for words in (old, new)]
    return arguments[0] == arguments[1] and set(old.split()) <= set(new.split())


def is_within(old, new):
    """A default may gain keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        return all(key in new and is_within(value, new[key]) for key, value in old.items())
    return old == new


def _name(line):
    return " ".join(line.split()[:2]) if line.startswith("mse ") else re.split(r"\(| = ", line)[0]


def _resolved(name, with_signature):
    home, _, member = name.split()[-1].rpartition(".")
    try:
        owner = pkgutil.resolve_name(home)
    except (ImportError, AttributeError):
        return None
    if not hasattr(owner, member):  # an instance may still have it
        is_set = inspect.isclass(owner) and re.search(
            rf"\b{member}(: [^=\n]+)?( =|,|$)", inspect.getsource(owner), re.M
        )
        return name if is_set else None
    thing = getattr(owner, member)
    return name + (_signature(thing) if with_signature and callable(thing) else "")


def _parameters(signature):
    """Each as (name, kind, the text of its default)."""
    as_code = re.sub(r"<(?:class|function) '?([\w.]+)[^>]*>", r"\1", signature.replace("<factory>", "..."))
    found = ast.parse(f"def f{as_code}: pass").body[0].args
    by_place = [*found.posonlyargs, *found.args]
    defaults = [None] * (len(by_place) - len(found.defaults)) + found.defaults + found.kw_defaults
    kinds = (
        ["place"] * len(found.posonlyargs) + ["either"] * len(found.args) + ["name"] * len(found.kwonlyargs)
    )
    named = zip([*by_place, *found.kwonlyargs], kinds, defaults, strict=True)
    return [(each.arg, kind, default and ast.unparse(default)) for each, kind, default in named] + [
        (star, "name", "") for star, each in (("*", found.vararg), ("**", found.kwarg)) if each
    ]


def _takes_the_same(old, new):
    by_place = [[name for name, kind, _ in each if kind != "name"] for each in (old, new)]
    now = {name: (kind, default) for name, kind, default in new}
    for name, kind, default in old:
        new_kind, new_default = now.pop(name, (None, None))
        if new_kind not in (kind, "either") or default not in (None, new_default):
            return False
    are_optional = all(default is not None for _, default in now.values())
    return are_optional and by_place[1][: len(by_place[0])] == by_place[0]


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
        made_by_users = thing.__name__ in (
            "Advice",
            "FitBounds",
            "Report",
            "Stock",
            "Term",
            "Workbook",
        )
        yield name + (_signature(thing) if made_by_users else "")
        defined = {*inspect.get_annotations(thing), *vars(thing)}
        assert set(members or ()) <= defined, f"{name} lacks {set(members) - defined}"
        public = [each for each in defined if not each.startswith("_")]
        for member in sorted(public if members in (None, False) else members):
            value = vars(thing).get(member)
            yield f"{name}.{member}{_signature(value) if inspect.isfunction(value) else ''}"


def _signature(thing):
    signature = inspect.signature(thing)
    plain = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"]
    text = str(signature.replace(parameters=plain, return_annotation=signature.empty))
    return re.sub(r" at 0x\w+>", ">", text)  # a function's address differs from run to run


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
    own = {"stock": {"type": "string", "pattern": ":", "description": "Such as model.py:STOCK."}}
    stocks.append(
        {"title": "A model of your own", "type": "object", "properties": own, "required": ["stock"]}
    )
    whole["properties"]["model"] = {"description": "The stock, and any of its settings.", "oneOf": stocks}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **whole}


if __name__ == "__main__":
    recorded = RECORD.read_text(encoding="utf-8").splitlines()
    RECORD.write_text("\n".join(dict.fromkeys([*recorded, *surface()])) + "\n", encoding="utf-8")
    SCHEMA.write_text(json.dumps(schema(), indent=1) + "\n", encoding="utf-8")
