"""`mse init`: write a study to be edited."""

import json
import math
import os
import random
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from string import Template
from typing import Any

from mselib.errors import MseError
from mselib.readers.fishery import read_fishery
from mselib.readers.reading import Columns, Reading, as_yaml
from mselib.resources import TEMPLATES
from mselib.workbook.commands.model_section import settings_text
from mselib.workbook.storage.folder import file_name


def start_study(folder: Path, data: Sequence[Path] = (), reading: Reading | None = None) -> str:
    """Write a study of the stock in `data`, or of a simulated one. Return what to tell the user."""
    files: dict[str, bytes] = {}
    if not data:
        names, title, first_year = ["simulated.csv"], "A simulated example stock", 2025
        files[names[0]] = _simulated_table(range(first_year - 30, first_year)).encode()
        reading = Reading(columns=Columns(catch=("Catch (t)",), indices=("CPUE",)))
        note = "No --data was given, so this study uses a simulated example, which describes no real stock."
    else:
        guessed = read_fishery(data, (), reading)
        reading = guessed.reading
        fishery = read_fishery(data, (), reading)  # as the study will
        names, first_year = [_brought(path, folder, files) for path in data], fishery.years.stop
        title = ", ".join(reading.select.values()) or data[0].stem
        title = title[:1].upper() + title[1:].replace("_", " ")
        note = "\n".join([*fishery.account, *(f"Warning: {doubt}" for doubt in guessed.doubts)])
    stated = reading.model_dump(mode="json", exclude_defaults=True)
    lines = [as_yaml(names if names[1:] else names[0]), *_reading_lines(stated)]
    study = Template((TEMPLATES / "study.yaml").read_text(encoding="utf-8")).substitute(
        title=as_yaml(title),
        data="\n".join(lines),
        settings=settings_text(written=("data", *stated)),
        first_year=first_year,
    )
    files |= {"study.yaml": study.encode(), "procedures.py": (TEMPLATES / "procedures.py.txt").read_bytes()}
    return f"{note}\n{write_study(folder, files)}"


def _brought(table: Path, folder: Path, files: dict[str, bytes]) -> str:
    """The table's name in the study's folder. Unless it is there already, a copy is added to `files`."""
    if table.resolve().parent == folder.resolve():
        return table.name
    name = file_name(table.stem) + (
        table.suffix if re.fullmatch(r"\.(csv|tsv|xlsx)", table.suffix) else ".txt"
    )
    name = f"{len(files) + 1}_{name}" if name.lower() in map(str.lower, files) else name
    files[name] = table.read_bytes()
    return name


def _reading_lines(stated: Mapping[str, Any]) -> Iterator[str]:
    for name, value in stated.items():
        if name == "columns":
            yield f"{'  columns:':<35} # What the columns were read as. Check it: runs do not guess again."
            yield from (f"    {role}: {as_yaml(headers)}" for role, headers in value.items())
        else:
            yield f"  {name}: {as_yaml(value)}"


def copy_study(folder: Path, source: str) -> str:
    """Copy a study with its comments, its report notebook and the files that it names."""
    from mselib.workbook.studies.loading import load_study, study_path
    from mselib.workbook.studies.yaml_file import decoded

    path, study = study_path(source).absolute(), load_study(source)
    files = {}
    for named in study.inputs.copies():
        relative = Path(os.path.relpath(named, path.parent)) if named.is_relative_to(path.parent) else None
        if relative and ".." in relative.parts:
            raise MseError(
                f"{path.name} names {relative}, which is outside its folder, so it cannot be copied."
            )
        if relative and named != study.report_notebook:
            files[relative.as_posix()] = named.read_bytes()

    text = re.sub(r"\r\n?", "\n", decoded(path.read_bytes()))
    text, found = re.subn(r"(?m)^report:.*$", "report: report.ipynb", text)
    files["study.yaml"] = (text if found else f"{text.rstrip()}\n\nreport: report.ipynb\n").encode()
    notebook = json.loads(study.report_notebook.read_bytes())
    for cell in notebook["cells"]:
        if "parameters" in cell["metadata"].get("tags", []):
            line = rf'\1"outputs/{file_name(folder.resolve().name)}"'
            cell["source"] = re.sub(r"(?m)^(folder(?:: str)? = ).*?(?=  #|$)", line, "".join(cell["source"]))
    files["report.ipynb"] = json.dumps(notebook, indent=1, ensure_ascii=False).encode()
    return write_study(folder, files)


def write_study(folder: Path, files: Mapping[str, bytes]) -> str:
    """Write all of a new study's `files` in `folder`, or none. Return what to tell the user."""
    if taken := [name for name in files if os.path.lexists(folder / name)]:
        raise MseError(
            f"{folder} already has {' and '.join(taken)}. Nothing was written: choose another folder."
        )
    for name, contents in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with (folder / name).open("xb") as file:
            file.write(contents)
    study = str(folder / "study.yaml")
    quoted = shlex.quote(study) if os.name == "posix" else f'"{study}"'
    return f"Wrote {', '.join(files)} in {folder}. Next:\n    mse run {quoted}"


def _simulated_table(years: range) -> str:
    """A Schaefer stock with r = 0.4 and K = 10,000 t, which was overfished and then partly let recover."""
    chance, biomass, lines = random.Random(1), 10_000.0, ["A simulated stock", "Year,Catch (t),CPUE"]
    for step, year in enumerate(years):
        harvest_rate = 0.32 * min(step + 1, 14) / 14 if step < 19 else 0.14
        catch = round(harvest_rate * biomass * math.exp(chance.gauss(0, 0.1)))
        lines.append(f"{year},{catch},{biomass / 5000 * math.exp(chance.gauss(0, 0.15)):.2f}")
        biomass += 0.4 * biomass * (1 - biomass / 10_000) - catch
    return "\n".join(lines) + "\n"
