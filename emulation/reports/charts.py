"""Charts through matplotlib, in colours that colour-blind readers can tell apart."""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from common.arrays import Floats
from common.errors import InputError
from common.files import write_whole
from emulation.reports.document import Chart, Interval, MapChart

IMAGE_SUFFIXES = (".png", ".svg", ".pdf")
# Okabe and Ito's palette. Markers and dashes tell the series apart without it.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
# Series of these names have the colours of the live page. Others fade, so that waste is pale.
_MEANINGS = {"green": "#01857a", "brown": "#8c510a", "used": "#01857a", "stored": "#6b4bb8"}
_FADING = ("#0072b2", "#56b4e9", "#cfd5dc")
_MARKERS = "os^Dv<>"
_DASHES = ("-", "--", "-.", ":")
_LETTERS_ACROSS = 56
_MOST_NAMES_ON_A_MAP = 50
_STYLE: Any = {
    "text.parse_math": False,
    "svg.hashsalt": "sunward",
    "pdf.fonttype": 42,  # Type 42 is TrueType, and publishers refuse Type 3.
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.alpha": 0.3,
    "legend.frameon": False,
}
# This size fits a column of an ACM or IEEE paper.
_COLUMN_INCHES = 3.33, 2.4
_PRINT_STYLE: Any = {
    "font.size": 8,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "lines.linewidth": 1,
}


def as_svg(chart: Chart) -> bytes:
    return _render([chart], "svg")


def save_image(charts: Sequence[Chart], path: Path) -> None:
    write_whole(path, _render(charts, image_format(path)))


def save_figure(chart: Chart, path: Path) -> None:
    """Save a chart for a paper: a column wide, and with no title, since it will have a caption."""
    write_whole(path, _render([chart], image_format(path), for_print=True))


def image_format(path: Path) -> str:
    if path.suffix.lower() not in IMAGE_SUFFIXES:
        raise InputError(
            str(path), f"is not an image's name. End it in {', '.join(IMAGE_SUFFIXES)}."
        )
    return path.suffix[1:].lower()


def percent(share: float, _position: float = 0) -> str:
    """A tick's label in percent, with the digits that tell it from its neighbours, however small.

    matplotlib's own formatter stops at five digits.
    """
    digits = np.format_float_positional(round(100 * share, 14) + 0, 8, fractional=False, trim="-")
    return f"{digits}%"


def _render(charts: Sequence[Chart], kind: str, for_print: bool = False) -> bytes:
    columns = min(len(charts), 2 if len(charts) <= 4 else 3)
    rows = math.ceil(len(charts) / columns)
    size = _COLUMN_INCHES if for_print else (4.8 * columns, 3.5 * rows)
    image = io.BytesIO()
    with (
        matplotlib.rc_context(_STYLE | (_PRINT_STYLE if for_print else {})),
        warnings.catch_warnings(),
    ):
        # A name may be in a script that the font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=size, layout="constrained")
        for index, chart in enumerate(charts, start=1):
            axes = figure.add_subplot(rows, columns, index)
            if isinstance(chart, MapChart):
                _draw_map(axes, chart)
            elif chart.kind == "rows":
                _draw_rows(axes, chart)
            elif chart.kind == "dots" and isinstance(chart.x[0], str):
                _draw_named_dots(axes, chart)
            elif _is_list(chart):
                _draw_list(axes, chart)
            else:
                _draw(axes, chart)
            _wrap_labels(axes)
            if for_print:
                _fit_column(figure, axes)
        metadata = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
        figure.savefig(image, format=kind, dpi=300 if for_print else 130, metadata=metadata)
    return image.getvalue()


def _wrap_labels(axes: Axes) -> None:
    """Break the axes' labels into lines, shorter ones where names down the side take up room."""
    axes.set_ylabel(textwrap.fill(axes.get_ylabel(), 32))
    axes.set_xlabel(textwrap.fill(axes.get_xlabel(), 32 if axes.yaxis_inverted() else 48))


