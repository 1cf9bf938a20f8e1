"""From moving a control of the explorer to its redrawn figure, for bluefin with 500 replicates.

`kernel` is the time in Python, and `cpu` its CPU time. `browser` is from a key press on the slider, in
JupyterLab and Chromium, to the frame after the picture has changed. `by_matplotlib` is what drawing the
same envelopes as a PNG would add.
"""

import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from statistics import median

import mselib as mse
from mselib.plots import trajectories
from mselib.plots.style import png_of
from tests.widgets.lab import chromium, jupyter_lab

MOVES = 15
CASES = {
    "empirical": ("CMP_3", "procedure.gain"),
    "fox": ("CMP_2", "procedure.alpha"),
    "fox_new_model": ("CMP_2", "model.recruitment_scale"),
}
_TIME_ONE_MOVE = """handle => new Promise(done => {
    const caption = () => [...document.querySelectorAll(".mse-legend")].map(each => each.textContent).join();
    const before = caption(), start = performance.now();
    const watcher = new MutationObserver(() => {
        if (caption() === before) return;
        watcher.disconnect();
        requestAnimationFrame(() => setTimeout(() => done(performance.now() - start)));
    });
    watcher.observe(document.body, {childList: true, subtree: true});
    handle.dispatchEvent(new KeyboardEvent("keydown", {key: "ArrowRight"}));
})"""


def measure() -> dict[str, float]:
    figures = {}
    for case, (procedure, control) in CASES.items():
        explorer = mse.explorer("sbt", procedure, replicates=500)
        first, times, cpu = explorer.settings[control], [], time.process_time()
        for move in range(1, MOVES + 1):
            start = time.perf_counter()
            explorer.set({control: first + move / 100})
            times.append(time.perf_counter() - start)
        figures[f"explorer_{case}_kernel_ms"] = 1000 * median(times)
        figures[f"explorer_{case}_cpu_ms"] = 1000 * (time.process_time() - cpu) / MOVES

    results, times = explorer.results.isel(procedure=0), []
    for _ in range(5):
        start = time.perf_counter()
        png_of(trajectories(results[["spawning_biomass", "catch"]]))
        times.append(time.perf_counter() - start)
    figures["explorer_envelopes_by_matplotlib_ms"] = 1000 * median(times)
    return figures | (_in_browser() if find_spec("playwright") and chromium() else {})


def _in_browser() -> dict[str, float]:
    figures = {}
    with tempfile.TemporaryDirectory() as folder, jupyter_lab(Path(folder)) as run:
        for case, (procedure, control) in CASES.items():
            page = run(case, f'import mselib as mse\nmse.explorer("sbt", "{procedure}", replicates=500)')
            page.wait_for_selector(".mse-chart")
            handle = page.locator(f".mse-{control.partition('.')[2]} .noUi-handle")
            figures[f"explorer_{case}_browser_ms"] = median(
                handle.evaluate(_TIME_ONE_MOVE) for _ in range(MOVES)
            )
            page.close()
    return figures
