"""The files of results. A unit is one run's block of replicates, and a file holds units computed together.

A file's name ends with the hash of its bytes, so damage shows without opening it.
"""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import xarray as xr

from mselib.workbook.storage import netcdf
from mselib.workbook.storage.folder import Folder, file_name
from mselib.workbook.storage.keys import bytes_key, file_key

_STORED = re.compile(r"(results/.*|model/history)-([0-9a-f]{20})\.nc")

Address = tuple[str, int | None]  # a file, and the row of its `run` dimension if it has one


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
        try:
            with netcdf.opened(folder / name) as file:
                has_runs = "run" in file.dimensions
                for row, key in enumerate(file.getncattr("unit_keys").split()):
                    units.setdefault(key, (name, row if has_runs else None))
        except netcdf.DamagedFileError:
            continue
    return units


def is_intact(folder: Folder, name: str) -> bool:
    return (folder / name).is_file() and name.endswith(f"-{file_key(folder / name)}.nc")


def remove_damaged(folder: Folder) -> list[str]:
    """Delete the files whose bytes have changed since they were written, and name them."""
    damaged = [name for name in stored_files(folder) if not is_intact(folder, name)]
    folder.remove(damaged)
    return damaged
