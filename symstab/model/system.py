"""The engine's view of a model: immutable, and in the engine's own symbols."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import sympy as sp

from symstab.errors import Place
from symstab.symbols import Applied, Derived, by_name

Kind = Literal["flow", "map"]
Range = Literal["positive", "nonnegative", "real"]


@dataclass(frozen=True)
class Claim:
    """A statement to verify, as typed: definitions are not yet expanded, and relations are unevaluated."""

    label: str
    statement: sp.Basic
    text: str = ""
    selection: sp.Basic | None = None  # the condition of `at`; None selects the interior equilibria
    erratum: bool = False  # recorded as wrong in print, so expected to be refuted
    note: str = ""
    place: Place | None = None


@dataclass(frozen=True, eq=False)
class System:
    """Equations with all that was declared about them. A file of claims alone has no equations."""

    kind: Kind
    printed: Mapping[sp.Symbol, sp.Expr]  # right-hand sides as typed, in the order of the variables
    title: str = ""
    definitions: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)  # as typed; never circular
    functions: Mapping[str, sp.Lambda] = field(default_factory=dict)  # the defined functions, as typed
    declared: Mapping[sp.Symbol, Range] = field(default_factory=dict)
    assumptions: tuple[sp.Basic, ...] = ()
    express_in: tuple[sp.Symbol, ...] = ()
    defaults: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)  # exact; a variable's is its initial value
    claims: tuple[Claim, ...] = ()
    source: str = ""  # the file or bundled name, for messages

    @cached_property
    def variables(self) -> tuple[sp.Symbol, ...]:
        return tuple(self.printed)

    @cached_property
    def rhs(self) -> tuple[sp.Expr, ...]:
        """The right-hand sides with every definition expanded."""
        return tuple(self.expand(side) for side in self.printed.values())

    @cached_property
    def residuals(self) -> tuple[sp.Expr, ...]:
        """The expressions that vanish at an equilibrium."""
        if self.kind == "flow":
            return self.rhs
        return tuple(side - x for x, side in zip(self.variables, self.rhs, strict=True))

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The names in the equations that are not variables, alphabetically."""
        return tuple(by_name({s for side in self.rhs for s in side.free_symbols} - set(self.variables)))

    @cached_property
    def unspecified(self) -> tuple[str, ...]:
        return tuple(sorted({node.base for side in self.rhs for node in side.atoms(Applied)}))

    @cached_property
    def names(self) -> dict[str, sp.Symbol]:
        """Every variable, parameter and defined name, wherever in the model it stands."""
        parts = [*self.printed.items(), *self.definitions.items(), self.assumptions, self.declared, self.defaults]
        parts += [self.functions.values(), [claim.statement for claim in self.claims]]
        found = {s for part in parts for expr in part for s in expr.free_symbols if not isinstance(s, Derived)}
        return {s.name: s for s in by_name(found)}

    def range_of(self, name: sp.Symbol) -> Range:
        """The declared range, or the default one. A defined name takes whatever values its definition does."""
        if name in self.declared:
            return self.declared[name]
        return "nonnegative" if name in self.printed else "real" if name in self.definitions else "positive"

    def expand(self, expr: Any, keep: frozenset[sp.Symbol] = frozenset()) -> Any:
        """`expr` with defined functions and names, other than those in `keep`, replaced by their definitions."""
        if expr.is_Symbol:
            return self.expand(self.definitions[expr], keep) if expr in self.definitions and expr not in keep else expr
        args = [self.expand(arg, keep) for arg in expr.args]
        if any(new is not old for new, old in zip(args, expr.args, strict=True)):
            expr = expr.func(*args, evaluate=False) if expr.is_Relational else expr.func(*args)
        if isinstance(expr, Applied) and expr.base in self.functions:
            function = self.functions[expr.base]
            slots = [sp.Dummy(real=True) for _ in function.variables]
            body = function.expr.xreplace(dict(zip(function.variables, slots, strict=True)))
            return expr.of(slots, self.expand(body, keep))
        return expr

    def at(self, values: Mapping[sp.Symbol, sp.Expr]) -> System:
        """The same equations with numbers or expressions in place of some parameters, and no claims."""
        return replace(
            self,
            printed={x: side.xreplace(values) for x, side in zip(self.variables, self.rhs, strict=True)},
            definitions={name: self.expand(name).xreplace(values) for name in self.definitions},
            functions={},
            declared={name: kind for name, kind in self.declared.items() if name not in values},
            assumptions=tuple(self.expand(fact).xreplace(values) for fact in self.assumptions),
            express_in=(),
            defaults={name: value for name, value in self.defaults.items() if name not in values},
            claims=(),
        )
