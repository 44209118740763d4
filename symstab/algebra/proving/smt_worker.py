"""The process that runs z3: one JSON question a line in, one answer a line out.

It is run as a script, with z3's folder as its argument, and imports nothing of symstab's.
"""

from __future__ import annotations

import json
import os
import queue
import signal
import sys
import threading
from typing import Any

_MAX_RETIRED = 20


def _read(questions: queue.SimpleQueue[str]) -> None:
    for line in sys.stdin:
        questions.put(line)
    os._exit(0)  # the parent is gone, so stop even in the middle of a question


def _number(z3: Any, value: Any) -> Any:
    """A fraction as text, or an algebraic number as its polynomial and the index of its root."""
    if z3.is_rational_value(value):
        return value.as_string()
    return [[coefficient.as_string() for coefficient in value.poly()], value.index() - 1]


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.path[0] = sys.argv[1]
    import z3

    questions: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_read, args=(questions,), daemon=True).start()
    context, retired = z3.Context(), list[Any]()
    print("{}", flush=True)
    while True:
        question = json.loads(questions.get())
        solver = z3.Tactic("qfnra-nlsat", context).solver()
        solver.set("rlimit", question["steps"])
        solver.set("ctrl_c", False)
        solver.from_string(question["text"])
        status, values = str(solver.check()), []
        if status == "sat" and question["wanted"]:
            model = solver.model()
            values = [_number(z3, model.eval(z3.Real(name, context), True)) for name in question["wanted"]]
        print(json.dumps({"status": status, "values": values, "spent": len(retired) >= _MAX_RETIRED}), flush=True)
        if status == "unknown":  # a search that was cut short may leave its context unfit to use, or even to free
            retired.append(solver)
            context = z3.Context()


if __name__ == "__main__":
    main()
