"""`sunward controller` and `sunward agent` without Mininet, across namespaces and over TLS.

It follows docs/own-switches.md. Each namespace stands for a machine.
"""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from agents.namespace import Namespace
from common.errors import SunwardError
from controller.daemon.web.remote import Remote
from tests.support.tools import SUNWARD, eventually, need, run, sunward

CONTROLLER = "10.99.0.1"
SCENARIO = """
network = {topology = "map.csv", sites = "sites.csv", clients = ["c"], servers = ["s"]}
routing.policy = "shortest"
replay.epoch_seconds = 0.5
demand.requests_per_client_hour = 10
"""
# This cable runs through a Linux bridge, so that it can lose its carrier.
CUTTABLE = ("a", "s")


class Site:
    def __init__(self, folder, stack):
        self.folder, self.stack, self.hosts = folder, stack, {}
        self.env = os.environ | dict.fromkeys(
            ("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR"), str(folder)
        )
        self.env["PATH"] += ":/usr/sbin:/sbin"

    def machine(self):
        process = self.start(
            None,
            "unshare",
            "--net",
            "sh",
            "-c",
            "ip link set lo up; echo; exec sleep 900",
            stdout=subprocess.PIPE,
        )
        process.stdout.readline()
        return process.pid

    def start(self, machine, *command, **options):
        enter = ["nsenter", "-t", machine, "-n"] if machine else []
        process = subprocess.Popen(
            list(map(str, [*enter, *command])), env=self.env, cwd=self.folder, **options
        )
        self.stack.enter_context(process)
        self.stack.callback(process.kill)
        return process

    def sh(self, machine, script):
        return run(
            "nsenter", "-t", machine, "-n", "sh", "-ec", script, env=self.env, cwd=self.folder
        ).stdout

    def get(self, path):
        try:
            with Namespace(Path(f"/proc/{self.switches}/ns/net")).entered():
                return Remote(f"https://{CONTROLLER}:8490", ca_file=self.folder / "ca.pem").get(
                    path
                )
        except SunwardError:
            return None


