"""A figure is the same picture, whichever kernel draws it."""

import json

import pytest
from matplotlib import rc_context

from mselib import plots
from mselib.errors import MseError
from mselib.workbook.reporting import pictures
from mselib.workbook.storage.folder import Folder
from tests.studies import run_mse, write_study


def sketch(height=1):
    figure, ((axes,),) = plots.panels(height=1.5)
    axes.plot([2000, 2010], [0, height], label="$a_b$ <é>")
    plots.legend(figure)
    return figure


def with_own_code():
    figure = sketch()
    figure.axes[0].yaxis.set_major_formatter(lambda value, _: f"{value:.0%}")
    return figure


@pytest.fixture
def shown(tmp_path, monkeypatch):
    """Gives the HTML and the files of some figures, and how many of them were left to another kernel."""

    def of(figures, is_queued):
        outputs, folder, queue = [], Folder(tmp_path / str(is_queued)), tmp_path / f"queue {is_queued}"
        monkeypatch.setattr(pictures, "show", outputs.append)
        monkeypatch.setattr(pictures, "_queue", queue if is_queued else None)
        with pictures.open_queue(queue):
            for stem, figure in figures:
                pictures.show_figure(figure, "Figure 1", 'A "caption" <!--picture 00000-->', folder, stem)
        left = len(list(queue.glob("*.job")))
        pictures.draw_queued(str(queue))
        html = json.loads(pictures.with_pictures(json.dumps(outputs), queue, folder))
        return html, {name: (folder / name).read_bytes() for name in folder.ours()}, left

    return of


def test_queued_figures_are_those_drawn_in_place_and_the_last_of_a_name_is_kept(shown):
    def figures():
        return [("a", sketch()), ("b", with_own_code()), ("a", sketch(2))]

    (html, files, _), (queued_html, queued_files, left) = (shown(figures(), each) for each in (False, True))
    assert left == 2
    assert queued_html == html and len(set(html)) == 3
    assert sorted(files) == sorted(queued_files) == ["a.png", "a.svg", "b.png", "b.svg"]
    assert all(files[name] == queued_files[name] for name in ("a.png", "b.png"))


def test_a_notebooks_own_style_is_drawn_where_it_holds(shown):
    with rc_context({"font.size": 20}):
        assert shown([("a", sketch())], True)[2] == 0


def test_a_figure_that_cannot_be_drawn_is_named(shown):
    figure = sketch()
    figure.set_size_inches(1e6, 1)
    with pytest.raises(MseError, match=r"wide cannot be drawn: .*too large"):
        shown([("wide", figure)], True)


@pytest.mark.slow
@pytest.mark.notebook
def test_a_notebook_can_read_a_figure_that_it_has_just_shown(tmp_path):
    report = """\
import mselib as mse
from mselib import plots
report = mse.Report(folder)
report.figure(1, plots.panels()[0], "Empty.")
assert (report.folder / "figures/figure_01.png").stat().st_size
"""
    done = run_mse("run", write_study(tmp_path, report=report), "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
