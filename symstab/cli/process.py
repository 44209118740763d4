"""Settings for a process that runs one command and ends. A library has no right to make them."""

from __future__ import annotations

import atexit
import dataclasses
import gc
import os
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any, NoReturn

_SYMBOLIC = ("derive", "verify", "r0", "invasion")
_LARGE_FRAME = 2**16  # words


def prepare(arguments: Sequence[str]) -> None:
    """Call before SymPy is imported."""
    os.environ.setdefault("SYMPY_CACHE_SIZE", "50000")  # with its own 1000, a formula is soon built again
    # SymPy makes many objects and few cycles. In numerical work a cycle may hold large arrays, and cannot wait so long.
    gc.set_threshold(1_000_000 if arguments and arguments[0] in _SYMBOLIC else 50_000)
    _compile_methods_on_demand()


def _compile_methods_on_demand() -> None:
    """A command defines some 150 dataclasses, and calls few of the methods that Python would compile for them."""
    if (create := getattr(dataclasses, "_create_fn", None)) is None:
        return  # from Python 3.13, a class's methods are compiled together

    def create_when_called(name: str, *recipe: Any, **settings: Any) -> Any:
        compiled = cache(partial(create, name, *recipe, **settings))

        def stand_in(instance: object, /, *arguments: Any, **options: Any) -> Any:
            for owner in type(instance).__mro__:
                if vars(owner).get(name) is stand_in:
                    setattr(owner, name, compiled())
            return compiled()(instance, *arguments, **options)

        stand_in.__name__ = name
        return stand_in

    def create_method(name: str, *recipe: Any, **settings: Any) -> Any:
        # The dataclasses of other packages may be inspected for their signatures.
        is_ours = (settings.get("globals") or {}).get("__name__", "").startswith("symstab.")
        return (create_when_called if is_ours else create)(name, *recipe, **settings)

    vars(dataclasses)["_create_fn"] = create_method


def with_room_for_frames(work: Callable[[], int]) -> int:
    """CPython keeps frames in small chunks, and maps a new one each time that a call crosses the end of the last.

    A very large frame gets a chunk twice its size, whose other half then holds all that are called from it.
    """

    def call() -> int:
        return work()

    call.__code__ = call.__code__.replace(co_stacksize=_LARGE_FRAME)
    return call()


def leave(status: int) -> NoReturn:
    """Without freeing every formula and module one by one, which takes a tenth of a second."""
    if all(thread.daemon or thread is threading.main_thread() for thread in threading.enumerate()):
        with suppress(OSError):  # the usual way out reports it
            atexit._run_exitfuncs()
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            os._exit(status)
    gc.freeze()
    sys.exit(status)
