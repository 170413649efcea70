"""An ISP's question, from its files to the figures, the schedule and the report."""

import csv

import pytest

import sunward
from agents.power_presets import PRESETS
from common.errors import InputError
from tests.support.samples import RESAVES

# With a-c asleep, its traffic takes a-b and b-c.
MAP = "from,to,capacity_gbps,weight\na,b,100,1\na,b,100,1\nb,c,100,1\na,c,100,1\n"
TRAFFIC = "hour,from,to,gbps\n" + "".join(
    f"{hour},a,c,{rate}\n{hour},a,b,10\n{hour},b,c,20\n" for hour, rate in enumerate((1, 1, 45))
)


@pytest.fixture
def run(tmp_path):
    def simulate(changes=None, power=None, **options):
        files = {"network.topology": MAP, "traffic.file": TRAFFIC, "power.file": power}
        keys = {"weather.hours": 3, "demand.requests_per_client_hour": 0}
        keys |= {"network.link_capacity_mbit_s": "none", "traffic.scale": 1}
        for key, text in files.items():
            if text:
                (tmp_path / key).write_bytes(text if isinstance(text, bytes) else text.encode())
                keys[key] = str(tmp_path / key)
        keys |= {"sleep.survive_failure": False, "sleep.max_stretch": "none"} | (changes or {})
        return sunward.simulate("isp", keys, **options)

    return simulate


def test_watts_follow_from_the_model(run):
    hour = run().hourly[0]
    per_gbit_s = (9.0e-12 + 24.8e-9 / 8000) * 1e9
    idle_w = 3 * 285.31 + 8 * 2.79
    assert hour.links_asleep == 2
    assert hour.baseline_energy_kwh * 1000 == pytest.approx(idle_w + 8 * 1.84 + 62 * per_gbit_s)
    assert hour.energy_kwh * 1000 == pytest.approx(idle_w + 4 * 1.84 + 64 * per_gbit_s)
    cut = run({"power.cut_transceivers": True}).hourly[0]
    assert cut.baseline_energy_kwh == pytest.approx(hour.baseline_energy_kwh)
    assert (hour.energy_kwh - cut.energy_kwh) * 1000 == pytest.approx(4 * 2.79)


def test_a_key_that_is_set_wins_over_any_preset():
    scenario = sunward.load_scenario("isp", {"power.chassis_w": 100})
    power = sunward.load_scenario(scenario, {"power.model": "n540x-1g-t"}).power
    assert (power.chassis_w, power.line_card_w, power.transceiver_w) == (100, 0, 3.41)
    paper = sunward.load_scenario("isp", {"power.model": "paper"}).power
    assert paper == sunward.load_scenario().power
    with pytest.raises(InputError, match="Did you mean 'nexus9336-100g-lr'"):
        sunward.load_scenario("isp", {"power.model": "nexus9336-lr"})


def test_presets_are_the_published_measurements(data):
    with (data / "power" / "router_models.csv").open() as file:
        rows = list(csv.DictReader(file))
    measured = []
    for row in rows:
        measured_row = {key: float(value or 0) for key, value in list(row.items())[4:]}
        watts = (
            measured_row["base_w"],
            max(0, measured_row["port_w"] + measured_row["trx_up_w"]),
            measured_row["trx_in_w"],
        )
        measured.append(
            (*watts, measured_row["j_per_bit"] * 1e11, max(0, measured_row["j_per_packet"]) * 1e8)
        )
    ours = [
        (*preset[:3], preset[3] * 1e11, preset[4] * 1e8)
        for name, preset in PRESETS.items()
        if name != "paper"
    ]
    assert sorted(ours) == [pytest.approx(values, abs=0.0051) for values in sorted(measured)]


