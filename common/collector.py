"""Tunes Python's garbage collector, in a process that runs only Sunward."""

import gc


def collect_less_often() -> None:
    """Collect garbage less often, and never scan the objects that exist now.

    With the default settings, collection took an eighth of a start, and of a busy agent's time.
    """
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)
