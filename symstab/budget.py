"""Bounds on work: counts first, the wall clock as a last resort, and progress reports."""

from __future__ import annotations

import ctypes
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from symstab.errors import InputError

DEFAULT_TIME_LIMIT = 50.0
_GRACE = 0.3  # seconds allowed for reaching a checkpoint before the thread is interrupted

Listener = Callable[[str, int, int], None]

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


class TooLarge(ArithmeticError):
    """A step would pass its bound on terms or cases. The caller falls back to something cheaper."""


class OutOfTime(BaseException):
    """Unwinds to `time_limit`. Not an Exception, so that no library swallows it on the way."""


@dataclass
class Clock:
    expired: bool = False


def seconds_left() -> float:
    return _deadline.get() - time.monotonic()


def checkpoint() -> None:
    if seconds_left() <= 0:
        raise OutOfTime


def check_time_limit(seconds: float | None) -> None:
    if seconds is not None and not seconds > 0:
        raise InputError(f"The time limit is {seconds}.", "Give a positive number of seconds.")


@contextmanager
def time_limit(seconds: float | None) -> Iterator[Clock]:
    """Leave the block when time runs out, and say so in the clock.

    Code that reaches no checkpoint is interrupted by an exception raised in its thread, which unlike
    a signal works in any thread and on Windows. Limits nest: the earliest deadline holds.
    """
    check_time_limit(seconds)
    clock, outer = Clock(), _deadline.get()
    deadline = math.inf if seconds is None else time.monotonic() + seconds
    if deadline >= outer:
        yield clock
        return
    thread, done, lock = ctypes.c_ulong(threading.get_ident()), threading.Event(), threading.Lock()

    def watch() -> None:
        done.wait(min(deadline - time.monotonic() + _GRACE, threading.TIMEOUT_MAX))
        with lock:
            if not done.is_set():
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(OutOfTime))

    token = _deadline.set(deadline)
    threading.Thread(target=watch, daemon=True).start()
    try:
        try:
            yield clock
        finally:
            with lock:
                done.set()
    except OutOfTime:
        if time.monotonic() >= outer:
            raise
        clock.expired = True
    finally:
        _deadline.reset(token)


def progress(stage: str, done: int = 0, total: int = 0) -> None:
    """Tell the listener, if there is one, what is being worked on. A total of 0 means unknown."""
    checkpoint()
    if listener := _listener.get():
        listener(stage, done, total)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
