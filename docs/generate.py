"""Write the reference pages that come from the code.

python -m docs.generate
"""

import json
from pathlib import Path

from pydantic import BaseModel

from controller.daemon.web.metrics import GROUPS
from controller.daemon.web.openapi import describe_api
from controller.scenario import schema
from controller.scenario.model import Scenario
from controller.scenario.sections import SiteSection
from docs.commands import reference
from emulation.papers.tools import TOOLS

FOLDER = Path(__file__).parent
MARK = "<!-- What follows is generated: python -m docs.generate -->\n"


def _keys(settings: BaseModel) -> str:
    rows = []
    for name, value in settings.model_dump(exclude={"version"}).items():
        value = [file["path"] for file in value] if name == "files" else value
        text = json.dumps(value)
        shown = "none" if value is None else f"`{text}`"
        rows.append(f"| `{name}` | {shown} | {type(settings).model_fields[name].description} |\n")
    return "| Key | Default | Meaning |\n|---|---|---|\n" + "".join(rows)


def _scenario() -> str:
    return "".join(
        f"\n## [{name}]\n\n{_keys(section)}"
        for name, section in [*Scenario(), ("sites.NAME", SiteSection())]
        if isinstance(section, BaseModel)
    )


def _planners() -> str:
    return "".join(
        f"\n### {name}\n\nPresets: {', '.join(f'`{preset}`' for preset in tool.presets)}. "
        f"The defaults are the first one's.\n\n{_keys(next(iter(tool.presets.values())))}"
        for name, tool in TOOLS.items()
    )


def _metrics() -> str:
    return "".join(
        f"\n## {group}\n\n| Metric | Type | Labels | Meaning |\n|---|---|---|---|\n"
        + "".join(
            f"| `{metric.name}` | {metric.kind} | {', '.join(metric.labels)} | {metric.help} |\n"
            for metric in metrics
        )
        for group, metrics in GROUPS.items()
    )


def pages() -> dict[str, str]:
    """Each page keeps what stands above the mark."""
    generated = {
        "scenario.md": _scenario(),
        "planners.md": _planners(),
        "metrics.md": _metrics(),
        "commands.md": reference(),
    }
    return {
        name: (FOLDER / name).read_text().partition(MARK)[0] + MARK + text
        for name, text in generated.items()
    } | {
        "openapi.json": json.dumps(describe_api(), indent=1) + "\n",
        schema.FILE_NAME: schema.scenario_schema(),
    }


if __name__ == "__main__":
    for file_name, content in pages().items():
        (FOLDER / file_name).write_text(content)
