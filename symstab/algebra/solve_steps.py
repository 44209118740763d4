"""The single steps by which a person solves equations, each with a rank: the lower, the sooner."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import sympy as sp

from symstab.algebra.collect import Collector, cost
from symstab.algebra.kernels import ring_for
from symstab.algebra.normalise import factored, factors, tidy
from symstab.algebra.proving.facts import Facts
from symstab.algebra.rational import Poly, Ratio, coefficients, determinant, used
from symstab.algebra.ring import Ring
from symstab.algebra.sign_analysis import Ranges
from symstab.algebra.sign_formulas import NEGATIVE, NONNEGATIVE, NONZERO, POSITIVE, Formula, Sign

_MAX_REMAINDER_TERMS = 40
_SHORT_CHAIN = 2
_MAY_CANCEL = 4  # of the cost of a radical, reckoned from the coefficients
_MAX_CRAMER_SIZE = 12  # cofactors double with each unknown
_INVERSES = {sp.log: sp.exp, sp.tanh: sp.atanh, sp.sinh: sp.asinh, sp.atanh: sp.tanh, sp.asinh: sp.sinh}


@dataclass(frozen=True)
class Case:
    """Equations that replace the chosen one, or values for unknowns, under some conditions."""

    equations: tuple[sp.Expr, ...] = ()
    values: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    conditions: tuple[Formula, ...] = ()
    pivot: sp.Expr = sp.S.One  # assumed nonzero


@dataclass(frozen=True)
class Move:
    rank: tuple[int, ...]
    spent: tuple[sp.Expr, ...]  # the equations that it uses up
    cases: Iterable[Case]  # to be gone through once, and perhaps worked out only then
    radical: dict[sp.Symbol, sp.Expr] | None = None  # one of the roots, if it solves a quadratic


class Moves:
    """The moves open on irreducible equations."""

    def __init__(
        self, equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], facts: Facts, max_radical_cost: float
    ) -> None:
        self.max_radical_cost = max_radical_cost
        self.equations, self.unknowns, self.facts, self.ranges = equations, unknowns, facts, facts.ranges

    def best(self) -> Move | None:
        if move := self._cramer():
            return move
        views = [_Equation(equation, self.unknowns, self.ranges) for equation in self.equations]
        pairs = [(view, x) for view in views for x in view.unknowns]
        for kinds in ((self._linear, self._inversion), (self._quadratic,), (self._remainder,)):
            moves = [move for kind in kinds for view, x in pairs for move in kind(view, x)]
            if moves:
                return min(moves, key=lambda move: move.rank)
        return None

    def _evidently_nonzero(self, expr: sp.Expr) -> bool:
        return 0 not in self.ranges.signs(expr)

    def _linear(self, view: _Equation, x: sp.Symbol) -> Iterator[Move]:
        parts = view.powers_of(x)
        if len(parts) != 2:
            return
        pivot = view.write(parts[1])
        safe = self._evidently_nonzero(pivot) or self._evidently_nonzero(view.write(parts[0]))

        def cases() -> Iterator[Case]:
            rest = view.write(parts[0])
            yield Case(values={x: tidy(-rest / pivot, self.ranges)}, pivot=pivot)
            if not safe:
                yield Case((pivot, rest))

        others = [equation for equation in self.equations if equation != view.expr and equation.has(x)]
        # An unknown that another equation fixes alone is better left to that equation.
        claimed = any(len(equation.free_symbols.intersection(self.unknowns)) == 1 for equation in others)
        tier = 1 if safe and not claimed else 2
        if len(view.unknowns) == 1:
            tier = 0
        varying = pivot.has(*self.unknowns)
        # In a long chain, a link such as I = sigma*E/k goes first, since it lengthens no other equation.
        lengthens = len(self.equations) > _SHORT_CHAIN and not all(map(view.is_one_product, parts))
        rank = tier, lengthens, bool(others), varying and not safe, varying, cost(view.expr), -self.unknowns.index(x)
        yield Move(rank, (view.expr,), cases())

    def _inversion(self, view: _Equation, x: sp.Symbol) -> Iterator[Move]:
        """The equation says that one invertible function of `x` takes a value free of `x`."""
        groups = view.groups(x)
        if len(groups) == 1:
            groups[sp.S.One] = sp.S.Zero
        if len(groups) != 2:
            return
        (high, pivot), (low, rest) = sorted(groups.items(), key=lambda item: -cost(item[0]) - item[0].has(x))
        if x in (high, low) and not self.ranges.signs(x) <= POSITIVE:
            return
        function = sp.powsimp(high / low, combine="exp")
        if not (function.func in _INVERSES or function.is_Pow or isinstance(function, sp.exp)):
            return
        value = tidy(-rest / pivot, self.ranges)
        cases = self._invert(function, value, x, pivot)
        if not cases or (low != 1 and not self._evidently_nonzero(low)):
            return
        alone = len(view.unknowns) == 1 or not value.has(*self.unknowns)
        if not alone and len(_Equation(cases[0].equations[0], [x], self.ranges).powers_of(x)) != 2:
            return
        if not (self._evidently_nonzero(pivot) or self._evidently_nonzero(rest)):
            cases.append(Case((pivot, rest)))
        yield Move((0 if alone else 3, 2, cost(view.expr), -self.unknowns.index(x)), (view.expr,), tuple(cases))

    def _invert(self, function: sp.Expr, value: sp.Expr, x: sp.Symbol, pivot: sp.Expr) -> list[Case]:
        if function.func in _INVERSES:
            limits = (Sign(1 - value**2, POSITIVE),) if isinstance(function, sp.tanh) else ()
            return [Case((function.args[0] - _INVERSES[function.func](value),), conditions=limits, pivot=pivot)]
        if value == 0:
            return []
        base, exponent = function.as_base_exp()
        positive = (Sign(value, POSITIVE),)
        if not base.has(x):
            if self.facts.sign(base) != 1:
                return []
            return [Case((exponent * sp.log(base) - sp.log(value),), conditions=positive, pivot=pivot)]
        if exponent.has(x) or (exponent.is_Integer and (exponent < 2 or not self.ranges.signs(base) <= NONNEGATIVE)):
            return []
        reaches_zero = self.ranges.signs(exponent) != NEGATIVE and 0 in self.ranges.signs(base)
        if reaches_zero and self.ranges.signs(exponent) != POSITIVE and not self._evidently_nonzero(value):
            return []
        needs = (Sign(value, NONNEGATIVE if reaches_zero else POSITIVE), Sign(exponent, NONZERO))
        cases = [Case((base - value ** (1 / exponent),), conditions=needs, pivot=pivot)]
        if not self._evidently_nonzero(exponent):
            cases.append(Case((exponent, value - 1), pivot=pivot))
        return cases

    def _quadratic(self, view: _Equation, x: sp.Symbol) -> Iterator[Move]:
        holders = view.holders(x)
        if len(holders) != 1 or len(view.unknowns) != 1:
            return
        parts = coefficients(view.poly, holders[0])
        step = len(parts) // 2
        if len(parts) % 2 == 0 or any(part for k, part in enumerate(parts) if k % step):
            return
        unknown = view.ring.generators[holders[0]] ** step
        if unknown != x and not (unknown.is_Pow or isinstance(unknown, sp.exp | sp.log)):
            return
        c, b, a = map(view.write, parts[::step])
        if (a_sign := self.facts.sign(a)) == -1:
            a, b, c = -a, -b, -c
        if 2 * cost(b) + cost(a) + cost(c) > self.max_radical_cost + _MAY_CANCEL:
            return
        discriminant = tidy(b**2 - 4 * a * c, self.ranges)
        root, cases = self._square_root(discriminant), []
        for side, allowed in ((1, NONNEGATIVE), (-1, NEGATIVE)):
            value = (
                _root_formula(-b + side * root, 2 * a, self.ranges)
                if b or not a_sign
                else side * sp.sqrt(tidy(-c / a, self.ranges))
            )
            if cost(value) > self.max_radical_cost and side > 0:
                return
            # The second condition says which root this is without a radical.
            conditions = Sign(discriminant, NONNEGATIVE if side > 0 else POSITIVE), Sign(2 * a * unknown + b, allowed)
            direct = Case(values={x: value}, conditions=conditions, pivot=a)
            cases.append(direct if unknown == x else Case((unknown - value,), conditions=conditions, pivot=a))
        if not self._evidently_nonzero(a):
            cases.append(Case((a, b * unknown + c)))
        yield Move((step, cost(view.expr)), (view.expr,), tuple(cases), cases[0].values)

    def _square_root(self, square: sp.Expr) -> sp.Expr:
        outside = sp.S.One
        for factor, count in factors(square, self.ranges)[1]:
            if abs(count) > 1 and (sign := self.facts.sign(factor)):
                outside *= (sign * factor) ** int(count / 2)
        content, inside = factored(square / outside**2, self.ranges).as_content_primitive()
        whole, radical = sp.sqrt(content).as_coeff_Mul()
        forms = [tidy(radical**2 * inside, self.ranges), *([square] if outside * whole == 1 else [])]
        return outside * whole * sp.sqrt(min(forms, key=cost))

    def _remainder(self, view: _Equation, x: sp.Symbol) -> Iterator[Move]:
        """One step of Euclid's algorithm towards the resultant of two equations."""
        for other in (equation for equation in self.equations if equation != view.expr):
            ring = ring_for([view.expr, other], self.ranges)
            if any(g != x and g.has(x) for g in ring.generators):
                continue
            index = ring.index[x]
            divisor, dividend = coefficients(ring(view.expr).num, index), ring(other)
            degree = len(divisor) - 1
            if not 1 < degree <= dividend.degree(index):
                continue
            lower = ring(view.expr).num - divisor[-1] * ring.context.gen(index) ** degree
            while dividend.degree(index) >= degree and len(dividend) <= 4 * _MAX_REMAINDER_TERMS:
                dividend = Ratio(dividend.replace(index, Ratio(-lower, divisor[-1]), degree).num)
            if len(dividend) > _MAX_REMAINDER_TERMS:
                continue
            write = Collector(ring).write
            pivot = write(divisor[-1])
            cases = [Case((view.expr, write(dividend)), pivot=pivot)]
            if not self._evidently_nonzero(pivot):
                cases.append(Case((pivot, write(lower), other)))
            # Always the last unknown first, so that steps in different unknowns seldom undo each other.
            yield Move((-self.unknowns.index(x), len(cases), len(dividend)), (view.expr, other), tuple(cases))

    def _cramer(self) -> Move | None:
        """A dense linear system, where elimination one by one would assume needless pivots."""
        present = [x for x in self.unknowns if any(equation.has(x) for equation in self.equations)]
        if not 2 < len(present) == len(self.equations) <= _MAX_CRAMER_SIZE:
            return None
        ring = ring_for(self.equations, self.ranges)
        if any(g not in present and g.has(*present) for g in ring.generators):
            return None
        indices, polys = [ring.index[x] for x in present], [ring(equation).num for equation in self.equations]
        rows = [[poly.derivative(i) for i in indices] for poly in polys]
        if any(set(used(entry)) & set(indices) for row in rows for entry in row) or not (whole := determinant(rows)):
            return None
        sides, write = [-poly.subs(dict.fromkeys(indices, 0)) for poly in polys], Collector(ring).write
        values = {}
        for j, x in enumerate(present):
            replaced = [[*row[:j], side, *row[j + 1 :]] for row, side in zip(rows, sides, strict=True)]
            values[x] = write(Ratio(determinant(replaced), whole))
        pivot = write(whole)
        cases = [Case(values=values, pivot=pivot)]
        if not self._evidently_nonzero(pivot):
            cases.append(Case((pivot, *self.equations)))
        return Move((), tuple(self.equations), tuple(cases))


