"""The assessment inputs, which belong to the commissions and so are downloaded and never shipped."""

import csv
import os
import time
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

from mselib.errors import MseError
from mselib.resources import PARAMS

Registry = Mapping[str, tuple[str, str]]  # file: (SHA-256, address)

_TIMEOUT_S = 15.0
_PAUSES_S = (0.5, 2)  # before each further try


class DataUnavailableError(MseError):
    """Input files are neither in the cache nor to be had from their owners."""


@cache
def registry() -> Registry:
    with (PARAMS / "downloads.csv").open(encoding="utf-8", newline="") as file:
        return {row["file"]: (row["sha256"], row["url"]) for row in csv.DictReader(file)}


def cache_folder() -> Path:
    import pooch

    return Path(os.environ.get("MSELIB_DATA") or pooch.os_cache("mselib"))


def is_cached(names: Iterable[str]) -> bool:
    """Whether the files are at hand, with no download."""
    return not _missing(names, registry())


def fetch(
    names: Iterable[str], sources: Registry | None = None, timeout_s: float = _TIMEOUT_S
) -> dict[str, Path]:
    """The path of each named file, such as "sbt/catch.csv", downloaded if need be and checked by its hash."""
    names, sources, folder = list(names), sources or registry(), cache_folder()
    for name in _missing(names, sources):
        try:
            _download(*sources[name], folder / name, timeout_s)
        except (OSError, ValueError) as error:
            cause = "its SHA-256 is not the expected one" if "SHA256" in str(error) else _cause(error)
            wanted = "".join(f"\n  {file}  from  {sources[file][1]}" for file in _missing(names, sources))
            raise DataUnavailableError(
                f"Could not download {name}: {cause}. Put these files in {folder}, "
                f"or set MSELIB_DATA to a folder that has them:{wanted}"
            ) from None
    return {name: folder / name for name in names}


def _download(sha256: str, url: str, target: Path, timeout_s: float) -> None:
    import pooch

    for pause in (*_PAUSES_S, None):
        try:
            downloader = pooch.HTTPDownloader(timeout=timeout_s)
            pooch.retrieve(url, sha256, target.name, target.parent, downloader=downloader)
            return
        except OSError as error:
            if pause is None or not _may_pass(error):
                raise
            time.sleep(pause)


def _may_pass(error: OSError) -> bool:
    """A busy server or a dropped connection may do better soon. A wrong address or certificate will not."""
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError) and error.response is not None:
        return error.response.status_code == 429 or error.response.status_code >= 500
    return isinstance(error, exceptions.RequestException) and not isinstance(error, exceptions.SSLError)


def _missing(names: Iterable[str], sources: Registry) -> list[str]:
    import pooch

    paths = {name: cache_folder() / name for name in names}
    return [
        name
        for name, path in paths.items()
        if not path.is_file() or pooch.file_hash(path) != sources[name][0]
    ]


def _cause(error: Exception) -> str:
    from requests import ConnectionError, HTTPError, Timeout
    from requests.exceptions import ProxyError, SSLError

    if isinstance(error, SSLError):
        return (
            "the secure connection failed, or its certificate is not trusted. If your network inspects "
            "traffic, set REQUESTS_CA_BUNDLE to the file of its certificates"
        )
    if isinstance(error, ProxyError):
        return "the proxy did not pass the request on. Check HTTPS_PROXY"
    if isinstance(error, HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code}"
    return "the server did not answer" if isinstance(error, ConnectionError | Timeout) else str(error)
