"""Ends a command that is stuck past its time limit in compiled code, where no Python thread can run.

`faulthandler` has a timer of its own, in C, which ends the process. Just before that a second process says why.
"""

from __future__ import annotations

import faulthandler
import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from symstab.budget import NothingInTime
from symstab.cli.watchdog import HAS_SPOKEN
from symstab.report.files import temporary_prefix
from symstab.report.saving import to_json

OUT_OF_TIME = 1  # the status with which `faulthandler` exits
_OVERRUN = 2.7  # seconds past the limit
_TO_SPEAK = 0.15  # seconds between the message and the end
_LONGEST = 1e6  # seconds; timers overflow, and a longer limit is as good as none
_SHOW_CURSOR = "\x1b[?25h\n"
_LISTS = {"derive": "equilibria", "evaluate": "equilibria", "phase": "equilibria", "bifurcations": "bifurcations"}


class Backstop:
    """Also holds what to say when time runs out with nothing to report."""

    def __init__(self, command: str, seconds: float, as_json: bool, output: Path | None) -> None:
        refusal = NothingInTime(seconds)
        report = {"complete": False, "timed_out": True, "missing": ["the time limit was reached"]}
        if command in _LISTS:
            report[_LISTS[command]] = []
        self.message, self.json = f"error: {refusal}", to_json(report) if as_json else ""
        self._output = output
        self._watchdog: subprocess.Popen[bytes] | None = None

    def arm(self, seconds: float) -> None:
        if seconds > _LONGEST:
            return
        seconds += _OVERRUN
        self._due = time.time() + seconds
        orders = {
            "at": self._due,
            "stdout": self.json,
            "stderr": (_SHOW_CURSOR if sys.stderr.isatty() else "") + self.message,
            "folder": self._output and os.path.dirname(os.path.realpath(os.path.expanduser(self._output))),
            "prefix": temporary_prefix(),
        }
        command = [sys.executable, "-S", "-I", str(Path(__file__).with_name("watchdog.py")), json.dumps(orders)]
        with suppress(OSError):  # a system that allows no further process still has every other bound
            self._watchdog = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)
            self._nowhere = os.open(os.devnull, os.O_WRONLY)
            faulthandler.dump_traceback_later(max(seconds, 0) + _TO_SPEAK, exit=True, file=self._nowhere)

    def disarm(self) -> None:
        """Call before printing a result. If the watchdog has already spoken, the process ends here."""
        watchdog, self._watchdog = self._watchdog, None
        if watchdog:
            faulthandler.cancel_dump_traceback_later()
            os.close(self._nowhere)
            if time.time() < self._due - _TO_SPEAK:
                watchdog.kill()  # it has said nothing, and would take a hundredth of a second to leave by itself
            watchdog.communicate(b"done\n")
            if watchdog.returncode == HAS_SPOKEN:
                os._exit(OUT_OF_TIME)
