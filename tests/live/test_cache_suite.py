"""npm's `http-cache-tests`, from a client through three caches to the suite's own origin."""

import sunward
from tests.support.cache_suite import run_suite, server_command
from tests.support.lab import fresh_name
from tests.support.tools import SUNWARD, eventually

# One server, since the suite's origin remembers each test's requests.
SCENARIO = """
network = {topology = "map.csv", clients = ["a"], servers = ["c"]}
caching = {strategy = "all", chunks_per_router = 4096}
sleep.policy = "never"
supply.capacity = 0
weather.hours = 2
replay.epoch_seconds = 0.1
"""


def test_three_caches_in_a_row_pass_the_suite(tmp_path):
    (tmp_path / "map.csv").write_text("from,to\na,b\nb,c\n")
    (scenario := tmp_path / "line.toml").write_text(SCENARIO)
    with (
        server_command() as origin,
        sunward.testbed(scenario, name=fresh_name(), origin=origin) as lab,
    ):

        def head_from_the_origin():
            said = lab.run("a", "curl", "-si", "--max-time", "5", "http://c/absent").stdout
            head, _, body = said.partition("\n\n")
            return "/absent Not Found" in body and head.lower().splitlines()

        fields = [line.partition(":") for line in eventually(head_from_the_origin, 60, 0.5)]
        via = ",".join(value for name, _, value in fields if name == "via")
        assert {"1.1 a", "1.1 b", "1.1 c"} <= {entry.strip() for entry in via.split(",")}
        found = run_suite("http://c", prefix=[*SUNWARD, "exec", "--name", lab.name, "a", "--"])
    print(found)
    assert found.count("required") >= 125
    assert found.count("optimal") >= 60
