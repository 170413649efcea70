from itertools import product

from agents.http.messages import Request


def test_the_same_path_at_another_server_is_another_resource():
    targets = ("/film.mp4", "/film.mp4?v=2", "/content/7?v=2")
    keys = {
        Request(target, part=part).key(server, 3)
        for target, part, server in product(targets, range(2), range(3))
    }
    assert len(keys) == 3 * 2 * 3


def test_only_an_item_at_its_home_has_a_key_above_0():
    assert [max(0, Request("/content/7").key(server, 3)) for server in range(3)] == [0, 7, 0]
    assert all(Request("/film.mp4").key(server, 3) < 0 for server in range(3))