def _root_formula(top: sp.Expr, bottom: sp.Expr, ranges: Ranges) -> sp.Expr:
    return min(tidy(top / bottom, ranges), tidy(top, ranges) / bottom, key=cost)


class _Equation:
    def __init__(self, expr: sp.Expr, unknowns: Sequence[sp.Symbol], ranges: Ranges) -> None:
        self.expr, self.unknowns = expr, [x for x in unknowns if expr.has(x)]
        self.ring: Ring = ring_for([expr], ranges)
        self.poly: Poly = self.ring(expr).num
        self.write = Collector(self.ring).write
        self._names = {i: self.ring.generators[i].free_symbols for i in used(self.poly)}

    def holders(self, x: sp.Symbol) -> list[int]:
        return [i for i, names in self._names.items() if x in names]

    def is_one_product(self, part: Poly) -> bool:
        """Whether the unknowns stand in it only as a factor of every term."""
        held = {i for x in self.unknowns for i in self.holders(x)}
        return not part or held.isdisjoint(used(part / part.term_content()))

    def powers_of(self, x: sp.Symbol) -> list[Poly]:
        """The coefficients in `x`, if it stands in no kernel."""
        holders = self.holders(x)
        return coefficients(self.poly, holders[0]) if [self.ring.generators[i] for i in holders] == [x] else []

    def groups(self, x: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
        """The coefficient of each product of generators that hold `x`."""
        holders, grouped = self.holders(x), dict[tuple[int, ...], dict[tuple[int, ...], int]]()
        for exponents, coefficient in self.poly.terms():
            key = tuple(n if i in holders else 0 for i, n in enumerate(exponents))
            grouped.setdefault(key, {})[tuple(n - k for n, k in zip(exponents, key, strict=True))] = coefficient
        if len(grouped) > 2:
            return {}
        return {
            self.ring.monomial(key): self.write(self.ring.context.from_dict(terms)) for key, terms in grouped.items()
        }
