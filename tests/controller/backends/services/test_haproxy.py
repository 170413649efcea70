import asyncio
import itertools
import socket
from collections import Counter
from contextlib import asynccontextmanager, suppress

import numpy as np
import pytest
import uvloop
from hypothesis import given
from hypothesis import strategies as st

from common.errors import InputError
from controller.backends.services import haproxy as module
from controller.backends.services.haproxy import Haproxy, HaproxyError, Server, weights_for
from tests.support.fuzzing import damaged
from tests.support.services import free_port, real_haproxy
from tests.support.tools import eventually

SECTIONS = """
frontend in
  bind {folder}/in.sock
  default_backend spread
frontend origin
  bind {folder}/origin.sock
  http-request return status 200
backend spread
  balance roundrobin
  http-response set-header X-Pool %s
  server a {folder}/origin.sock weight 10
  server b {folder}/origin.sock weight 20
backend kinds
  server unchecked {folder}/origin.sock weight 7
  server checked {folder}/origin.sock check inter 20
  server failing {folder}/none.sock check inter 20
  server tracking {folder}/none.sock track failing
  server spare {folder}/origin.sock backup
  server disabled {folder}/origin.sock disabled
  server zero {folder}/origin.sock weight 0
  server zero-failing {folder}/none.sock weight 0 check inter 20
  server drain {folder}/origin.sock
  server maint {folder}/origin.sock check
  server via {folder}/origin.sock track maint
  server slow:start.1 {folder}/origin.sock weight 200 slowstart 1h
backend static
  balance source
  server a {folder}/origin.sock weight 5
"""
TABLE = "# pxname,svname,status,weight,bck,last_chk,uweight,\n"
ANSWER = TABLE + 'b,s,UP,1,0,"a, b",9,\nb,t,DOWN,1,1,,3,\n\nadmin\n\n'


@pytest.fixture(scope="module")
def running():
    port = free_port()
    lines = f"""
  stats socket {{folder}}/operator.sock level operator
  stats socket ipv4@127.0.0.1:{port} level admin
"""
    with real_haproxy(SECTIONS, lines) as real:
        real.port = port
        real.configured = real.weights()
        yield real


@pytest.fixture
def real(running):
    running.ask(";".join(f"set weight {b}/{s} 100%" for b, s in running.configured))
    return running


@asynccontextmanager
async def answering(answer, hang=False, **options):
    async def serve(reader, writer):
        with suppress(OSError):
            await reader.readline()
            writer.write(answer)
            if hang:
                await reader.read()
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        yield Haproxy(f"127.0.0.1:{server.sockets[0].getsockname()[1]}", **options)


async def test_each_kind_of_server_is_read_and_no_weight_changes_a_state(real):
    real.ask("set server kinds/drain state drain;set server kinds/maint state maint")
    real.ask("set server kinds/slow:start.1 state maint;set server kinds/slow:start.1 state ready")
    eventually(lambda: real.ask("show stat kinds 4 -1").count(",DOWN,") == 3, every=0.01)
    haproxy = Haproxy(real.socket)
    expected = [
        Server("kinds", "unchecked", 7, "up", False),
        Server("kinds", "checked", 1, "up", False),
        Server("kinds", "failing", 1, "down", False),
        Server("kinds", "tracking", 1, "down", False),
        Server("kinds", "spare", 1, "up", True),
        Server("kinds", "disabled", 1, "drained", False),
        Server("kinds", "zero", 0, "drained", False),
        Server("kinds", "zero-failing", 0, "drained", False),
        Server("kinds", "drain", 1, "drained", False),
        Server("kinds", "maint", 1, "drained", False),
        Server("kinds", "via", 1, "drained", False),
        Server("kinds", "slow:start.1", 200, "up", False),
    ]
    assert [server for server in await haproxy.servers() if server.backend == "kinds"] == expected
    await haproxy.set_weights({server[:2]: 99 for server in expected if server.weight})
    assert [server for server in await haproxy.servers() if server.backend == "kinds"] == [
        server._replace(weight=server.weight and 99) for server in expected
    ]


