"""The four design tools behind one interface, with sweeps over their inputs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel

from controller.design import core, gct, metro, redirect
from controller.design.core.settings import PRESETS as CORE_PRESETS
from controller.design.loader import with_changes
from controller.design.metro.settings import PRESETS as METRO_PRESETS
from controller.design.redirect.settings import PRESETS as REDIRECT_PRESETS
from controller.design.settings import Settings
from emulation.papers import core as core_paper
from emulation.papers import gct as gct_paper
from emulation.papers import metro as metro_paper
from emulation.papers import redirect as redirect_paper
from emulation.reports.document import Chart, Part, Report, Table
from emulation.reports.figures import axis, spelled
from emulation.studies.batch import Progress
from emulation.studies.sweep import grid

_SHARES = ("savings", "share", "excess")


@dataclass(frozen=True)
class Tool:
    presets: Mapping[str, Settings]
    plan: Callable[[Any], BaseModel]
    present: Callable[[Any], Report]
    reproduce: Callable[[Progress], Report]


TOOLS = {
    "gct": Tool(gct.PRESETS, gct.plan, gct_paper.present, gct_paper.reproduce),
    "metro": Tool(METRO_PRESETS, metro.plan, metro_paper.present, metro_paper.reproduce),
    "core": Tool(CORE_PRESETS, core.plan, core_paper.present, core_paper.reproduce),
    "redirect": Tool(
        REDIRECT_PRESETS, redirect.plan, redirect_paper.present, redirect_paper.reproduce
    ),
}


def sweep_tool(
    tool: Tool, settings: Settings, over: Mapping[str, Sequence[Any]], progress: Progress
) -> tuple[list[dict[str, Any]], Report]:
    """Each point's inputs and plan, and a report of the plans' single figures."""
    inputs = grid(over)
    plans = []
    points = []
    checked = [with_changes(settings, values) for values in inputs]
    for values, varied in zip(inputs, checked, strict=True):
        planned = tool.plan(varied)
        plans.append(planned.model_dump())
        points.append({"values": values, "plan": plans[-1]})
        progress(len(plans), len(inputs))
    titles = {key: field.title or key for key, field in type(planned).model_fields.items()}
    keys = [key for key in plans[0] if any(isinstance(found[key], int | float) for found in plans)]
    is_share = {key: any(word in key for word in _SHARES) for key in keys}
    rows = [
        [*map(spelled, values.values()), *(_shown(found[key], is_share[key]) for key in keys)]
        for values, found in zip(inputs, plans, strict=True)
    ]
    *outer, along = over
    x, bars = axis(over[along])
    lines = {
        ", ".join(spelled(inputs[n][key]) for key in outer): plans[n : n + len(x)]
        for n in range(0, len(plans), len(x))
    }
    kind: Literal["bar", "line"] = "bar" if bars else "line"
    charts = []
    for key in keys:
        series = {name: [found[key] for found in line] for name, line in lines.items()}
        charts.append(Chart(titles[key], along, titles[key], x, series, kind, is_share[key]))
    table = Table([*over, *(titles[key] for key in keys)], rows)
    return points, Report("Sensitivity sweep", [Part("Every point", (), [table], charts)])


def _shown(value: float | None, is_share: bool) -> str | None:
    if value is None:
        return None
    if is_share:
        return f"{value:.2%}"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
