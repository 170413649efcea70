"""Input that is too large is refused before the work that it would cost."""

from functools import partial

import pytest

from benchmarks import oversized
from common.errors import InputError
from controller.world import pairs
from tests.support.networks import world_of


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "said"),
    [
        (oversized.long_key, "scenario.toml, line 1: has a key that nests over 16 levels deep"),
        # Work that grew with the square of its length would hang.
        (partial(oversized.unclosed_heading, characters=10**6), "line 1: is not valid TOML"),
        (oversized.large_map, "Give fewer network.clients or network.servers"),
    ],
    ids=["key", "heading", "map"],
)
def test_it_is_refused_under_a_cap_of_2_gb(tmp_path, make, said):
    done = oversized.under_the_cap(make(tmp_path), tmp_path, limit_s=60)
    assert (done.returncode, said in done.stderr, len(done.stderr) < 600) == (2, True, True)


@pytest.mark.parametrize(
    ("limit", "needed", "what"),
    [("MAX_PATHS", 6, "paths"), ("MAX_DISTANCES", 10, "distances"), ("MAX_HOPS", 15, "hops")],
)
def test_a_map_is_limited_by_what_costs_memory(tmp_path, monkeypatch, limit, needed, what):
    (tmp_path / "line.csv").write_text("from,to\na,b\nb,c\nc,d\nd,e\n")
    network = {"topology": str(tmp_path / "line.csv"), "clients": [*"abc"], "servers": [*"de"]}
    changes = {"network": network, "supply.capacity": 0}
    monkeypatch.setattr(pairs, limit, needed)
    assert world_of(changes).network.size == 5
    monkeypatch.setattr(pairs, limit, needed - 1)
    with pytest.raises(InputError, match=rf"line\.csv: needs {needed} {what}"):
        world_of(changes)
