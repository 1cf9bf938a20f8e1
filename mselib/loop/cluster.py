"""Run tasks here, or on the workers of a Dask cluster."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar

from mselib.errors import MseError
from mselib.version import __version__

Result = TypeVar("Result")

_WAIT_S = 5
_TASKS_PER_THREAD = 2  # in flight at once: enough to keep workers busy, few enough to bound memory


def each_result(
    work: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], client: Any = None
) -> Iterator[tuple[int, Result]]:
    """Yield (position, work(*task)) as the tasks finish."""
    if client is None:
        for position, task in enumerate(tasks):
            yield position, work(*task)
        return

    import cloudpickle
    from distributed import as_completed

    check_workers(client)
    positions: dict[str, int] = {}

    def submit(position: int, task: tuple[Any, ...]) -> Any:
        # cloudpickle carries a user's own procedures by value, so workers need no shared disk.
        future = client.submit(_unpack_and_run, __version__, cloudpickle.dumps((work, task)), pure=False)
        positions[future.key] = position
        return future

    waiting = (submit(*numbered) for numbered in enumerate(tasks))
    running = as_completed(
        islice(waiting, _TASKS_PER_THREAD * sum(client.nthreads().values())), loop=client.loop
    )
    for future in running:
        result = future.result()
        running.update(list(islice(waiting, 1)))
        yield positions.pop(future.key), result


def _unpack_and_run(version: str, packed: bytes) -> Any:
    if version != __version__:  # a worker may join after the first check
        raise MseError(f"A worker has mselib {__version__}, but this is {version}.")
    work, task = pickle.loads(packed)
    return work(*task)


def connect(address: str) -> Any:
    """A client of the scheduler at `address`, whose workers have been checked."""
    try:
        from distributed import Client
    except ImportError:
        raise MseError('A scheduler needs Dask: install mselib with its "cluster" extra.') from None
    try:
        client = Client(address, timeout=_WAIT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MseError(f"No Dask scheduler answers at {address}: {error}") from None
    try:
        check_workers(client)
    except MseError:
        client.close()
        raise
    return client


def check_workers(client: Any) -> None:
    """Refuse a cluster with no workers, or with another version of mselib."""

    def installed() -> str:  # nested, so that it travels by value to a worker that lacks mselib
        try:
            from mselib.version import __version__ as version
        except ImportError:
            return "not installed"
        return version

    try:
        client.wait_for_workers(1, timeout=_WAIT_S)
    except TimeoutError:
        raise MseError(f"The scheduler at {client.scheduler.address} has no workers.") from None
    for worker, version in client.run(installed, on_error="ignore").items():
        if version != __version__:
            raise MseError(
                f"On the worker {worker} mselib is {version}, but here it is {__version__}. "
                "Install the same version on every worker."
            )
