"""Sotomayor's quantities and crossing speeds, against those worked by hand."""

import pytest
import sympy as sp

import symstab
from symstab.analysis.thresholds.records import Sotomayor, Transversality
from symstab.symbols import symbol

HARVEST = "N' = r*N*(1 - N/K) - H"
ENRICHMENT = "N' = N*(1 - N/K) - N*P/(1 + N)\nP' = 2*N*P/(1 + N) - P"


def transversality(text):
    result = symstab.bifurcations(symstab.parse(text), time_limit=None)
    assert result.audit.outcome == "passed"
    return {each["type"]: each["transversality"] for each in result.as_dict()["thresholds"]}, str(result)


def test_a_fold():
    found, report = transversality(HARVEST)
    sotomayor = {"v": ["1"], "w": ["1"], "push": "-1", "quadratic": "-2*r/K"}
    assert found["fold"] == {"parameter": "H", "speed": None, "sotomayor": sotomayor}
    assert "F_H = -1" in report


def test_long_vectors_are_left_to_the_json(monkeypatch):
    monkeypatch.setattr("symstab.narrative.thresholds._MAX_SOTOMAYOR_COST", 0)
    found, report = transversality(HARVEST)
    assert found["fold"]["sotomayor"]["push"] == "-1" and "F_H" not in report and "too long to print" in report


def test_the_speed_follows_an_equilibrium_that_moves():
    """The predator's rate is 2K/(1 + K) - 1 at K = 1, and half the trace is (1 - 3/K)/4 at K = 3."""
    found, report = transversality(ENRICHMENT)
    assert (found["transcritical"]["speed"], found["hopf"]["speed"]) == ("1/2", "1/12")
    assert found["transcritical"]["sotomayor"] == {
        "v": ["-1/2", "1"],
        "w": ["0", "1"],
        "push": "0",
        "quadratic": "-1/2",
    }
    assert "d Re(lambda)/dK" in report and "w.F_K = 0" in report


def test_a_branch_whose_formula_has_a_square_root():
    """Without predators x(1 - x) = h, so their rate cx - 1 changes with h at c/(1 - 2x), where x = 1/c."""
    found, _ = transversality("x' = x*(1 - x) - x*y - h\ny' = y*(c*x - 1)")
    assert found["transcritical"]["speed"] == "c**2/(c - 2)"


def test_the_modulus_of_a_map():
    """The determinant of the delayed logistic map is r - 1."""
    found, _ = transversality("x[t+1] = r*x*(1 - y)\ny[t+1] = x")
    assert found["neimark-sacker"]["speed"] == "1/2"


def test_a_conserved_total_leaves_only_the_speed():
    found, _ = transversality("S' = -b*S*I + I\nI' = b*S*I - I\nassume S + I = 2")
    assert found["transcritical"] == {"parameter": "b", "speed": "2", "sotomayor": None}


ONE, ZERO = sp.S.One, sp.S.Zero


@pytest.mark.parametrize(
    ("wrong", "complaint"),
    [
        (Transversality(symbol("r"), -ONE, None), "stated speed"),
        (Transversality(symbol("r"), None, Sotomayor((ONE, ONE), (ONE, ZERO), ZERO, -2 * ONE)), "eigenvectors"),
        (Transversality(symbol("r"), None, Sotomayor((ONE, ZERO), (ONE, ZERO), ZERO, -ONE)), "Sotomayor"),
    ],
)
def test_the_auditor_catches_a_wrong_one(monkeypatch, wrong, complaint):
    monkeypatch.setattr("symstab.analysis.thresholds.search.transversality", lambda *_: wrong)
    result = symstab.bifurcations(symstab.parse("x' = x*(r - 1 - x)\ny' = 1 - y"), time_limit=None)
    assert not result.thresholds and complaint in result.missing[0]


def test_a_long_formula_is_left_out(monkeypatch):
    monkeypatch.setattr("symstab.analysis.thresholds.transversality._MAX_COST", 1)
    assert transversality(HARVEST)[0]["fold"] is None
