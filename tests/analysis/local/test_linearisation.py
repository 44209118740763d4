"""Jacobians beside infinite slopes and kinks, and what is said where there is none."""

import pytest
import sympy as sp
from oracles import holds, number

import symstab
from symstab.analysis.equilibria.isoclines import isoclines

SWITCH = "x' = y^2/(1 + y^2) - x; y' = x^n/(1 + x^n) - y"


def parse(text):
    return symstab.parse(text.replace("; ", "\n"))


def origin_of(text):
    return next(e for e in symstab.derive(parse(text)).equilibria if not any(e.point.values()))


def words(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize(
    "side",
    [
        "3*(1 - exp(-sqrt(x)))^2 - x",
        "exp(sqrt(x)) - 1 - sqrt(x) - x/4",
        "(1 + sqrt(x))*(1 - sqrt(x)) - 1 + 2*x",
        "2*(1 - exp(-x^(1/3)))^3 - x",
        "tanh(sqrt(2*x))^2 - 3*x",
        "x*sqrt(x) - x",
        "x*heaviside(x) - 2*x",
    ],
)
def test_the_slope_at_zero_is_the_limit_of_difference_quotients(side):
    model, step = parse(f"x' = {side}"), sp.Rational(1, 10**60)
    ((x, rate),) = model.equations.items()
    quotient = float(sp.N(rate.subs(x, step) / step, 30, maxn=400))
    assert float(origin_of(f"x' = {side}").jacobian[0, 0]) == pytest.approx(quotient)


def test_zero_times_an_infinite_slope_is_not_called_stable():
    model = parse("x' = a*(1 - exp(-sqrt(x)))^2 - x; at x = 0; claim origin: stable")
    origin = symstab.evaluate(model, {"a": 3}).equilibria[0]
    assert (origin.stability, origin.eigenvalues) == ("unstable", (2,))
    assert symstab.verify(model).as_dict()["claims"][0]["verdict"] == "refuted"


@pytest.mark.parametrize(
    "text",
    [
        "x' = sqrt(y) - sqrt(x); y' = -y",
        "real x, y; x' = abs(x) - abs(y) - x/2; y' = -y",
        "real x, y; x' = heaviside(x)*y - heaviside(y)*y - x; y' = x - y",
        "real x, y; x' = sqrt(x^2 + y^2) - 2*x; y' = -y",
        "x' = a*(1 - exp(-x^n))^2 - x",
        "x' = x^n/(1 + x^n) - x^n - x",
        "x' = -sqrt(x)",
        "real x; x' = -a*abs(x)",
    ],
)
def test_without_a_linearisation_stability_is_unknown(text):
    origin = origin_of(text).as_dict()
    assert (origin["jacobian"], origin["stable"], origin["stability"]) == (None, None, "undecided")


def test_a_smooth_power_of_a_norm_has_a_jacobian():
    assert origin_of("real x, y; x' = (x^2 + y^2)^(3/4) - x; y' = -y").jacobian == -sp.eye(2)


def test_an_infinite_slope_that_pushes_outwards_is_unstable():
    origin = origin_of("k' = s*k^a - d*k; assume a < 1")  # k'/k = s*k**(a - 1) - d grows without bound
    assert (origin.stability, origin.stable, origin.jacobian) == ("unstable", sp.false, None)


def test_a_power_of_zero_counts_off_the_diagonal():
    origin = origin_of(SWITCH)
    assert [holds(origin.stable, {"n": n}) for n in (0.25, 1, 2)] == [False, True, True]
    assert [holds(origin.linearisable, {"n": n}) for n in (0.25, 1, 2)] == [False, True, True]
    assert "If n < 1 there is no Jacobian, and its stability is undecided" in words(origin)


@pytest.mark.parametrize(
    ("text", "claim"),
    [(f"{SWITCH}; at x = 0, y = 0", "stable"), ("real x; x' = -a*abs(x); at x = 0", "not unstable")],
)
def test_an_equilibrium_that_repels_is_not_proved_stable(text, claim):
    (verdict,) = symstab.verify(parse(f"{text}; claim c: {claim}")).as_dict()["claims"]
    assert verdict["verdict"] in ("undecided", "refuted")


@pytest.mark.parametrize("claim", ["n < 1 => not stable", "n < 1 => unstable"])
def test_an_equilibrium_that_attracts_is_not_proved_unstable_for_want_of_a_jacobian(claim):
    (verdict,) = symstab.verify(parse(f"x' = -x^n; at x = 0; claim c: {claim}")).as_dict()["claims"]
    assert verdict["verdict"] == "undecided"


def test_a_jordan_block_is_not_said_to_keep_perturbations_small():
    origin = origin_of("real x, y; x' = y; y' = x^3")  # to first order x = t*y(0)
    assert origin.stability == "marginal" and "perturbation" not in words(origin)


def test_each_isocline_holds_where_its_piece_is_taken():
    model = parse("N' = r*N*(1 - N/K) - min(a*N, h)*P; P' = c*min(a*N, h)*P - m*P")
    curves = [curve for curve in isoclines(model.system) if curve.variable.name == "N"]
    for prey in (0.5, 2):
        values = {"r": 1, "K": 3, "a": 1, "h": 1, "N": prey}
        (curve,) = (curve for curve in curves if holds(model.in_user_symbols(curve.condition), values))
        predators = number(model.in_user_symbols(curve.right), values).real
        assert prey * (1 - prey / 3) - min(prey, 1) * predators == pytest.approx(0)
    assert "for dN/dt = 0 where N > h/a" in words(symstab.derive(model))


def test_a_power_whose_coefficient_is_zero_needs_no_slope():
    """With a = 0 the equation is x' = -b x."""
    origin = origin_of("nonnegative a; x' = a*x^p - b*x")
    cases = [(0, 0.5), (2, 0.5), (0, 1), (2, 1), (2, 2)]
    assert [holds(origin.stable, {"a": a, "b": 1, "p": p}) for a, p in cases] == [True, False, True, False, True]
    assert [holds(origin.linearisable, {"a": a, "p": p}) for a, p in cases] == [True, False, True, True, True]


@pytest.mark.parametrize(("terms", "may_cancel"), [("a*x^p - b*x^q", True), ("a*x^p + b*x^q", False)])
def test_infinite_slopes_that_may_cancel_are_said_to_be_left_out(terms, may_cancel):
    """With p = q and a = b the first model is x' = -c x, whose origin is stable whatever p is."""
    text = " ".join(str(symstab.derive(parse(f"x' = {terms} - c*x"))).split())
    assert ("unless infinite slopes cancel" in text) == may_cancel
    assert "no Jacobian" in text
