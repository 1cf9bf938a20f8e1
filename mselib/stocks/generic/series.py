"""The reader of catches and indices is `mselib.readers.fishery`."""

from pathlib import Path

from mselib.readers.fishery import FisheryData, index_name, read_fishery
from mselib.readers.updates import read_catches
from mselib.readers.updates import read_update as _read_update


def read_update(path: Path, indices: list[str]) -> dict[str, dict[int, float]]:
    return _read_update(path, indices).by_year()


__all__ = ["FisheryData", "index_name", "read_catches", "read_fishery", "read_update"]
