"""Execute notebooks with papermill, on the Python that is running now."""

import logging
import os
import shutil
import socket
import sys
import tempfile
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from mselib.errors import MseError

_KERNEL_ARGUMENTS = ("-m", "ipykernel_launcher", "-f", "{connection_file}", "--HistoryManager.enabled=False")


class Kernels:
    """Runs notebooks, from any number of threads, and can stop them all at once."""

    def __init__(self) -> None:
        self._running: list[AsyncKernelManager] = []
        self._stopped = threading.Event()
        logging.getLogger("papermill").setLevel(logging.CRITICAL)
        logging.getLogger("papermill.translators").setLevel(logging.CRITICAL)

    def execute(
        self, notebook: Path, output: Path, parameters: Mapping[str, Any], environment: Mapping[str, str]
    ) -> None:
        """If it fails, that is an MseError, and what it had executed is in `output`."""
        source = _read(notebook)
        # The sockets' folder is short and private: a socket's path may have only about 100 characters.
        sockets = Path(tempfile.mkdtemp(prefix="mse"))
        try:
            papermill.execute_notebook(
                source,
                str(output).replace("{", "{{").replace("}", "}}"),  # papermill fills in {names} in a path
                parameters=dict(parameters),
                kernel_name="python3",
                language="python",
                progress_bar=False,
                request_save_on_cell_execute=False,
                start_timeout=180,
                kernel_manager_class=self._manager_class(sockets, environment),
                shutdown_kernel="immediate",
            )
        except papermill.PapermillExecutionError as error:
            # Our own errors are whole sentences. Any other needs its type.
            ours = error.ename in ("MseError", "PlacedError", "DataUnavailableError", "DamagedFileError")
            raise MseError(error.evalue if ours else f"{error.ename}: {error.evalue}") from None
        except (DeadKernelError, RuntimeError) as error:
            raise MseError(f"its kernel died, perhaps for want of memory ({error}).") from None
        finally:
            shutil.rmtree(sockets, ignore_errors=True)

    def stop(self) -> None:
        self._stopped.set()
        for manager in self._running:
            with suppress(AttributeError, OSError):  # not started yet, or already gone
                manager.provisioner.process.kill()  # type: ignore[union-attr]

    def _manager_class(self, sockets: Path, environment: Mapping[str, str]) -> type[AsyncKernelManager]:
        running, stopped = self._running, self._stopped
        spec = KernelSpec(
            argv=[sys.executable, "-Xfrozen_modules=off", *_KERNEL_ARGUMENTS, "--log-level=ERROR"],
            env={name: value.replace("$", "$$") for name, value in environment.items()},
            language="python",
            display_name="Python 3",
        )

        class ThisPython(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                if stopped.is_set():
                    raise MseError("it was stopped.")
                super().__init__(connection_file=str(sockets / "kernel.json"), **options)
                if os.name == "posix" and hasattr(socket, "AF_UNIX") and len(bytes(sockets)) < 90:
                    self.transport, self.ip = "ipc", str(sockets / "k")
                running.append(self)

            @property
            def kernel_spec(self) -> KernelSpec:
                return spec

        return ThisPython


def _read(notebook: Path) -> Any:
    try:
        return nbformat.read(notebook, as_version=4)
    except (OSError, ValueError, AttributeError, nbformat.ValidationError) as error:
        raise MseError(f"{notebook} is not a notebook that can be read: {str(error)[:100]}") from None
