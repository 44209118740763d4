"""The worker process: one JSON question a line in, one answer a line out.

It is run as a script, with the folders of z3 and flint as its arguments, and imports nothing of symstab's.
"""

from __future__ import annotations

import faulthandler
import json
import os
import queue
import signal
import sys
import threading
from typing import Any

_MAX_RETIRED = 20
_SHORT = 60  # characters of a fraction
_ORPHANED = 2.0  # seconds after which a parent that is still there would have stopped this process


def _read(questions: queue.SimpleQueue[str]) -> None:
    for line in sys.stdin:
        questions.put(line)
    os._exit(0)  # the parent is gone, so stop even in the middle of a question


def _number(z3: Any, value: Any) -> Any:
    """A fraction as text, or an algebraic number as its polynomial and the index of its root."""
    if z3.is_rational_value(value):
        return value.as_string()
    return [[coefficient.as_string() for coefficient in value.poly()], value.index() - 1]


def _is_short(z3: Any, value: Any) -> bool:
    return bool(z3.is_rational_value(value)) and len(value.as_string()) <= _SHORT


def _real_roots(question: dict[str, Any]) -> list[list[str]]:
    """The mantissa and exponent of each root's midpoint and radius. Integers travel in hexadecimal."""
    import flint

    # FLINT holds the interpreter's lock, so `_read` would not notice that the parent has gone.
    faulthandler.dump_traceback_later(max(question["seconds"], 0) + _ORPHANED, exit=True)
    flint.ctx.prec = question["bits"]
    roots = flint.fmpz_poly([int(c, 16) for c in question["coefficients"]]).complex_roots()
    faulthandler.cancel_dump_traceback_later()
    real = [z.real for z, _ in roots if z.imag.is_zero()]
    return [[hex(int(n)) for part in (x.mid(), x.rad()) for n in part.man_exp()] for x in real]


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.path[:1] = sys.argv[1:]
    import z3

    questions: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_read, args=(questions,), daemon=True).start()
    context, retired = z3.Context(), list[Any]()
    print("{}", flush=True)
    while True:
        question = json.loads(questions.get())
        if "coefficients" in question:
            print(json.dumps({"roots": _real_roots(question)}), flush=True)
            continue
        solver = z3.Tactic("qfnra-nlsat", context).solver()
        solver.set("rlimit", question["steps"])
        solver.set("ctrl_c", False)
        solver.from_string(question["text"])
        status, values = str(solver.check()), []
        if status == "sat" and question["wanted"]:
            model = solver.model()
            found = [model.eval(z3.Real(name, context), True) for name in question["wanted"]]
            if not question.get("if_short") or all(_is_short(z3, value) for value in found):
                values = [_number(z3, value) for value in found]
        print(json.dumps({"status": status, "values": values, "spent": len(retired) >= _MAX_RETIRED}), flush=True)
        if status == "unknown":  # a search that was cut short may leave its context unfit to use, or even to free
            retired.append(solver)
            context = z3.Context()


if __name__ == "__main__":
    main()
