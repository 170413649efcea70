"""A report as an HTML page."""

import base64
from importlib.metadata import version
from pathlib import Path

from jinja2 import Template

from common.files import require_page_name, write_whole
from common.summary import is_numeric
from emulation.reports.charts import as_svg
from emulation.reports.document import Chart, Report, Table, claims_table


def write_html(report: Report, path: Path) -> None:
    """Write a report as one HTML file that fetches nothing."""
    require_page_name(path)

    def image(chart: Chart) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(as_svg(chart)).decode()

    def aligned_right(table: Table) -> list[bool]:
        return [is_numeric([row[n] for row in table.rows]) for n in range(len(table.headings))]

    source = Path(__file__).with_name("report.html").read_text()
    page = Template(source, autoescape=True, trim_blocks=True).render(
        report=report,
        image=image,
        aligned_right=aligned_right,
        claims_table=claims_table,
        version=version("sunward"),
    )
    write_whole(path, page.encode())
