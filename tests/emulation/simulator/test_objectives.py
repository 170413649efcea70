"""Each objective is best in its own measure, also where prices go below 0."""

import pytest

import sunward

PLAIN = {"sleep.policy": "never", "caching.strategy": "none", "weather.hours": 48}
MEASURES = {"brown": "brown_kwh", "carbon": "co2_kg", "cost": "cost"}


def by_site(file, heading, values):
    file.write_text("\n".join([f"site,{heading}", *(f"{k},{v}" for k, v in values.items())]))
    return str(file)


@pytest.mark.parametrize("present", ["known", "forecast"])
def test_each_objective_wins_in_its_own_measure(tmp_path, present):
    changes = PLAIN | {
        "carbon.file": by_site(tmp_path / "c.csv", "g_per_kwh", {"Atlanta": 20, "Dallas": 900}),
        "price.file": by_site(tmp_path / "p.csv", "usd_per_mwh", {"Atlanta": 400, "Dallas": -30}),
        "planning.present": present,
        "supply.capacity": 0.5,
        # The clean site and the cheap one have wasteful machines, so each choice has its price.
        "sites": {site: {"idle_w": 220, "full_w": 350} for site in ("Atlanta", "Dallas")},
    }
    runs = {
        objective: sunward.simulate("cdn", changes | {"planning.objective": objective})
        for objective in MEASURES
    }
    for objective, key in MEASURES.items():
        assert min(runs, key=lambda name: getattr(runs[name], key)) == objective


@pytest.mark.parametrize("starts", [{}, {"serving.start_j": 20_000}])
@pytest.mark.parametrize("price", [-0.05, 0])
def test_a_price_of_nothing_or_less_is_booked_and_wastes_no_energy(price, starts):
    changes = PLAIN | starts | {"weather.hours": 24, "price.per_kwh": price}
    brown, cost = (
        sunward.simulate("cdn", changes | {"planning.objective": name})
        for name in ("brown", "cost")
    )
    assert cost.cost == pytest.approx(price * cost.brown_kwh)
    assert cost.brown_kwh == pytest.approx(brown.brown_kwh, rel=0.002)