@pytest.mark.parametrize(
    ("status", "state"),
    [
        ("UP 1/3", "up"),
        ("DOWN 1/2", "down"),
        ("DOWN (agent)", "down"),
        ("MAINT (resolution)", "down"),
        ("DRAIN (agent)", "drained"),
        ("NOLB", "drained"),
    ],
)
async def test_the_rarer_statuses(status, state):
    async with answering(f"{TABLE}b,s,{status},1,0,,1,\n\nuser\n\n".encode()) as haproxy:
        assert await haproxy.servers() == [Server("b", "s", 1, state, False)]


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run], ids=["asyncio", "uvloop"])
@pytest.mark.parametrize("over", ["unix", "tcp"])
def test_weights_are_set_and_restored(real, run, over):
    haproxy = Haproxy(real.socket if over == "unix" else f"127.0.0.1:{real.port}")
    weights = {("spread", "a"): np.int64(256), ("spread", "b"): 1}
    run(haproxy.set_weights(weights))
    assert real.weights() == real.configured | weights
    run(haproxy.restore_weights(iter(real.configured)))
    assert real.weights() == real.configured


async def test_requests_follow_the_shares(real):
    a, b = weights_for(np.array([0.75, 0.25]))
    await Haproxy(real.socket).set_weights({("spread", "a"): a, ("spread", "b"): b})
    pools = Counter()
    for _ in range(200):
        with socket.socket(socket.AF_UNIX) as client:
            client.settimeout(10)
            client.connect(str(real.folder / "in.sock"))
            client.sendall(b"GET / HTTP/1.0\r\n\r\n")
            pools[client.recv(1000).split(b"x-pool: ")[1][:1]] += 1
    assert pools[b"a"] == pytest.approx(150, abs=10)


async def test_all_weights_are_tried_before_the_refusals_are_raised(real):
    refused = {("static", "a"): 9, ("spread", "c"): 9, ("none", "a"): 9}
    with pytest.raises(HaproxyError, match="did not take 3 of 4 weights") as caught:
        await Haproxy(real.socket).set_weights(refused | {("spread", "b"): 77})
    for part in (real.socket, "static/a", "balance roundrobin", "spread/c", "Check the names"):
        assert part in str(caught.value)
    assert real.weights() == real.configured | {("spread", "b"): 77}


@pytest.mark.parametrize(
    "name", ["a 3;set weight spread/a", "a 3\nhelp", "a\n", "#1", "a\\", "", "Köln", "a" * 9000]
)
async def test_a_name_is_never_read_as_a_command(real, name):
    with pytest.raises(HaproxyError, match="cannot be a name"):
        await Haproxy(real.socket).set_weights({("spread", name): 5, ("spread", "b"): 6})
    assert real.weights() == real.configured | {("spread", "b"): 6}


async def test_a_socket_below_level_admin_reads_but_does_not_set(real):
    haproxy = Haproxy(str(real.folder / "operator.sock"))
    assert len(await haproxy.servers()) == len(real.configured)
    with pytest.raises(HaproxyError, match="Add `level admin`"):
        await haproxy.set_weights({("spread", "a"): 1})


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("master.sock", "master CLI"),
        ("in.sock", "stats socket"),
        ("none.sock", r"cannot be reached \(No such file"),
        ("haproxy.cfg", r"cannot be reached \(Connection refused"),
    ],
)
async def test_the_wrong_socket_is_named(real, name, said):
    haproxy = Haproxy(str(real.folder / name), 30)
    with pytest.raises(HaproxyError, match=said):
        await haproxy.servers()
    with pytest.raises(HaproxyError, match=said):
        await haproxy.set_weights({("spread", f"s{number}"): 1 for number in range(300)})


async def test_more_weights_than_fit_a_line_are_set_and_a_reload_forgets_them():
    sections = "".join(
        f"backend client-{number}\n  server-template pool- 100 127.0.0.1:9\n" for number in range(9)
    )
    with real_haproxy(sections, "tune.bufsize 8192") as real:
        haproxy = Haproxy(real.socket, 30)
        weights = {server: 1 + number % 256 for number, server in enumerate(real.weights())}
        await haproxy.set_weights(weights)
        assert len(weights) == 900
        assert {server[:2]: server.weight for server in await haproxy.servers()} == weights
        real.reload()
        assert {server.weight for server in await haproxy.servers()} == {1}


