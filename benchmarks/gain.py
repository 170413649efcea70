"""What the weather's gain depends on, one setting at a time, as a table and a figure."""

from pathlib import Path

from benchmarks.common import arguments, show
from controller.inputs.build import build_world
from controller.planning.blind_scenarios import blind_scenarios
from controller.scenario.loader import load_scenario
from emulation.reports.charts import save_figure
from emulation.reports.document import Chart
from emulation.studies.batch import Batch
from emulation.studies.sampling import Sampling
from sunward.runners import runner

CHANGES = {
    "As it is set": {},
    "Half the supply": {"supply.capacity": 1},
    "Twice the supply": {"supply.capacity": 4},
    "No batteries": {"battery.capacity_kwh": 0},
    "Batteries x 4": {"battery.capacity_kwh": 80},
    "Idle draw 50 W": {"serving.idle_w": 50},
    "Idle draw 225 W": {"serving.idle_w": 225},
    "0.5 starts a day": {"serving.max_starts_per_machine_day": 0.5},
}


def gain(batch, scenario):
    """The brown energy saved against the weather-blind plan that needs the least of it."""
    blind = blind_scenarios(scenario, build_world(scenario).network).values()
    distinct = {plan.model_dump_json(): plan for plan in blind}.values()
    ours, *blind_runs = batch.outcomes([scenario, *distinct])
    best_blind = min(blind_runs, key=lambda run: run.result.brown_kwh)
    return ours.samples.saved(best_blind.samples)


def main(options):
    batch = Batch(runner(False), Path(options.results), sampling=Sampling(options.windows))
    found = []
    for name, changes in CHANGES.items():
        saved = gain(batch, load_scenario(options.scenario, changes))
        found.append(saved)
        spread = (
            f"{saved.low:.1%} to {saved.high:.1%}; windows {saved.least:.1%} to {saved.most:.1%}"
        )
        show(name, f"{saved.mean:.1%} ({spread})")
    title = "Brown energy saved against the best weather-blind plan"
    means, intervals = (
        {"": [getattr(each, part) for each in found]} for part in ("mean", "interval")
    )
    chart = Chart(title, "", title, list(CHANGES), means, "dots", True, intervals=intervals)
    save_figure(chart, Path(options.plot))


if __name__ == "__main__":
    main(arguments(__doc__, "cdn", windows=12, plot="docs/gain.png", results="sunward-results"))
