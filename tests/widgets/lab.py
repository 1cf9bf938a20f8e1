"""A JupyterLab of its own on loopback, with a token, and Chromium to drive it."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import nbformat

PATIENCE = 180  # seconds; the first run compiles the kernels
OWN_MODEL = Path(__file__).parents[1] / "own_model"
_CUT_OFF = """root => {
    const parts = [root, ...root.querySelectorAll(".widget-box, .widget-label, .mse, .mse div, button")];
    const edge = Math.min(innerWidth, root.parentElement.getBoundingClientRect().right) + 1;
    return parts
        .filter(each => each.checkVisibility({opacityProperty: true}))
        .filter(each => each.scrollWidth > each.clientWidth + 1 || each.getBoundingClientRect().right > edge
            || (each.matches(".mse-scroll") && each.scrollHeight > each.clientHeight + 1))
        .map(each => `${each.className}: ${each.innerText.slice(0, 40)}`);
}"""


def assert_nothing_is_cut_off(explorer):
    """And the picture stands beside the controls, where a move can be seen."""
    deadline = time.monotonic() + 10  # JupyterLab lays itself out a moment after the window is resized
    while (cut_off := explorer.evaluate(_CUT_OFF)) and time.monotonic() < deadline:
        time.sleep(0.2)
    assert not cut_off, cut_off
    left, right = (explorer.locator(f".mse--{side}").bounding_box() for side in ("left", "right"))
    assert left["x"] + left["width"] <= right["x"] + 1 and right["width"] > 400


def chromium():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def jupyter_lab(folder):
    """Serve `folder`, and give a function that runs a notebook of some cells there and returns its page."""
    with _server(folder) as (address, token), offline_pages() as new_page:

        def run(name, *cells):
            notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
            notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
            nbformat.write(notebook, folder / f"{name}.ipynb")
            page = new_page(address)
            page.goto(f"{address}lab/workspaces/{name}/tree/{name}.ipynb?token={token}")
            page.wait_for_function(
                "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus === 'idle'"
            )
            page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
            return page

        yield run


@contextmanager
def offline_pages():
    """Give a function that opens a page from which only one address can be reached."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        # With none on the PATH, Playwright uses the one that `playwright install chromium` fetched.
        browser = playwright.chromium.launch(executable_path=chromium())

        def new_page(address):
            page = browser.new_page(viewport={"width": 1400, "height": 1100})
            page.set_default_timeout(PATIENCE * 1000)
            page.route(lambda url: not url.startswith(address), lambda route: route.abort())
            return page

        try:
            yield new_page
        finally:
            browser.close()


@contextmanager
def _server(folder):
    token, home = secrets.token_hex(24), folder / ".jupyter"
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = os.environ | dict.fromkeys(folders, str(home)) | {"JUPYTER_TOKEN": token}
    options = [
        *("--no-browser", "--ip=127.0.0.1", "--port=0", "--allow-root", "--expose-app-in-browser"),
        *("--LabApp.news_url=None", "--LabApp.extension_manager=readonly"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    log = folder / "server.log"
    with log.open("w", encoding="utf-8") as output:
        command = [sys.executable, "-m", "jupyterlab", *options]
        server = subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + PATIENCE
        while not (found := [file for file in home.glob("jpserver-*.json") if file.stat().st_size]):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text(encoding="utf-8")
            time.sleep(0.1)
        yield json.loads(found[0].read_text(encoding="utf-8"))["url"], token
    finally:
        server.terminate()
        try:
            server.wait(30)
        except subprocess.TimeoutExpired:
            server.kill()
