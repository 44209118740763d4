"""Counts, meanings and reasons. The oracles are certified equilibria at given values, and plain SymPy."""

import dataclasses
import pickle
from functools import cache

import pytest
import sympy as sp
from replay import replay

import symstab
from symstab.analysis.accounts import account
from symstab.narrative import polynomials

MODELS = {
    "fear": "du/dt = r*u/(1 + k*v) - d*u - a*u^2 - p*u*v/(1 + q*u); dv/dt = c*p*u*v/(1 + q*u) - m*v",
    "cubic": "dx/dt = x*(h - x) - d*x*y/(1 + b*x); dy/dt = y*(g - y) + x*y/(1 + b*x)",
    "closed end": "dx/dt = a*exp(-x) - b*x - c",
    "whole line": "dx/dt = r + s*x - x^3; real x, r",
    "positive roots": "dx/dt = a - b*x + c*x^2 - x^3",
    "any function": "function f; dx/dt = a - f(x) - b*x; assume f(0) = 0, f(x) > 0, f'(x) > 0",
    "two bounds": "dx/dt = 1 - x^3*y - b*y; dy/dt = y*(x + c - m - y)",
    "recycling": "dX/dt = L - a*X*Y - d*X + e*Y; dY/dt = a*X*Y - g*Y; assume e < g",
    "convex": "dx/dt = a*exp(x) - x",
    "falling function": "function f; dx/dt = f(x) - d*x; assume f(x) > 0, f'(x) < 0",
    "function on the line": "function g; dx/dt = a - b*x - g(x); assume g'(x) > 0; real x",
    "may lose its degree": "dx/dt = 1 - b*x + a*x^2 - c*x^3; nonnegative c",
    "bounded": "dx/dt = a - b + x - x^3; assume x < b",
    "own names": "dJ/dt = s - J^3 - J*y; dy/dt = y*(J - E1 - y)",
    "competition": "dx/dt = x*(1 - x - a*y); dy/dt = r*y*(1 - y - b*x)",
}


@cache
def derived(name):
    model = symstab.parse(MODELS[name].replace("; ", "\n"))
    derivation = symstab.derive(model, time_limit=None)
    return model, derivation.as_dict(), " ".join(str(derivation).split())


def value_of(text, values):
    return sp.sympify(text, {name: sp.nsimplify(value) for name, value in values.items()})


@pytest.mark.parametrize(
    "name, points",
    [
        ("fear", [{"r": r, "k": 1, "d": 1, "a": 1, "p": 2, "q": 1, "c": 1, "m": 1} for r in (2, 3)]),
        ("cubic", [{"h": h, "d": 1, "b": 1, "g": 1} for h in (0.5, 2)]),
        ("closed end", [{"a": a, "b": 1, "c": 1} for a in (0.5, 2)]),
        ("convex", [{"a": a} for a in (0.25, 1)]),
        ("whole line", [{"r": r, "s": 3} for r in (1, 2, 3)]),
        ("positive roots", [{"a": 6, "b": 11, "c": 6}, {"a": 2, "b": 5, "c": 4}, {"a": 1, "b": 1, "c": 1}]),
        ("two bounds", [{"b": 1, "c": c, "m": 2} for c in (1, 2.5, 4)]),
    ],
)
def test_the_count_is_that_of_the_certified_equilibria(name, points):
    model, found, _ = derived(name)
    (count,) = (each["count"] for each in found["equilibria"] if each["count"])
    assert count["audit"]["outcome"] == "passed"
    for values in points:
        actual = sum(all(each.point.values()) for each in symstab.evaluate(model, values).equilibria)
        cases = [case for case in count["cases"] if value_of(case["condition"], values)]
        (case,) = cases or [{"least": 0, "most": 0}]
        assert case["least"] <= actual <= case["most"], values


@pytest.mark.parametrize(
    "name, phrases",
    [
        ("fear", ["the quadratic", "if and only if v can invade E2", "then unique", "v cannot invade"]),
        (
            "cubic",
            ["from one to three (an odd number, with multiplicity) if x can invade", "is a saddle", "middle one"],
        ),
        ("closed end", ["if and only if a >= c", "proved by machine"]),
        ("positive roots", ["exactly three if Delta > 0", "always; from one to three", "By the product rule"]),
        ("convex", ["at most two. Let F(x^*) be", "that is the larger", "F''(x^*) > 0"]),
        ("falling function", ["f(0) > 0; then unique"]),
        ("function on the line", ["always; unique"]),
        ("may lose its degree", ["if c > 0; at most three", "Otherwise there are at most two"]),
        ("bounded", ["covers the interval 0 < x^* < b", ", or if ", "leave out the ends of the interval"]),
        ("own names", ["Eq2 = ", "det Jac > 0", "can invade Eq1", "feasible when J^* > E1."]),
        ("any function", ["exactly one"]),
        ("competition", ["can invade E2", "or neither can", "The discriminant is never negative", "As tr J < 0"]),
    ],
)
def test_the_document_says_how_many_and_what_that_means(name, phrases):
    assert [phrase for phrase in phrases if phrase not in derived(name)[2]] == []


def test_nothing_is_said_twice_or_of_cases_that_cannot_arise():
    assert "Otherwise" not in derived("whole line")[2]
    assert "relative J" not in derived("competition")[2] and "spiral" not in derived("competition")[2]


