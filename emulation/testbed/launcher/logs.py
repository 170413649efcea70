"""A testbed's logs, by the names that its user knows."""

from pathlib import Path

from common.errors import InputError, SunwardError, suggest
from emulation.testbed import names
from emulation.testbed.run_folder import RunFolder, Spec


def find_logs(folder: RunFolder) -> dict[str, Path]:
    """The log files by name: an application's by its site, and any other by its service."""
    spec = folder.find(Spec)
    if spec is None:
        raise SunwardError(f"There is no testbed. Start one with `sunward up{folder.flag}`.")
    found = {path.stem: path for path in sorted(folder.logs.glob("*.log"))}
    for site, service in names.applications(spec.wiring).items():
        if service in found and site not in found:
            found[site] = found.pop(service)
    return found


def read_log(folder: RunFolder, source: str) -> bytes:
    found = find_logs(folder)
    if source not in found:
        hint = "A server has one only with `sunward up --origin`."
        raise InputError(source, f"has no log. {hint} {suggest(source, found)}")
    try:
        return found[source].read_bytes()
    except PermissionError:
        raise SunwardError(f"{found[source]} is another user's. Run this with sudo.") from None
