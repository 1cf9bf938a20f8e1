"""`mse init`: write a study to be edited."""

import json
import math
import os
import random
import re
import shlex
from collections.abc import Mapping
from pathlib import Path
from string import Template

from mselib.errors import MseError
from mselib.readers.fishery import read_fishery
from mselib.workbook.commands.model_section import in_yaml, settings_text
from mselib.workbook.storage.folder import file_name

_TEMPLATES = Path(__file__).parents[1] / "templates"


def start_study(folder: Path, data: Path | None) -> str:
    """Write a study of the stock in `data`, or of a simulated one. Return what to tell the user."""
    files: dict[str, bytes] = {}
    if data is None:
        name, title, first_year = "simulated.csv", "A simulated example stock", 2025
        files[name] = _simulated_table(range(first_year - 30, first_year)).encode()
        note = "No --data was given, so this study uses a simulated example, which describes no real stock."
    else:
        fishery = read_fishery(data)
        title, first_year = data.stem[:1].upper() + data.stem[1:].replace("_", " "), fishery.years.stop
        name = data.name
        if data.resolve().parent != folder.resolve():
            name = file_name(data.stem) + (
                data.suffix if re.fullmatch(r"\.(csv|tsv|xlsx)", data.suffix) else ".txt"
            )
            files[name] = data.read_bytes()
        indices = ", ".join(fishery.headers.values())
        note = f"Read {fishery.years[0]}-{fishery.years[-1]}: the catch, and {indices}."
        note += f" Not used: {', '.join(fishery.unused)}." if fishery.unused else ""
    template = Template((_TEMPLATES / "study.yaml").read_text(encoding="utf-8"))
    study = template.substitute(
        title=in_yaml(title), data=in_yaml(name), settings=settings_text(), first_year=first_year
    )
    files |= {"study.yaml": study.encode(), "procedures.py": (_TEMPLATES / "procedures.py.txt").read_bytes()}
    return f"{note}\n{_written(folder, files)}"


def copy_study(folder: Path, source: str) -> str:
    """Copy a study with its comments, its report notebook and the files that it names."""
    from mselib.workbook.studies.loading import load_study, study_path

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

    text, found = re.subn(r"(?m)^report:.*$", "report: report.ipynb", path.read_text(encoding="utf-8-sig"))
    files["study.yaml"] = (text if found else f"{text.rstrip()}\n\nreport: report.ipynb\n").encode()
    notebook = json.loads(study.report_notebook.read_bytes())
    for cell in notebook["cells"]:
        if "parameters" in cell["metadata"].get("tags", []):
            line = f'folder = "outputs/{file_name(folder.resolve().name)}"'
            cell["source"] = re.sub(r"(?m)^folder = .*$", line, "".join(cell["source"]))
    files["report.ipynb"] = json.dumps(notebook, indent=1, ensure_ascii=False).encode()
    return _written(folder, files)


def _written(folder: Path, files: Mapping[str, bytes]) -> str:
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
