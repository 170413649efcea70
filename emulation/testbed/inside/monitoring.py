"""Prometheus and Grafana beside the testbed: on the host's loopback, and without root."""

import os
import secrets
import shutil
from pathlib import Path

import deploy
from agents.namespace import Namespace
from common.users import NOBODY
from emulation.testbed.inside.services import Service
from emulation.testbed.run_folder import RunFolder, Spec

DEPLOY = Path(deploy.__file__).parent
_SHIPPED_TARGET = "127.0.0.1:8490"
_SHIPPED_INTERVAL = "scrape_interval: 2s"
_GRAFANA_HOMES = ("/usr/share/grafana", "/usr/local/share/grafana")


def prometheus(folder: RunFolder, spec: Spec, host: Namespace) -> Service:
    home = _home(folder, "prometheus")
    config = home / "prometheus.yml"
    text = config.read_text().replace(_SHIPPED_TARGET, f"127.0.0.1:{spec.port}")
    config.write_text(text.replace(_SHIPPED_INTERVAL, f"scrape_interval: {spec.scrape_s}s"))
    command = [
        "prometheus",
        f"--config.file={config}",
        f"--storage.tsdb.path={home / 'data'}",
        "--storage.tsdb.retention.size=256MB",
        "--storage.tsdb.wal-segment-size=16MB",
        f"--web.listen-address=127.0.0.1:{spec.prometheus_port}",
        "--log.level=warn",
    ]
    return Service("prometheus", command, namespace=host, user=NOBODY)


def grafana(folder: RunFolder, spec: Spec, host: Namespace, command: list[str]) -> Service:
    home = _home(folder, "grafana")
    unpacked = Path(command[0]).resolve().parents[1]  # A release archive has bin/ beside conf/.
    installs = (unpacked, *map(Path, _GRAFANA_HOMES))
    install = next((path for path in installs if (path / "conf/defaults.ini").exists()), unpacked)
    environment = {
        "GF_PATHS_DATA": str(home / "data"),
        "GF_PATHS_LOGS": str(home / "data"),
        "GF_PATHS_PLUGINS": str(home / "data/plugins"),
        "GF_PATHS_PROVISIONING": str(home / "provisioning"),
        "GF_SERVER_HTTP_PORT": str(spec.grafana_port),
        "GF_SECURITY_ADMIN_PASSWORD": secrets.token_urlsafe(),
        "SUNWARD_PROMETHEUS_URL": f"http://127.0.0.1:{spec.prometheus_port}",
        "SUNWARD_DASHBOARDS": str(home / "dashboards"),
        "GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH": str(home / "dashboards/serving.json"),
    }
    command = [*command, f"--homepath={install}", f"--config={home / 'grafana.ini'}"]
    return Service("grafana", command, (), host, NOBODY, environment, optional=True)


def _home(folder: RunFolder, program: str) -> Path:
    """Make a program's folder, with its configuration to read and a `data` folder to write to."""
    home = folder.path / program
    shutil.copytree(DEPLOY / program, home, copy_function=shutil.copyfile)
    for directory in (home, *filter(Path.is_dir, home.rglob("*"))):
        directory.chmod(0o755)
    (home / "data").mkdir(0o700)
    os.chown(home / "data", NOBODY.uid, NOBODY.gid)
    return home
