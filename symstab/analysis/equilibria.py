"""Finds every equilibrium.

1. Each nonnegative variable is either zero or positive. Every such face of the state space is solved apart.
2. On a face, each min, max, abs or heaviside is replaced by its pieces, and by its value on the kink.
3. The numerators are solved (`algebra.solving`). A root at which a denominator vanishes too is singular.
4. Branches that are never feasible are dropped, and those that only continue another are merged into it.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, product

import sympy as sp

from symstab.algebra.collecting import Collector
from symstab.algebra.forms import defined, domain, is_undefined, is_zero, normal_kernels
from symstab.algebra.kernels import ring_for
from symstab.algebra.logic import NONNEGATIVE, NONPOSITIVE, NONZERO, POSITIVE, ZERO, Formula, Sign, all_of, substituted
from symstab.algebra.pieces import switch, switches_in
from symstab.algebra.proving.facts import Facts
from symstab.algebra.proving.smt_process import warm_up
from symstab.algebra.ranges import Ranges
from symstab.algebra.ring import leaves, order
from symstab.algebra.solving import solve
from symstab.analysis.candidates import Candidate, finish, merged, unpolished
from symstab.analysis.conservation import conservation_laws
from symstab.analysis.premises import premises, state_limits
from symstab.analysis.records import Equilibria
from symstab.budget import TooLarge, progress
from symstab.errors import InputError
from symstab.model.system import System
from symstab.presentation import plain_text

MAX_VARIABLES = 12
_MAX_PIECES = 250
_MAX_OPEN_EXPONENTS = 3


@dataclass(frozen=True)
class _Piece:
    rhs: tuple[sp.Expr, ...]  # with the nodes on a kink still in place
    kinks: tuple[tuple[sp.Expr, sp.Expr], ...] = ()  # those nodes, each with its value there
    conditions: tuple[Formula, ...] = ()
    equations: tuple[sp.Expr, ...] = ()

    def on_kinks(self, expr: sp.Expr) -> sp.Expr:
        for node, value in self.kinks:
            expr = expr.xreplace({node: value})
        return expr


@lru_cache(maxsize=16)
def find_equilibria(system: System) -> Equilibria:
    search = Search(system)
    search.run()
    return search.result()


class Search:
    """Keeps what it has found, so that a search cut short by the time limit still has a result."""

    def __init__(self, system: System) -> None:
        if not system.variables:
            raise InputError("The model has no equations.", "Add one such as dN/dt = r*N*(1 - N/K).")
        if len(system.variables) > MAX_VARIABLES:
            cause = f"The model has {len(system.variables)} variables; the limit is {MAX_VARIABLES}."
            raise InputError(cause, "Analyse a part of it, or hold some variables constant as parameters.")
        self.system, self.facts = system, premises(system)
        self.found: list[Candidate] = []
        self.missing: list[str] = []
        self.conserved: tuple[sp.Expr, ...] = ()
        self.finished = False

    def run(self) -> None:
        if self.system.parameters:
            warm_up()
        self.conserved = conservation_laws(self.system)
        self.missing += self._negative_bases()
        optional = [x for x in self.system.variables if self.system.range_of(x) == "nonnegative"]
        faces = [present for count in range(len(optional) + 1) for present in combinations(optional, count)]
        for done, present in enumerate(faces):
            progress("equilibria", done, len(faces))
            zeros = {x: sp.S.Zero for x in optional if x not in present}
            try:
                for signs in self._exponent_cases(zeros):
                    self.found += self._on_face(zeros, self.facts.given(signs, positive=present), signs)
            except TooLarge as error:
                face = " and ".join(f"{x} = 0" for x in zeros) or "no variable at zero"
                self.missing.append(f"equilibria with {face} were not sought: {error}")
        self.finished = True

    def result(self, polish: bool = True) -> Equilibria:
        """Without `polish`, branches are neither merged nor simplified, which takes no time."""
        branches = []
        for done, candidate in enumerate(merged(self.found) if polish else self.found):
            if polish:
                progress("feasibility", done, len(self.found))
            branches.append((candidate, finish(candidate, self.system) if polish else unpolished(candidate)))
        kept = [(candidate, branch) for candidate, branch in branches if branch.feasible is not sp.false]
        return Equilibria(
            branches=tuple(b for c, b in kept if not c.singular and c.ordinary),
            special=tuple(b for c, b in kept if not c.singular and not c.ordinary),
            singular=tuple(b for c, b in kept if c.singular and c.ordinary),
            conserved=self.conserved,
            missing=tuple(self.missing),
        )

    def _exponent_cases(self, zeros: dict[sp.Symbol, sp.Expr]) -> Iterator[Formula]:
        """A power of zero is zero if its exponent is positive, and otherwise has no value."""
        powers = (power for side in self.system.rhs for power in _powers_of_zero(side, zeros, self.facts.ranges))
        open_exponents = sorted({p.exp for p in powers if not self.facts.sign(p.exp)}, key=order)
        if len(open_exponents) > _MAX_OPEN_EXPONENTS:
            raise TooLarge("too many exponents have no known sign")
        for signs in product((POSITIVE, NONPOSITIVE), repeat=len(open_exponents)):
            yield all_of(map(Sign, open_exponents, signs))

    def _negative_bases(self) -> Iterator[str]:
        """x**n has a value for negative x only if n is a whole number, which no formula here allows for."""
        facts = self.facts.given(state_limits(self.system))
        for power in sorted(
            {p for side in self.system.rhs for p in side.atoms(sp.Pow) if not p.exp.is_number}, key=order
        ):
            if power.base.has(*self.system.variables) and not facts.proves(Sign(power.base, NONNEGATIVE)):
                yield (
                    f"equilibria with {plain_text(power.base)} < 0, which a whole number for {plain_text(power.exp)} "
                    "would allow, were not sought; put in that number, or assume the base nonnegative"
                )

    def _on_face(self, zeros: dict[sp.Symbol, sp.Expr], facts: Facts, signs: Formula) -> Iterator[Candidate]:
        system, ranges = self.system, facts.ranges
        unknowns = [x for x in system.variables if x not in zeros]
        limits = all_of([signs, substituted(state_limits(system), zeros)])
        for count, piece in enumerate(self._pieces(_Piece(system.rhs), zeros, facts)):
            if count > _MAX_PIECES:
                raise TooLarge("there are too many pieces")
            shift = system.variables if system.kind == "map" else [0] * len(piece.rhs)
            pairs = [
                _fraction(piece.on_kinks(side) - x, self.facts.ranges) for side, x in zip(piece.rhs, shift, strict=True)
            ]
            tops, bottoms = ([_at(expr, zeros, facts) for expr in column] for column in zip(*pairs, strict=True))
            if any(top is sp.zoo for top in tops):
                continue
            indefinite = any(map(is_undefined, tops + bottoms)) or 0 in bottoms
            tops, bottoms = ([expr for expr in column if not is_undefined(expr)] for column in (tops, bottoms))
            real = all_of([limits, *piece.conditions, *map(defined, tops), *map(domain, bottoms)])
            for solution in solve([*tops, *piece.equations], unknowns, facts):
                values = solution.values | solution.fixed
                singular = indefinite or any(_vanishes(bottom, values, ranges) for bottom in bottoms)
                poles = [] if singular else [Sign(bottom, NONZERO) for bottom in bottoms]
                point = {x: zeros.get(x, solution.values.get(x, x)) for x in system.variables}
                conditions = all_of([real, *poles])
                candidate = Candidate(point, solution, conditions, facts, piece.rhs, bool(piece.kinks), singular)
                if not candidate.is_empty():
                    yield candidate

    def _pieces(self, piece: _Piece, zeros: dict[sp.Symbol, sp.Expr], facts: Facts) -> Iterator[_Piece]:
        held = dict(piece.kinks)
        node = next(
            (node for node in switches_in(piece.rhs) if piece.on_kinks(node) == node and node not in held), None
        )
        node = node or next((n for n in switches_in(piece.rhs) if switches_in([piece.on_kinks(n)])), None)
        if node is None:
            yield piece
            return
        selector, values = switch(node)
        test = _at(piece.on_kinks(selector), zeros, facts)
        known = facts.given(*piece.conditions, *(Sign(equation, ZERO) for equation in piece.equations))
        for sign in (0,) if is_undefined(test) else (1, -1, 0):
            condition = Sign(test, frozenset({sign}))
            if not is_undefined(test) and known.rules_out(condition):
                continue
            if sign:
                rhs = tuple(side.xreplace({node: values[sign]}) for side in piece.rhs)
                following = _Piece(rhs, piece.kinks, (*piece.conditions, condition), piece.equations)
            else:
                kink = piece.on_kinks(node), piece.on_kinks(values[0])
                following = _Piece(piece.rhs, (*piece.kinks, kink), piece.conditions, (*piece.equations, test))
            yield from self._pieces(following, zeros, facts)


def _fraction(expr: sp.Expr, ranges: Ranges) -> tuple[sp.Expr, sp.Expr]:
    """Numerator and denominator, without common factors: P*(N/P - b) is defined at P = 0."""
    expr = normal_kernels(expr, ranges)
    with suppress(TooLarge):
        ring = ring_for([expr], ranges)
        ratio, write = ring(expr), Collector(ring).write
        return write(ratio.num), write(ratio.den)
    return expr.as_numer_denom()


def _powers_of_zero(expr: sp.Expr, zeros: dict[sp.Symbol, sp.Expr], ranges: Ranges) -> list[sp.Expr]:
    powers = (node for node in expr.atoms(sp.Pow) if not node.exp.is_number and node.base.has(*zeros))
    return [node for node in powers if not switches_in([node.base]) and is_zero(node.base.xreplace(zeros), ranges)]


def _at(expr: sp.Expr, zeros: dict[sp.Symbol, sp.Expr], facts: Facts) -> sp.Expr:
    """`expr` on a face: zoo if it is infinite there, nan if it is indeterminate."""
    ranges = facts.ranges
    try:
        powers = _powers_of_zero(expr, zeros, ranges)
        expr = expr.xreplace({node: sp.S.Zero for node in powers if facts.sign(node.exp) == 1})
        if any(map(expr.has, powers)):
            return sp.nan
        kernels = {leaf: normal_kernels(leaf.xreplace(zeros), ranges) for leaf in leaves(expr) if leaf.args}
        if undefined := {leaf: sp.Dummy() for leaf, value in kernels.items() if is_undefined(value)}:
            value = expr.xreplace(kernels | undefined | zeros)
            infinite = all(isinstance(leaf, sp.log) for leaf in undefined) and value.has(*undefined.values())
            return (
                sp.zoo if infinite and all(0 not in ranges.signs(value.diff(d)) for d in undefined.values()) else sp.nan
            )
        return expr.xreplace(kernels | zeros)
    except (TypeError, ValueError):  # SymPy refuses to compare an infinity inside Max or Piecewise
        return sp.nan


def _vanishes(expr: sp.Expr, values: dict[sp.Symbol, sp.Expr], ranges: Ranges) -> bool:
    return 0 in ranges.signs(expr) and is_zero(expr.xreplace(values), ranges)
