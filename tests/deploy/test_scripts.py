"""`run` and `setup.sh`, on a pretend machine whose PATH has no real package or service tool."""

import json
import marshal
import re
import shutil
import sys

import pytest

from tests.support.tools import ROOT, need, run

pytestmark = pytest.mark.slow

HARMLESS = ("awk", "bash", "cat", "cut", "dirname", "env", "grep", "sha256sum", "touch")

# One program plays every part, by the name that it is called with. Its state is not in JSON,
# since loading `json` would take half of each call.
STAND_IN = r"""
import fcntl, marshal, os, sys

name, words = os.path.basename(sys.argv[0]), sys.argv[1:]
turn = open(STATE, "rb")  # apt and pip run side by side
fcntl.flock(turn, fcntl.LOCK_EX)
state = marshal.loads(turn.read())
state["calls"].append({"line": [name, *words], "env": dict(os.environ)})
packages, units = state["packages"], state["units"]
plain = [word for word in words if not word.startswith("-")]
code = 0


def install(wanted):
    for key, package in state["archive"].items():
        if wanted in (key, package.get("provides", "").split(" ")[0]):
            for needed in package.get("depends", []):
                install(needed)
            if packages.get(key, {}).get("status") != "installed":
                packages[key] = package | {"status": "installed"}
                for unit in package.get("units", []):
                    units.setdefault(unit, {"enabled": True, "active": state["booted"]})
                for program in package.get("programs", []):
                    os.symlink(os.path.realpath(sys.argv[0]), f"{os.environ['PATH']}/{program}")
            return
    sys.exit(f"E: Unable to locate package {wanted}")


if name == "dpkg-query" and words[0] == "-L":
    for key in plain:
        for unit in packages[key].get("units", []):
            print(f"/usr/share/doc/{key}/{unit}\n/usr/lib/systemd/system/{unit}")
elif name == "dpkg-query":
    for key in plain[1:] or packages:
        if key not in packages:
            code = 1
            continue
        line = plain[0].replace("\\n", "\n").replace("${Package}", key)
        line = line.replace("${db:Status-Status}", packages[key]["status"])
        print(line.replace("${Provides}", packages[key].get("provides", "")), end="")
elif name == "apt-get" and plain[0] == "install":
    for key in plain[1:]:
        if key == state.get("broken"):
            code = 100
            break
        install(key)
elif name == "npm":
    code = int(state.get("broken") == "registry")
elif name == "systemctl":
    if plain[0] == "is-system-running":
        print("degraded" if state["booted"] else "offline")
        code = 1
    elif not state["booted"] and (plain[0] in ("stop", "list-units") or "--now" in words):
        sys.exit("System has not been booted with systemd as init system (PID 1).")
    elif plain[0].startswith("list-"):
        column = {"list-units": "active", "list-unit-files": "enabled"}[plain[0]]
        print("\n".join(f"{key} {column}" for key, unit in units.items() if unit[column]))
    else:
        for key in plain[1:]:
            units[key][{"disable": "enabled", "stop": "active"}[plain[0]]] = False

with open(STATE, "wb") as file:
    marshal.dump(state, file)
if name == "sudo":
    kept = ["PATH"]
    if words[0].startswith("--preserve-env="):
        kept += words.pop(0).partition("=")[2].split(",")
    os.execvpe(words[0], words, {key: os.environ[key] for key in kept if key in os.environ})
sys.exit(code)
"""

OVS_UNITS = ["openvswitch-switch.service", "ovs-vswitchd.service", "ovsdb-server.service"]
QUIET = (
    "iproute2",
    "ethtool",
    "tcpdump",
    "kmod",
    "user-mode-linux",
    "util-linux",
    "curl",
    "iputils-ping",
    "iperf3",
    "openssl",
    "git",
    "ffmpeg",
    "wget",
)
DEBIAN_12 = {
    **{name: {} for name in QUIET},
    "mininet": {},
    "uuid-runtime": {"units": ["uuidd.service", "uuidd.socket"]},
    "openvswitch-switch": {"depends": ["uuid-runtime"], "units": OVS_UNITS},
    "prometheus": {"units": ["prometheus.service"]},
    "libtcmalloc-minimal4": {},
    "nginx": {"depends": ["nginx-common"]},
    "nginx-common": {"units": ["nginx.service"]},
    "haproxy": {"units": ["haproxy.service"]},
    "nodejs": {"programs": ["node"]},
    "npm": {"programs": ["npm"]},
}
DEBIAN_13 = {
    **{name: package for name, package in DEBIAN_12.items() if "tcmalloc" not in name},
    "libtcmalloc-minimal4t64": {"provides": "libtcmalloc-minimal4 (= 2.16-1)"},
}
RUNNING = {"enabled": True, "active": True}
OFF = {"enabled": False, "active": False}


