"""Values as bytes, in the form that serve.R reads and writes."""

import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from mselib.loop.arrays import Array

_NULL, _NUMBERS, _TEXT, _LIST, _LOGICAL, _WHOLE = range(6)


@dataclass(frozen=True)
class Labelled:
    """An array with R's `dimnames`: for each axis by name, its labels or None."""

    values: Array
    labels: Mapping[str, Sequence[Any] | None]


def write(file: BinaryIO, value: Any) -> None:
    if value is None:
        _write_counts(file, _NULL)
    elif isinstance(value, Mapping):
        _write_counts(file, _LIST, len(value))
        for name, item in value.items():
            _write_text(file, str(name))
            write(file, item)
    elif isinstance(value, Labelled):
        labels = {axis: None if each is None else list(map(str, each)) for axis, each in value.labels.items()}
        _write_array(file, value.values, labels)
    elif (array := np.asarray(value)).dtype.kind == "U":
        _write_counts(file, _TEXT, array.size)
        for text in array.ravel().tolist():
            _write_text(file, text)
    else:
        _write_array(file, array, None)


def read(file: BinaryIO) -> Any:
    """Numbers come as an array, text as a list of strings, and an R list as a dict."""
    kind = _read_count(file)
    if kind == _NULL:
        return None
    if kind == _TEXT:
        return [_read_text(file) for _ in range(_read_count(file))]
    if kind == _LIST:
        return {_read_text(file): read(file) for _ in range(_read_count(file))}
    shape = [_read_count(file) for _ in range(_read_count(file))]
    values = np.frombuffer(file.read(8 * int(np.prod(shape))), "<f8").reshape(shape, order="F")
    is_missing = np.isnan(values)
    if kind == _NUMBERS or is_missing.any():
        return np.where(is_missing, np.nan, values)  # NumPy warns at every sum with R's own NA
    return values.astype(bool if kind == _LOGICAL else int)


def _write_array(file: BinaryIO, array: Array, labels: Any) -> None:
    shape = array.shape or (1,)
    _write_counts(file, _LOGICAL if array.dtype == bool else _NUMBERS, len(shape), *shape)
    file.write(array.astype("<f8").tobytes(order="F"))
    write(file, labels)


def _write_counts(file: BinaryIO, *counts: int) -> None:
    file.write(struct.pack(f"<{len(counts)}i", *counts))


def _write_text(file: BinaryIO, text: str) -> None:
    _write_counts(file, len(encoded := text.encode()))
    file.write(encoded)


def _read_count(file: BinaryIO) -> int:
    return struct.unpack("<i", file.read(4))[0]


def _read_text(file: BinaryIO) -> str:
    return file.read(_read_count(file)).decode(errors="replace")