def _fit_column(figure: Figure, axes: Axes) -> None:
    axes.set_title("")
    if legend := axes.get_legend():
        legend.remove()
        names = axes.get_legend_handles_labels()[1]
        across = max(1, min(len(names), 54 // (max(map(len, names)) + 8)))
        figure.legend(loc="outside lower center", ncols=across, fontsize=7)
        figure.set_figheight(_COLUMN_INCHES[1] + 0.15 * math.ceil(len(names) / across))


def _margins(values: Floats, intervals: Sequence[Interval]) -> Floats | None:
    """How far each interval reaches below and above its value, or None if there is no interval."""
    if not any(intervals):
        return None
    ends = np.array([interval or (np.nan, np.nan) for interval in intervals])
    return np.asarray(np.abs(ends.T - values))


def _looks(index: int) -> dict[str, Any]:
    """The colour and marker of a series. Every other marker is hollow, for print in grey."""
    colour = _COLOURS[index % len(_COLOURS)]
    face = "white" if index % 2 else colour
    return {"color": colour, "marker": _MARKERS[index % len(_MARKERS)], "mfc": face, "ms": 4}


def _draw_named_dots(axes: Axes, chart: Chart) -> None:
    rows = np.arange(len(chart.x))
    across = 0.6 / len(chart.series)
    for index, (name, series) in enumerate(chart.series.items()):
        values = np.array(series, dtype=float)
        at = rows - 0.3 + across * (index + 0.5)
        margins = _margins(values, chart.intervals.get(name, ()))
        axes.errorbar(values, at, xerr=margins, ls="", capsize=2, label=name, **_looks(index))
        if len(chart.series) > 1:
            continue
        written = _number_format(chart, values).format
        for value, row in zip(values, at, strict=True):
            axes.annotate(
                written(value),
                (value, row),
                (0, 5),
                textcoords="offset points",
                ha="center",
                size=7,
            )
    axes.set_yticks(
        rows, [textwrap.fill(str(name)[:60], 24, break_on_hyphens=False) for name in chart.x]
    )
    axes.set(title=textwrap.fill(chart.title, 32), xlabel=chart.y_label, ylabel=chart.x_label)
    axes.set_ylim(len(rows) - 0.5, -0.7)
    axes.margins(x=0.15)
    axes.locator_params(axis="x", nbins=4)
    axes.xaxis.set_major_formatter(percent if chart.percent else "{x:,.12g}")
    axes.grid(axis="x")
    _add_legend(axes, chart)


def _add_legend(axes: Axes, chart: Chart) -> None:
    if len(chart.series) > 1:
        longest = max(map(len, chart.series))
        across = max(1, min(len(chart.series), 56 // (longest + 7)))
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=across, fontsize=8)


def _is_list(chart: Chart) -> bool:
    """Whether a chart has one bar for each of several names that would not fit side by side."""
    long_names = sum(len(str(name)) for name in chart.x) > _LETTERS_ACROSS
    return chart.kind == "bar" and len(chart.series) == 1 and long_names and len(chart.x) <= 12


def _draw_list(axes: Axes, chart: Chart) -> None:
    [values] = (np.array(series, dtype=float) for series in chart.series.values())
    bars = axes.barh(range(len(values)), values, color=_COLOURS[0])
    axes.set_yticks(range(len(values)), [textwrap.fill(str(name)[:50], 26) for name in chart.x])
    axes.bar_label(bars, fmt=_number_format(chart, values), fontsize=8, padding=2)
    axes.invert_yaxis()
    axes.margins(x=0.15)
    if chart.percent:
        axes.xaxis.set_major_formatter(percent)
    axes.set(title=textwrap.fill(chart.title, 32), xlabel=chart.y_label, ylabel=chart.x_label)


def _draw_rows(axes: Axes, chart: Chart) -> None:
    rows = range(len(chart.x))
    ends = np.zeros(len(chart.x))
    for (name, series), fading in zip(chart.series.items(), cycle(_FADING)):
        values = np.array(series, dtype=float)
        bars = axes.barh(rows, values, 0.7, ends, color=_MEANINGS.get(name, fading), label=name)
        ends = ends + values
    written = _number_format(chart, ends).replace(".4g", ".3g")
    axes.bar_label(bars, [written.format(end) if end else "" for end in ends], size=8, padding=2)
    axes.set_yticks(rows, [str(name)[:24] for name in chart.x])
    axes.invert_yaxis()
    axes.set(title=chart.title, xlabel=chart.y_label, xlim=(0, 1.18 * ends.max()))
    axes.locator_params(axis="x", nbins=4)
    axes.xaxis.set_major_formatter("{x:,.12g}")
    if len(chart.series) > 1:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=3, fontsize=8)


def _number_format(chart: Chart, values: Floats) -> str:
    if chart.percent:
        return "{:.1%}"
    return "{:,.0f}" if np.nanmax(values, initial=0) >= 100 else "{:.4g}"


def _draw(axes: Axes, chart: Chart) -> None:
    named = any(isinstance(x, str) for x in chart.x) or chart.kind not in ("line", "dots")
    x = np.array(range(len(chart.x)) if named else chart.x, dtype=float)
    floor = np.zeros(len(x))
    for index, (name, values) in enumerate(chart.series.items()):
        y = np.array(values, dtype=float)
        colour = _COLOURS[index % len(_COLOURS)]
        if chart.kind in ("line", "dots"):
            joined = chart.kind == "line"
            looks = _looks(index)
            if joined and np.isfinite(y).sum() > 24:
                looks["marker"] = ""
            axes.errorbar(
                x,
                y,
                yerr=_margins(y, chart.intervals.get(name, ())),
                xerr=_margins(x, chart.x_intervals),
                ls=_DASHES[index % len(_DASHES)] if joined else "",
                # Bars in both directions would hide the line between them, unless they are pale.
                ecolor=to_rgba(colour, 0.4 if joined and any(chart.x_intervals) else 1),
                elinewidth=0.8,
                capsize=2,
                label=name,
                **looks,
            )
        elif chart.kind == "stack":
            axes.bar(x, y, 0.7, bottom=floor, color=colour, label=name)
            floor = floor + y
        else:
            width = 0.8 / len(chart.series)
            bars = axes.bar(x - 0.4 + width * (index + 0.5), y, width, color=colour, label=name)
            if len(x) * len(chart.series) <= 8:
                axes.bar_label(bars, fmt=_number_format(chart, y), fontsize=8)
                axes.margins(y=0.1)
    if named:
        labels = [textwrap.fill(str(label)[:40], 12, break_long_words=False) for label in chart.x]
        crowded = sum(max(map(len, label.split("\n"))) for label in labels) > _LETTERS_ACROSS
        rotation, alignment = (45, "right") if crowded else (0, "center")
        axes.set_xticks(x, labels, rotation=rotation, ha=alignment)
    if chart.log_x:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:,g}")
    if chart.x_percent:
        axes.xaxis.set_major_formatter(percent)
    if chart.percent:
        axes.yaxis.set_major_formatter(percent)
    axes.set(title=textwrap.fill(chart.title, 52), xlabel=chart.x_label, ylabel=chart.y_label)
    axes.grid(axis="y")
    _add_legend(axes, chart)


def _draw_map(axes: Axes, chart: MapChart) -> None:
    points = chart.points
    asleep = [(points[a], points[b]) for a, b, value in chart.lines if value is None]
    awake = [(points[a], points[b]) for a, b, value in chart.lines if value is not None]
    values = np.array([value for *_, value in chart.lines if value is not None])
    axes.add_collection(LineCollection(asleep, colors="#777777", linestyles=":", linewidths=0.8))
    lines = LineCollection(awake, array=values, cmap="plasma_r", linewidths=1.8)
    lines.set_clim(0, chart.most)
    axes.add_collection(lines)
    x, y = np.array(list(points.values())).T
    axes.scatter(x, y, s=9, color="#1c2430", zorder=3)
    if len(points) <= _MOST_NAMES_ON_A_MAP:
        for name, point in points.items():
            axes.annotate(name[:16], point, (2, 2), textcoords="offset points", fontsize=5)
    if values.any():
        bar = axes.figure.colorbar(lines, ax=axes, shrink=0.7, label=chart.y_label)
        bar.ax.yaxis.set_major_formatter(percent)
    axes.set_aspect(1 / max(0.2, math.cos(math.radians(float(y.mean())))), adjustable="datalim")
    axes.set_title(textwrap.fill(chart.title, 48))
    axes.set_axis_off()
