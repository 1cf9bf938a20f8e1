"""Turn a notebook's figures into pictures. Under `mse run`, other kernels draw them while it goes on.

A figure waits in a folder as NUMBER.job. Whoever renames it draws it, and leaves NUMBER.done.
"""

import json
import pickle
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from types import FunctionType
from typing import TYPE_CHECKING, Any, NamedTuple

from mselib.errors import MseError, cause_of
from mselib.workbook.reporting.markup import figure_html, show
from mselib.workbook.storage.folder import Folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CLOSED = "closed"
_PLACE = re.compile(r"<!--picture (\d+)-->")
_EVERY_KERNEL_HAS = {
    *("builtins", "collections", "copyreg", "functools", "itertools", "operator", "_operator"),
    *("cycler", "kiwisolver", "matplotlib", "mselib", "numpy", "pandas"),
}
_PAUSE_S = 0.02
_queue: Path | None = None


class _Picture(NamedTuple):
    html: str
    files: dict[str, bytes]


def show_figure(
    figure: "Figure", title: str, caption: str, folder: Folder | None = None, stem: str = ""
) -> None:
    """Show it and, given a `folder`, save it there as `stem`.png and `stem`.svg."""
    if _queue is None:
        show(_saved(_drawn(figure, title, caption, stem), folder))
        return
    with (_queue / "count").open("ab") as count:
        place = _queue / f"{count.tell():05d}"
        count.write(b".")
    if job := _portable(figure, title, caption, stem):
        _put(place.with_suffix(".job"), job)
    else:
        _put(place.with_suffix(".done"), pickle.dumps(_drawn(figure, title, caption, stem)))
    show(f"<!--picture {place.name}-->")


def use_queue(queue: str | None) -> None:
    """From now on, this kernel leaves its figures in that folder."""
    global _queue
    _queue = Path(queue) if queue else None


@contextmanager
def open_queue(queue: Path) -> Iterator[None]:
    """Make the folder. After the block, no more figures will come."""
    queue.mkdir()
    try:
        yield
    finally:
        (queue / _CLOSED).touch()


def draw_queued(queue: str) -> None:
    """Draw figures as they come, until the queue is closed and empty."""
    while True:
        is_closed, waiting = Path(queue, _CLOSED).exists(), sorted(Path(queue).glob("*.job"))
        if not waiting and is_closed:
            return
        if not waiting:
            time.sleep(_PAUSE_S)
        for job in waiting[:1]:
            try:
                taken = job.rename(job.with_suffix(".taken"))
            except OSError:  # another kernel was first
                continue
            figure, title, caption, stem = pickle.loads(taken.read_bytes())
            try:
                picture = _drawn(figure, title, caption, stem)
            except Exception as error:
                raise MseError(f"{stem or 'a figure'} cannot be drawn: {cause_of(error)}") from None
            _put(job.with_suffix(".done"), pickle.dumps(picture))


def with_pictures(notebook: str, queue: Path, folder: Folder) -> str:
    """Save what has been drawn, and put each picture in its place in the executed notebook's JSON."""
    shown = {
        path.stem: _saved(pickle.loads(path.read_bytes()), folder) for path in sorted(queue.glob("*.done"))
    }
    return _PLACE.sub(lambda place: json.dumps(shown.get(place[1], ""))[1:-1], notebook)


def _drawn(figure: "Figure", title: str, caption: str, stem: str) -> _Picture:
    from mselib.plots.lettering import font_notice
    from mselib.plots.style import png_and_svg_of, png_of

    if not stem:
        return _Picture(figure_html(png_of(figure), title, caption + font_notice(figure)), {})
    png, svg = png_and_svg_of(figure)
    return _Picture(
        figure_html(png, title, caption + font_notice(figure)), {f"{stem}.png": png, f"{stem}.svg": svg}
    )


def _saved(picture: _Picture, folder: Folder | None) -> str:
    if folder:
        for name, contents in picture.files.items():
            folder.write(name, contents)
    return picture.html


def _put(path: Path, contents: bytes) -> None:
    (draft := path.with_suffix(".part")).write_bytes(contents)
    draft.replace(path)


def _portable(figure: "Figure", *words: str) -> bytes | None:
    """None where it rests on the notebook's own code or settings, which another kernel lacks."""
    from matplotlib import rcParams, rcParamsOrig

    if figure.canvas.manager or any(
        rcParams[key] != rcParamsOrig[key] for key in rcParams if key != "backend"
    ):
        return None
    try:
        _OfLibraries(file := BytesIO()).dump((figure, *words))
    except (pickle.PicklingError, AttributeError, TypeError, RecursionError):
        return None
    return file.getvalue()


class _OfLibraries(pickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        if (
            isinstance(thing, type | FunctionType)
            and str(thing.__module__).split(".")[0] not in _EVERY_KERNEL_HAS
        ):
            raise pickle.PicklingError(thing)
        return NotImplemented
