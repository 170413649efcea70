"""Work in a thread that can be given up on."""

import asyncio
import contextlib
import contextvars
import ctypes
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, TypeVar

Result = TypeVar("Result")


class _Abandoned(BaseException):
    """No Exception, so that a plug-in's own handlers let it through."""


class Job(Generic[Result]):
    """`context` shows the work's context variables while it runs."""

    def __init__(self, work: Callable[[], Result]) -> None:
        self.context, self._began = contextvars.Context(), time.monotonic()
        outcome: Future[Result] = Future()
        outcome.set_running_or_notify_cancel()
        self.outcome = asyncio.wrap_future(outcome)
        # A daemon thread, so that work that never ends does not hold up an exit.
        self._thread = threading.Thread(target=self._run, args=(work, outcome), daemon=True)
        self._thread.start()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def abandon(self) -> None:
        """It ends at its next line of Python. Until then it is blocked, and costs nothing."""
        self.outcome.cancel()
        if self._thread.is_alive():
            thread = ctypes.c_ulong(self._thread.ident or 0)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(_Abandoned))

    def _run(self, work: Callable[[], Result], outcome: Future[Result]) -> None:
        with contextlib.suppress(_Abandoned):
            try:
                outcome.set_result(self.context.run(work))
            except Exception as error:
                outcome.set_exception(error)
