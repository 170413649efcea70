"""A fork server imports this, so that its forks find the simulator loaded and its caches filled."""

import gc
from contextlib import suppress
from importlib import import_module

_MODULES = ("reports.runs", "reports.page", "results.check", "studies.compare", "studies.sweep")


def warm_up():
    from controller.inputs.build import build_world
    from controller.scenario.loader import load_scenario
    from emulation.reports.charts import as_svg
    from emulation.reports.document import Chart
    from emulation.simulator.run import run

    for name in _MODULES:
        import_module(f"emulation.{name}")
    # Neither scenario solves a program, since a fork would lack the solver's threads.
    for name in ("default", "consolidated"):
        run(build_world(load_scenario(name, {"weather.hours": 1})))
    as_svg(Chart("a", "b", "c", [0, 1], {"d": [0, 1]}))


# Broken code must not end the server, because the command that meets it gives the better message.
with suppress(Exception):
    warm_up()
gc.freeze()