def certify(folder):
    new = [need("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "2"]
    run(
        *new,
        "-subj",
        "/CN=ca",
        "-addext",
        "keyUsage=keyCertSign",
        "-keyout",
        "ca.key",
        "-out",
        "ca.pem",
        cwd=folder,
    )
    for name in ("controller", "switch"):
        leaf = [
            "-addext",
            f"subjectAltName=IP:{CONTROLLER}",
            "-addext",
            "basicConstraints=CA:FALSE",
        ]
        signed = [
            "-CA",
            "ca.pem",
            "-CAkey",
            "ca.key",
            "-keyout",
            f"{name}.key",
            "-out",
            f"{name}.pem",
        ]
        run(*new, "-subj", f"/CN={name}", *leaf, *signed, cwd=folder)


def add_bridge(site, name, datapath_id, target=f"ssl:{CONTROLLER}:6653"):
    site.sh(
        site.switches,
        f"ovs-vsctl add-br {name} -- set bridge {name} datapath_type=netdev protocols=OpenFlow13 "
        f"fail_mode=secure other_config:datapath-id={datapath_id:016x} "
        f"other_config:disable-in-band=true -- set-controller {name} {target}",
    )


def plug(site, bridge, interface, port):
    site.sh(
        site.switches,
        f"ip link set {interface} up; ovs-vsctl add-port {bridge} {interface} -- set interface "
        f"{interface} ofport_request={port}",
    )


def add_host(site, router, role, host, servers):
    machine, interface = site.machine(), f"{router['name']}-{role}"
    site.sh(
        site.switches,
        f"ip link add {interface} type veth peer name eth0 address {host['mac']} netns {machine}",
    )
    plug(site, router["name"], interface, host["port"])
    script = f"""
        ip address add {host["address"]}/32 dev eth0; ip link set eth0 up; ethtool -K eth0 tx off
        ip neighbour add 10.0.0.1 lladdr 02:00:0a:00:00:01 dev eth0 nud permanent
        ip route add default via 10.0.0.1 dev eth0 onlink src {host["address"]}
    """
    if role == "origin":
        script += f"ip address add {host['origin_address']}/32 dev eth0"
    if role == "router" and router["client"]:
        script += "\n".join(f"ip route add local {address} dev lo" for address in servers)
    site.sh(machine, script)
    reach = ["--url", f"https://{CONTROLLER}:8490", "--ca", "ca.pem", "--token-file", "state/token"]
    site.hosts[role, router["name"]] = machine, host
    site.agents.append(
        site.start(
            site.switches,
            *SUNWARD,
            "agent",
            router["name"],
            "--role",
            role,
            "--netns",
            f"/proc/{machine}/ns/net",
            *reach,
            *["--application", "8081"] * (role == "origin"),
        )
    )


def build_switches(site, routers):
    site.sh(site.switches, "ovsdb-tool create conf.db")
    site.start(
        site.switches,
        "ovsdb-server",
        "conf.db",
        f"--remote=punix:{site.folder}/db.sock",
        "-vconsole:err",
    )
    keys = " ".join(str(site.folder / name) for name in ("switch.key", "switch.pem", "ca.pem"))
    site.sh(site.switches, f"ovs-vsctl --retry -t 20 --no-wait init -- set-ssl {keys}")
    site.start(site.switches, "ovs-vswitchd", "-vconsole:emer")
    servers = [router["server"]["address"] for router in routers if router["server"]]
    for router in routers:
        name = router["name"]
        add_bridge(site, name, router["datapath_id"])
        for other, port in router["links"].items():
            if (name, other) == CUTTABLE:
                site.sh(site.switches, "ip link add wire up type bridge")
                for end in (f"{name}-{other}", f"{other}-{name}"):
                    site.sh(
                        site.switches,
                        f"ip link add w{end} up master wire type veth peer name {end}",
                    )
            elif name < other:
                site.sh(
                    site.switches, f"ip link add {name}-{other} type veth peer name {other}-{name}"
                )
            plug(site, name, f"{name}-{other}", port)
        for role, host in (
            ("router", router["cache"]),
            ("client", router["client"]),
            ("origin", router["server"]),
        ):
            if host:
                add_host(site, router, role, host, servers)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    (folder / "map.csv").write_text("source,target\nc,a\nc,b\na,s\nb,s\n")
    (folder / "sites.csv").write_text("site,lat,lon\nc,40,-105\n")
    (folder / "s.toml").write_text(SCENARIO)
    certify(folder)
    wiring = json.loads(sunward("wiring", folder / "s.toml").stdout)
    for router in wiring["routers"]:  # the user's own numbers
        router["datapath_id"] += 0xABC0
        router["links"] = {other: port + 20 for other, port in router["links"].items()}
    (folder / "wiring.json").write_text(json.dumps(wiring))
    with ExitStack() as stack:
        site = Site(folder, stack)
        site.switches, office, site.agents = site.machine(), site.machine(), []
        site.sh(
            site.switches,
            f"ip link add out type veth peer name out netns {office}; ip address add 10.99.0.2/24 "
            "dev out; ip link set out up",
        )
        site.sh(office, f"ip address add {CONTROLLER}/24 dev out; ip link set out up")
        tls = [
            "--tls-cert",
            "controller.pem",
            "--tls-key",
            "controller.key",
            "--switch-ca",
            "ca.pem",
        ]
        arguments = [
            "s.toml",
            "--wiring",
            "wiring.json",
            "--state-dir",
            "state",
            "--listen",
            CONTROLLER,
        ]
        with (folder / "controller.log").open("w") as log:
            site.controller = site.start(
                office, *SUNWARD, "controller", *arguments, *tls, stderr=log
            )
        eventually(lambda: site.get("/network"))
        build_switches(site, wiring["routers"])
        eventually(lambda: (state := site.get("/state")) and not state["problems"], 60)
        yield site


def requests_succeed(site):
    start = eventually(lambda: site.get("/state"))["totals"]
    served = start["requests"] - start["failed_requests"] + 20
    eventually(
        lambda: (now := site.get("/state")["totals"])["requests"] - now["failed_requests"] >= served
    )
    return True


def test_content_flows_and_the_command_line_reaches_the_controller(site):
    assert requests_succeed(site)
    reach = f"--url https://{CONTROLLER}:8490 --ca ca.pem --token-file state/token"
    assert "0.9" in site.sh(site.switches, f"{' '.join(SUNWARD)} set routing.alpha=0.9 {reach}")
    assert site.get("/plan")["awake"] == ["a", "c", "s"]


def test_an_origin_fronts_a_server_that_runs_beside_it(site):
    (server, host), (client, _) = site.hosts["origin", "s"], site.hosts["client", "c"]
    site.sh(server, "ip link set lo up")
    site.start(server, sys.executable, "-m", "http.server", "8081", "--bind", "127.0.0.1")
    assert site.sh(client, f"curl -fsS -m 20 http://{host['address']}/s.toml") == SCENARIO


def test_a_link_that_loses_its_carrier_is_avoided_until_it_has_one_again(site):
    site.sh(site.switches, "ip link set wa-s down")
    eventually(lambda: site.get("/plan")["paths"]["c"]["s"] == ["c", "b", "s"])
    assert requests_succeed(site)
    assert "Link down: a to s." in site.get("/state")["problems"]
    site.sh(site.switches, "ip link set wa-s up")
    eventually(lambda: site.get("/plan")["paths"]["c"]["s"] == ["c", "a", "s"])


def test_ports_outside_the_wiring_stay_as_the_operator_set_them(site):
    def configs():
        described = site.sh(site.switches, "ovs-ofctl -O OpenFlow13 dump-ports-desc a")
        return dict(re.findall(r"\((spare\d)\).*\n +config: +(.*)", described))

    for number in (1, 2):
        site.sh(site.switches, f"ip link add spare{number} type veth peer name far{number}")
        plug(site, "a", f"spare{number}", 90 + number)
    site.sh(site.switches, "ovs-ofctl -O OpenFlow13 mod-port a spare2 down")
    assert requests_succeed(site)  # some epochs pass
    assert configs() == {"spare1": "0", "spare2": "PORT_DOWN"}


def test_unknown_duplicate_and_uncertified_switches_are_turned_away(site):
    add_bridge(site, "unknown", 7)
    add_bridge(site, "twin", 0xABC1)
    add_bridge(site, "plain", 0xABC2, f"tcp:{CONTROLLER}:6653")
    reasons = (
        "0x7 is not in the wiring",
        "0xabc1 is connected already",
        "Dropped the OpenFlow connection",
    )
    eventually(
        lambda: all(reason in (site.folder / "controller.log").read_text() for reason in reasons)
    )
    eventually(lambda: all(reason in str(site.get("/state")["problems"]) for reason in reasons[:2]))
    assert "cookie" not in site.sh(site.switches, "ovs-ofctl -O OpenFlow13 dump-flows twin")
    assert requests_succeed(site)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            ["nowhere", "--ca", "ca.pem", "--token-file", "state/token"],
            "has no client named 'nowhere'",
        ),
        (["c", "--ca", "ca.pem", "--token-file", "wrong"], "refused the token"),
        (["c", "--token-file", "state/token"], "is not trusted"),
    ],
)
def test_an_agent_that_cannot_get_in_says_why(site, arguments, message):
    (site.folder / "wrong").touch(0o600)
    (site.folder / "wrong").write_text("x" * 20)
    command = [
        *SUNWARD,
        "agent",
        "--role",
        "client",
        "--url",
        f"https://{CONTROLLER}:8490",
        *arguments,
    ]
    assert (
        message
        in run("nsenter", "-t", site.switches, "-n", *command, cwd=site.folder, code=1).stderr
    )


def test_both_daemons_end_on_sigterm(site):
    for process in (site.controller, *site.agents):
        process.send_signal(signal.SIGTERM)
        assert process.wait(20) == 0
    assert "Traceback" not in (site.folder / "controller.log").read_text()
