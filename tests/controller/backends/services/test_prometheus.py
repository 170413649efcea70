import base64
import gzip
import json
import socket
import socketserver
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import replace
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
import typer
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from agents.namespace import Namespace
from common.errors import InputError
from controller.backends.services import prometheus as module
from controller.backends.services import prometheus_connection
from controller.backends.services.prometheus import Prometheus, PrometheusError, QueryError
from controller.backends.services.prometheus_access import Access
from sunward import prometheus_options as options
from tests.support.fuzzing import damaged
from tests.support.services import real_prometheus
from tests.support.tools import need, run

START_S = 1_700_000_000
START_MS = START_S * 1000
POINTS = 12_000
SECRET = "s3cret"
SECRET_BCRYPT = "$2b$04$ZWa5YH2rEJQvmK0qoI57S.Gym/8xF3I65jWp4YU4Mol63LzjeFqce"
URL = "http://127.0.0.1:9090"


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    """Site a has every point, and Köln only two, of which the second is past the first part."""
    series = {
        'supply_w{site="a"}': [(START_S + point, point) for point in range(POINTS)],
        'supply_w{site="Köln"}': [(START_S + 5, "nan"), (START_S + 11_500, "inf")],
    }
    flags = ["--query.max-samples=15000", "--query.lookback-delta=500ms", "--web.route-prefix=/p"]
    with real_prometheus(tmp_path_factory.mktemp("plain"), series, flags=flags) as url:
        yield Prometheus(Access(f"{url}/p/", timeout_s=60))


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """Each certificate is its own authority."""
    folder = tmp_path_factory.mktemp("keys")
    for name in ("server", "client"):
        new = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
        new += f" -subj /CN={name} -addext subjectAltName=IP:127.0.0.1"
        run(need("openssl"), *f"{new} -keyout {name}.key -out {name}.crt".split(), cwd=folder)
    lock = f"pkey -in client.key -aes128 -passout pass:{SECRET} -out locked.key"
    run(need("openssl"), *lock.split(), cwd=folder)
    for name in ("client", "locked"):
        both = (folder / "client.crt").read_text() + (folder / f"{name}.key").read_text()
        (folder / f"{name}.pem").write_text(both)
    (folder / "auth").write_text(f"sunward:{SECRET}\n")
    (folder / "wrong").write_text(f"sunward:not-{SECRET}\n")
    return folder


@pytest.fixture(scope="module")
def guarded(keys):
    web_config = {
        "basic_auth_users": {"sunward": SECRET_BCRYPT},
        "tls_server_config": {
            "cert_file": str(keys / "server.crt"),
            "key_file": str(keys / "server.key"),
            "client_auth_type": "RequireAndVerifyClientCert",
            "client_ca_file": str(keys / "client.crt"),
        },
    }
    with real_prometheus(keys / "prometheus", web_config=web_config) as url:
        yield Access(url, None, keys / "auth", keys / "server.crt", keys / "client.pem", 60)


class _Handler(socketserver.StreamRequestHandler):
    def handle(self):
        head = b"\n".join(iter(lambda: self.rfile.readline().strip(), b"")) + b"\n"
        self.server.requests.append(head.decode())
        answer = self.server.answer
        answer = answer(head.decode()) if callable(answer) else answer
        with suppress(OSError):
            for block in [answer] if isinstance(answer, bytes) else answer:
                self.wfile.write(block)


