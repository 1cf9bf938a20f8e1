"""The files that a study names, which its output folder keeps copies of."""

import os
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from mselib.errors import MseError, nearest
from mselib.stocks.stock import Stock
from mselib.workbook.storage.folder import Folder, file_name
from mselib.workbook.studies.user_code import callable_in, stock_in
from mselib.workbook.studies.user_modules import Program
from mselib.workbook.studies.yaml_file import Document, Place

_MOST_FILES = 2000  # in a folder that a study lists


@dataclass(frozen=True)
class _Named:
    path: Path
    files: Sequence[Path]  # all that it stands for
    suffix: str = ""  # what follows its name in the study
    is_code: bool = False  # or is read by code, which will look for it in the same place beside itself


class Inputs:
    """A path is relative to the study file or, where it came from the command line, to the present folder.

    `listed` are the files that the study's own code reads. `is_saved` says that it is an output folder's.
    """

    def __init__(self, document: Document, listed: Sequence[str] = (), is_saved: bool = False) -> None:
        self._document, self._is_saved = document, is_saved
        self._named: dict[Place, _Named] = {}
        self._data: list[Path] = []
        for number, text in enumerate(listed):
            path = self._found(("files", number), text, may_be_folder=True)
            with document.at("files", number):
                self._data += (files := _all_in(path))
            self._named["files", number] = _Named(path, files, is_code=True)

    def path(self, place: Place, text: Any, files_of: Callable[[Path], list[Path]] | None = None) -> Path:
        """An input file. With `files_of`, which gives the files that go with it, it may be a folder."""
        path = self._found(place, text, may_be_folder=files_of is not None)
        with self._document.at(*place):
            self._named[place] = _Named(path, files := files_of(path) if files_of else [path])
            if not files:
                raise MseError(f"the folder {path} has no file that can be used.")
        return path

    def code(self, place: Place, reference: str) -> tuple[Any, str]:
        """What "procedures.py:name" refers to, and a key that changes with that file or any that it uses."""
        if place[-1] == "rule" and reference.rpartition(":")[0].lower().endswith(".r"):
            return self._r_rule(place, reference)
        program, name = self._program(place, reference)
        with self._document.at(*place):
            return callable_in(program.module(), name), f"{program.key}:{name}"

    def stock(self, place: Place, reference: str) -> Stock:
        program, name = self._program(place, reference)
        with self._document.at(*place):
            return stock_in(program.module(), name).found_in(program.files[0].stem, f"{program.key}:{name}")

    def copies(self) -> dict[Path, str]:
        """Each file's name in an output folder."""
        names = self._names()
        return {file: names[file] for named in self._named.values() for file in named.files}

    def restated(self, data: dict[str, Any], name_of: Callable[[Path], str]) -> dict[str, Any]:
        """A copy of the study's `data`, in which each path is as `name_of` gives it."""
        data = deepcopy(data)
        for place, named in self._named.items():
            branch: Any = data
            for name in place[:-1]:
                branch = branch[name]
            branch[place[-1]] = name_of(named.path) + named.suffix
        return data

    def save(self, folder: Folder, data: dict[str, Any]) -> None:
        """Write the study as `study.yaml`, pointing at copies of its files."""
        data = self.restated(data, self._names().__getitem__)
        for name, contents in {name: path.read_bytes() for path, name in self.copies().items()}.items():
            folder.write(name, contents)
        folder.write(
            "study.yaml", yaml.safe_dump(data, sort_keys=False, allow_unicode=True, default_flow_style=None)
        )

    def _found(self, place: Place, text: Any, may_be_folder: bool = False) -> Path:
        base = Path() if self._document.is_overridden(place) else self._document.path.parent
        path = (base / Path(str(text)).expanduser()).absolute()
        with self._document.at(*place):
            if not (path.is_file() or (may_be_folder and path.is_dir())):
                alike = [file.name for file in path.parent.glob(f"*{path.suffix}")][:200]
                hint = nearest(path.name, alike)
                raise MseError(f"there is no file {path}. {hint if hint.startswith('Did') else ''}".strip())
        return path

    def _program(self, place: Place, reference: str) -> tuple[Program, str]:
        file, colon, name = reference.rpartition(":")
        if not colon:
            example = "model.py:STOCK" if place[-1] == "stock" else "procedures.py:my_function"
            raise self._document.error(place, f"must be a file and a name, such as {example}.")
        path = self._found(place, file)
        with self._document.at(*place):
            if path.suffix.lower() == ".r":
                raise MseError("only a rule may be written in R. This must be Python.")
            program = Program(path, self._data)
        self._named[place] = _Named(path, program.files, f":{name}", is_code=True)
        return program, name

    def _r_rule(self, place: Place, reference: str) -> tuple[Any, str]:
        from mselib.workbook.r.rule import RRule

        file, _, name = reference.rpartition(":")
        path = self._found(place, file)
        with self._document.at(*place):
            rule = RRule(path, name, self._data)
        self._named[place] = _Named(path, rule.files, f":{name}", is_code=True)
        return rule, f"{rule.key}:{name}"

    def _names(self) -> dict[Path, str]:
        """Of each file and folder. Code that uses other files keeps its place among them."""
        root, names = self._root(), {}
        for named in self._named.values():
            if root and all(_plain(file).is_relative_to(root) for file in (named.path, *named.files)):
                for file in (named.path, *named.files):
                    names[file] = ("inputs" / _plain(file).relative_to(root)).as_posix()
        for named in self._named.values():
            is_alone = list(named.files) == [named.path]
            top = named.path if is_alone or named.path.is_dir() else named.path.parent
            if top not in names:
                name = f"{file_name(top.stem)}{top.suffix}" if is_alone else file_name(top.resolve().name)
                taken = {each.lower().removeprefix("inputs/").partition("/")[0] for each in names.values()}
                names[top] = f"inputs/{len(names)}_{name}" if name.lower() in taken else f"inputs/{name}"
            if not is_alone:
                names = {file: f"{names[top]}/{file.name}" for file in named.files} | names
        return names

    def _root(self) -> Path | None:
        if self._is_saved:
            return _plain(self._document.path.parent / "inputs")
        code = [named for named in self._named.values() if named.is_code]
        if not self._data and all(len(named.files) == 1 for named in code):
            return None
        return Path(os.path.commonpath([_plain(file).parent for n in code for file in (n.path, *n.files)]))


def _plain(path: Path) -> Path:
    """With no "..", and with links as they are."""
    return Path(os.path.normpath(path.absolute()))


def _all_in(path: Path) -> list[Path]:
    if path.is_file():
        return [path]
    files = []
    for folder, inner, names in os.walk(path):
        inner[:] = sorted(name for name in inner if not name.startswith((".", "__")))
        files += [Path(folder) / name for name in sorted(names) if not name.startswith(".")]
        if len(files) > _MOST_FILES:
            raise MseError(f"{path} has over {_MOST_FILES:,} files. List only those that the code reads.")
    if not files:
        raise MseError(f"the folder {path} is empty.")
    return files