async def test_an_answer_that_is_cut_anywhere_is_refused():
    async with answering(ANSWER.encode()) as haproxy:
        assert [server.weight for server in await haproxy.servers()] == [9, 3]
    for length in range(len(ANSWER)):
        async with answering(ANSWER[:length].encode()) as haproxy:
            with pytest.raises(HaproxyError, match="cut short"):
                await haproxy.servers()
    for answer in (b"", b"\n", b"\n\n", b"\nadmin\n\n", b"\n\n\nadmin\n\n", b"\n\nadmin\n\nmore"):
        async with answering(answer) as haproxy:
            with pytest.raises(HaproxyError, match="cut short"):
                await haproxy.set_weights({("b", "s"): 1, ("b", "t"): 1})


@given(damaged([ANSWER]))
def test_a_damaged_answer_gives_servers_or_an_error(answer):
    async def read():
        async with answering(answer) as haproxy:
            return await haproxy.servers()

    with suppress(HaproxyError):
        assert all(0 <= server.weight <= 256 for server in asyncio.run(read()))


async def test_an_answer_is_bounded_in_time_and_size(monkeypatch):
    async with answering(ANSWER[:20].encode(), hang=True, timeout_s=0.05) as haproxy:
        with pytest.raises(HaproxyError, match=r"did not answer within 0\.05 s"):
            await haproxy.servers()
    monkeypatch.setattr(module, "_MOST_ANSWER_BYTES", 1 << 20)
    async with answering(bytes(2 << 20)) as haproxy:
        with pytest.raises(HaproxyError, match="more than 1 MiB"):
            await haproxy.servers()


@pytest.mark.parametrize(
    "address",
    [
        *("", " ", "9999", ":9999", "host:", "host:0", "host:65536", "host:port", "::1:9999"),
        *("a..b:1", "a" * 64 + ":1", "http://host:1", "unix@/run/a.sock", "a\0b", "/" + "a" * 107),
    ],
)
def test_nonsense_is_no_address(address):
    with pytest.raises(InputError, match="--haproxy"):
        Haproxy(address)


@pytest.mark.parametrize("address", ["admin.sock", "./a:1", "/run/a", "[::1]:1", "lb-1.test:9999"])
def test_paths_and_ports_are_addresses(address):
    assert Haproxy(address).address == address


@pytest.mark.parametrize(
    ("shares", "weights"),
    [
        ([], []),
        ([1], [256]),
        ([1, 0, -1e-12], [256, 1, 1]),
        ([0, 0], [256, 256]),
        ([0.5, 0.5], [256, 256]),
        ([2 / 6, 1 / 6, 3 / 6], [170, 85, 255]),
        ([5e-324, 0], [256, 1]),
    ],
)
def test_weights_for_plain_shares(shares, weights):
    assert weights_for(np.array(shares, dtype=float)).tolist() == weights


def test_a_share_must_be_a_number():
    with pytest.raises(ValueError, match="finite"):
        weights_for(np.array([np.nan, 1]))


@given(st.lists(st.floats(0, 1), min_size=1, max_size=30).filter(any))
def test_weights_are_in_range_and_order_and_no_farther_than_plain_rounding(shares):
    shares = np.array(shares) / sum(shares)
    weights = weights_for(shares)
    plain = np.maximum(np.rint(shares / shares.max() * 256), 1)
    assert 1 <= weights.min() <= weights.max() <= 256
    assert (np.diff(weights[np.argsort(shares)]) >= 0).all()
    distance, plain_distance = (np.linalg.norm(w / w.sum() - shares) for w in (weights, plain))
    assert distance <= plain_distance + 1e-9


def test_no_two_weights_are_nearer():
    pairs = np.array(list(itertools.product(range(1, 257), repeat=2)))
    possible = pairs[:, 0] / pairs.sum(axis=1)
    for share in np.random.default_rng(1).random(100):
        weights = weights_for(np.array([share, 1 - share]))
        assert abs(weights[0] / weights.sum() - share) <= np.abs(possible - share).min() + 1e-9
