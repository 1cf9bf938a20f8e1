"""An R function as a procedure."""

import inspect
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from mselib.errors import MseError, unknown, warn
from mselib.loop.advice import Advice
from mselib.loop.control import CONTROLS
from mselib.loop.observations import Observations, Series
from mselib.workbook.r import session
from mselib.workbook.r.wire import Labelled
from mselib.workbook.storage.keys import key_of

_SOURCED = re.compile(rb"""^[^#\n]*?\bsource\(\s*(?:file\s*=\s*)?["']([^"'\n]+)["']""", re.MULTILINE)


class RRule:
    """It holds its files' contents, so that a worker with no shared disk can run it.

    `data` are any other files that it may read.
    """

    def __init__(self, path: Path, name: str, data: Sequence[Path] = ()) -> None:
        self.__name__, self.path, self.files = name, path, _with_sourced(path)
        used = list(dict.fromkeys(Path(os.path.normpath(file)) for file in (*self.files, *data)))
        root = os.path.commonpath([file.parent for file in used])
        self._contents = {file.relative_to(root).as_posix(): file.read_bytes() for file in used}
        self.key = key_of([(file.name, file) for file in used[1:]], path)
        self.__signature__ = _signature(self._ask({}))

    def __call__(self, data: Observations, /, **settings: Any) -> Any:
        answer = self._ask({"data": _as_list(data), "settings": settings})["advice"]
        if not isinstance(answer, Mapping):
            return _by_replicate(answer)
        known = [field.name for field in fields(Advice)]
        for name in answer.keys() - set(known):
            raise unknown("a part of advice", name, known)
        parts: dict[str, Any] = {
            name: _by_replicate(value) for name, value in answer.items() if value is not None
        }
        # R's NA is neither true nor false. Unusable advice is then counted, and not held in silence.
        parts |= {name: parts[name] == 1 for name in ("hold", "fit_failed") if name in parts}
        parts["memory"] = answer.get("memory") or {}
        return Advice(**parts)

    def _ask(self, request: Mapping[str, Any]) -> dict[str, Any]:
        reply = session.ask(self.key, self._contents, {"name": self.__name__, **request})
        if "error" in reply:
            said = " ".join(" ".join([*reply["error"], *(f"({text})" for text in reply["warnings"])]).split())
            hint = " List each file that it reads under the study's `files`." * ("cannot open" in said)
            raise MseError(f"{self.path.name}: R says: {said}{hint}")
        for text in reply["warnings"]:
            warn(f"{self.path.name}, {self.__name__}: R warns: {text}")
        if "functions" in reply:
            raise unknown(f"a function in {self.path.name}", self.__name__, reply["functions"])
        return reply


class _Setting(inspect.Parameter):
    """R allows names that Python does not, such as `lambda` and `max.change`."""

    def __init__(self, name: str, kind: Any = inspect.Parameter.KEYWORD_ONLY, **rest: Any) -> None:
        super().__init__("setting", kind, **rest)
        self._name = name


def _signature(reply: Mapping[str, Any]) -> inspect.Signature:
    def plain(default: Any) -> Any:
        values = None if default is None else np.ravel(default).tolist()
        return values and (values[0] if len(values) == 1 else tuple(values))

    settings = [_Setting(name) for name in reply["needed"]]
    settings += [_Setting(name, default=plain(value)) for name, value in reply["defaults"].items()]
    return inspect.Signature([inspect.Parameter("the_data", inspect.Parameter.POSITIONAL_ONLY), *settings])


def _with_sourced(path: Path) -> list[Path]:
    """The file, and those that it names in `source("...")`, which are relative to its own folder."""
    files = [path]
    for file in files:
        named = [path.parent / name.decode(errors="replace") for name in _SOURCED.findall(file.read_bytes())]
        files += [each for each in dict.fromkeys(named) if each.is_file() and each not in files]
    return files


def _as_list(data: Observations) -> dict[str, Any]:
    series = {name: _as_array(each, len(data.tac)) for name, each in data.items()}
    return series | {
        "series": series,
        "index": series[data.index.name],
        "year": data.year,
        "decisions_made": data.decisions_made,
        "allocation": data.allocation,
        "measures": data.measures,
        "memory": data.memory,
        "by_fleet": {kind: data.by_fleet(kind) for kind in CONTROLS},
        **{kind: getattr(data, kind) for kind in CONTROLS},
    }


def _as_array(series: Series, count: int) -> Labelled:
    values = series.values if len(series) else np.empty((count, 0, *map(len, series.labels.values())))
    return Labelled(values, {"replicate": None, "year": series.years or None, **series.labels})


def _by_replicate(value: Any) -> Any:
    """R's arithmetic on a matrix often leaves a single column."""
    if isinstance(value, Mapping):
        return {name: _by_replicate(each) for name, each in value.items()}
    return value[:, 0] if np.ndim(value) == 2 and value.shape[1] == 1 else value
