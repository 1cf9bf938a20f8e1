"""netCDF files that record their format."""

import hashlib
import mmap
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

import netCDF4
import numpy as np
import xarray as xr

from mselib.errors import MseError
from mselib.version import __version__
from mselib.workbook.storage.folder import STORE_FORMAT, refuse_newer

Found = TypeVar("Found")

_HDF5 = threading.RLock()  # the library is not thread-safe
_MOST_KEPT = 64
_this_thread = threading.local()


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
    """The file, for this thread alone."""
    try:
        with _HDF5, ExitStack() as stack:
            kept = getattr(_this_thread, "kept", None)
            if kept is None:
                yield stack.enter_context(_mapped(path))[0]
                return
            if path not in kept:
                if len(kept) == _MOST_KEPT:
                    kept.pop(next(iter(kept)))[0].close()
                file, mapped = stack.enter_context(_mapped(path))
                kept[path] = stack.pop_all(), file, mapped
            _, file, mapped = kept[path]
            yield file
            if hasattr(mmap, "MADV_DONTNEED"):  # or all that has been read would count as our memory
                mapped.madvise(mmap.MADV_DONTNEED)
    except (OSError, RuntimeError, AttributeError):
        raise damaged(path) from None


@contextmanager
def kept_open() -> Iterator[None]:
    """For many reads of the same files, since opening one takes longer than reading it.

    They are not kept for good, because Windows cannot delete a file that is open.
    """
    if getattr(_this_thread, "kept", None) is not None:
        yield
        return
    _this_thread.kept = {}
    try:
        yield
    finally:
        with _HDF5:
            for stack, *_ in _this_thread.kept.values():
                stack.close()
        _this_thread.kept = None


@contextmanager
def _mapped(path: Path) -> Iterator[tuple[netCDF4.Dataset, mmap.mmap]]:
    """Through a memory map. HDF5 cannot open a path with accents on Windows, nor lock some network drives."""
    try:
        with path.open("rb") as source:
            mapped = mmap.mmap(source.fileno(), 0, access=mmap.ACCESS_READ)
    except ValueError:  # it is empty
        raise damaged(path) from None
    try:
        with netCDF4.Dataset("stored.nc", memory=mapped) as file:
            refuse_newer(path, int(file.getncattr("format")))
            file.set_auto_maskandscale(False)
            yield file, mapped
    finally:
        with suppress(BufferError):  # netCDF4 keeps hold of a file that it could not open
            mapped.close()


def until_changed(read: Callable[[Path], Found], most: int = 4096) -> Callable[[Path], Found]:
    """Decorator: remember what was read from the last `most` files, for as long as each stays as it is."""
    remembered = lru_cache(maxsize=most)(lambda path, *stamp: read(path))

    def current(path: Path) -> Found:
        try:
            now = path.stat()
        except OSError:
            raise damaged(path) from None
        return remembered(path, now.st_ino, now.st_size, now.st_mtime_ns, now.st_ctime_ns)

    return current


def damaged(path: Path) -> DamagedFileError:
    return DamagedFileError(f"{path} is missing or damaged. `mse run` computes it again.")


def load(path: Path) -> xr.Dataset:
    with opened(path) as file:
        store = xr.backends.NetCDF4DataStore(file)
        data = xr.open_dataset(store, decode_times=False, decode_timedelta=False).load()
    data.set_close(None)
    return data


def warm_up() -> None:
    """Have xarray import now what it needs for a first file, which takes far longer than reading one."""
    contents = netcdf_bytes(xr.Dataset({"value": ("place", [0.0])}, {"place": [0]}))
    with _HDF5, netCDF4.Dataset("stored.nc", memory=contents) as file:
        xr.open_dataset(xr.backends.NetCDF4DataStore(file)).load()


def checksum(data: xr.Dataset) -> str:
    """A hash of the numbers, which is the same before and after they are stored."""
    digest = hashlib.sha256()
    for name in sorted(map(str, data.variables)):
        values = data.variables[name].values
        if values.dtype.kind in "fiub":
            numbers = values.astype("<f8", order="C", copy=False)
            finite = numbers if np.isfinite(numbers).all() else np.nan_to_num(numbers, nan=-1e300)
            digest.update(name.encode() + finite.tobytes())
    return digest.hexdigest()[:20]
