"""Floating-point answers, from SymPy's own derivatives and NumPy, to hold the engine's formulas against."""

import numpy as np
import sympy as sp

import symstab


def formula(text):
    """A paper's formula, in plain symbols."""
    names = {name: sp.Symbol(name) for name in ("N", "S", "I", "E", "Q", "beta", "gamma", "lam")}
    return sp.sympify(text, names).xreplace({names["lam"]: sp.Symbol("lambda")})


def same(expr, text):
    return sp.simplify(expr - formula(text)) == 0


def bound(values):
    return {sp.Symbol(str(name)): sp.S(value) for name, value in values.items()}


def number(expr, values):
    value = sp.N(expr.xreplace(bound(values)), 30)
    return complex(value) if value.is_finite else complex("nan")


def holds(condition, values):
    if isinstance(condition, sp.And | sp.Or):
        return (all if isinstance(condition, sp.And) else any)(holds(part, values) for part in condition.args)
    try:
        return bool(condition.xreplace(bound(values)))
    except TypeError:  # not real
        return False


def agree(condition, text, samples):
    """Whether two conditions have the same truth at the samples, and each truth occurs."""
    truths = [(holds(condition, at), holds(formula(text), at)) for at in samples]
    return all(a == b for a, b in truths) and len({a for a, _ in truths}) == 2


def draws(names, count=60, spread=1.0):
    generator = np.random.default_rng(1)
    return [{name: float(np.exp(generator.normal(0, spread))) for name in names.split()} for _ in range(count)]


def jacobian(model, values):
    matrix = sp.Matrix(list(model.equations.values())).jacobian(model.variables)
    return np.array(matrix.xreplace(bound(values)).evalf(), dtype=float)


def growth(model, matrix):
    """Negative exactly when the matrix is stable."""
    eigenvalues = np.linalg.eigvals(matrix)
    return max(eigenvalues.real) if isinstance(model, symstab.Flow) else max(abs(eigenvalues)) - 1


def residuals(model):
    shift = 0 if isinstance(model, symstab.Flow) else 1
    return [side - shift * x for x, side in model.equations.items()]
