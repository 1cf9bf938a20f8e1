"""The files that a study names, which its output folder keeps copies of."""

from copy import deepcopy
from pathlib import Path
from typing import Any

import yaml

from mselib.errors import MseError, nearest
from mselib.workbook.storage.folder import Folder, file_name
from mselib.workbook.storage.keys import file_key
from mselib.workbook.studies.user_code import users_object
from mselib.workbook.studies.yaml_file import Document, Place


class Inputs:
    """A path is relative to the study file or, where it came from the command line, to the present folder."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._named: dict[Place, tuple[Path, str]] = {}  # the file, and what follows its name there

    def path(self, place: Place, text: Any, suffix: str = "") -> Path:
        base = Path() if self._document.is_overridden(place) else self._document.path.parent
        path = (base / Path(str(text)).expanduser()).absolute()
        with self._document.at(*place):
            if not path.is_file():
                alike = [file.name for file in path.parent.glob(f"*{path.suffix}")][:200]
                hint = nearest(path.name, alike)
                raise MseError(f"there is no file {path}. {hint if hint.startswith('Did') else ''}".strip())
        self._named[place] = path, suffix
        return path

    def code(self, place: Place, reference: str) -> tuple[Any, str]:
        """What "procedures.py:name" refers to, and a key that changes when the file does."""
        file, colon, name = reference.rpartition(":")
        if not colon:
            raise self._document.error(place, "must be a file and a name, such as procedures.py:my_function.")
        path = self.path(place, file, f":{name}")
        with self._document.at(*place):
            return users_object(path, name), f"{file_key(path)}:{name}"

    def copies(self) -> dict[Path, str]:
        """Each file's name in an output folder."""
        names: dict[Path, str] = {}
        for path, _ in self._named.values():
            name = f"inputs/{file_name(path.stem)}{path.suffix}"
            if path not in names:
                clash = name.lower() in map(str.lower, names.values())
                names[path] = f"inputs/{len(names)}_{name.removeprefix('inputs/')}" if clash else name
        return names

    def save(self, folder: Folder, data: dict[str, Any]) -> None:
        """Write the study as `study.yaml`, pointing at copies of its files."""
        data, copies = deepcopy(data), self.copies()
        for place, (path, suffix) in self._named.items():
            branch: Any = data
            for name in place[:-1]:
                branch = branch[name]
            branch[place[-1]] = copies[path] + suffix
        for name, contents in {name: path.read_bytes() for path, name in copies.items()}.items():
            folder.write(name, contents)
        folder.write(
            "study.yaml", yaml.safe_dump(data, sort_keys=False, allow_unicode=True, default_flow_style=None)
        )
