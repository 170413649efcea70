"""Reports as a browser would get them."""

import re

import sunward


def page_of(subject, tmp_path):
    sunward.write_report(subject, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))
    assert '<img src="data:image/svg+xml' in page
    return page
