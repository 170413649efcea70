"""What the testbed needs of a machine, and how to get what is missing."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from common.errors import SunwardError

_SYSTEM_FOLDERS = ("/usr/local/sbin", "/usr/sbin", "/sbin")
_PROGRAMS = {
    "Mininet": ("mininet", ("mnexec",)),
    "Open vSwitch": (
        "openvswitch-switch",
        ("ovs-vswitchd", "ovsdb-server", "ovsdb-tool", "ovs-vsctl"),
    ),
    "Prometheus": ("prometheus", ("prometheus",)),
    "util-linux": ("util-linux", ("unshare", "nsenter", "mount")),
}
ROOT_REASON = (
    "The testbed needs root, to make network namespaces and virtual links and to run Open vSwitch "
    "in them."
)


@dataclass(frozen=True)
class Check:
    name: str
    ok: bool
    detail: str
    required: bool = True


def search_path() -> str:
    """PATH with the folders of system programs, which not every shell has."""
    return os.pathsep.join([os.environ.get("PATH", os.defpath), *_SYSTEM_FOLDERS])


def find_program(name: str) -> str | None:
    return shutil.which(name, path=search_path())


def find_grafana() -> list[str] | None:
    """The command that starts Grafana's server, or None if Grafana is not installed."""
    if program := find_program("grafana"):
        return [program, "server"]
    if program := find_program("grafana-server"):
        return [program]
    return None


def has_kernel_datapath() -> bool:
    if Path("/sys/module/openvswitch").exists():
        return True
    modprobe = find_program("modprobe")
    if modprobe is None:
        return False
    dry_run = [] if os.geteuid() == 0 else ["--dry-run"]
    return subprocess.run([modprobe, *dry_run, "openvswitch"], capture_output=True).returncode == 0


def run_checks() -> list[Check]:
    is_root = os.geteuid() == 0
    sudo = f"Run it as: sudo {Path(sys.executable).parent / 'sunward'} up"
    checks = [Check("root", is_root, "yes" if is_root else f"{ROOT_REASON} {sudo}")]
    for name, (package, programs) in _PROGRAMS.items():
        missing = [program for program in programs if not find_program(program)]
        fix = f"{', '.join(missing)} not found. Run ./run, or: sudo apt-get install {package}"
        checks.append(Check(name, not missing, fix if missing else str(find_program(programs[0]))))
    if is_root and (unshare := find_program("unshare")):
        trial = [unshare, "--net", "--pid", "--fork", "--mount-proc", "true"]
        allowed = subprocess.run(trial, capture_output=True).returncode == 0
        fix = "Making them is not allowed here. In a container, add --privileged."
        checks.append(Check("namespaces", allowed, "yes" if allowed else fix))
    if has_kernel_datapath():
        checks.append(Check("datapath", True, "kernel"))
    elif Path("/dev/net/tun").exists():
        checks.append(Check("datapath", True, "userspace, as the openvswitch module does not load"))
    else:
        fix = "Neither the openvswitch module nor /dev/net/tun is here. Run: sudo modprobe tun"
        checks.append(Check("datapath", False, fix))
    grafana = find_grafana()
    detail = grafana[0] if grafana else "Optional. Install it, and `up` starts it with dashboards."
    return [*checks, Check("Grafana", grafana is not None, detail, required=False)]


def blocking(checks: list[Check]) -> list[Check]:
    """The failed checks that keep the testbed from running."""
    return [check for check in checks if check.required and not check.ok]


def require_machine() -> None:
    if failed := blocking(run_checks()):
        raise SunwardError("\n".join(check.detail for check in failed))


def require_root(action: str) -> None:
    if os.geteuid() != 0:
        raise SunwardError(f"{action} needs root, because the testbed runs as root. Use sudo.")
