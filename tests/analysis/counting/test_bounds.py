"""Bounds beyond Descartes' rule for polynomials. The oracle counts changes of sign in a rate written out here."""

from functools import cache

import numpy as np
import pytest
import sympy as sp

import symstab
from symstab.analysis.accounts import account
from symstab.analysis.counting import count as counting

X = np.exp(np.linspace(-25, 25, 5001))[:, None]


def only_where(is_feasible, rate):
    return np.where(is_feasible, rate, np.nan)


MODELS = {
    "hill": ("dx/dt = a + b*x^n/(1 + x^n) - x", lambda a, b, n: a + b / (1 + X**-n) - X),
    "rational slope": ("x[t+1] = r*x^n*exp(-x)/(1 + x)", lambda n, r: np.log(r / (1 + X)) + (n - 1) * np.log(X) - X),
    "logarithm": ("dx/dt = a*log(x) - x + d/(1 + x); positive x", lambda a, d: a * np.log(X) - X + d / (1 + X)),
    "ricker": (
        "x[t+1] = x*exp(r - x - y/(1 + b*x)); y[t+1] = y*exp(c*x/(1 + b*x) + g - y)",
        lambda b, c, g, r: r - X - (c * X / (1 + b * X) + g) / (1 + b * X),
    ),
    "radical": (
        "dx/dt = x*(r/(1 + y) - x) - sqrt(x)*y/(1 + sqrt(x)); dy/dt = y*(x - m - y)",
        lambda m, r: only_where(m < X, r / (1 + X - m) - X - (X - m) / (X + X**0.5)),
    ),
    "scaled": ("dx/dt = a + b*(x/k)^n/(1 + (x/k)^n) - x", lambda a, b, k, n: a + b / (1 + (k / X) ** n) - X),
    "sigmoid": ("dx/dt = a/(1 + exp(4 - 8*w*x)) - x", lambda a, w: a / (1 + np.exp(4 - 8 * w * X)) - X),
    "tanh": ("dx/dt = 1 + tanh(4*w*(x - h)) + a/9 - x", lambda a, h, w: 1 + np.tanh(4 * w * (X - h)) + a / 9 - X),
    "one tie": ("dx/dt = a*x - b*x^(2*p) - c*x^p; positive x", lambda a, b, c, p: a * X ** (1 - p) - b * X**p - c),
    "cubic": ("dx/dt = a - b - c*x + 3*x^2 - x^3; positive x", lambda a, b, c: a - b - c * X + 3 * X**2 - X**3),
    "forced slope": (
        "dx/dt = x*(a - x - y^3); dy/dt = y*((b - d)*x - 1 - y)",
        lambda a, b, d: only_where((b - d) * X > 1, a - X - ((b - d) * X - 1) ** 3),
    ),
}


@cache
def derived(text):
    derivation = symstab.derive(symstab.parse(text.replace("; ", "\n")), time_limit=None)
    return derivation.as_dict()["equilibria"][-1], " ".join(str(derivation).split())


@pytest.mark.parametrize("name", MODELS)
def test_each_count_holds_at_random_values(name):
    text, rate = MODELS[name]
    count, names = derived(text)[0]["count"], rate.__code__.co_varnames[: rate.__code__.co_argcount]
    values = np.exp(np.random.default_rng(0).normal(0, 1, (len(names), 60)))
    with np.errstate(all="ignore"):
        signs = np.sign(rate(*values))
    numbers = (signs[1:] * signs[:-1] < 0).sum(axis=0)

    def holds(condition):
        return sp.lambdify(names, sp.sympify(condition))(*values) & np.ones(60, bool)

    rest = np.ones(60, bool)
    for case in count["cases"]:
        where = holds(case["condition"])
        rest &= ~where
        assert (numbers[where] <= case["most"]).all()
        assert (numbers[where] < case["least"]).sum() <= 2  # the grid misses a root beyond it, or right at an end
    assert numbers.any() and not numbers[rest].any() and count["audit"]["outcome"] == "passed"
    assert not count["unique_if"] or (numbers[holds(count["unique_if"])] <= 1).all()


