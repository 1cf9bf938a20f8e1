"""Serve the explorer as a page of its own, with Voilà: to this machine only, and only with a token."""

import logging
import os
import secrets
import socket
import sys
import tempfile
import threading
import webbrowser
from html import escape
from pathlib import Path
from typing import Any

import nbformat
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from traitlets.config import Config
from voila.app import Voila

from mselib.errors import MseError
from mselib.stocks.stock import stock_named, stock_names
from mselib.workbook.studies.loading import load_study, study_path

_LOOPBACK = "127.0.0.1"
# Voilà's page links to style sheets on the web, and would wait for them in a room with no network.
_POLICY = "frame-ancestors 'self'; style-src 'self' 'unsafe-inline'"
_PAGE = """\
import os
from html import escape

from IPython.display import HTML, display

import mselib as mse

os.chdir({folder!r})
display(HTML({heading!r}))
try:
    display(mse.explorer({study!r}, replicates={replicates!r}).widget)
except Exception as error:
    display(HTML(f"<p>The explorer cannot open this study: {{escape(str(error))}}</p>"))
"""


def serve_explorer(study: str, replicates: int | None, port: int | None, opens_browser: bool) -> None:
    """It returns when it is interrupted. Each page that is opened gets a Python of its own."""
    if study in stock_names() and not Path(study).exists():
        study = stock_named(study).study or study
    path = study_path(study).absolute()
    title = load_study(path).title
    heading = f'<h2 style="margin:0 0 6px">{escape(title)}</h2>'
    source = _PAGE.format(folder=str(Path.cwd()), heading=heading, study=str(path), replicates=replicates)
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
    notebook.metadata.update(title="What if?", kernelspec={"name": "python3", "display_name": "Python 3"})

    with tempfile.TemporaryDirectory(prefix="mse-explore") as home:
        nbformat.write(notebook, page := Path(home) / "explorer.ipynb")
        served = {"kernel_spec_manager_class": _ThisPython, "file_allowlist": [], "file_denylist": [".*"]}
        server = _Server(
            config=Config({"VoilaConfiguration": served}),
            config_file_paths=[],  # a voila.py in the present folder would be run, and could open the door
            notebook_path=str(page),
            ip=_LOOPBACK,
            port=_free(port),
            port_retries=0,
            token=secrets.token_hex(24),
            log_level=logging.ERROR,
            tornado_settings={"allow_remote_access": False, "headers": {"Content-Security-Policy": _POLICY}},
        )
        server.opens_browser = opens_browser
        logging.getLogger("tornado.access").disabled = True
        server.initialize([])
        server.start()


class _Server(Voila):
    opens_browser = True

    def launch_browser(self) -> None:
        """Voilà calls this once it listens. Its own would leave the token out."""
        address = f"{self.connection_url}?token={self.token}"
        print(f"The explorer is at {address}\nPress Ctrl-C to stop it.", flush=True)
        if self.opens_browser:
            # By way of a private file, since other users can read a browser's command line.
            link = Path(self.root_dir) / "open.html"
            link.write_text(f'<meta http-equiv="refresh" content="0;url={address}">', encoding="utf-8")
            threading.Thread(target=webbrowser.open, args=[link.as_uri()], daemon=True).start()


class _ThisPython(KernelSpecManager):
    """An installed kernel named python3 may be another Python, with no mselib."""

    def find_kernel_specs(self) -> dict[str, str]:
        return {"python3": ""}

    def get_kernel_spec(self, kernel_name: str) -> Any:
        argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=ERROR"]
        argv.append("--HistoryManager.enabled=False")
        return KernelSpec(argv=argv, language="python", display_name="Python 3")


def _free(port: int | None) -> int:
    with socket.socket() as trial:
        if os.name == "posix":  # as the server will, so that it can start again at once on the same port
            trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            trial.bind((_LOOPBACK, port or 0))
        except OSError as error:
            raise MseError(f"Port {port} cannot be used: {error.strerror}. Leave --port out.") from None
        return int(trial.getsockname()[1])
