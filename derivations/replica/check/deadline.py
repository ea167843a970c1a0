"""Interrupt a computation that takes too long, in whichever thread it runs."""

import ctypes
import threading
from collections.abc import Callable
from typing import TypeVar

_Result = TypeVar("_Result")
_REPEAT = 0.2  # seconds; an exception that lands in a finaliser is lost, and is sent again


class _OutOfTime(BaseException):
    """Not an Exception, so that no library swallows it."""


def within(seconds: float, compute: Callable[[], _Result]) -> _Result | None:
    """The result, or None once the time is up. SymPy cannot be polled, and signals reach one thread only."""
    target, done, sending = ctypes.c_ulong(threading.get_ident()), threading.Event(), threading.Lock()

    def interrupt() -> None:
        delay = seconds
        while not done.wait(delay):
            with sending:
                if not done.is_set():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(target, ctypes.py_object(_OutOfTime))
            delay = _REPEAT

    def stop() -> None:
        with sending:
            done.set()
            ctypes.pythonapi.PyThreadState_SetAsyncExc(target, None)

    if seconds <= 0:
        return None
    try:
        try:
            threading.Thread(target=interrupt, daemon=True).start()
            return compute()
        finally:
            stop()
    except _OutOfTime:
        stop()
        return None
