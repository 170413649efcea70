"""The runner and the scorer that the caches are judged by."""

import http.client
import socket
from urllib.parse import urlsplit

import pytest

from tests.support.cache_suite import Case, published, score, server


@pytest.mark.parametrize(
    ("product", "kind", "count"), [("squid", "required", 122), ("apache", "optimal", 59)]
)
def test_the_published_results_give_the_best_known_scores(product, kind, count):
    assert score(published(product)).count(kind) == count


def test_a_test_counts_only_if_all_beneath_it_pass():
    tests = {
        "top": Case("required", ("sound", "middle")),
        "middle": Case("optimal", ("bottom",)),
        "bottom": Case("check"),
        "sound": Case("optimal"),
        "upon-sound": Case("required", ("sound",)),
        "absent": Case("required"),
    }
    results = dict.fromkeys(("top", "middle", "sound", "upon-sound"), True)
    found = score(results | {"bottom": ["Assertion", "stale"]}, tests)
    assert found.passed == {"required": {"upon-sound"}, "optimal": {"sound"}, "check": set()}
    assert found.failed["check"] == {"bottom": "Assertion: stale"}
    assert str(found).splitlines() == [
        "1 of 3 required, 1 of 2 optimal, 0 of 1 check",
        "required absent: Not run",
        "required top: Depends on middle: Depends on bottom: Assertion: stale",
        "optimal middle: Depends on bottom: Assertion: stale",
    ]


def test_the_origin_has_one_address_and_no_files_and_ends_with_its_block():
    with server() as url:
        place = urlsplit(url)
        assert place.hostname == "127.0.0.1"  # as its socket has it
        connection = http.client.HTTPConnection(place.netloc, timeout=30)
        connection.request("GET", "/pyproject.toml")
        assert connection.getresponse().status == 404
        connection.close()
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection((place.hostname, place.port), timeout=30)
