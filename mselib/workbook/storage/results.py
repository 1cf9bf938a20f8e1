"""Open an output folder's files as one lazy Dataset."""

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import chain
from typing import Any

import numpy as np
import xarray as xr
from xarray.core import indexing

from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.workbook.storage import netcdf
from mselib.workbook.storage.folder import Folder
from mselib.workbook.storage.store import Header, axis_name, header_of, is_intact

MANIFEST = "manifest.json"


def open_results(folder: str | os.PathLike[str]) -> xr.Dataset:
    """A study's results, read from disk only as they are used.

    They are what `simulate` returns, but along a flat `run` dimension whose coordinates are the study's
    axes. An axis that a run lacks is "". Use `select` to pick runs and unstack them.

    Args:
        folder: The output folder of a finished `mse run`.

    Returns:
        Each variable by (run, replicate, year), its history as `past_<variable>`, the `terms` of each
        decision and the model's reference points. Each has its `units`.
    """
    place = Folder(folder)
    manifest = place.read_json(MANIFEST)
    if manifest is None:
        raise MseError(
            f"{place.path} has no finished results: its {MANIFEST} is missing or damaged. Use `mse run`."
        )
    for name in {name for run in manifest["runs"] for name, _ in run["files"]}:
        if not is_intact(place, name):
            raise netcdf.damaged(place / name)
    return stitched(place, manifest["runs"]).assign_attrs(mselib_version=manifest["mselib"])


def stitched(folder: Folder, runs: Sequence[Mapping[str, Any]]) -> xr.Dataset:
    """Each run has its `axes`, and its `files` as (name, row)."""
    header = cache(lambda name: header_of(folder / name))
    pieces = [[(header(name), row) for name, row in run["files"]] for run in runs]
    headers = list({id(head): head for run in pieces for head, _ in run}.values())

    labels: dict[str, list[Any]] = {}
    for dim in dict.fromkeys(dim for head in headers for dim in head.labels):
        found = list(dict.fromkeys(chain.from_iterable(head.labels.get(dim, []) for head in headers)))
        labels[dim] = sorted(found) if dim == "replicate" or dim.endswith("year") else found

    variables = {}
    for name in sorted({name for head in headers for name in head.variables}):
        dims, dtype, attrs = max(
            (h.variables[name] for h in headers if name in h.variables), key=lambda v: len(v[0])
        )
        lazy = _Stitched(name, {dim: labels[dim] for dim in dims}, dtype, pieces)
        variables[name] = xr.Variable(("run", *dims), indexing.LazilyIndexedArray(lazy), attrs)
    results = xr.Dataset(
        variables, labels, {key: value for head in headers for key, value in head.attrs.items()}
    )

    own = dict.fromkeys(axis for run in runs for axis in run["axes"] if axis not in ("schedule", "scenario"))
    axes = {axis: [run["axes"].get(axis, "") for run in runs] for axis in [*own, "schedule", "scenario"]}
    return results.assign_coords({axis_name(axis, results): ("run", levels) for axis, levels in axes.items()})


class _Stitched(xr.backends.BackendArray):
    """One variable over all runs. Where a run has no value for a label, it is NaN, or 0 in a count."""

    def __init__(
        self,
        name: str,
        labels: Mapping[str, list[Any]],
        dtype: np.dtype[Any],
        pieces: Sequence[Sequence[tuple[Header, int | None]]],
    ) -> None:
        self.name, self.labels, self.dtype, self.pieces = name, labels, dtype, pieces
        self.shape = (len(pieces), *map(len, labels.values()))

    def __deepcopy__(self, memo: Any) -> "_Stitched":
        return self

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        picks = [np.arange(size)[pick] for size, pick in zip(self.shape, key, strict=True)]
        runs, *wanted = map(np.atleast_1d, picks)
        values = np.full([len(runs), *map(len, wanted)], np.nan if self.dtype.kind == "f" else 0, self.dtype)
        rows_by_file = defaultdict(list)
        for position, run in enumerate(runs):
            for head, row in self.pieces[run]:
                if self.name in head.variables:
                    rows_by_file[head].append((position, row))
        for head, rows in rows_by_file.items():
            source, target = self._overlap(head, wanted)
            if all(map(len, source)):
                shape = [
                    len(head.labels[dim]) if dim in head.variables[self.name][0] else 1 for dim in self.labels
                ]
                take, put = _indexer(source), _indexer(target)
                with netcdf.opened(head.path) as file:
                    for position, row in rows:
                        piece = np.reshape(file[self.name][... if row is None else row], shape)
                        values[(position, ...)][put] = piece[take]
        return values.reshape([len(pick) for pick in picks if np.ndim(pick)])

    def _overlap(self, head: Header, wanted: Sequence[Array]) -> tuple[list[Array], list[Array]]:
        """For each dimension, where the wanted labels are in this file, and where they go in the result."""
        source, target = [], []
        for (dim, labels), picks in zip(self.labels.items(), wanted, strict=True):
            if dim in head.variables[self.name][0]:
                places = picks
                if head.labels[dim] != labels:
                    there = {label: place for place, label in enumerate(head.labels[dim])}
                    places = np.array([there.get(labels[pick], -1) for pick in picks.tolist()], dtype=int)
            else:
                places = np.zeros(len(picks), dtype=int)
            source.append(places[places >= 0])
            target.append(np.flatnonzero(places >= 0))
        return source, target


def _indexer(places: Sequence[Array]) -> tuple[Any, ...]:
    """Slices where they will do, since they are far faster than lists of places."""
    if all((np.diff(each) == 1).all() for each in places):
        return tuple(slice(each[0], each[-1] + 1) for each in places)
    return np.ix_(*places)
