"""The progress bar, with stand-ins for a terminal and for a notebook's kernel."""

import io
import queue
import sys
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

import sunward
from emulation.papers.tools import TOOLS
from sunward import api, consoles, progress, runners

SHORT = {"weather.hours": 2}


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.counted = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        if "3/8" in text:
            self.counted.set()
        return super().write(text)


@pytest.fixture(autouse=True)
def _at_once(monkeypatch):
    monkeypatch.setattr(progress, "DELAY_S", 0)
    monkeypatch.setattr(progress, "REDRAW_S", 0.001)


@pytest.fixture
def notebook(monkeypatch):
    """What a kernel would send to the page."""
    sent = queue.Queue()
    handle = SimpleNamespace(
        display=lambda data, raw: sent.put(("display", data)),
        update=lambda data, raw: sent.put(("update", data)),
    )
    shell = SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    display = SimpleNamespace(DisplayHandle=lambda: handle)
    monkeypatch.setitem(sys.modules, "IPython.display", display)
    return sent


def test_a_notebook_has_one_display_which_an_error_leaves_empty(notebook):
    def fail_halfway():
        with progress.progress_bar("Runs") as tell:
            tell(3, 8)
            assert notebook.get(timeout=30)[0] == "display"
            while 'value="3" max="8"' not in notebook.get(timeout=30)[1]["text/html"]:
                pass
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail_halfway()
    assert {kind for kind, _ in notebook.queue} == {"update"}
    assert notebook.queue[-1][1] == {"text/plain": ""}


def test_short_work_shows_nothing(notebook, monkeypatch):
    monkeypatch.setattr(progress, "DELAY_S", 3600)
    with progress.progress_bar("Runs") as tell:
        tell(1, 1)
    assert notebook.empty()


def test_a_terminal_has_a_bar_and_gets_its_cursor_back(monkeypatch):
    terminal = Terminal()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(consoles, "err", consoles.PlainConsole(stderr=True, width=80))
    with progress.progress_bar("Runs") as tell:
        tell(3, 8)
        assert terminal.counted.wait(30)
    assert "\x1b[?25h" in terminal.getvalue().rpartition("3/8")[2]
    assert sys.stderr is terminal


def test_no_thread_draws_for_a_pipe(capsys):
    with progress.progress_bar("Runs"):
        assert "progress bar" not in [thread.name for thread in threading.enumerate()]
    assert capsys.readouterr() == ("", "")


def test_no_thread_draws_a_bar_that_is_not_wanted(notebook):
    with progress.hour_bar(3, wanted=False):
        assert "progress bar" not in [thread.name for thread in threading.enumerate()]
    assert notebook.empty()


@pytest.mark.parametrize(
    "call",
    [
        lambda **options: sunward.simulate("default", SHORT, **options),
        lambda **options: sunward.compare("default", SHORT, bound=False, rows="blind", **options),
        lambda **options: sunward.sweep("default", {"routing.alpha": [0]}, SHORT, **options),
        lambda **options: sunward.reproduce("gct", **options),
    ],
    ids=["simulate", "compare", "sweep", "reproduce"],
)
def test_each_function_fills_its_bar_and_passes_on_the_keyword(call, monkeypatch):
    told = []

    @contextmanager
    def recording(what, wanted=True):
        yield lambda done, total: told.append((wanted, done == total))

    for module in (api, progress, runners):
        monkeypatch.setattr(module, "progress_bar", recording)
    quick = SimpleNamespace(reproduce=lambda tell: [tell(done, 2) for done in (1, 2)])
    monkeypatch.setitem(TOOLS, "gct", quick)
    call(progress=False)
    assert told[0] == (False, False)
    assert told[-1] == (False, True)


def test_a_sweeps_changes_hold_at_every_point_but_for_a_swept_key():
    found = sunward.sweep(
        "default", {"routing.alpha": [0, 1]}, SHORT | {"routing.alpha": 0.5}, jobs=1
    )
    ran = [(each.result.hours, each.result.scenario["routing"]["alpha"]) for each in found.points]
    assert ran == [(2, 0), (2, 1)]
