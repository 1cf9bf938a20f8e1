"""Execute notebooks with papermill, on the Python that is running now."""

import logging
import math
import os
import queue
import shutil
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

from mselib.errors import MseError

_START_S = 180
_ARGUMENTS = (
    *("-Xfrozen_modules=off", "-m", "ipykernel_launcher", "-f", "{connection_file}"),
    *("--HistoryManager.enabled=False", "--log-level=ERROR"),
    # While it waits for its first notebook. Python would look for garbage far too often.
    "--IPKernelApp.exec_lines=import gc; gc.set_threshold(20_000); "
    "import mselib.workbook.running.fresh as _; _.preload()",
)


def cores() -> int:
    """How many cores this process may use. NUMBA_NUM_THREADS overrides it."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(os.environ.get("NUMBA_NUM_THREADS", usable))


class Kernels:
    """Runs notebooks, from any number of threads, and can stop them all at once.

    Starting a kernel takes longer than most stages, so one that has finished is emptied and used again.
    """

    def __init__(self) -> None:
        self._all: list[Kernel] = []
        self._idle: list[Kernel] = []
        self._is_stopped = False
        self._lock = threading.RLock()
        logging.getLogger("papermill").setLevel(logging.CRITICAL)
        logging.getLogger("papermill.translators").setLevel(logging.CRITICAL)

    def start(self, count: int) -> None:
        """See that this many have been started. It does not wait for them."""
        with self._lock:
            if self._is_stopped:
                raise MseError("it was stopped.")
            while len(self._all) < count:
                self._all.append(kernel := Kernel())
                self._idle.insert(0, kernel)
                kernel.launch()

    @contextmanager
    def fresh(self, progress: Path, threads: int) -> Iterator["Kernel"]:
        """An idle kernel, or else a new one. A failure inside the block is an MseError."""
        with self._lock:
            self.start(len(self._all) + (not self._idle))
            kernel = self._idle.pop()
        kernel.call("mselib.workbook.running.fresh", "begin", str(progress), threads, timeout=_START_S)
        yield kernel
        with self._lock:
            self._idle.append(kernel)

    def close(self) -> None:
        with self._lock:
            self._is_stopped = True
            for kernel in self._all:
                kernel.kill()


class Kernel(AsyncKernelManager):
    """A kernel of this very Python, which needs no installed kernel spec."""

    def __init__(self) -> None:
        # The sockets' folder is short and private: a socket's path may have only about 100 characters.
        self._home = Path(tempfile.mkdtemp(prefix="mse"))
        super().__init__(connection_file=str(self._home / "kernel.json"))
        if os.name == "posix" and hasattr(socket, "AF_UNIX") and len(bytes(self._home)) < 90:
            self.transport, self.ip = "ipc", str(self._home / "k")
        self._clients: list[Any] = []
        environment = {"NUMBA_NUM_THREADS": str(cores())}
        self._spec = KernelSpec(argv=[sys.executable, *_ARGUMENTS], env=environment, language="python")

    @property
    def kernel_spec(self) -> KernelSpec:
        return self._spec

    def launch(self) -> None:
        run_sync(self.start_kernel)()

    def client(self, **options: Any) -> Any:
        self._clients.append(client := super().client(**options))
        return client

    def execute(self, notebook: Any, output: Path, parameters: Mapping[str, Any]) -> None:
        """If it fails, what it had executed is in `output`."""
        import papermill
        from nbclient.exceptions import DeadKernelError

        try:
            with closing(self):
                papermill.execute_notebook(
                    notebook,
                    str(output).replace("{", "{{").replace("}", "}}"),  # papermill fills in {names} in a path
                    parameters=dict(parameters),
                    kernel_name="python3",
                    language="python",
                    progress_bar=False,
                    request_save_on_cell_execute=False,
                    start_timeout=_START_S,
                    km=self,
                )
        except papermill.PapermillExecutionError as error:
            raise _failure(error.ename, error.evalue) from None
        except (DeadKernelError, RuntimeError, TimeoutError) as error:
            raise _death(error) from None

    def call(self, module: str, function: str, *arguments: object, timeout: float = math.inf) -> None:
        """Call a function in the kernel, outside any notebook."""
        code = f"__import__('importlib').import_module({module!a}).{function}(*{arguments!a})"

        async def reply() -> dict[str, Any]:
            client, deadline = self.client(), time.monotonic() + timeout
            client.start_channels(iopub=False, stdin=False, hb=False, control=False)
            client.execute(code, silent=True)
            while time.monotonic() < deadline and await self.is_alive():
                with suppress(queue.Empty):
                    return (await client.get_shell_msg(timeout=0.5))["content"]
            raise _death("it does not answer")

        with closing(self):
            answer = run_sync(reply)()
        if answer["status"] != "ok":
            raise _failure(answer.get("ename", ""), answer.get("evalue", ""))

    def close(self) -> None:
        """Hang up, and leave it running."""
        while self._clients:
            self._clients.pop().stop_channels()

    def kill(self) -> None:
        with suppress(AttributeError, OSError):  # not started yet, or already gone
            self.provisioner.process.kill()  # type: ignore[union-attr]
            self.provisioner.process.wait()  # type: ignore[union-attr]
        shutil.rmtree(self._home, ignore_errors=True)


def _failure(kind: str, message: str) -> MseError:
    """Our own errors are whole sentences. Any other needs its type."""
    is_ours = kind in ("MseError", "PlacedError", "DataUnavailableError", "DamagedFileError")
    return MseError(message if is_ours else f"{kind}: {message}")


def _death(cause: object) -> MseError:
    return MseError(f"its kernel died, perhaps for want of memory ({cause}).")
