"""Types, eigenvalues and bifurcations as words of claims, on models that are worked in textbooks."""

import pytest

import symstab
from symstab.claims.default_values import certified_witness
from symstab.model.io.language.write import model_text
from symstab.model.io.read import parse_claim

MODELS = {
    "competition": "x' = r*x*(1 - x - a*y)\ny' = s*y*(1 - y - b*x)",
    "origin": "x' = r*x*(1 - x - a*y)\ny' = s*y*(1 - y - b*x)\nat x = 0, y = 0",
    "oscillator": "x' = y\ny' = 1 - k*x - c*y\nreal x, y\nat all",
    "lotka": "x' = x*(a - b*y)\ny' = y*(c*x - d)",
    "logistic map": "x[t+1] = r*x*(1 - x)",
    "delayed logistic": "x[t+1] = r*x*(1 - y)\ny[t+1] = x",
    "sirs": "S' = -b*S*I + R\nI' = b*S*I - I\nR' = I - R\nassume S + I + R = 1",
    "exchange": "x' = b*y - a*x\ny' = a*x - b*y",
    "loop": "x' = 1 - x - g*w\ny' = x - y\nz' = y - z\nw' = z - w",
    "harvest": "N' = N*(1 - N) - H",
    "enrichment": "N' = N*(1 - N/K) - N*P/(1 + N)\nP' = c*N*P/(1 + N) - P",
    "prey alone": "N' = N*(1 - N/K) - N*P/(1 + N)\nP' = c*N*P/(1 + N) - P\nat P = 0, N > 0",
    "free of infection": "S' = -b*S*I + R\nI' = b*S*I - I\nR' = I - R\nassume S + I + R = n\nat I = 0",
    "pitchfork": "x' = (a - 1)*x - x^3\nreal x\nat x = 0",
    "crossing lines": "x' = (x - a)*(x + a - 2)",
    "touching": "x' = (a - 1)^2*x - y\ny' = x\nreal x, y\nat all",
    "ricker": "N[t+1] = N*exp(r*(1 - N/K))",
    "power": "x' = x^n - x\nat x = 0",
    "kink": "x' = a*(1 - x) - a*abs(1 - x)/2",
    "tied": "x' = a - b*x\nassume a + b = 1",
    "root": "x' = a*sqrt(x) - x\nat x = 0",
    "seven": "x1' = 1 - x1 - g*x7\n" + "\n".join(f"x{k + 1}' = x{k} - x{k + 1}" for k in range(1, 7)),
}
CLAIMS = [
    ("competition", "(a > 1 and b > 1 => saddle) and (stable => node)", "proved"),
    ("origin", "source and node and not saddle and not focus and eigenvalue(r) and eigenvalue(s)", "proved"),
    ("origin", "eigenvalue(-r)", "refuted"),
    ("oscillator", "focus <=> c^2 < 4*k", "proved"),
    ("oscillator", "node <=> c^2 > 4*k", "refuted"),
    ("oscillator", "eigenvalue((trace - sqrt(discriminant))/2)", "proved"),
    ("lotka", "not hyperbolic and not focus and eigenvalue(sqrt(-a*d)) and eigenvalue(i*sqrt(a*d))", "proved"),
    ("lotka", "eigenvalue(sqrt(-a*b))", "refuted"),
    ("logistic map", "(source <=> r > 3) and eigenvalue(2 - r)", "proved"),
    ("delayed logistic", "focus <=> r > 5/4 and r != 2", "proved"),
    ("sirs", "hyperbolic and not saddle", "proved"),
    ("exchange", "node and eigenvalue(0)", "proved"),
    ("loop", "g < 4 => focus", "supported"),
    ("loop", "not focus", "refuted"),
    ("harvest", "fold(H) <=> H = 1/4", "proved"),
    ("harvest", "not transcritical(H) and not hopf(H) and not flip(H)", "proved"),
    ("enrichment", "hopf(K) <=> K = (c + 1)/(c - 1)", "proved"),
    ("prey alone", "transcritical(K) <=> K*(c - 1) = 1", "proved"),
    ("prey alone", "K*(c - 1) = 1 => fold(K)", "refuted"),
    ("free of infection", "transcritical(n) <=> b*n = 1", "proved"),
    ("pitchfork", "a = 1 => transcritical(a)", "refuted"),
    ("crossing lines", "transcritical(a) <=> a = 1", "proved"),
    ("touching", "a = 1 => hopf(a)", "refuted"),
    ("loop", "hopf(g) <=> g = 4", "proved"),
    ("ricker", "flip(r) <=> r = 2", "proved"),
    ("ricker", "r = 2 => flip(K)", "refuted"),
    ("delayed logistic", "neimark_sacker(r) <=> r = 2", "proved"),
    ("power", "n > 1 => node", "proved"),
    ("power", "eigenvalue(-1)", "undecided"),
    ("kink", "fold(a)", "undecided"),
    ("tied", "not fold(a)", "undecided"),
    ("root", "not fold(a)", "undecided"),
    ("seven", "not hopf(g)", "undecided"),
    ("kink", "node", "undecided"),
]


