import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import sympy as sp
from diffusion_samples import (
    CONSERVING,
    CROSSED,
    IMMOBILE,
    SCHNAKENBERG,
    WAVES,
    at,
    growth_rates,
    linear,
    text_of,
)

import symstab
from symstab.analysis.auditing import place_of
from symstab.audit.turing import StatedPattern, StatedThreshold, audit_pattern, audit_threshold
from symstab.symbols import symbol

model = cache(symstab.parse)


@cache
def derived(text):
    return symstab.derive(model(text))


def test_schnakenberg_has_murrays_turing_space_and_the_numerical_threshold():
    result = derived(SCHNAKENBERG)
    (json,) = pickle.loads(pickle.dumps(result)).as_dict()["equilibria"]
    for a, b, d in np.random.default_rng(0).uniform(0.01, [0.3, 2, 40], (8, 3)):
        values, mixed = {"a": a, "b": b, "d": d, "u": a + b, "v": b / (a + b) ** 2}, d * (b - a) - (a + b) ** 3
        uniform, grows = b - a < (a + b) ** 3, mixed > 0 and mixed**2 > 4 * d * (a + b) ** 4
        assert bool(at(result.interior.turing, values)) == (uniform and grows)
        assert bool(at(result.interior.stable, values)) == (uniform and not grows)
        assert bool(at(result.interior.without_diffusion.stable, values)) == uniform
    values = {"a": 0.1, "b": 0.9, "d": 8.56762746, "u": 1, "v": 0.9}
    assert at(json["critical_ratios"][0]["value"], values) == pytest.approx(8.56762746)
    assert at(json["critical_wavenumber"], values) == pytest.approx(0.5845, rel=1e-5)
    assert at(json["turing"], values | {"d": 8.6}) and at(json["stable"], values | {"d": 8.5})
    ends = [float(at(end, values | {"d": 12})) ** 2 for end in json["band"]]
    assert growth_rates([[0.8, 1], [-1.8, -1]], np.diag([1, 12]), ends) == pytest.approx(0, abs=1e-12)
    assert result.complete and result.audit.outcome == "passed" and result.interior.return_time is None
    assert "if also a < b and d > d_c" in text_of(result) and "k = n*pi/L" in text_of(result.interior)
    assert r"\sqrt{2 b}" in result.latex()


def test_the_threshold_in_closed_form_is_the_numerical_one():
    result = symstab.bifurcations(model(SCHNAKENBERG), {"a": 0.1, "b": 0.9})
    (found,), values = result.thresholds, {"d": 8.56762746}
    assert at(found.solved["d"][0], {}) == pytest.approx(values["d"]) and at(found.case, values)
    assert at(found.wavenumber, values) == pytest.approx(0.5845, rel=1e-5)
    (json,), (plain,) = (
        each.as_dict()["thresholds"] for each in (result, symstab.bifurcations(model("real x, r\ndx/dt = r - x^2")))
    )
    assert set(json) == {*plain, "wavenumber"} and (json["type"], json["audit"]["outcome"]) == ("turing", "passed")
    assert "Turing thresholds" in text_of(result) and "turing" in repr(result) and not result.audit.failed


def test_cross_diffusion_has_a_critical_coefficient():
    """Bazykin's model at (2.49222, 1.70411), where the numerical threshold is c = 1.1356."""
    u, v = 2.492223, 1.704114
    g = 1 + 0.3 * u
    jacobian = np.round([[1 - u / 50 - v / g**2, -u / g], [v / g**2, -v / 4]], 6)
    result = symstab.bifurcations(model(linear(jacobian, [[1, 0], ["c", 1]])))
    (found,) = result.thresholds
    assert (at(found.solved["c"][0], {}), at(found.wavenumber, {})) == pytest.approx((1.13560058, 0.890392), rel=1e-5)
    assert "if and only if c > c_c" in text_of(result)


def test_unspecified_functions_give_the_textbook_conditions():
    text = "function f\nreal u, v\ndu/dt = f(u, v) + laplacian(u)\ndv/dt = u - v + d*laplacian(v)"
    shown = text_of(symstab.derive(model(text), brief=True))
    assert "d_c = (sqrt(C) + sqrt(-J_12*J_21))^2/J_11^2" in shown and "k_c^2 = sqrt(C/d)" in shown
    assert "B = J_22 + d*J_11" in shown and "Proof" not in shown and "J_ij is an entry" in shown