def test_the_summary_shows_no_coefficient_that_it_does_not_define(monkeypatch):
    monkeypatch.setattr(polynomials, "_MAX_TOTAL_COST", -1)
    text = " ".join(str(symstab.derive(symstab.parse("dx/dt = a - b*x - x^3"))).split())
    summary = text.split("The model")[0]
    assert "the equation in Proposition 1" in summary and "A1" not in summary


def test_every_identity_replays_with_plain_sympy():
    replayed = 0
    for name in sorted(name for name, text in MODELS.items() if "function" not in text):
        model, found, _ = derived(name)
        for equilibrium in found["equilibria"]:
            ranges = {key: model.system.range_of(symbol) for key, symbol in model.system.names.items()}
            ranges |= {
                x: "positive" for x, value in equilibrium["point"].items() if value != "0" and ranges[x] != "real"
            }
            of_types = [each for each in equilibrium.get("type", {}).get("reasons", []) if "value" in each]
            of_centre = (equilibrium.get("centre_manifold") or {}).get("reason")
            for reason in [*equilibrium["reasons"], *of_types, *([of_centre] if of_centre else [])]:
                assert reason["identity"] or reason["method"]
                if reason["identity"]:
                    replay(reason | reason["identity"], ranges)
                    replayed += bool(reason["identity"]["slacks"])
    assert replayed >= 3


@pytest.mark.parametrize("number, words", [(2, "fewer equilibria"), (0, "more equilibria")])
def test_a_wrong_count_is_withheld(monkeypatch, number, words):
    right = account.count_on

    def wrong(*args):
        count = right(*args)
        outcomes = tuple(dataclasses.replace(each, least=number, most=number) for each in count.outcomes)
        return dataclasses.replace(count, outcomes=outcomes)

    monkeypatch.setattr(account, "count_on", wrong)
    derivation = symstab.derive(symstab.parse("dx/dt = a - b*x - x^3"))
    assert derivation.as_dict()["equilibria"][0]["count"] is None and words in " ".join(str(derivation).split())


def test_a_counted_derivation_pickles():
    derivation = symstab.derive(symstab.parse("dx/dt = a - b*x - x^3"))
    assert "exactly one" in " ".join(str(pickle.loads(pickle.dumps(derivation))).split())


@pytest.mark.parametrize(
    "text, claim, verdict",
    [
        (MODELS["cubic"], "h > d*g => count >= 1", "proved"),
        (MODELS["cubic"], "count <= 1", "refuted"),
        (MODELS["closed end"], "a > c <=> count = 1", "proved"),
        (MODELS["closed end"], "feasible <=> a > c", "proved"),
        (MODELS["any function"], "count = 1", "proved"),
        (
            "dx/dt = r*x*(1 - x/K)*x/(h + x) - s*x*y/(1 + a*x + b*y); dy/dt = c*s*x*y/(1 + a*x + b*y) - d*y - e*y^2",
            "feasible <=> c*s*K > d*(1 + a*K)",
            "proved",
        ),
        ("dx/dt = x*(x - a)*(b - x)", "count = 1 <=> a = b", "proved"),
        ("dx/dt = x*(x - 1)*(3 - x)", "count = 2", "proved"),
        ("dS/dt = -b*S*I; dI/dt = b*S*I - g*I; at I = 0", "count <= 5", "refuted"),
        ("dS/dt = -b*S*I; dI/dt = b*S*I - g*I; at I = 0, S < 2", "count > 100", "proved"),
        ("dx/dt = -a*x*z; dy/dt = -y*z; dz/dt = -z; at z = 0", "count > 100", "proved"),
    ],
)
def test_claims_about_the_count(text, claim, verdict):
    model = symstab.parse(f"{text}; claim it: {claim}".replace("; ", "\n"))
    assert symstab.verify(model, time_limit=None).claims[0].verdict == verdict


def test_several_equations_are_brought_to_one_and_counted():
    """Kong & Shao (2023), without their delays."""
    model = symstab.parse(
        """
        dx/dt = r*x/(1 + k*f*z) - d1*x - c1*x^2 - b2*x*z/((1 + b1*x)*(1 + k*b3*z))
        dy/dt = eta*b2*x*z/((1 + b1*x)*(1 + k*b3*z)) - (d2 + c2)*y
        dz/dt = c2*y - d3*z - c3*z^2
        """
    )
    found = symstab.derive(model, time_limit=None).as_dict()
    (count,) = (each["count"] for each in found["equilibria"] if each["interior"])
    (case,) = count["cases"]
    assert (case["least"], case["most"]) == (1, 3) and count["audit"]["outcome"] == "passed"
    ones = dict.fromkeys(["k", "f", "d1", "c1", "b2", "b1", "b3", "d2", "c2", "d3", "c3"], 1) | {"r": 2}
    # Their threshold is eta*c2*b2*(r - d1)/(c1 + b1*(r - d1)) = (d2 + c2)*d3, which is eta = 4 here.
    assert [bool(value_of(case["condition"], ones | {"eta": eta})) for eta in (3.9, 4, 4.1)] == [False, False, True]


def test_a_root_for_every_sign_of_the_discriminant_always_exists():
    """The rate is positive at zero and negative for large x, whatever the parameters."""
    derivation = symstab.derive(symstab.parse("dx/dt = a + b*x^2/(1 + x^2) - c*x"), time_limit=None)
    assert "always; from one to three" in " ".join(str(derivation).split())
