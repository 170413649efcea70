"""A network's links on a map."""

import math
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from emulation.reports.document import MapChart
from emulation.reports.ticks import percent

_MOST_NAMES = 50


def draw_map(axes: Axes, chart: MapChart) -> None:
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
    for name, point in points.items() if len(points) <= _MOST_NAMES else ():
        axes.annotate(name[:16], point, (2, 2), textcoords="offset points", fontsize=5)
    if values.any():
        bar = axes.figure.colorbar(lines, ax=axes, shrink=0.7, label=chart.y_label)
        bar.ax.yaxis.set_major_formatter(percent)
    axes.set_aspect(1 / max(0.2, math.cos(math.radians(float(y.mean())))), adjustable="datalim")
    axes.set_title(textwrap.fill(chart.title, 48))
    axes.set_axis_off()
