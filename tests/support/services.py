"""A real Prometheus and a real HAProxy, on loopback and Unix sockets."""

import json
import re
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.support.tools import eventually, need, run


@contextmanager
def _running(command, log):
    with log.open("wb") as output:
        process = subprocess.Popen(
            list(map(str, command)), stdin=subprocess.DEVNULL, stdout=output, stderr=output
        )
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _wait_for(check, process, log):
    def passes():
        assert process.poll() is None, log.read_text()[-2000:]
        return check()

    return eventually(passes, every=0.01)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def _backfill(folder, series):
    lines = [
        f"{name} {float(value)!r} {seconds:.3f}\n"
        for name, samples in series.items()
        for seconds, value in samples
    ]
    source = folder / "backfill.txt"
    source.write_text("".join(lines) + "# EOF\n")
    # promtool reads the whole file again for each block, and a block is two hours by default.
    create = ["tsdb", "create-blocks-from", "--max-block-duration=9000h", "openmetrics"]
    run(need("promtool"), *create, source, folder / "data")


@contextmanager
def real_prometheus(folder, series=None, *, config=None, web_config=None, flags=(), port=0):
    """Run Prometheus, and give its URL once it answers queries.

    `series` maps a name such as 'supply_w{site="a"}' to its (Unix seconds, value) pairs, in order.
    `config` and `web_config` are the two configuration files, as dicts. A second run in the same
    folder has the data of the first.
    """
    folder.mkdir(parents=True, exist_ok=True)
    if series:
        _backfill(folder, series)
    (folder / "prometheus.yml").write_text(json.dumps(config or {}))
    (folder / "web.yml").write_text(json.dumps(web_config or {}))
    command = [
        need("prometheus"),
        f"--config.file={folder / 'prometheus.yml'}",
        f"--web.config.file={folder / 'web.yml'}",
        f"--web.listen-address=127.0.0.1:{port}",
        f"--storage.tsdb.path={folder / 'data'}",
        "--storage.tsdb.retention.time=100y",
        *flags,
    ]
    log = folder / "prometheus.log"

    def address_once_ready():
        text = log.read_text()
        found = re.search(r'msg="Listening on".* address=(\S+)\s', text)
        return "Server is ready" in text and found and found[1]

    with _running(command, log) as process:
        address = _wait_for(address_once_ready, process, log)
        yield f"{'https' if 'tls_server_config' in (web_config or {}) else 'http'}://{address}"


class RealHaproxy:
    """`socket` is the stats socket at level admin, and `master` is the master CLI."""

    def __init__(self, folder):
        self.folder = folder
        self.socket = str(folder / "admin.sock")
        self.master = str(folder / "master.sock")
        self.config = folder / "haproxy.cfg"

    def ask(self, command, path=None):
        """What an operator would get for this command."""
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(10)
            connection.connect(path or self.socket)
            connection.sendall(f"{command};quit\n".encode())
            with connection.makefile() as answer:
                return answer.read().strip()

    def weights(self):
        """The weights by (backend, server), read in another way than Sunward reads them."""
        rows = [line.split() for line in self.ask("show servers state").splitlines()[2:]]
        return {(row[1], row[3]): int(row[7]) for row in rows}

    def worker(self):
        """The ID of the process that answers, or None if there is none just now."""
        try:
            found = re.search(r"^Pid: (\d+)", self.ask("show info"), re.M)
        except OSError:
            return None
        return found and int(found[1])

    def reload(self):
        """Load `config` again, which forgets the weights, and wait for the new worker."""
        old = self.worker()
        reload_haproxy(self.process)
        eventually(lambda: self.worker() not in (None, old), every=0.01)


@contextmanager
def real_haproxy(sections, global_lines=""):
    """Run HAProxy with these frontends and backends, and give a RealHaproxy.

    In both texts, {folder} stands for a folder whose path is short enough for Unix sockets.
    """
    with tempfile.TemporaryDirectory(prefix="haproxy-") as name:
        haproxy = RealHaproxy(Path(name))
        text = f"""
global
  maxconn 200
  nbthread 1
  stats socket {haproxy.socket} level admin
  {global_lines}
defaults
  mode http
  timeout connect 2s
  timeout client 10s
  timeout server 10s
frontend a-listener-that-haproxy-insists-on
  bind {name}/unused.sock
{sections}
"""
        haproxy.config.write_text(text.replace("{folder}", name))
        log = haproxy.folder / "haproxy.log"
        command = [need("haproxy"), "-W", "-db", "-S", haproxy.master, "-f", haproxy.config]
        with _running(command, log) as haproxy.process:
            _wait_for(haproxy.worker, haproxy.process, log)
            yield haproxy


def reload_haproxy(master):
    """The master ignores the signal until it has finished its last start."""

    def catches_the_signal():
        status = Path("/proc", str(master.pid), "status").read_text()
        return int(status.split("SigCgt:")[1].split()[0], 16) >> (signal.SIGUSR2 - 1) & 1

    eventually(catches_the_signal, every=0.01)
    master.send_signal(signal.SIGUSR2)
