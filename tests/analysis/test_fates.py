"""Types and centre manifolds, against numerical eigenvalues and long orbits."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import symstab
from symstab.analysis.fates import fate


def derived(text):
    return symstab.derive(symstab.parse(text.replace(";", "\n")))


def first_of(text):
    return derived(text).as_dict()["equilibria"][0]


@pytest.mark.parametrize(
    ("text", "order", "coefficient", "stable", "unstable"),
    [
        ("x' = -a*x^2", 2, "-a", "true", "false"),
        ("x' = -a*x^2;real x", 2, "-a", "false", "true"),
        ("x' = x^2*(1 - x);y' = x - y", 2, "1", "false", "true"),
        ("x' = a*x*y - b*x^3;y' = x^2 - y;real x, y", 3, "a - b", "a < b", "a > b"),  # Carr (1981), section 1.4
        ("x' = -(x - 1)^2;y' = -x*y", 2, "-1", "false", "true"),  # along the edge, so both sides are in range
        ("N[t+1] = N*exp(-a*N - P);P[t+1] = P/2 + N^2", 2, "-a", "true", "false"),
    ],
)
def test_a_critical_eigenvalue_is_decided(text, order, coefficient, stable, unstable):
    found = first_of(text)
    centre = found["centre_manifold"]
    assert [centre[key] for key in ("order", "coefficient", "stable", "unstable")] == [
        order,
        coefficient,
        stable,
        unstable,
    ]
    assert centre["audit"]["outcome"] == "passed"
    assert (found["stable"], found["stability"]) == ("false", "marginal")


@pytest.mark.parametrize(
    "text",
    [
        "x' = -x^2 - y;y' = -y",  # orbits cross to x < 0, and run away there
        "x' = -x^(3/2)",
        "x' = -x^4",
        "x' = -x^2;y' = -y^2",
        "x' = (1 - x)^2;assume x <= 1",  # it attracts every state in range
    ],
)
def test_nothing_is_said_where_the_leading_term_does_not_decide(text):
    assert first_of(text)["centre_manifold"] is None


def test_at_the_threshold_orbits_decay_as_the_leading_term_says():
    derivation = derived("S' = mu - b*S*I - mu*S;I' = b*S*I - (g + mu)*I;infected I")
    centre = derivation.as_dict()["equilibria"][0]["centre_manifold"]
    values = {"b": 2, "g": 1.5, "mu": 0.5}
    assert sp.sympify(centre["where"]).subs(values) and centre["stable"] == "true" and centre["one_sided"]
    orbit = solve_ivp(
        lambda _, x: [0.5 - 2 * x[0] * x[1] - 0.5 * x[0], 2 * x[0] * x[1] - 2 * x[1]],
        (0, 2000),
        [1, 0.1],
        method="LSODA",
        rtol=1e-9,
        atol=1e-13,
    )
    assert -1 / (2000 * orbit.y[1, -1]) == pytest.approx(
        float(sp.sympify(centre["coefficient"]).subs(values)), rel=0.02
    )
    text = " ".join(str(derivation).split())
    assert "At the threshold, where b = g + mu, it is asymptotically stable among the states in range." in text
    assert "disease-free" in text and "endemic" in text


@pytest.mark.parametrize(
    ("text", "if_stable", "if_unstable"),
    [
        ("x' = -a*x + y;y' = -x - a*y;real x, y", "focus", None),
        ("x' = -(a + 1)*x + y;y' = x - 2*y;real x, y", "node", None),
        ("x' = (a - 1)*x + y;y' = -4*x;real x, y", "focus", "source"),
        ("x' = y;y' = a*x - y;real x, y", None, "saddle"),
        ("x[t+1] = a*x;y[t+1] = y/3 + x;assume a != 1", "node", "saddle"),
    ],
)
def test_types_agree_with_numerical_eigenvalues(text, if_stable, if_unstable):
    found = first_of(text)
    assert (found["type"]["if_stable"], found["type"]["if_unstable"]) == (if_stable, if_unstable)
    for a in (0.3, 2.5):
        roots = np.linalg.eigvals(np.array(sp.Matrix(found["jacobian"]).subs("a", a), dtype=float))
        decay = abs(roots) < 1 if "[t+1]" in text else roots.real < 0
        if decay.all():
            assert if_stable in (None, "focus" if roots.imag.any() else "node")
        else:
            assert if_unstable == ("saddle" if decay.any() else "source")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x' = (a - 1)*x + y;y' = -4*x;real x, y", "that when stable it is a focus."),
        ("x' = y;y' = a*x + y;real x, y", "The determinant is negative, since det J = -a. So it is not a source."),
        ("x' = a*x;y' = y", "Every eigenvalue has a positive real part, so it is a source."),
        ("x' = y - x;y' = -x - y;z' = a*z;real x, y", "of the factor for x and y is negative, since Sigma = -2."),
        ("x[t+1] = 2*x;y[t+1] = a*y;assume a < 1", "the eigenvalue a lies between -1 and 1 (proved by machine"),
        ("x' = (a - 1)*x^2;assume a < 1", "the coefficient is negative, since a < 1."),
        ("x' = -(x - 1)^2", "with u = x - x^*, du/dt = -u^2 + o(u^2). Both sides are in range"),
        ("x' = y;y' = -x - a*y;z' = 0*x - z^2;nonnegative a;real x, y", "either (proved by machine)"),
    ],
)
def test_each_verdict_has_its_reason(text, words):
    assert words in " ".join(str(derived(text)).split())


@pytest.mark.parametrize(
    "fault", [{"coefficient": sp.Integer(-2)}, {"one_sided": False}, {"stable": sp.false, "unstable": sp.true}]
)
def test_a_wrong_centre_manifold_is_withheld(fault, monkeypatch):
    honest = fate.centre_manifold
    monkeypatch.setattr(fate, "centre_manifold", lambda stability: replace(honest(stability), **fault))
    text = " ".join(str(derived("x' = -x^2")).split())
    assert "Its centre manifold was withheld" in text and "It is marginal" in text


def test_a_wrong_type_is_withheld(monkeypatch):
    monkeypatch.setattr(fate, "_types", lambda _: fate.Fate("focus"))
    text = " ".join(str(derived("x' = -x;y' = -2*y")).split())
    assert "Its type was withheld" in text and "stable focus" not in text