@pytest.fixture(scope="module")
def mock_server():
    """Sends `answer`: bytes, blocks of bytes, or what a function makes of the request."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_address[1]}"
        server.requests = []
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.fixture
def mock(mock_server):
    mock_server.requests.clear()
    mock_server.answer = http(matrix())
    return mock_server


def matrix(*values, labels=({"site": "a"},), **more):
    result = [{"metric": metric, "values": values or [[START_S, "1"]]} for metric in labels]
    data = {"resultType": "matrix", "result": result}
    return json.dumps({"status": "success", "data": data, **more})


def http(body, status=200, header="Server: mock"):
    body = body.encode() if isinstance(body, str) else body
    return f"HTTP/1.1 {status} X\r\n{header}\r\nContent-Length: {len(body)}\r\n\r\n".encode() + body


def ask(access, points=2):
    return Prometheus(access).query_range("vector(1)", START_MS, 1000, points)


def refusal(access, kind=PrometheusError):
    with pytest.raises(PrometheusError) as caught:
        ask(access)
    message = str(caught.value)
    assert caught.type is kind
    assert access.url in message
    assert SECRET not in message
    assert message.isprintable()
    assert message.endswith(".")
    return message


def test_a_long_range_is_joined_and_tells_absent_from_nan(real):
    answer = real.query_range("supply_w", START_MS, 1000, POINTS)
    by_site = {series.labels["site"]: series for series in answer.series}
    assert answer.warnings == []
    assert len(answer.series) == 2
    assert np.array_equal(by_site["a"].values, np.arange(POINTS))
    assert by_site["a"].present.all()
    assert np.flatnonzero(by_site["Köln"].present).tolist() == [5, 11_500]
    assert np.flatnonzero(~np.isnan(by_site["Köln"].values)).tolist() == [11_500]
    assert by_site["Köln"].values[11_500] == np.inf


def test_a_range_is_split_further_if_it_loads_too_many_samples(real):
    query = 'supply_w{site="a"} + supply_w{site="a"} + supply_w{site="a"}'
    [series] = real.query_range(query, START_MS, 1000, POINTS).series
    assert np.array_equal(series.values, 3 * np.arange(POINTS))
    with pytest.raises(QueryError, match=r"--query\.max-samples") as caught:
        real.query_range("sum_over_time(vector(1)[1d:1s])", START_MS, 1000, 4)
    assert caught.type is QueryError


@pytest.mark.parametrize(
    ("first_ms", "step_ms", "points"),
    [
        (START_MS + 1, 1001, 50),
        (START_MS + 999, 1, 11_001),
        (START_MS + 123, 100, 1),
        (0, 86_400_000, 3),
    ],
)
def test_points_fall_on_the_very_millisecond(real, first_ms, step_ms, points):
    [series] = real.query_range("time()", first_ms, step_ms, points).series
    assert series.labels == {}
    assert np.array_equal(np.rint(series.values * 1000), first_ms + step_ms * np.arange(points))


def test_a_query_that_matches_nothing_has_no_series(real):
    assert real.query_range('nothing{a="+&#%"}', START_MS, 1000, 1).series == []


def test_labels_may_have_the_names_of_the_answers_keys(real):
    query = "vector(1)"
    for name in ("metric", "values", "histograms"):
        query = f'label_replace({query}, "{name}", "x", "", "")'
    [series] = real.query_range(query, START_MS, 1000, 1).series
    assert series.labels == {"metric": "x", "values": "x", "histograms": "x"}


@pytest.mark.parametrize(
    ("query", "said"),
    [
        ("sum(", "parse error"),
        ("supply_w[5m]", "invalid expression type"),
        ("supply_w + on () supply_w", "duplicate series"),
    ],
)
def test_a_refused_query_has_prometheus_own_words(real, query, said):
    with pytest.raises(QueryError, match=said):
        real.query_range(query, START_MS, 1000, 10)


def test_a_wrong_prefix_or_scheme_is_named(real):
    assert "path prefix" in refusal(Access(real.url.removesuffix("/p")))
    assert "begin the URL with http://" in refusal(Access(real.url.replace("http", "https")))


def test_tls_with_a_client_certificate_and_a_password(guarded):
    guarded.check()
    assert ask(guarded).series[0].values.tolist() == [1, 1]


def test_each_missing_credential_is_named(guarded, keys):
    assert "--prometheus-ca" in refusal(replace(guarded, ca_file=None))
    assert "not trusted" in refusal(replace(guarded, ca_file=keys / "client.crt"))
    by_name = guarded.url.replace("127.0.0.1", "localhost")
    assert "mismatch" in refusal(replace(guarded, url=by_name))
    assert "--prometheus-cert" in refusal(replace(guarded, cert_file=None))
    assert "--prometheus-auth-file" in refusal(replace(guarded, basic_auth_file=None))
    assert str(keys / "wrong") in refusal(replace(guarded, basic_auth_file=keys / "wrong"))
    assert "https://" in refusal(Access(guarded.url.replace("https", "http")))


def test_a_closed_port_is_named():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        assert "refused" in refusal(Access(f"http://127.0.0.1:{unused.getsockname()[1]}"))


def test_the_token_is_read_for_each_request(mock, tmp_path):
    path = tmp_path / "token"
    prometheus = Prometheus(Access(mock.url, token_file=path))
    contents = [b"t0", b"t1\n", b"\xef\xbb\xbft2\r\n", "t3\r\n".encode("utf-16")]
    for number, content in enumerate(contents):
        path.write_bytes(content)
        prometheus.query_range("up", START_MS, 1000, 1)
        assert f"Authorization: Bearer t{number}\n" in mock.requests[-1]
    path.unlink()
    assert f"{path} cannot be read" in refusal(Access(mock.url, token_file=path))


def test_a_secret_that_the_server_echoes_is_not_shown(mock, keys):
    access = Access(mock.url, basic_auth_file=keys / "auth")
    encoded = base64.b64encode(f"sunward:{SECRET}".encode()).decode()
    echo = f"\x1b[2J\ud800 {SECRET}\n{encoded} " + "x" * 9000
    for status, kind in ((400, QueryError), (401, PrometheusError), (200, PrometheusError)):
        mock.answer = http(json.dumps({"status": "error", "error": echo}), status)
        message = refusal(access, kind)
        assert encoded not in message
        assert len(message) < 1000
    mock.answer = f"{SECRET}\r\n\r\n".encode()
    assert "not HTTP" in refusal(access)
    mock.answer = http(matrix(warnings=[f"partial {SECRET}"] * 2))
    assert ask(access).warnings == ["partial ***"]


def test_no_redirect_and_no_proxy_is_followed(mock, monkeypatch):
    monkeypatch.setenv("http_proxy", mock.url)
    monkeypatch.setenv("no_proxy", "")
    mock.answer = http("", 302, f"Location: {mock.url}/login?key={SECRET}")
    assert f"redirects to {mock.url}/login," in refusal(Access(mock.url))
    [request] = mock.requests
    assert request.startswith("GET /api/v1/query_range?")


def test_the_name_is_resolved_and_the_socket_made_inside_the_namespace(mock, monkeypatch):
    here = threading.local()
    inside = {}

    class Watched(Namespace):
        @contextmanager
        def entered(self):
            here.entered = True
            yield
            here.entered = False

    def watch(owner, name):
        original = getattr(owner, name)

        def watched(*arguments, **keywords):
            inside[name] = getattr(here, "entered", False)
            return original(*arguments, **keywords)

        monkeypatch.setattr(owner, name, watched)

    watch(socket, "getaddrinfo")
    watch(socket.socket, "connect")
    Prometheus(Access(mock.url), Watched()).query_range("up", START_MS, 1000, 1)
    assert inside == {"getaddrinfo": True, "connect": True}


@pytest.mark.parametrize("start", [b"HTTP/1.1 200 OK\r\nA: ", b"HTTP/1.1 200 OK\r\n\r\n"])
def test_the_time_out_ends_a_dripping_answer(mock, start):
    def drip(_):
        yield start
        for _ in range(1000):
            time.sleep(0.01)
            yield b" "

    mock.answer = drip
    assert "did not answer within 0.1 s" in refusal(Access(mock.url, timeout_s=0.1))


def test_the_time_out_ends_a_silent_handshake_and_a_silent_resolver(monkeypatch, keys):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"https://127.0.0.1:{silent.getsockname()[1]}"
        access = Access(url, ca_file=keys / "server.crt", timeout_s=0.05)
        assert "did not answer" in refusal(access)
        released = threading.Event()
        monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: released.wait(30) and [])
        assert "did not answer" in refusal(access)
        released.set()


def test_gzip_is_read_up_to_a_size_and_a_large_answer_splits_the_range(mock, monkeypatch):
    def answer(request):
        asked = parse_qs(urlsplit(request.split()[1]).query)
        start, end = (float(asked[key][0]) for key in ("start", "end"))
        padding = " " * (2 << 20) if end > start else ""
        body = gzip.compress((matrix([start, "7"]) + padding).encode(), 1)
        return http(body, header="Content-Encoding: gzip")

    monkeypatch.setattr(prometheus_connection, "_MOST_ANSWER_BYTES", 1 << 20)
    mock.answer = answer
    assert ask(Access(mock.url), 3).series[0].values.tolist() == [7, 7, 7]
    mock.answer = http(bytes(2 << 20))
    assert "more than 1 MiB" in refusal(Access(mock.url), QueryError)


def test_the_number_of_series_is_bounded(mock, monkeypatch):
    mock.answer = http(matrix(labels=[{"site": str(number)} for number in range(4)]))
    monkeypatch.setattr(module, "_MOST_VALUES", 6)
    assert "more than 3 series" in refusal(Access(mock.url), QueryError)
    monkeypatch.setattr(module, "_MOST_SERIES", 2)
    assert "more than 2 series" in refusal(Access(mock.url), QueryError)


ODD_ANSWERS = {
    "nothing": (b"", "closed the connection"),
    "cut": (http(matrix())[:-1], "cut short"),
    "bad gzip": (http(matrix(), header="Content-Encoding: gzip"), "cut short"),
    "page": (http("<html>"), "not Prometheus's JSON"),
    "deep": (http("[" * 100_000), "not Prometheus's JSON"),
    "vector": (http(matrix().replace("matrix", "vector")), "not Prometheus's JSON"),
    "word": (http(matrix([START_S, "x"])), "not Prometheus's JSON"),
    "triple": (http(matrix([START_S, "1", 2])), "not Prometheus's JSON"),
    "label": (http(matrix(labels=[{"site": 1}])), "not Prometheus's JSON"),
    "between": (http(matrix([START_S + 0.5, "1"])), "other times"),
    "before": (http(matrix([START_S - 1, "1"])), "other times"),
    "after": (http(matrix([1e308, "1"])), "other times"),
    "starting": (http("Service Unavailable", 503), "HTTP 503. It may be starting"),
    "proxy's 400": (http("<html>", 400), "HTTP 400"),
    "long": (http("", 414), "too long"),
}


@pytest.mark.parametrize("name", ODD_ANSWERS)
def test_an_odd_answer_is_explained(mock, name):
    mock.answer, said = ODD_ANSWERS[name]
    assert said in refusal(Access(mock.url))


def test_histograms_are_refused(mock):
    mock.answer = http(matrix().replace("values", "histograms"))
    assert "histogram_sum" in refusal(Access(mock.url), QueryError)


BODY = matrix([START_S, "1.5"], [START_S + 1, "NaN"], warnings=["partial"])
CHUNKED = (
    f"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n{len(BODY):x}\r\n{BODY}\r\n0\r\n\r\n"
)
ANY_JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.sampled_from(["", "1", "ab", "1e999"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("metric"), inner),
    max_leaves=5,
)


@st.composite
def with_one_part_replaced(draw):
    parts = ['"1.5"', str(START_S), '{"site": "a"}', '["partial"]', f'[{START_S}, "1.5"]', BODY]
    return BODY.replace(draw(st.sampled_from(parts)), json.dumps(draw(ANY_JSON)))


@pytest.mark.parametrize(
    "answers",
    [
        damaged([http(BODY).decode(), CHUNKED, http('{"error": "bad"}', 400).decode()]),
        damaged([BODY]).map(http) | with_one_part_replaced().map(http),
    ],
    ids=["http", "json"],
)
@given(data=st.data())
def test_any_malformed_answer_gives_series_or_an_error(mock_server, answers, data):
    mock_server.answer = data.draw(answers)
    with suppress(PrometheusError):
        for series in ask(Access(mock_server.url)).series:
            assert series.values.shape == series.present.shape == (2,)
            assert np.isnan(series.values[~series.present]).all()


@pytest.mark.parametrize(
    "url",
    [
        *("", "localhost:9090", "ftp://a", "http://", "http://a:0", "http://a:x", "http://[::1"),
        *("http://a b", "http://a\n", "http://a..b", "http://a/api/v1/", f"http://a/?key={SECRET}"),
        *(f"http://u:{SECRET}@a", f"u:{SECRET}@a", f"http://u:{SECRET}/@a", f"http://u:{SECRET}"),
    ],
)
def test_a_bad_url_is_refused_and_not_repeated(url):
    with pytest.raises(InputError, match=r"^--prometheus: ") as caught:
        Access(url).check()
    assert SECRET not in str(caught.value)


@pytest.mark.parametrize(
    ("field", "content", "said"),
    [
        ("token_file", None, "cannot be read.*--prometheus-token-file"),
        ("token_file", b"\xef\xbb\xbf \r\n", "is empty"),
        ("token_file", b"s3cret\nX: y", "more than one"),
        ("token_file", b"Bearer s3cret", "without the word Bearer"),
        ("token_file", b"s3cret\xff", "not UTF-8"),
        ("basic_auth_file", b"s3cret", "no colon"),
        ("ca_file", None, "cannot be read.*--prometheus-ca"),
        ("ca_file", b"", "no certificate"),
        ("cert_file", b"s3cret", "with its key"),
    ],
)
def test_a_bad_file_is_named(tmp_path, keys, field, content, said):
    path = tmp_path / "file"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=said) as caught:
        Access("https://127.0.0.1", **{"ca_file": keys / "server.crt", field: path}).check()
    assert caught.value.source == str(path)
    assert SECRET not in caught.value.problem


def test_options_that_cannot_work_are_refused(keys):
    tls = Access("https://127.0.0.1", ca_file=keys / "server.crt")
    for access, said in (
        (Access(URL, keys / "auth", keys / "auth"), "exclude each other"),
        (Access(URL, keys), "not a plain file"),
        (Access(URL, ca_file=keys / "server.crt"), "https://"),
        (replace(tls, cert_file=keys / "locked.pem"), "no passphrase"),
        *((Access(URL, timeout_s=bad), "--prometheus-timeout") for bad in (0, np.nan, np.inf)),
    ):
        with pytest.raises(InputError, match=said):
            access.check()


@pytest.mark.parametrize(
    ("url", "warns"),
    [
        ("http://prometheus.test", True),
        ("http://192.0.2.1", True),
        ("https://prometheus.test", False),
        ("http://LOCALHOST:9090", False),
        ("http://127.0.0.2", False),
        ("http://[::1]:9090", False),
    ],
)
def test_a_secret_in_the_clear_is_warned_of(tmp_path, url, warns):
    assert len(Access(url, token_file=tmp_path).warnings()) == warns
    assert Access(url).warnings() == []


def test_the_options_make_an_access(keys):
    app = typer.Typer()
    made = []

    @app.command()
    @options.with_prometheus_flags
    def command(access=None, step_seconds: options.StepSeconds = None):
        options.require_meters_for(step_seconds, access)
        made.append(access)

    def invoke(line):
        return CliRunner().invoke(app, line.split())

    invoke("")
    invoke(f"--prometheus {URL} --step-seconds 0.1")
    remote = "http://prometheus.test"
    warned = invoke(f"--prometheus {remote} --prometheus-auth-file {keys}/auth")
    assert "note: The password goes to" in warned.output
    assert made == [None, Access(URL), Access(remote, basic_auth_file=keys / "auth")]
    for flag in ("token-file", "auth-file", "ca", "cert", "timeout"):
        assert invoke(f"--prometheus-{flag} 0").exception.source == f"--prometheus-{flag}"
    assert "above 0" in str(invoke(f"--prometheus {URL} --prometheus-timeout 0").exception)
    assert "Add --prometheus" in str(invoke("--step-seconds 1").exception)
    assert invoke("--step-seconds 0.05").exit_code == 2
    assert invoke("--step-seconds nan").exit_code != 0
    assert invoke("--step-seconds inf").exception.source == "--step-seconds"
