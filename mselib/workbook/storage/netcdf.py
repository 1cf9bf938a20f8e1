"""netCDF files that record their format."""

import hashlib
import mmap
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from mselib.errors import MseError
from mselib.version import __version__
from mselib.workbook.storage.folder import STORE_FORMAT, refuse_newer

_HDF5 = threading.RLock()  # the library is not thread-safe


class DamagedFileError(MseError):
    """A stored file is missing or unreadable."""


def netcdf_bytes(data: xr.Dataset, *, compress: bool = False) -> memoryview:
    """The file, built in memory: writing it is then plain Python, whose errors say what went wrong."""
    stamped = data.drop_encoding().assign_attrs(format=STORE_FORMAT, mselib_version=__version__)
    numeric = [
        name for name, values in data.data_vars.items() if values.dtype.kind in "fiub" and values.size > 256
    ]
    encoding = {name: {"zlib": True, "shuffle": True} for name in numeric} if compress else {}
    # Not to_netcdf, which looks for a Dask client, and may fail for want of one on a worker.
    with _HDF5:
        file = netCDF4.Dataset("stored.nc", "w", memory=0)
        try:
            stamped.dump_to_store(xr.backends.NetCDF4DataStore(file, mode="w"), encoding=encoding)
        finally:
            contents = file.close()
    return contents


@contextmanager
def opened(path: Path) -> Iterator[netCDF4.Dataset]:
    """Through a memory map. HDF5 cannot open a path with accents on Windows, nor lock some network drives."""
    try:
        with path.open("rb") as source:
            mapped = mmap.mmap(source.fileno(), 0, access=mmap.ACCESS_READ)
    except (OSError, ValueError):  # the second where it is empty
        raise _damaged(path) from None
    try:
        with _HDF5, netCDF4.Dataset("stored.nc", memory=mapped) as file:
            refuse_newer(path, int(file.getncattr("format")))
            file.set_auto_maskandscale(False)
            yield file
    except (OSError, RuntimeError, AttributeError):
        raise _damaged(path) from None
    finally:
        with suppress(BufferError):  # netCDF4 keeps hold of a file that it could not open
            mapped.close()


def _damaged(path: Path) -> DamagedFileError:
    return DamagedFileError(f"{path} is missing or damaged. `mse run` computes it again.")


def load(path: Path) -> xr.Dataset:
    with opened(path) as file:
        store = xr.backends.NetCDF4DataStore(file)
        data = xr.open_dataset(store, decode_times=False, decode_timedelta=False).load()
    data.set_close(None)
    return data


def checksum(data: xr.Dataset) -> str:
    """A hash of the numbers, which is the same before and after they are stored."""
    digest = hashlib.sha256()
    for name in sorted(map(str, data.variables)):
        values = data.variables[name].values
        if values.dtype.kind in "fiub":
            digest.update(name.encode() + np.nan_to_num(values.astype("<f8"), nan=-1e300).tobytes())
    return digest.hexdigest()[:20]
