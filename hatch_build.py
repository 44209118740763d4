"""Compiles the sources for an editable install, as pip does for any other."""

from __future__ import annotations

import compileall
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CompileSources(BuildHookInterface):
    """Where Python may not write bytecode, as in many containers, each command would spend a second compiling."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            compileall.compile_dir(Path(self.root, "symstab"), quiet=2)
