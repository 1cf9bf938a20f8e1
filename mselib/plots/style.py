"""The look that all figures share. It is set on each figure, and leaves matplotlib's defaults alone."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from io import BytesIO
from typing import Any

from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.ticker import Formatter, LogFormatterSciNotation, MaxNLocator, NullFormatter

from mselib.plots.lettering import give_fonts, width_of, wrapped

INK, GREY = "#1d2733", "#8a949e"
BLUE, ORANGE = "#0072B2", "#D55E00"
WIDTH = 10.0  # inches: the text width of a report
MARKERS = "osD^vP<>X*"

# Okabe and Ito's palette, then some of Paul Tol's: colour-blind readers can tell them apart.
_PROCEDURES = (
    *(BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#4d4d4d"),
    *("#882255", "#999933", "#332288", "#44AA99", "#AA4499", "#661100", "#6699CC"),
)
# Anything else gets other colours, so that a schedule is not taken for a procedure.
_OTHERS = ("#332288", "#88CCEE", "#117733", "#DDCC77", "#CC6677", "#882255", "#44AA99", "#999933", "#AA4499")
_DPI = 110
_kept: dict[str, str] = {}


def keep_colours(procedures: Iterable[str]) -> None:
    """Give these procedures their colours for every figure from now on."""
    _kept.clear()
    _kept.update({name: _PROCEDURES[rank % len(_PROCEDURES)] for rank, name in enumerate(procedures)})


def colours(names: Iterable[Any], dim: str | None = "procedure") -> dict[Any, str]:
    """A colour for each level of a dimension. In a report, a procedure's is the same in every figure.

    Args:
        names: The levels, in order.
        dim: The dimension's name. Any but "procedure" gets another palette, so that a schedule is not taken
            for a procedure.

    Returns:
        A colour such as "#0072B2" for each name.
    """
    names = list(names)
    if dim == "procedure" and len({_kept.get(name) for name in names} - {None}) == len(names):
        return {name: _kept[name] for name in names}
    palette = _PROCEDURES if dim in ("procedure", None) else _OTHERS
    return {name: palette[rank % len(palette)] for rank, name in enumerate(names)}


class _Figure(Figure):
    """Shows itself in a notebook without pyplot, and never reads a label as mathematics."""

    is_settled = False

    def get_layout_engine(self) -> Any:
        return None if self.is_settled else super().get_layout_engine()

    def draw(self, renderer: Any) -> None:
        if not self.is_settled:
            _keep_text_plain(self)
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        return png_of(self)


class _Axes(Axes):
    def _update_title_position(self, renderer: Any) -> None:
        # A tenth of the drawing, and of use only where something stands above the panel.
        if self.xaxis.get_label_position() == "top" or self.xaxis.get_tick_params().get("labeltop"):
            super()._update_title_position(renderer)  # type: ignore[misc]


class _Numbers(Formatter):
    """Thousands with a comma, except for years; millions in short."""

    _ticks: Sequence[float] = ()

    def set_locs(self, locs: Iterable[float]) -> None:
        self._ticks = list(locs)

    def __call__(self, value: float, pos: int | None = None) -> str:
        locs = self._ticks or [value]
        if all(1800 <= tick <= 2300 for tick in locs):
            return f"{value:g}"
        if max(map(abs, locs)) >= 2e6 and value:
            return f"{value / 1e6:,.6g}M"
        return f"{round(value, 12) + 0:,.7g}".replace("-", "−")


def _keep_text_plain(figure: Figure) -> None:
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(axis.get_major_formatter(), LogFormatterSciNotation):
                axis.set_major_formatter(_Numbers())
                axis.set_minor_formatter(NullFormatter())
    for text in figure.findobj(Text):
        text.set_parse_math(False)
        give_fonts(text)


def panels(
    rows: int = 1, columns: int = 1, *, height: float | None = None, width: float = WIDTH, **sharing: Any
) -> tuple[Figure, Any]:
    """An empty figure in the workbook's style, to draw on with matplotlib.

    Args:
        rows: How many rows of panels.
        columns: How many panels in each.
        height: Of one row of panels, in inches. Left out: it suits the number of columns.
        width: Of the figure, in inches. The default is that of a report's text.
        **sharing: Passed to matplotlib's `subplots`, such as `sharex=True`.

    Returns:
        The figure, and its axes as an array of shape (rows, columns).
    """
    height = height or min(4.2, max(1.6, 0.72 * width / columns))
    layout = ConstrainedLayoutEngine(h_pad=0.06, w_pad=0.06)
    figure = _Figure(figsize=(width, rows * height + 0.7), layout=layout)
    sharing.setdefault("subplot_kw", {"axes_class": _Axes})
    grid = figure.subplots(rows, columns, squeeze=False, **sharing)
    for axes in grid.flat:
        _restyle(axes, ticks=4 if columns > 2 else 7)
    return figure, grid


def _restyle(axes: Axes, ticks: int) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(labelsize=8.5, color=GREY, length=3)
    axes.grid(axis="y", color="#e8ebee", linewidth=0.7)
    axes.set_axisbelow(True)
    for axis, most in ((axes.xaxis, ticks), (axes.yaxis, 5)):
        axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(_Numbers())
        axis.label.set_fontsize(9.5)


def legend(figure: Figure, entries: Mapping[Any, Artist] | None = None) -> None:
    """Put one legend above all the panels.

    Args:
        figure: The figure, which is changed in place.
        entries: What to show beside each label. Left out: whatever was drawn with a label.
    """
    if entries is None:
        found = (axes.get_legend_handles_labels() for axes in figure.axes)
        entries = {
            label: handle for handles, labels in found for handle, label in zip(handles, labels, strict=True)
        }
    if entries:
        labels = [wrapped(str(label), 56, most_lines=3) for label in entries]
        fit = int(figure.get_figwidth() / (0.65 + 0.072 * max(map(width_of, labels))))
        rows = -(-len(labels) // max(fit, 1))
        columns = -(-len(labels) // rows)
        lines = rows * (1 + max(label.count("\n") for label in labels))
        figure.set_figheight(figure.get_figheight() + 0.17 * max(lines - 3, 0))  # or the panels pay for it
        figure.legend(
            entries.values(), labels, loc="outside upper center", ncols=columns, frameon=False, fontsize=9
        )


def png_of(figure: Figure) -> bytes:
    with _laid_out(figure):
        return _png(figure)


def png_and_svg_of(figure: Figure) -> tuple[bytes, bytes]:
    """The SVG's letters are outlines, so it looks the same on a computer that lacks their fonts."""
    with _laid_out(figure):
        png, file = _png(figure), BytesIO()
        with rc_context({"svg.fonttype": "path", "svg.hashsalt": "mselib"}):
            figure.savefig(file, format="svg", metadata={"Date": None})
    return png, file.getvalue()


def _png(figure: Figure) -> bytes:
    file = BytesIO()
    figure.savefig(file, format="png", dpi=_DPI, pil_kwargs={"compress_level": 3})
    return file.getvalue()


@contextmanager
def _laid_out(figure: Figure) -> Iterator[None]:
    """Settle the layout once. Matplotlib would otherwise draw everything twice for each file."""
    _keep_text_plain(figure)
    layout, dpi = figure.get_layout_engine(), figure.dpi
    if not isinstance(figure, _Figure) or layout is None:
        yield
        return
    figure.set_dpi(_DPI)
    figure.is_settled = True
    try:
        FigureCanvasAgg(figure)
        layout.execute(figure)
        yield
    finally:
        figure.is_settled = False
        figure.set_dpi(dpi)