@pytest.fixture(autouse=True)
def brief_audits(monkeypatch):
    """The verdicts are known, so a few points show that the auditor reads each word."""
    monkeypatch.setattr("symstab.audit.proofs._POINTS", 3)


@pytest.mark.parametrize(("name", "claim", "expected"), CLAIMS)
def test_verdict(name, claim, expected):
    (verdict,) = symstab.verify(symstab.parse(f"{MODELS[name]}\nclaim {claim}"), time_limit=None).claims
    assert verdict.verdict == expected, verdict.reason
    assert expected == "undecided" or verdict.audit.outcome == "passed"


def test_a_type_is_refuted_at_the_files_values_with_no_formula_for_the_equilibrium():
    model = symstab.parse("x' = exp(-z) - x\ny' = x - y*exp(y)\nz' = g*y - z*exp(z)\ng = 1")
    system, claim = model.system, parse_claim(model, "saddle")
    _, _, words, readings = certified_witness(system, claim)
    assert words["stable"] and [reading.value for reading in readings.values()] == [False]


@pytest.mark.parametrize(
    ("selection", "claim", "expected"),
    [
        ("x > 0, trace < 0", "claim x = K", "proved"),
        ("stable", "claim K > 2 => x = K", "refuted"),
        ("stable", "claim count = 2", "undecided"),
        ("count > 1", "claim x = 0", "undecided"),
        ("stable", "example count = 2", "proved"),
        ("feasible", "example count = 2", "refuted"),
        ("diff(x, K) > 0", "example x = 3", "proved"),
    ],
)
def test_a_selection_may_hold_a_word(selection, claim, expected):
    """With a strong Allee effect, 0 and K are stable and 1 is not."""
    model = symstab.parse(f"x' = x*(x - 1)*(K - x)\nassume K > 1\nK = 3\nat {selection}\n{claim}")
    assert symstab.verify(model).claims[0].verdict == expected


def test_an_imaginary_eigenvalue_is_written_and_read_back():
    model = symstab.parse("x' = y\ny' = 1 - x\nreal y\nat all\nclaim eigenvalue(sqrt(-4)/2) and eigenvalue(-i)")
    copy = symstab.parse(model_text(model.system))
    assert copy.system.claims[0].statement == model.system.claims[0].statement
    assert r"\sqrt{-4}" in symstab.verify(copy).latex()
    with pytest.raises(symstab.InputError, match="no name i"):
        symstab.verify(model, "eigenvalue(1) or i > 0")


def test_what_has_no_value_is_not_proved_an_eigenvalue():
    model = symstab.parse("real x, y\ndx/dt = -y\ndy/dt = x - c*y\nclaim eigenvalue(1/(sqrt(-c)^2 + c))")
    assert [claim["verdict"] for claim in symstab.verify(model).as_dict()["claims"]] == ["undecided"]