@pytest.mark.parametrize(
    "name, phrases",
    [
        ("hill", ["from one to three", "never more than one if n <= 1", "for the exponents 0 and n"]),
        ("rational slope", ["exactly one if n < 1", "at most two", "is rational"]),
        ("ricker", ["never more than one if b*r <= 1", "has a negative slope in x"]),
        ("scaled", ["from one to three", "never more than one if n <= 1"]),
        ("sigmoid", ["from one to three", "By Descartes' rule, that polynomial has at most two positive roots"]),
        ("tanh", ["from one to three", "By the degree, that polynomial has at most two roots"]),
        ("one tie", ["at most two", "left side of (3). There is exactly one if F(x^*) has opposite signs"]),
        ("cubic", ["if a > b; at most three", "at most two if A0 = 0. Otherwise there is none"]),
        ("radical", ["then unique"]),
        ("forced slope", ["then unique"]),
    ],
)
def test_the_document_gives_the_bound(name, phrases):
    assert [phrase for phrase in phrases if phrase not in derived(MODELS[name][0])[1]] == []


def test_a_concave_function_leaves_at_most_two():
    """Sen, Ghorai, Banerjee & Morozov (2022) find none or two."""
    equations = "function h; dx/dt = x*(1 - x) - x*y/(b + x); dy/dt = a*x*y*h(y)/(b + x) - y"
    found, text = derived(f"{equations}; assume h(0) = 0, h(y) > 0, h'(y) > 0, h''(y) < 0")
    assert [case["most"] for case in found["count"]["cases"]] == [2] and "G''(x^*) < 0" in text


def test_powers_that_may_all_cancel_get_no_bound():
    """With n = m, a = b and c = d, every state is at rest."""
    assert derived("dx/dt = x*(a*x^n - b*x^m + c - d)")[0]["count"]["cases"][0]["most"] is None


def test_the_widest_condition_for_uniqueness_is_given():
    """The signs are +, +, - for every p <= 1, and not only for p <= 0."""
    assert "never more than one if p <= 1" in derived("dx/dt = a*x^p - b*x + c; real p")[1]


def test_the_summary_has_the_condition_that_all_cases_share():
    """The rate per head is a - 1 at zero and lower elsewhere, so there is a root exactly if a > 1."""
    text = derived("dx/dt = x*(a - x - c*x/(1 + b*x^2) - 1)")[1]
    assert "a > 1; then from one to three" in text


def test_a_claim_uses_the_condition_for_uniqueness():
    model = symstab.parse(MODELS["hill"][0] + "\nclaim it: n <= 1 => count = 1")
    assert symstab.verify(model, time_limit=None).claims[0].verdict == "proved"


def test_a_false_condition_for_uniqueness_is_withheld(monkeypatch):
    right = counting.without_hump
    monkeypatch.setattr(counting, "without_hump", lambda *args: right(*args)._replace(det_sign=-1))
    found, text = derived.__wrapped__(MODELS["ricker"][0])
    assert found["count"] is None and "crossed the wrong way" in text


SYSTEM = "dx/dt = a - x^3 - x*y^3 - y^4; dy/dt = b - y^3 - x^4 - x^3*y; positive x, y"


def test_a_system_is_bounded_by_its_mixed_volume(monkeypatch):
    found, text = derived(SYSTEM)
    x, y = sp.symbols("x y")
    # The bound allows for any coefficients.
    eliminant = sp.resultant(3 - x**3 - 5 * x * y**3 - y**4, 2 - y**3 - x**4 - 7 * x**3 * y, y)
    assert found["bound"]["most_nondegenerate"] == sp.degree(eliminant) and "Bernstein" in text
    right = account.bound_on
    monkeypatch.setattr(account, "bound_on", lambda stability: right(stability)._replace(most=0))
    found, text = derived.__wrapped__(SYSTEM)
    assert "bound" not in found and "than the bound allows" in text
