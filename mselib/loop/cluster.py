"""Run tasks here, or on the workers of a Dask cluster."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, TypeVar

from mselib.errors import MseError
from mselib.resources import build

Result = TypeVar("Result")

_WAIT_S, _POLL_S = 5, 0.5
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
    from distributed import wait

    check_workers(client)
    waiting = enumerate(tasks)
    running: dict[Any, int] = {}
    while True:
        # Asked each time, since a batch system's workers join whenever they are given a node.
        room = _TASKS_PER_THREAD * max(sum(client.nthreads().values()), 1) - len(running)
        for position, task in islice(waiting, max(room, 0)):
            # cloudpickle carries a user's own procedures by value, so workers need no shared disk.
            packed = cloudpickle.dumps((work, task))
            running[client.submit(_unpack_and_run, build(), packed, pure=False)] = position
        if not running:
            return
        with suppress(TimeoutError), client.as_current():
            wait(list(running), timeout=_POLL_S, return_when="FIRST_COMPLETED")
        for future in [future for future in running if future.done()]:
            yield running.pop(future), future.result()


def _unpack_and_run(wanted: str, packed: bytes) -> Any:
    if wanted != build():  # a worker may join after the first check
        raise MseError(f"A worker has mselib {build()}, but this is {wanted}.")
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
    """Refuse a cluster with no workers, or with other source of mselib or another version of Python."""
    try:
        client.wait_for_workers(1, timeout=_WAIT_S)
    except TimeoutError:
        raise MseError(f"The scheduler at {client.scheduler.address} has no workers.") from None
    # As text, since a function's bytecode could crash another version of Python.
    asked = client.run(eval, "__import__('mselib.resources').resources.build()", {}, on_error="return")
    for worker, found in asked.items():
        if found != build() and not isinstance(found, OSError):  # that one has just left
            theirs = found if isinstance(found, str) else "missing or older"
            raise MseError(
                f"On the worker {worker} mselib is {theirs}, but here it is {build()}. "
                "Install the same on every worker."
            )
