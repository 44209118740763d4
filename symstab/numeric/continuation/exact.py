"""Bifurcations as the roots of their defining equations, so that none can be missed.

On each branch of equilibria, the parameter joins the unknowns and a test function of the Jacobian joins the equations.
Each search has its own bound on boxes and degrees, and only so many may fail, so the result is the same on any machine.
"""

from __future__ import annotations

import sympy as sp

from symstab import budget
from symstab.algebra.collecting import Collector
from symstab.algebra.forms import is_undefined, is_zero, normal_kernels
from symstab.algebra.kernels import ring_for
from symstab.algebra.pieces import switches_in
from symstab.algebra.roots.isolating import isolate, substituted
from symstab.algebra.roots.location import blocks
from symstab.algebra.roots.points import Point
from symstab.analysis.equilibria import find_equilibria
from symstab.analysis.linearisation import jacobian_at
from symstab.analysis.premises import premises
from symstab.analysis.records import Branch
from symstab.numeric.census.counting import domain_of
from symstab.numeric.continuation.crossings import Crossings, crossing_test, pieces

_MOST_UNSETTLED = 3  # searches that end in doubt, after which continuation is left to do the rest


class Elimination:
    def __init__(self, crossings: Crossings) -> None:
        self.crossings, self.family = crossings, crossings.family
        self.ranges = premises(self.family.system).ranges
        self.missing: list[str] = []  # why there may be other bifurcations
        self.notes: list[str] = []
        self.unsettled = 0

    def run(self) -> None:
        equilibria = find_equilibria(self.family.system)
        self.missing += equilibria.missing
        if any(branch.free for branch in equilibria.branches):
            self.missing.append("lines of equilibria are not examined")
        if switches_in(self.family.system.rhs):
            self.notes.append("Equilibria that appear, vanish or change stability at a kink are not listed.")
        isolated = [branch for branch in (*equilibria.branches, *equilibria.special) if not branch.free]
        for done, branch in enumerate(sorted(isolated, key=lambda branch: len(branch.where))):
            budget.progress("solving for bifurcations", done, len(isolated))
            if self.unsettled >= _MOST_UNSETTLED:
                return
            jacobian = jacobian_at(self.family.system, branch)
            if jacobian is None:
                self.missing += ["some equilibria have no linearisation"] * (not branch.coincidences)
                continue
            for piece, conditions in pieces(jacobian):  # at an edge an entry may be the greater of two slopes
                try:
                    self._on_branch(
                        branch, piece, sp.And(branch.feasible, substituted(sp.And(*conditions), branch.point))
                    )
                except (budget.TooLarge, ZeroDivisionError):
                    self.missing.append("the defining equations on one branch are too large to solve exactly")

    def _on_branch(self, branch: Branch, jacobian: sp.Matrix, condition: sp.Basic) -> None:
        family = self.family
        there = jacobian.applyfunc(lambda entry: normal_kernels(entry.xreplace(branch.point), self.ranges))
        if any(map(is_undefined, there)):
            raise ZeroDivisionError
        domain = {**domain_of(family.system, branch.unknowns), family.parameter: (family.span.low, family.span.high)}
        for block in blocks(there.rows, lambda i, j: not is_zero(there[i, j], self.ranges)):
            for crossing in family.crossings(len(block)):
                if self.unsettled >= _MOST_UNSETTLED:
                    return
                if branch.coincidences:  # it exists at single values, and its eigenvalues there tell the rest
                    equations = branch.coincidences
                elif (test := self._test(there.extract(block, block), crossing)) != 0:
                    equations = (test,)
                else:
                    self._always_critical(crossing, len(block))
                    continue
                roots = isolate([*branch.where, *equations], domain, condition)
                self.missing += roots.missing
                self.unsettled += bool(roots.missing)
                for point in roots.points:
                    self._add(point.extended(branch.point), branch, jacobian, crossing, block)

    def _test(self, matrix: sp.Matrix, crossing: str) -> sp.Expr:
        ring = ring_for(matrix, self.ranges)
        test = crossing_test([list(map(ring, row)) for row in matrix.tolist()], crossing, self.family.discrete)
        return Collector(ring).write(ring.reduce(test).num)

    def _always_critical(self, crossing: str, size: int) -> None:
        if size > (2 if crossing == "pair" else 1):
            self.missing.append("on one branch a test for critical eigenvalues is zero throughout")

    def _add(self, point: Point, branch: Branch, jacobian: sp.Matrix, crossing: str, block: list[int]) -> None:
        if not point.refinable:
            return  # continuation takes over from here
        place = {x: point.ball(x if point.sign(x) else sp.S.Zero, 1024) for x in self.family.names}
        self.crossings.add(place, branch.rhs, jacobian, crossing, block)