def test_an_immobile_activator_needs_no_ratio():
    result = derived(IMMOBILE)
    assert "Turing unstable if and only if a < b" in text_of(result) and "wavenumber is infinite" in text_of(result)
    assert result.as_dict()["equilibria"][0]["band"][1] == "oo"


def test_the_names_k_and_length_give_way_to_the_models_own_and_backward_diffusion_is_named():
    result = symstab.bifurcations(model(CROSSED))
    shown = text_of(result)
    assert "kappa = n*pi/ell" in shown and "the problem is ill-posed" in shown
    assert {str(each.wavenumber) for each in result.thresholds} == {"oo", "2**(1/4)/(-L + k)**(1/4)"}
    assert result.audit.outcome == "passed"


def test_a_conserved_total_gives_a_long_wave_instability():
    result = derived(CONSERVING)
    assert "The longest waves are the first to grow" in text_of(result)
    values = {"u": 2, "v": sp.S.Half}
    assert [bool(at(result.interior.turing, values | {"d": d})) for d in (0.24, 0.26)] == [True, False]


def test_three_variables_have_named_coefficients_and_a_wave_threshold():
    result = symstab.bifurcations(model(WAVES))
    assert "a wave instability if" in text_of(result) and "disc s" in text_of(result)
    (wave,) = (each for each in result.thresholds if each.frequency is not None)
    (d,) = (
        root for root in sp.Poly(wave.condition).nroots() if root.is_real and root > 0 and at(wave.case, {"d": root})
    )
    k, frequency = (float(at(each, {"d": d})) for each in (wave.wavenumber, wave.frequency))
    matrix = np.array([[2, -3, -3], [2, -1, 0], [4, 0, -4]]) - k**2 * np.diag([1, 1, float(d)])
    assert np.abs(np.linalg.eigvals(matrix) - 1j * frequency).min() < 1e-8
    assert "Routh-Hurwitz" in text_of(result.derivation) and result.audit.outcome == "passed"
    place = place_of(result.derivation.record.findings[0].branch)
    wrong = StatedThreshold(wave.condition.subs("d", symbol("d")), sp.true, sp.S.One, sp.S.One)
    assert audit_threshold(result.derivation.record.system, place, wrong).failed


COMPETING, COOPERATING, ACTIVATING = [[-1, 1], [-1, -1]], [[-2, 1], [1, -2]], [[1, -2], [2, -2]]
FOUR = linear([[1, -2, 0, 0.1], [2, -2, 0, 0], [1, 0, -1, 0], [0, 0, 1, -1]], np.diag([1, sp.Symbol("d"), 1, 1]))
PLANAR = linear(ACTIVATING, [[1, 0], [0, "d"]]) + "\nd = 20\n"  # the critical ratio is 6 + 4 sqrt(2)
CHAIN = [[-1, -1, 0, 0], [1, -1, -1, 0], [0, 1, -1, -1], [0, 0, 1, -1]]


@pytest.mark.parametrize(
    ("jacobian", "diffusion", "stability", "words"),
    [
        (ACTIVATING, [["d", 0], [0, "d"]], "stable", "diffuse alike"),
        (COOPERATING, [[1, 0], [0, "d"]], "stable", "no entry off the diagonal is negative"),
        (COMPETING, [[1, 0], [0, "d"]], "stable", "which fails wherever"),
        (ACTIVATING, [[1, 0], [0, 3]], "stable", "proof by machine rules out"),
        (ACTIVATING, [[1, 2], [2, 1]], "unstable", "ill-posed"),
        (ACTIVATING, [[0, 0], ["d", 0]], "unstable", "ill-posed"),
        (ACTIVATING, [[0, 0], [0, 1]], "unstable", "tends to 1"),
        ([[1]], [["d"]], "unstable", "never linearly stable"),
        ([[-1, 0], [1, -1]], [["p", 0], [0, "q"]], "conditional", "A mode of x grows if and only if p < 0"),
        ([[-1, 0], [1, -1]], [[1, 0], [0, 2]], "stable", "triangular"),
        (np.array(CHAIN)[:3, :3], np.diag([1, 2, 3]), "stable", "no test is ever negative"),
        (CHAIN, np.diag([1, 2, 3, 4]), "undecided", "only at given values"),
    ],
)
def test_each_verdict_comes_with_its_reason(jacobian, diffusion, stability, words):
    result = derived(linear(jacobian, diffusion, ", p, q" if "p" in str(diffusion) else ""))
    (found,) = result.equilibria
    assert found.stability == stability and words in text_of(result)
    assert result.complete == (stability != "undecided") and not result.audit.failed


