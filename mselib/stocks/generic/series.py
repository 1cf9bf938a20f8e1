"""The reader of catches and indices is `mselib.readers.fishery`."""

from mselib.readers.fishery import FisheryData, index_name, read_catches, read_fishery, read_update

__all__ = ["FisheryData", "index_name", "read_catches", "read_fishery", "read_update"]
