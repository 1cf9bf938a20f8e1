"""One background thread for a widget, so that the kernel stays free to hear the next move of a slider."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Result = TypeVar("Result")


def may_draw_from_a_thread() -> bool:
    """Colab does not show what a thread draws, and in ipykernel 7.0.0 drawing from one is an error."""
    kernel = getattr(sys.modules.get("ipykernel"), "__version__", "")
    return "google.colab" not in sys.modules and not kernel.startswith("7.0.0")


class Worker:
    """Runs jobs one at a time, in order. Where a thread cannot draw, each runs in its caller's."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(1, "mselib-widget") if may_draw_from_a_thread() else None
        self._running_in: int | None = None
        self._request: Future[None] | None = None

    @property
    def is_calling(self) -> bool:
        """Whether the present code runs inside one of its jobs."""
        return threading.get_ident() == self._running_in

    def is_wanted(self) -> bool:
        """Whether a request is waiting, so that the present job's results will soon be out of date."""
        return self._request is not None and not (self._request.running() or self._request.done())

    def request(self, job: Callable[[], None]) -> None:
        """Run `job` in place of any earlier request that has not begun."""
        if self._request:
            self._request.cancel()
        self._request = self.queue(job)

    def queue(self, job: Callable[[], Result]) -> Future[Result]:
        """Run `job` in its turn. It is never dropped."""
        if self._pool:
            return self._pool.submit(self._run, job)
        done: Future[Result] = Future()
        try:
            done.set_result(self._run(job))
        except Exception as error:
            done.set_exception(error)
        return done

    def _run(self, job: Callable[[], Result]) -> Result:
        self._running_in = threading.get_ident()
        try:
            return job()
        finally:
            self._running_in = None
