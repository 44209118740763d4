"""Rewriting formulas so that floating point keeps their digits near removable singularities."""

from __future__ import annotations

import sympy as sp


class Expm1(sp.Function):
    """exp(x) - 1."""


class Exprel(sp.Function):
    """(exp(x) - 1)/x, which is 1 at x = 0."""


class Log1p(sp.Function):
    """log(1 + x)."""


class Powm1(sp.Function):
    """x^y - 1."""


def accurate(expr: sp.Basic) -> sp.Basic:
    """`expr` with differences such as 1 - exp(-x), and ratios such as x/(1 - exp(-x)), in forms that do not cancel."""
    done: dict[sp.Basic, sp.Basic] = {}

    def visit(node: sp.Basic) -> sp.Basic:
        if node not in done:
            args = tuple(map(visit, node.args))
            done[node] = _rewritten(node if args == node.args else node.func(*args))
        return done[node]

    return visit(expr)


def _rewritten(node: sp.Basic) -> sp.Basic:
    if isinstance(node, sp.Add):
        return _paired(node)
    if isinstance(node, sp.Mul):
        return _cancelled(node)
    if isinstance(node, sp.log) and node.args[0].is_Add and node.args[0].as_coeff_Add()[0] == 1:
        return Log1p(node.args[0] - 1)
    return node


def _paired(total: sp.Add) -> sp.Expr:
    """c*exp(x) - c as c*expm1(x), and likewise for powers with a symbolic exponent."""
    terms = list(total.args)
    for term in total.args:
        factors = sp.Mul.make_args(term)
        growing = [f for f in factors if isinstance(f, sp.exp) or (f.is_Pow and not f.exp.is_number)]
        rest = sp.Mul(*(f for f in factors if f not in growing))
        if not growing or term not in terms or -rest not in terms:
            continue
        if all(isinstance(f, sp.exp) for f in growing):
            less_one = Expm1(sp.factor_terms(sp.Add(*(f.exp for f in growing))))
        elif len(growing) == 1:
            less_one = Powm1(*growing[0].args)
        else:
            continue
        terms.remove(-rest)
        terms[terms.index(term)] = rest * less_one
    return total if len(terms) == len(total.args) else sp.Add(*terms)


def _cancelled(product: sp.Mul) -> sp.Expr:
    """x/expm1(x) as 1/exprel(x), when some factor of x cancels."""
    powers = dict(factor.as_base_exp() for factor in product.args)
    result = product
    for base, power in powers.items():
        if not (isinstance(base, Expm1) and power.is_Integer):
            continue
        factors = [-f if f.is_Add and -f in powers else f for f in sp.Mul.make_args(base.args[0])]
        if any(not f.is_number and (powers.get(f, sp.S.Zero) * power).is_negative for f in factors):
            flips = sum(f not in sp.Mul.make_args(base.args[0]) for f in factors)
            result = sp.Mul(result, base**-power, *(f**power for f in [(-1) ** sp.Integer(flips), *factors]))
            result *= Exprel(base.args[0]) ** power
    return result