class Machine:
    def __init__(self, folder):
        self.project, self.bin, self.file = folder / "a project", folder / "bin", folder / "state"
        for made in (self.bin, self.project / "deploy", self.project / ".venv/bin"):
            made.mkdir(parents=True)
        for name in ("run", "deploy/setup.sh", "pyproject.toml", "constraints.txt"):
            shutil.copy(ROOT / name, self.project / name)
        for name in HARMLESS:
            (self.bin / name).symlink_to(need(name))
        program = folder / "stand-in"
        program.write_text(f"#!{sys.executable} -IS\nSTATE = {str(self.file)!r}{STAND_IN}")
        program.chmod(0o755)
        for name in ("dpkg-query", "apt-get", "systemctl", "sudo", "chromium"):
            (self.bin / name).symlink_to(program)
        for name in ("python", "sunward"):
            (self.project / ".venv/bin" / name).symlink_to(program)
        self.state = {"archive": DEBIAN_12, "packages": {}, "units": {}, "booted": True}

    def run(self, *arguments, code=0, **variables):
        # marshal would keep two units that share one dict joined, and JSON parts them.
        self.file.write_bytes(marshal.dumps(json.loads(json.dumps(self.state | {"calls": []}))))
        # Bash believes an inherited EUID, so the scripts take the way of a user with sudo.
        env = {"PATH": str(self.bin), "EUID": "1000", **variables}
        done = run(self.project / "run", *arguments, code=code, env=env)
        self.state = marshal.loads(self.file.read_bytes())
        return done

    def calls(self, name):
        return [call for call in self.state["calls"] if call["line"][0] == name]


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


@pytest.mark.parametrize("archive", [DEBIAN_12, DEBIAN_13], ids=["12", "13"])
def test_only_the_first_launch_calls_apt(machine, archive):
    machine.state["archive"] = archive
    machine.run()
    assert any("tcmalloc" in name for name in machine.state["packages"])
    machine.run()
    assert not machine.calls("apt-get")
    assert not machine.calls("systemctl")


@pytest.mark.parametrize(
    "other",
    [
        {"status": "config-files", "provides": "libtcmalloc-minimal4 (= 2.16-1)"},
        {"status": "installed", "provides": "libtcmalloc-minimal4-dbg, xlibtcmalloc-minimal4"},
    ],
    ids=["removed", "similar"],
)
def test_a_removed_provider_or_a_similar_name_does_not_count(machine, other):
    machine.state["packages"] = {"other": other}
    machine.run()
    assert "libtcmalloc-minimal4" in machine.state["packages"]


@pytest.mark.parametrize(("arguments", "program"), [(["test"], "python"), (["-d"], "sunward")])
def test_sudo_keeps_the_documented_variables_and_no_others(machine, arguments, program):
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    names = {"CI", "SUNWARD_NEW", *re.findall(r"`((?:SUNWARD|HYPOTHESIS)_[A-Z_]+)", manual)}
    assert {"SUNWARD_DATA", "HYPOTHESIS_PROFILE"} < names
    given = {name: f"{name}, with 'odd' $text" for name in names}
    machine.run(*arguments, UNRELATED="secret", **given)
    arrived = machine.calls(program)[-1]["env"]
    assert {name: arrived.get(name) for name in names} == given
    assert "UNRELATED" not in arrived


