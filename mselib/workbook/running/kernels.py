"""Execute notebooks with papermill, on the Python that is running now."""

import logging
import os
import queue
import shutil
import socket
import sys
import tempfile
import threading
from collections.abc import Mapping
from contextlib import closing, suppress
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
    "--IPKernelApp.exec_lines=import mselib.workbook.book",  # while it waits for its first notebook
)


class Kernels:
    """Runs notebooks, from any number of threads, and can stop them all at once.

    Starting a kernel takes longer than most stages, so one that has finished is emptied and used again.
    """

    def __init__(self, cores: int) -> None:
        self._cores = cores
        self._all: list[_Kernel] = []
        self._idle: list[_Kernel] = []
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
                self._all.append(kernel := _Kernel(self._cores))
                self._idle.insert(0, kernel)
                kernel.launch()

    def execute(
        self, notebook: Path, output: Path, parameters: Mapping[str, Any], progress: Path, threads: int
    ) -> None:
        """If it fails, that is an MseError, and what it had executed is in `output`."""
        import papermill
        from nbclient.exceptions import DeadKernelError

        source = _read(notebook)
        with self._lock:
            self.start(len(self._all) + (not self._idle))
            kernel = self._idle.pop()
        try:
            kernel.run(
                f"from mselib.workbook.running.fresh import begin; begin({str(progress)!a}, {threads})"
            )
            with closing(kernel):
                papermill.execute_notebook(
                    source,
                    str(output).replace("{", "{{").replace("}", "}}"),  # papermill fills in {names} in a path
                    parameters=dict(parameters),
                    kernel_name="python3",
                    language="python",
                    progress_bar=False,
                    request_save_on_cell_execute=False,
                    start_timeout=_START_S,
                    km=kernel,
                )
        except papermill.PapermillExecutionError as error:
            # Our own errors are whole sentences. Any other needs its type.
            ours = error.ename in ("MseError", "PlacedError", "DataUnavailableError", "DamagedFileError")
            raise MseError(error.evalue if ours else f"{error.ename}: {error.evalue}") from None
        except (DeadKernelError, RuntimeError, TimeoutError) as error:
            raise MseError(f"its kernel died, perhaps for want of memory ({error}).") from None
        with self._lock:
            self._idle.append(kernel)

    def stop_idle(self) -> None:
        """Give back the memory of those that have no more to do."""
        with self._lock:
            while self._idle:
                self._all.remove(kernel := self._idle.pop())
                kernel.kill()

    def stop(self) -> None:
        with self._lock:
            self._is_stopped = True
            for kernel in self._all:
                kernel.kill()


class _Kernel(AsyncKernelManager):
    """A kernel of this very Python, which needs no installed kernel spec."""

    def __init__(self, cores: int) -> None:
        # The sockets' folder is short and private: a socket's path may have only about 100 characters.
        self._home = Path(tempfile.mkdtemp(prefix="mse"))
        super().__init__(connection_file=str(self._home / "kernel.json"))
        if os.name == "posix" and hasattr(socket, "AF_UNIX") and len(bytes(self._home)) < 90:
            self.transport, self.ip = "ipc", str(self._home / "k")
        self._clients: list[Any] = []
        environment = {"NUMBA_NUM_THREADS": str(cores)}
        self._spec = KernelSpec(argv=[sys.executable, *_ARGUMENTS], env=environment, language="python")

    @property
    def kernel_spec(self) -> KernelSpec:
        return self._spec

    def launch(self) -> None:
        run_sync(self.start_kernel)()

    def client(self, **options: Any) -> Any:
        self._clients.append(client := super().client(**options))
        return client

    def run(self, code: str) -> None:
        """Outside any notebook."""

        async def executed() -> None:
            client = self.client()
            client.start_channels(iopub=False, stdin=False, hb=False, control=False)
            client.execute(code, silent=True)
            for _ in range(2 * _START_S):
                with suppress(queue.Empty):
                    reply = (await client.get_shell_msg(timeout=0.5))["content"]
                    if reply["status"] != "ok":
                        raise MseError(f"its kernel did not start: {reply.get('evalue')}")
                    return
                if not await self.is_alive():
                    break
            raise RuntimeError("it did not start")

        with closing(self):
            run_sync(executed)()

    def close(self) -> None:
        """Hang up, and leave it running."""
        while self._clients:
            self._clients.pop().stop_channels()

    def kill(self) -> None:
        with suppress(AttributeError, OSError):  # not started yet, or already gone
            self.provisioner.process.kill()  # type: ignore[union-attr]
            self.provisioner.process.wait()  # type: ignore[union-attr]
        shutil.rmtree(self._home, ignore_errors=True)


def _read(notebook: Path) -> Any:
    import nbformat

    try:
        return nbformat.read(notebook, as_version=4)
    except (OSError, ValueError, AttributeError, nbformat.ValidationError) as error:
        raise MseError(f"{notebook} is not a notebook that can be read: {str(error)[:100]}") from None
