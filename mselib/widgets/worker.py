"""One background thread for a widget, so that the kernel stays free to hear the next move of a slider."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Result = TypeVar("Result")


class Worker:
    """Runs jobs one at a time, in order."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(1, thread_name_prefix="mselib-widget")
        self._thread = self._pool.submit(threading.get_ident).result()
        self._request: Future[None] | None = None

    @property
    def is_calling(self) -> bool:
        """Whether the present code runs inside one of its jobs."""
        return threading.get_ident() == self._thread

    def request(self, job: Callable[[], None]) -> None:
        """Run `job` in place of any earlier request that has not begun."""
        if self._request:
            self._request.cancel()
        self._request = self._pool.submit(job)

    def queue(self, job: Callable[[], Result]) -> Future[Result]:
        """Run `job` in its turn. It is never dropped."""
        return self._pool.submit(job)