def test_the_quick_tests_need_no_root_and_take_every_core(machine):
    machine.run("test", "quick", "-k", "a name")
    assert machine.calls("sudo") + machine.calls("apt-get") == []
    lines = [call["line"] for call in machine.calls("python")]
    assert lines[-1][1:5] == ["-m", "pytest", "-n", "logical"]
    assert lines[-1][-3:] == ["not live and not slow", "-k", "a name"]
    assert any(".[dev]" in line for line in lines)


@pytest.mark.parametrize("booted", [True, False], ids=["booted", "image"])
def test_services_that_set_up_brought_are_off(machine, booted):
    machine.state["booted"] = booted
    done = machine.run()
    brought = [*OVS_UNITS, "prometheus.service", "uuidd.service", "uuidd.socket"]
    assert machine.state["units"] == dict.fromkeys(brought, OFF)
    assert "openvswitch-switch.service" in done.stderr


def test_only_the_tests_bring_nginx_and_node_and_the_service_is_off(machine):
    for_tests = {"nginx", "haproxy", "ffmpeg", "wget", "nodejs", "npm"}
    machine.run()
    assert not for_tests & set(machine.state["packages"])
    machine.run("test")
    assert for_tests <= set(machine.state["packages"])
    assert machine.state["units"]["nginx.service"] == OFF
    assert machine.state["units"]["haproxy.service"] == OFF


def test_a_node_from_elsewhere_is_used(machine):
    for name in ("node", "npm"):
        (machine.bin / name).symlink_to((machine.bin / "apt-get").readlink())
    machine.run("test")
    assert not {"nodejs", "npm"} & set(machine.state["packages"])
    assert machine.calls("npm")


def test_the_cache_suite_is_installed_without_its_scripts_until_that_has_worked(machine):
    machine.state["broken"] = "registry"
    machine.run("test", code=1)
    del machine.state["broken"]
    machine.run("test")
    [call] = machine.calls("npm")
    assert {"http-cache-tests@0.4.5", "--ignore-scripts", ".venv/cache-suite"} < set(call["line"])
    machine.run("test")
    assert machine.calls("npm") + machine.calls("apt-get") == []


def test_services_are_off_when_apt_fails_half_way(machine):
    machine.state["broken"] = "prometheus"
    machine.run(code=100)
    assert [machine.state["units"][unit] for unit in OVS_UNITS] == [OFF] * 3
    assert "up" not in [call["line"][1] for call in machine.calls("sunward")]


def test_nothing_is_launched_when_pip_fails_and_apt_does_not(machine):
    (python := machine.project / ".venv/bin/python").unlink()
    python.write_text('#!/bin/sh\n[ "$2" != pip ] || exit 7\n')
    python.chmod(0o755)
    machine.run(code=7)
    assert ("mininet" in machine.state["packages"], machine.calls("sunward")) == (True, [])


def test_a_package_that_was_there_keeps_its_services(machine):
    there = DEBIAN_12["openvswitch-switch"] | {"status": "installed"}
    machine.state["packages"] = {"openvswitch-switch": there}
    machine.state["units"] = dict.fromkeys(OVS_UNITS, RUNNING)
    machine.run()
    assert machine.state["units"] == dict.fromkeys(OVS_UNITS, RUNNING) | {"prometheus.service": OFF}


@pytest.mark.parametrize("own", [OFF | {"enabled": True}, OFF | {"active": True}], ids=str)
def test_a_service_that_was_there_without_its_package_is_left_alone(machine, own):
    machine.state["units"] = {"prometheus.service": own}
    machine.run()
    assert machine.state["units"]["prometheus.service"] == own
    assert machine.state["units"]["openvswitch-switch.service"] == OFF


def test_without_systemctl_set_up_names_what_it_left_on(machine):
    (machine.bin / "systemctl").unlink()
    assert re.search(r"no systemctl.*openvswitch-switch", machine.run().stderr)


@pytest.mark.parametrize(
    ("given", "passed"),
    [([], ["cdn"]), (["-d"], ["-d"]), (["my map.toml", "", "*"], ["my map.toml", "", "*"])],
    ids=["none", "option", "odd"],
)
def test_run_alone_launches_cdn_and_passes_any_arguments_unchanged(machine, given, passed):
    machine.run(*given)
    assert machine.calls("sunward")[-1]["line"] == ["sunward", "up", *passed]
