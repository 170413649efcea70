from typing import TYPE_CHECKING, Any

from sunward import summary
from sunward.options import Ca, Json, Name, Url, find_controller, find_testbed
from sunward.output import out, print_facts, print_json, print_notes, print_table

if TYPE_CHECKING:
    from emulation.testbed.launcher.running import Testbed


def status(name: Name = "default", as_json: Json = False, url: Url = None, ca: Ca = None) -> None:
    """Show what is running, and each router's power and weather station."""
    links: list[tuple[str, object]]
    if url:
        state = {"url": url, **find_controller(name, url, None, ca).get("/state")}
        links = [("Live map", url)]
    else:
        testbed = find_testbed(name)
        state, links = testbed_status(testbed), summary.links(testbed)
        print_notes(testbed.notes)
    if as_json:
        print_json(state)
        return
    hosts = {client: ["client"] for client in state["clients"]}
    for server in state["servers"]:
        hosts.setdefault(server["name"], []).append(f"server {server['address']}")
    print_table(
        ["Router", "Host", "State", "Green", "Supply W", "Draw W", "Station", "km"],
        (
            [
                router["name"],
                ", ".join(hosts.get(router["name"], ())),
                _state_of(router),
                f"{router['green_ratio']:.0%}",
                f"{router['supply_w']:.0f}",
                f"{router['draw_w']:.0f}",
                router["station"],
                None if router["station_km"] is None else f"{router['station_km']:.0f}",
            ]
            for router in state["routers"]
        ),
    )
    outside = any(pool.get("outside_served") for pool in state["pools"])
    if outside or any(pool["size"] for pool in state["pools"]):
        out.print()
        counted = "Played so far" if state["totals"].get("sampled") else "Served so far"
        print_table(
            [
                "Pool",
                "Machines on",
                "Of",
                "Requests this hour",
                counted,
                *["Of those, outside"] * outside,
            ],
            (
                [
                    pool["name"],
                    pool["machines"],
                    pool["size"],
                    f"{pool['load']:,.0f}",
                    pool["served"],
                    *[pool.get("outside_served")] * outside,
                ]
                for pool in state["pools"]
            ),
        )
    out.print()
    print_facts([*summary.figures(state), *links])


def testbed_status(testbed: "Testbed") -> dict[str, Any]:
    state = testbed.remote.get("/state")
    controller = testbed.service("controller")
    return {
        "name": testbed.folder.name,
        "url": testbed.url,
        "page_url": summary.page_url(testbed),
        "prometheus_url": testbed.prometheus_url,
        "grafana_url": testbed.grafana_url,
        "controller_pid": controller.pid if controller else None,
        "run_dir": str(testbed.folder.path),
        "token_file": str(testbed.folder.token),
        "datapath": "kernel" if testbed.spec.kernel_datapath else "user",
        **state,
    }


def _state_of(router: dict[str, Any]) -> str:
    if not router["connected"]:
        return "down"
    return ("awake" if router["awake"] else "asleep") + ("" if router["reporting"] else ", silent")
