"""The two kinds of panel on the Grafana boards, and what their colours mean."""

from collections.abc import Mapping
from enum import Enum
from itertools import cycle
from string import ascii_uppercase
from typing import Any

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, timeseries
from grafana_foundation_sdk.models import common as options
from grafana_foundation_sdk.models.dashboard import (
    DataSourceRef,
    DynamicConfigValue,
    FieldColorModeId,
    Threshold,
    ThresholdsMode,
)

SOURCE = DataSourceRef(type_val="prometheus", uid="sunward")
NO_DATA = "No data"


class Colour(Enum):
    """The live page's hues, at a contrast of 3 to 1 or more on both of Grafana's themes."""

    GREEN = "#01857a"
    BROWN = "#b0701c"
    SUN = "#b58a00"
    WIND = "#2f8fd0"
    BASELINE = "#7d8794"
    TROUBLE = "#e02f44"


# Colours go by a series' legend, so that a word has one colour on every board.
MEANINGS = {
    "green": Colour.GREEN,
    "brown": Colour.BROWN,
    "sun": Colour.SUN,
    "wind": Colour.WIND,
    "brown, weather-blind": Colour.BASELINE,
    "brown, all on": Colour.BASELINE,
    "limit": Colour.TROUBLE,
    "failed": Colour.TROUBLE,
    "failed links": Colour.TROUBLE,
    "pairs with no path": Colour.TROUBLE,
    "problem: {{kind}}": Colour.TROUBLE,
}
_DASHES = {
    "brown, weather-blind": {"fill": "dash", "dash": [10, 6]},
    "brown, all on": {"fill": "dot", "dash": [0, 6]},
    "limit": {"fill": "dash", "dash": [10, 6]},
    "pairs with no path": {"fill": "dash", "dash": [10, 6]},
}
_WITHOUT_MEANING = ("#6f7fe8", "#c45fb0", "#7f9120", "#9558d6", "#dd6a1f", "#4f7396")


def figure(
    title: str,
    unit: str,
    query: str,
    absent: str = NO_DATA,
    red_from: float | None = None,
    red_below: float | None = None,
    caption: str | None = None,
) -> Any:
    """A panel with one number: the query's value now.

    The last value in the time range is not used, since it would outlive the controller. `absent` is
    the text that says why there may be no value. A `caption` is a legend to show with the value.
    """
    red = Colour.TROUBLE.value
    steps = [Threshold(None, "text" if red_below is None else red)]
    for value, colour in ((red_below, "text"), (red_from, red)):
        if value is not None:
            steps.append(Threshold(value, colour))
    target = prometheus.Dataquery().ref_id("A").expr(query).instant()
    panel = (
        _panel(stat.Panel(), title, unit, absent)
        .span(4)
        .height(4)
        .color_scheme(dashboard.FieldColor().mode(FieldColorModeId.THRESHOLDS))
        .thresholds(dashboard.ThresholdsConfig().mode(ThresholdsMode.ABSOLUTE).steps(steps))
        .reduce_options(common.ReduceDataOptions().calcs(["last"]))
    )
    if caption:
        target.legend_format(caption)
        panel.text_mode(options.BigValueTextMode.VALUE_AND_NAME)
    return panel.with_target(target)


def graph(
    title: str, unit: str, queries: Mapping[str, str], absent: str = NO_DATA, stacked: bool = False
) -> Any:
    """A panel of series over time. `queries` has each series' query by its legend."""
    plain = cycle(_WITHOUT_MEANING)

    def colour(name: str) -> str | None:
        if name in MEANINGS:
            return MEANINGS[name].value
        return None if "{{" in name else next(plain)

    series = [(name, query, colour(name)) for name, query in queries.items()]
    return _graph(title, unit, series, absent, stacked)


def graph_by_server(title: str, unit: str, query: str, absent: str, stacked: bool = False) -> Any:
    """A graph with one series for each server, coloured by the server's number.

    Grafana's palette would give some servers the same colour, and some the red of trouble.
    """
    place = f"sunward_server_number % {len(_WITHOUT_MEANING)}"
    series: list[tuple[str, str, str | None]] = [
        ("{{router}}", f"({query}) and on (router) {place} == {number}", colour)
        for number, colour in enumerate(_WITHOUT_MEANING)
    ]
    series.append(("{{router}}", f"({query}) unless on (router) sunward_server_number", None))
    return _graph(title, unit, series, absent, stacked)


def _graph(
    title: str, unit: str, series: list[tuple[str, str, str | None]], absent: str, stacked: bool
) -> Any:
    """A time-series panel. Each of `series` is a legend, a query and a colour.

    A series with no colour gets one from Grafana's palette, by its name.
    """
    legend = (
        common.VizLegendOptions()
        .show_legend(True)
        .display_mode(options.LegendDisplayMode.LIST)
        .placement(options.LegendPlacement.BOTTOM)
    )
    panel = (
        _panel(timeseries.Panel(), title, unit, absent)
        .span(12)
        .height(8)
        .interval("2s")
        .legend(legend)
        .line_width(2)
        .axis_soft_min(0)
        .show_points(options.VisibilityMode.NEVER)
        .color_scheme(dashboard.FieldColor().mode(FieldColorModeId.PALETTE_CLASSIC_BY_NAME))
    )
    if stacked:
        panel.stacking(common.StackingConfig().mode(options.StackingMode.NORMAL)).fill_opacity(60)
    for letter, (name, query, colour) in zip(ascii_uppercase, series, strict=False):
        panel.with_target(prometheus.Dataquery().ref_id(letter).expr(query).legend_format(name))
        if colour:
            looks = [DynamicConfigValue("color", {"mode": "fixed", "fixedColor": colour})]
            if name in _DASHES:
                looks.append(DynamicConfigValue("custom.lineStyle", _DASHES[name]))
            panel.override_by_query(letter, looks)
    return panel


def _panel(panel: Any, title: str, unit: str, absent: str) -> Any:
    return panel.title(title).unit(unit).datasource(SOURCE).no_value(absent)