def test_values_and_thresholds_are_added_and_say_what_they_are_about():
    result = symstab.derive(
        model("du/dt = u*(r - u) + d*laplacian(u)\ninfected u"), {"r": 1, "d": 2}, sections=["thresholds"]
    )
    json = result.as_dict()
    assert "thresholds" not in json and json["example"]["equilibria"][1]["growth_rate"] == -1
    assert "Thresholds without diffusion" in text_of(result) and json["diffusion"] == [["d"]]
    assert "not derived for a model with diffusion" in text_of(result)


def test_the_auditor_rejects_wrong_formulas():
    result = derived(SCHNAKENBERG)
    (found,), (pattern,), d = result.record.findings, result.patterns, symbol("d")
    own = pattern.only_planar
    ((_, value, valid),) = critical = [(s.parameter, s.value, s.valid) for s in own.solutions]
    right = StatedPattern(pattern.stable(found), pattern.turing(found), (), own.band, own.wavenumber, critical)
    wrong = {
        "condition for stability": replace(right, stable=found.stable),
        "dispersion relation": replace(right, relation=[[sp.S.One], [d]]),
        "band": replace(right, band=(sp.S.One,)),
        "critical ratio": replace(right, ratios=[(d, 2 * value, valid)]),
        "critical wavenumber": replace(right, wavenumber=2 * own.wavenumber),
    }
    for words, stated in wrong.items():
        assert words in audit_pattern(result.record.system, place_of(found.branch), stated).reason


def test_an_example_is_judged_at_its_values():
    claims = "example grows: turing and unstable\nexample decays: d = 11.6 => stable\nexample wrong: stable"
    assert [each.verdict for each in symstab.verify(symstab.parse(f"{PLANAR}at x = 0\n{claims}")).claims] == [
        "proved",
        "proved",
        "refuted",
    ]


@pytest.mark.parametrize(
    ("text", "claim", "verdict"),
    [
        (PLANAR, "trace < 0 => stable", "refuted"),
        (IMMOBILE, "turing <=> trace < 0 and jacobian[1,1] > 0", "proved"),
        (PLANAR, "turing => unstable", "proved"),
        (SCHNAKENBERG, "globally_stable", "undecided"),
        (SCHNAKENBERG, "bounded", "undecided"),
        (WAVES, "d = 200 => unstable", "proved"),
        (FOUR, "not turing", "refuted"),
        (CONSERVING + "assume u + v = 2.5", "stable", "undecided"),
    ],
    ids=lambda value: value[-30:],
)
def test_claims_are_about_every_wavenumber(text, claim, verdict):
    selected = "at x = 0\n" if "dx/dt" in text else ""
    (found,) = symstab.verify(symstab.parse(f"{text}\n{selected}claim mine: {claim}")).claims
    assert found.verdict == verdict


def test_turing_needs_diffusion():
    found = symstab.verify(symstab.parse("dx/dt = 1 - x"), "not turing")
    assert found.verdict == "undecided" and "the model has none" in found.reason


def test_a_manuscript_with_diffusion_is_not_checked_as_if_it_had_none(tmp_path):
    (tmp_path / "paper.tex").write_text(
        r"""\begin{document} The model is
        \begin{align} u_t &= a - u + u^2 v + \Delta u, \\ v_t &= b - u^2 v + d \Delta v. \end{align}
        The positive equilibrium has $u^* = a + b$.
        \begin{theorem} The positive equilibrium is locally asymptotically stable if $b - a < (a + b)^3$. \end{theorem}
        \end{document}"""
    )
    shown = text_of(symstab.verify(symstab.load(tmp_path / "paper.tex")))
    assert "the model has diffusion" in shown and "1 proved" in shown
