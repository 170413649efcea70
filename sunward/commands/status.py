from emulation.reports import live_state
from sunward.options import Ca, Json, Name, Url, find_controller, find_testbed
from sunward.output import out, print_facts, print_json, print_notes, print_table


def status(name: Name = "default", as_json: Json = False, url: Url = None, ca: Ca = None) -> None:
    """Show what is running, and each router's power and weather station."""
    addresses: list[tuple[str, str | None]]
    if url:
        state = {"url": url, **find_controller(name, url, None, ca).get("/state")}
        addresses = [("Live map", url)]
    else:
        testbed = find_testbed(name)
        state = testbed.status()
        addresses = testbed.addresses()
        print_notes(testbed.notes)
    if as_json:
        print_json(state)
        return
    for table in (live_state.routers_table(state), live_state.pools_table(state)):
        if table:
            print_table(table.headings, table.rows)
            out.print()
    print_facts([*live_state.figures(state), *addresses])
