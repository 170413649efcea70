"""What an agent that runs by itself checks before it calls the controller."""

import errno

import pytest

from agents.alone import run_agent
from agents.channel import Controller
from agents.namespace import Namespace
from common.errors import InputError, SunwardError

CONTROLLER = Controller("http://127.0.0.1:9", "token")


@pytest.fixture(autouse=True)
def tried_ports(monkeypatch):
    """Every port is taken, so an agent stops once its arguments have passed."""
    tried = []

    def listen(namespace, port, address=""):
        tried.append(port)
        raise OSError(errno.EADDRINUSE, "Address already in use")

    monkeypatch.setattr(Namespace, "listen", listen)
    return tried


@pytest.mark.parametrize(("role", "port"), [("router", 80), ("origin", 80), ("client", 0)])
def test_an_agent_that_will_serve_needs_port_80_from_the_start(tried_ports, role, port):
    with pytest.raises(SunwardError, match="Address already in use"):
        run_agent(role, "Denver", CONTROLLER, None)
    assert tried_ports == [port]


@pytest.mark.parametrize("application", ["8080", "http://localhost:81/", "http://app.example"])
def test_an_application_is_a_port_or_a_server(application):
    with pytest.raises(SunwardError, match="Address already in use"):
        run_agent("origin", "Denver", CONTROLLER, None, application)


@pytest.mark.parametrize(
    ("role", "application", "fix"),
    [
        ("router", "8080", "Add --role origin"),
        ("origin", "80", "takes port 80"),
        ("origin", "http://localhost", "takes port 80"),
        ("origin", "99999", "Give a port"),
        ("origin", "https://localhost:8443", "Give a port"),
        ("origin", "http://localhost:8080/shop", "with no path"),
    ],
)
def test_any_other_application_is_refused_with_the_fix(role, application, fix):
    with pytest.raises(InputError, match=fix):
        run_agent(role, "Denver", CONTROLLER, None, application)