@pytest.mark.parametrize("way", ["bom", "semicolons", "upper", "title"])
def test_a_table_gives_single_routers_and_links_their_own_values(run, way):
    table = "router,source,target,model,base (kW),port_w\n,b,a,,,1.5\na,,,paper,,\nc,,,,0.4,\n"
    changes = {"power.model": "paper", "power.line_card_w": 10, "sleep.policy": "never"}
    result = run(changes, RESAVES[way](table))
    assert result.energy_kwh * 1000 / 3 == pytest.approx(210 + 210 + 400 + 4 * 1.5 + 70 + 3 * 10)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("router,watts\na,1\n", "needs the headings"),
        ("router,base_w\nd,1\n", "line 2: router 'd' is not a router"),
        ("router,base_w\na,1\nA,2\n", "line 3: .* has a row already"),
        ("router,port_w\na,-1\n", "must be from 0"),
        ("router,model\na,nexus\n", "is not known"),
        ("source,target,port_w\na,,1\n", "both ends of a link"),
        ("source,target,port_w\na,a,1\n", "has no link to a"),
        ("source,target,base_w\na,b,1\n", "is for a router"),
    ],
)
def test_bad_power_tables(run, table, message):
    with pytest.raises(InputError, match=message):
        run(power=table)


def test_an_hour_that_the_forecast_missed_is_counted(run):
    missed, foreseen = run(), run({"planning.forecast": "perfect"})
    assert [hour.hours_forecast_missed for hour in missed.hourly] == [0, 0, 1]
    assert (missed.max_link_utilisation, missed.all_on_link_utilisation) == (0.65, 0.45)
    assert "In 1 hour, the true traffic broke a limit" in missed.notes[-1]
    assert (foreseen.hours_forecast_missed, foreseen.max_link_utilisation) == (0, 0.45)


def test_a_limit_that_all_links_on_break_is_told(run):
    result = run({"planning.forecast": "perfect", "sleep.max_utilisation": 0.4})
    assert (result.max_link_utilisation, result.hours_over_limits) == (0.45, 1)
    assert any("Even with all links on" in note and "45.0%" in note for note in result.notes)


def test_the_worst_failure(run):
    assert run().worst_failure.pairs_parted > 0
    worst = run({"sleep.survive_failure": True}).worst_failure
    assert (worst.hour, worst.pairs_parted, worst.utilisation) == (2, 0, 0.65)


def test_the_schedule_and_the_report(run, tmp_path):
    result = run(schedule=tmp_path / "plan.csv")
    with (tmp_path / "plan.csv").open() as file:
        rows = [list(row.values())[:5] for row in csv.DictReader(file)]
    assert len(rows) == 3 * result.links == 12
    assert rows[:4] == [
        ["0", "a", "b", "1", "0.11"],
        ["0", "a", "b", "0", "0.0"],
        ["0", "a", "c", "0", "0.0"],
        ["0", "b", "c", "1", "0.21"],
    ]
    sunward.write_report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    for said in (
        "2 of 4 links slept",
        "65.0% of its capacity",
        "worst single failure",
        "As planned",
    ):
        assert said in page


def test_a_comparison_has_greedy_and_the_bound_beside_the_plan():
    found = sunward.compare("isp", {"weather.hours": 1})
    savings = [result.energy_savings for result in found.steps.values()]
    assert list(found.steps)[2:] == ["greedy pruning", "consolidate"]
    assert pytest.approx(savings[0], abs=1e-12) == 0
    assert 0 < savings[2] <= savings[3] < found.bound.brown_energy_savings < 0.02


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({}, False),
        ({"sleep.survive_failure": True}, True),
        ({"sleep.max_utilisation": 0.5}, True),
        ({"sleep.max_utilisation": 0.5, "network.link_capacity_mbit_s": 100}, False),
    ],
)
def test_a_limit_on_links_that_have_no_capacity_gets_a_note(changes, told):
    result = sunward.simulate("default", {"weather.hours": 1} | changes)
    assert any("The map has no capacities" in note for note in result.notes) == told


def test_traffic_costs_energy_also_if_only_one_link_charges_for_it(run):
    free = {"sleep.policy": "never", "power.j_per_bit": 0, "power.j_per_packet": 0}
    dear = run(free, power="source,target,j_per_bit\nb,c,1e-9\n")
    # 20 Gbit/s for three hours, at both ends.
    assert dear.energy_kwh - run(free).energy_kwh == pytest.approx(2 * 20 * 3 / 1000)
