import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sunward
from controller.world.demand.popularity import popularity


@pytest.mark.parametrize(
    ("preset", "energy", "bandwidth", "thousands", "sizes", "printed"),
    [
        ("ft", 0.0866, 0.1815, 768, [0, 0, 32546, 0, 35880, 2042], 0.028),
        ("morocco", 0.1103, 0.3027, 122, [0, 0, 0, 23510, 5581, 46], 0.034),
    ],
)
def test_gct_gives_the_papers_table(preset, energy, bandwidth, thousands, sizes, printed):
    found = sunward.plan_gct(preset)
    assert (found.energy_savings, found.bandwidth_savings) == pytest.approx(
        (energy, bandwidth), abs=5e-5
    )
    assert round(found.euro_per_year / 1000) == thousands
    assert found.cache_gb == pytest.approx(sizes, abs=0.5)
    assert found.bandwidth_savings_with_fill < found.bandwidth_savings
    assert sunward.plan_gct(preset, equation_4="printed").energy_savings == pytest.approx(
        printed, abs=5e-4
    )


def brute_force_kwh(devices, hops, exponent, videos, throughput, printed):
    """Equations 2 to 7, video by video."""
    seconds, size, read, keep = 7 * 86400, 15, 24.3, 9.375e-4
    watched = throughput * seconds * popularity("zipf", videos, exponent)
    options = [watched * sum(hops)] + [
        size * count * (sum(hops[:level]) + read + keep * seconds)
        + watched * (read + sum(hops[level + (not printed) :]))
        for level, count in enumerate(devices)
    ]
    return np.min(options, axis=0).sum() / 3.6e6, np.bincount(
        np.argmin(options, axis=0), minlength=len(options)
    )[1:]


@given(
    st.lists(
        st.tuples(st.integers(1, 300), st.sampled_from([0, 5, 25, 300]) | st.floats(0.1, 400)),
        min_size=1,
        max_size=7,
    ),
    st.sampled_from([0, 1]) | st.floats(0.01, 2),
    st.integers(1, 500),
    st.floats(0.01, 100),
    st.booleans(),
)
def test_gct_equals_brute_force(levels, exponent, videos, throughput, printed):
    devices, hops = map(list, zip(*levels, strict=True))
    inputs = {"zipf_exponent": exponent, "videos": videos, "throughput_gbit_s": throughput}
    found = sunward.plan_gct(
        devices=devices, hop_j_per_gbit=hops, equation_4="printed" if printed else "table", **inputs
    )
    assert found.energy_kwh == pytest.approx(
        brute_force_kwh(devices, hops, exponent, videos, throughput, printed)[0]
    )


def test_gct_skips_a_level_as_brute_force_does():
    devices, hops = [1, 2, 40, 41], [10, 100, 100, 100]
    found = sunward.plan_gct(
        devices=devices, hop_j_per_gbit=hops, videos=400, throughput_gbit_s=0.1
    )
    assert found.videos == brute_force_kwh(devices, hops, 0.8, 400, 0.1, False)[1].tolist()
    assert found.videos[2] == 0 < min(found.videos[1], found.videos[3])


def test_gct_needs_one_cost_per_level():
    with pytest.raises(sunward.InputError, match="one entry per level"):
        sunward.plan_gct(devices=[1, 2])
