"""The public model classes, which speak in the user's own symbols."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar

import sympy as sp

from symstab.document import Document
from symstab.model.describing import model_blocks
from symstab.model.system import System
from symstab.presentation import Result
from symstab.symbols import to_derivatives

Value = TypeVar("Value")


class ByName(dict[Any, Value]):
    """A dictionary keyed by symbols that also answers to their names."""

    def __missing__(self, key: Any) -> Value:
        for known, value in self.items():
            if str(known) == str(key):
                return value
        raise KeyError(key)


class Model(Result):
    """A Flow, a Map, or claims with no equations."""

    _system: System
    _symbols: Mapping[str, sp.Basic]

    @staticmethod
    def _of(system: System, symbols: Mapping[str, sp.Basic] | None = None) -> Model:
        model = object.__new__(Model if not system.printed else Flow if system.kind == "flow" else Map)
        model._system, model._symbols = system, symbols or {}
        return model

    def _own(self, expr: Any) -> Any:
        """An expression, condition or matrix of the engine's, in the user's symbols."""
        own = {s: self._symbols.get(s.name, sp.Symbol(s.name)) for s in expr.free_symbols}
        return to_derivatives(expr.xreplace(own))

    @property
    def variables(self) -> tuple[sp.Symbol, ...]:
        return tuple(map(self._own, self._system.variables))

    def _document(self) -> Document:
        system = self._system
        return Document(system.title, model_blocks(system))

    def as_dict(self) -> dict[str, Any]:
        return {"kind": self._system.kind}


class Flow(Model):
    """Differential equations."""


class Map(Model):
    """Difference equations."""
