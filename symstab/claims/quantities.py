"""The quantities that a claim names, from the unsimplified Jacobian of a case."""

from __future__ import annotations

from functools import lru_cache
from itertools import combinations

import sympy as sp

from symstab.algebra.logic import all_of, conjuncts, symbols_in
from symstab.algebra.proving.facts import Facts
from symstab.algebra.proving.limits import limit
from symstab.algebra.rational import determinant
from symstab.analysis.criteria import deflate
from symstab.analysis.findings import dominant, return_time
from symstab.analysis.premises import premises
from symstab.claims.cases import Case, Undecidable
from symstab.symbols import Derived, Diff, Lim, symbol


def jacobian(case: Case) -> sp.ImmutableMatrix:
    if case.stability is None:
        raise Undecidable("the equations have no Jacobian at one of the selected equilibria")
    raw = case.stability.raw
    return sp.ImmutableMatrix(*raw.shape, lambda i, j: symbol(f"entry {i} {j}")) if case.generic else raw


@lru_cache(maxsize=256)
def coefficient(case: Case, k: int) -> sp.Expr:
    matrix = jacobian(case)
    minors = (
        determinant(matrix.extract(list(rows), list(rows)).tolist()) for rows in combinations(range(matrix.rows), k)
    )
    return (-1) ** k * sp.Add(*minors) if k else sp.S.One


def quantity(case: Case, name: Derived) -> sp.Expr:
    system, matrix = case.system, jacobian(case)
    if name.quantity == "charpoly":
        return coefficient(case, *name.indices)
    if name.indices:
        i, j = (index - 1 for index in name.indices)
        scale = system.variables[j] / system.variables[i] if name.quantity == "relative_jacobian" else sp.S.One
        if scale.has(*case.zeros):
            raise Undecidable("a perturbation cannot be a fraction of zero")
        return matrix[i, j] * scale
    trace, det = matrix.trace(), (-1) ** matrix.rows * coefficient(case, matrix.rows)
    if name.quantity in ("trace", "det"):
        return trace if name.quantity == "trace" else det
    if name.quantity in ("dominant", "return_time"):
        assert case.stability is not None
        whole = [coefficient(case, k + 1) for k in range(matrix.rows)]
        a = deflate(system.kind, whole, case.stability.conserved)
        if 0 < len(a) <= 2:
            rate = dominant(system.kind, len(a), -a[0], a[-1], a[0] ** 2 - 4 * a[-1])
            return rate if name.quantity == "dominant" else return_time(system.kind, rate)
    elif matrix.rows == 2:
        slope = (int(system.kind == "map") - matrix[0, 0]) / matrix[0, 1]
        return trace**2 - 4 * det if name.quantity == "discriminant" else slope
    raise Undecidable(f"{name.quantity} has no closed form for {matrix.rows} variables")


def resolve(expr: sp.Expr, case: Case) -> sp.Expr:
    """`expr` in the model's parameters and the nonzero variables, with derivatives and limits taken."""
    return _resolve(case.system.expand(expr), case).xreplace(case.zeros)


def _resolve(expr: sp.Expr, case: Case) -> sp.Expr:
    if isinstance(expr, Derived):
        return quantity(case, expr)
    if not expr.has(Derived, Diff, Lim):
        return expr
    inner, *rest = (_resolve(arg, case) for arg in expr.args)
    if isinstance(expr, Diff | Lim) and not rest[0].is_Symbol:
        raise Undecidable("a derivative or limit is taken in a defined name, not in a parameter")
    if isinstance(expr, Diff):
        if rest[0] in case.system.variables and expr.args[0].has(Derived):
            raise Undecidable("a quantity at the equilibrium has no derivative with respect to a state variable")
        return _derivative(inner, rest[0], case)
    return _limit(inner, rest[0], rest[1], case) if isinstance(expr, Lim) else expr.func(inner, *rest)


def _derivative(expr: sp.Expr, x: sp.Symbol, case: Case) -> sp.Expr:
    """With respect to a parameter, the equilibrium moves too."""
    if x in case.system.variables or case.branch is None:
        return expr.diff(x)
    expr, unknowns = expr.xreplace(case.explicit), case.branch.unknowns
    if case.branch.free or case.branch.coincidences:
        raise Undecidable("one of the selected equilibria does not move smoothly with the parameters")
    # The implicit function theorem, by Cramer's rule.
    rows = [[equation.diff(u) for u in unknowns] for equation in case.branch.where]
    pushes = [-equation.diff(x) for equation in case.branch.where]
    total = expr.diff(x)
    for j, unknown in enumerate(unknowns):
        replaced = [[*row[:j], push, *row[j + 1 :]] for row, push in zip(rows, pushes, strict=True)]
        total += expr.diff(unknown) * determinant(replaced) / determinant(rows)
    return total


def _limit(expr: sp.Expr, x: sp.Symbol, point: sp.Expr, case: Case) -> sp.Expr:
    system = case.system
    if x not in system.variables:
        expr = expr.xreplace(case.explicit)
        if expr.has(*system.variables):
            raise Undecidable("it takes a limit of an equilibrium that has no closed form")
    facts = premises(system)
    steady = all_of(part for part in conjuncts(facts.formula) if x not in symbols_in(part))
    if (value := limit(expr, x, point, Facts(facts.ranges, steady))) is None:
        raise Undecidable("the limit was not found, or it is not one formula for all values of the parameters")
    return value
