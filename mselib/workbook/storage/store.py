"""The files of results. A unit is one run's block of replicates, and a file holds units computed together.

A file's name ends with the hash of its bytes, so damage shows without opening it.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mselib.workbook.storage import netcdf
from mselib.workbook.storage.folder import Folder, file_name
from mselib.workbook.storage.keys import bytes_key, file_key

_STORED = re.compile(r"(results/.*|model/history)-([0-9a-f]{20})\.nc")

_hash_of = netcdf.until_changed(file_key)

Address = tuple[str, int | None]  # a file, and the row of its `run` dimension if it has one


@dataclass(frozen=True, eq=False)
class Header:
    """What a file holds, less its numbers. The axes leave out `run`."""

    path: Path
    labels: dict[str, list[Any]]
    variables: dict[str, tuple[tuple[str, ...], np.dtype[Any], dict[str, Any]]]
    attrs: dict[str, str]
    unit_keys: list[str]
    has_runs: bool


@netcdf.until_changed
def header_of(path: Path) -> Header:
    with netcdf.opened(path) as file:
        labels = {
            dim: file[dim][:].tolist() if dim in file.variables else list(range(len(size)))
            for dim, size in file.dimensions.items()
            if dim != "run"
        }
        variables: dict[str, Any] = {
            name: (
                tuple(dim for dim in variable.dimensions if dim != "run"),
                variable.dtype,
                _attributes(variable, "units", "long_name", "role"),
            )
            for name, variable in file.variables.items()
            if name not in file.dimensions and variable.dtype is not str
        }
        attrs, keys = _attributes(file, "biomass", "index"), file.getncattr("unit_keys").split()
        return Header(path, labels, variables, attrs, keys, "run" in file.dimensions)


def _attributes(owner: Any, *names: str) -> dict[str, Any]:
    present = owner.ncattrs()
    return {name: owner.getncattr(name) for name in names if name in present}


def file_of_runs(
    runs: xr.Dataset, axes: Sequence[Mapping[str, str]], keys: Sequence[str]
) -> tuple[str, memoryview]:
    """Its name and its bytes."""
    labels = {axis_name(axis, runs): ("run", [run[axis] for run in axes]) for axis in axes[0]}
    # Terms explain decisions and feed no statistic, so single precision is enough.
    runs = runs.assign(terms=runs["terms"].astype(np.float32)).assign_coords(labels)
    stem = f"results/{file_name(axes[0]['scenario'])}-{file_name(axes[0]['procedure'])}"
    return _file(stem, runs.assign_attrs(unit_keys=" ".join(keys)))


def write_background(folder: Folder, background: xr.Dataset, key: str) -> None:
    folder.write(*_file("model/history", background.assign_attrs(unit_keys=key)))


def axis_name(axis: str, results: xr.Dataset) -> str:
    """A grid over a setting such as `tac` cannot share that name with the variable."""
    return f"{axis}_level" if axis in results.variables else axis


def _file(stem: str, data: xr.Dataset) -> tuple[str, memoryview]:
    contents = netcdf.netcdf_bytes(data)
    return f"{stem}-{bytes_key(contents)}.nc", contents


def stored_files(folder: Folder) -> Iterator[str]:
    return (name for name in folder.ours() if _STORED.fullmatch(name) and (folder / name).is_file())


def stored_units(folder: Folder) -> dict[str, Address]:
    """Where each finished unit is, by its key."""
    units: dict[str, Address] = {}
    for name in stored_files(folder):
        with suppress(netcdf.DamagedFileError):
            head = header_of(folder / name)
            for row, key in enumerate(head.unit_keys):
                units.setdefault(key, (name, row if head.has_runs else None))
    return units


def is_intact(folder: Folder, name: str) -> bool:
    return (folder / name).is_file() and name.endswith(f"-{_hash_of(folder / name)}.nc")


def remove_damaged(folder: Folder) -> list[str]:
    """Delete the files whose bytes have changed since they were written, and name them."""
    damaged = [name for name in stored_files(folder) if not is_intact(folder, name)]
    folder.remove(damaged)
    return damaged
