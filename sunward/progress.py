"""A progress bar for the commands and the API, on a terminal or in a notebook."""

import itertools
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import timedelta
from importlib import import_module

# A bar appears only once its work has lasted `DELAY_S`, so that short work does not flicker.
DELAY_S, REDRAW_S = 0.5, 0.25
# A function of this type takes the work done and its total, which is None until it is known.
_Draw = Callable[[int, int | None], None]
_Bar = Callable[[str], AbstractContextManager[_Draw]]
# Runs in several threads would draw over each other, so only the first has a bar.
_ONE_BAR = threading.Lock()


@contextmanager
def progress_bar(what: str, wanted: bool = True) -> Iterator[Callable[[int, int], None]]:
    """Yield a function that takes the work done and its total. The bar goes as the block ends.

    A thread draws it, so the work pays nothing for telling often, and a long step shows a bar too.
    """
    bar = _bar_here() if wanted else None
    if bar is None or not _ONE_BAR.acquire(blocking=False):
        yield lambda done, total: None
        return
    latest: tuple[int, int | None] = 0, None
    ended = threading.Event()

    def tell(done: int, total: int) -> None:
        nonlocal latest
        latest = done, total

    def keep_drawing() -> None:
        try:
            if not ended.wait(DELAY_S):
                with bar(what) as draw:
                    draw(*latest)
                    while not ended.wait(REDRAW_S):
                        draw(*latest)
        finally:
            _ONE_BAR.release()

    drawer = threading.Thread(target=keep_drawing, name="progress bar", daemon=True)
    try:
        drawer.start()
        yield tell
    finally:
        ended.set()
        if drawer.is_alive():
            drawer.join()


@contextmanager
def hour_bar(hours: int, wanted: bool = True) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each hour, which advances a progress bar."""
    with progress_bar("Hours", wanted) as progress:
        progress(0, hours)
        done = itertools.count(1)
        yield lambda: progress(next(done), hours)


def simulation_bar(
    hours: int, bound: bool, wanted: bool = True
) -> AbstractContextManager[Callable[[], None]]:
    """The bar of one run, whose bound takes a second pass over the hours."""
    return hour_bar(hours * (2 if bound else 1), wanted)


def _bar_here() -> _Bar | None:
    # A kernel has loaded IPython already, so no other process need load it to find out.
    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return _in_a_notebook
    return _on_a_terminal if sys.stderr and sys.stderr.isatty() else None


@contextmanager
def _on_a_terminal(what: str) -> Iterator[_Draw]:
    from rich.progress import MofNCompleteColumn, Progress

    from sunward.consoles import err

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=err, auto_refresh=False, transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(what, total=None, visible=False)
        yield lambda done, total: bar.update(
            task, completed=done, total=total, visible=True, refresh=True
        )


@contextmanager
def _in_a_notebook(what: str) -> Iterator[_Draw]:
    """One display that is updated in place, which needs no widgets."""
    display = import_module("IPython.display").DisplayHandle()
    began = time.monotonic() - DELAY_S

    def draw(done: int, total: int | None) -> None:
        elapsed = timedelta(seconds=int(time.monotonic() - began))
        text = f"{what} {done:,}/{total:,}, {elapsed}" if total else f"{what}, {elapsed}"
        share = f' value="{done}" max="{total}"' if total else ""
        page = f"<progress{share}></progress> {text}"
        display.update({"text/plain": text, "text/html": page}, raw=True)

    nothing = {"text/plain": ""}
    display.display(nothing, raw=True)
    try:
        yield draw
    finally:
        display.update(nothing, raw=True)
