"""What a referee would check: conditions in named entries, signs, and the tie between an example and its derivation."""

import re

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import fsolve

import symstab
from symstab.document import Math, Paragraph, Section
from symstab.narrative.glossary import definitions_in
from symstab.narrative.relations import as_written
from symstab.report.math.text_and_latex import to_text
from symstab.symbols import unstar

TREATMENT = """
S' = A - d*S - b*S*I/(1 + k*I)
I' = b*S*I/(1 + k*I) - (d + g)*I - r*I/(1 + a*I)
R' = g*I + r*I/(1 + a*I) - d*R
infected I
"""
CHAIN = """
x' = x*(1 - x) - a*x*y/(1 + b*x)
y' = a*x*y/(1 + b*x) - c*y*z/(1 + e*y) - d*y
z' = c*y*z/(1 + e*y) - m*z
"""
MODELS = {"treatment": TREATMENT, "chain": CHAIN}


@pytest.fixture(scope="module")
def derived():
    return {name: symstab.derive(symstab.parse(text), time_limit=None) for name, text in MODELS.items()}


def words(result):
    return " ".join(str(result).split())


def stated_tests(derivation):
    """The last proposition's inequalities, with every name put in as its proof defines it."""
    sections = [block for block in derivation.document().blocks if isinstance(block, Section)]
    blocks = [section for section in sections if section.title[1] == ": "][-1].blocks
    parts = [part for block in blocks if isinstance(block, Paragraph) for part in block.parts]
    start = next(k for k, part in enumerate(parts) if str(part).endswith("is stable if and only if "))
    tests = sp.Tuple(*(part.terms[0] for part in parts[start : parts.index(".", start)] if isinstance(part, Math)))
    meanings = {name: math.terms[2] for name, math in reversed([*definitions_in(blocks)]) if name.name[0] in "aJ"}
    return [unstar((test.gts - test.lts).xreplace(meanings).xreplace(meanings)) for test in tests]


@pytest.mark.parametrize(
    ("name", "values", "varied"),
    [
        ("treatment", {"A": 16, "d": 0.1, "k": 0.01, "g": 0.1, "r": 6, "a": 1}, {"b": [0.007, 0.008, 0.01, 0.02]}),
        ("chain", {"a": 5, "c": 0.1, "e": 2, "d": 0.4, "m": 0.01}, {"b": [1.5, 2, 2.5, 3]}),
    ],
)
def test_conditions_in_named_entries_agree_with_numerical_eigenvalues(derived, name, values, varied):
    system, verdicts = derived[name].record.system, []
    letters = [*system.variables, *system.parameters]
    rates = sp.lambdify(letters, list(system.rhs))
    jacobian = sp.lambdify(letters, sp.Matrix(system.rhs).jacobian(system.variables))
    margins = sp.lambdify(letters, stated_tests(derived[name]))
    for b in varied["b"]:
        given = [(values | {"b": b})[p.name] for p in system.parameters]
        for start in ((0.8, 0.1, 9), (60, 40, 60), (150, 2, 40), (100, 10, 60)):
            point, _, converged, _ = fsolve(lambda x, given=given: rates(*x, *given), start, full_output=True)
            if converged == 1 and min(point) > 1e-6:
                verdicts.append(max(np.linalg.eigvals(jacobian(*point, *given)).real) < 0)
                assert verdicts[-1] == (min(margins(*point, *given)) > 0)
    assert set(verdicts) == {True, False}


def test_the_summary_has_the_open_tests_and_defines_their_names(derived):
    summary = words(derived["chain"]).split("The model")[0]
    assert "a1*a2 > a3" in summary and "a1 = -J_11 - J_22" in summary and "entry of the Jacobian" in summary
    assert not re.search("Routh|as in Proposition", summary) and "JSON" not in words(derived["chain"])


def test_endemic_states_are_stated_in_r0(derived):
    text = words(derived["treatment"])
    assert "if R0 > 1;" in text.split("The model")[0] and "A0 has the sign of 1 - R0" in text
    assert "G(I^*)" in text and "F(I^*)" not in text and "uninfected are stable: -d and -d" in text


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("-a*b - c < 0", "c + a*b > 0"),
        ("a*b - c > 0", "a*b > c"),
        ("1 - a >= 0", "a <= 1"),
        ("(0 < a) & (b > 0) & (b < c)", "a > 0 and 0 < b < c"),
        ("(0 < -a*b) | Ne(c, 0)", "a*b < 0 or c != 0"),
    ],
)
def test_an_inequality_is_turned_but_not_changed(text, written):
    condition = sp.sympify(text)
    assert sorted(re.split(" and | or ", to_text(as_written(condition)))) == sorted(re.split(" and | or ", written))
    for point in np.random.default_rng(0).integers(-2, 3, (20, 3)):
        values = dict(zip(sp.symbols("a b c"), map(sp.Integer, point), strict=True))
        assert as_written(condition).xreplace(values) == condition.xreplace(values)


def test_a_turned_bracket_leaves_no_leading_minus():
    a, b, p = sp.symbols("a b p")
    shown = [to_text(Math(each, positive=frozenset({1 - p}))) for each in (a * (p - 1) > 0, a + b * (p - 1) > 0)]
    assert shown == ["a*(1 - p) < 0", "a > b*(1 - p)"]
    assert to_text(Math(a / (b * (p - 1) - a), positive=frozenset({1 - p}))) == "-a/(a + b*(1 - p))"


def test_a_centre_is_given_no_type():
    text = words(symstab.derive(symstab.parse("x' = x*(a - y)\ny' = y*(x - b)\nz' = z*(x - c)")))
    assert "never; two eigenvalues are purely imaginary" in text


def test_each_row_of_an_example_names_its_equilibrium():
    derivation = symstab.derive(symstab.parse("x' = x*(r - x - p/(1 + x))"), {"r": 3, "p": 3.75})
    assert re.findall(r"^(E\d) +([\d.]+) ", str(derivation).split("A worked example")[1], re.M) == [
        (f"E{number}", f"{x:g}")
        for x in (0, 0.5, 1.5)
        for number, each in enumerate(derivation.equilibria, 1)
        if each.where and x or not each.where and at(each.point["x"], r=3, p=3.75) == pytest.approx(x)
    ]


def at(expr, **values):
    return float(expr.subs({name: values[name.name] for name in expr.free_symbols}))


@pytest.mark.parametrize(("recovery", "is_infection"), [("0", False), ("g*y1", True)])
def test_a_consumer_in_two_patches_is_no_infection(recovery, is_infection):
    from symstab.analysis.compartments.recognition import has_stages

    model = symstab.parse(
        f"x' = x*(1 - x) - a*x*y1 - a*x*y2 + {recovery}\n"
        f"y1' = a*x*y1 - y1 - {recovery} + m*(y2 - y1)\ny2' = a*x*y2 - y2 + m*(y1 - y2)"
    )
    assert has_stages(model.system) == is_infection


@pytest.mark.parametrize(
    ("host", "contact", "is_infection"),
    [
        ("A - d*S#", "b*S#*I#", True),
        ("r*S#*(1 - S#)", "b*S#*(I1 + I2)", True),
        ("r*S#*(1 - S# - I#)", "b*S#*I#", True),
        ("r*(S# + I#) - S#^2", "b*S#*I#", True),
        ("r*S#*(1 - S#)", "b*S#*I#/(S# + I#)", True),
        ("r*S#*(1 - S#)", "b*S#*I#", False),
        ("d*(A - S#)", "b*S#*I#/(k + S#)", False),  # two chemostats
    ],
)
def test_an_infection_without_recovery_is_told_from_a_consumer(host, contact, is_infection):
    from symstab.analysis.compartments.recognition import has_stages

    patch = f"S#' = {host} - {contact} + m*(S@ - S#)\nI#' = {contact} - (d + a)*I# + m*(I@ - I#)\n"
    model = symstab.parse("".join(patch.replace("#", here).replace("@", there) for here, there in ("12", "21")))
    assert has_stages(model.system) == is_infection


def test_two_open_tests_that_agree_are_stated_once():
    """In this chain a1 = -J_11, and a3 is J_11 times a negative number."""
    chain = "x' = r*x*(1 - x/K) - a*x*y/(1 + b*x)\ny' = e*a*x*y/(1 + b*x) - d*y - c*y*z\nz' = f*c*y*z - m*z"
    text = " ".join(str(symstab.derive(symstab.parse(chain), time_limit=None, brief=True)).split())
    assert "if and only if J_11 < 0 and a1*a2 > a3" in text


def test_a_bracket_that_is_turned_round_leaves_one_sign():
    from symstab.document import Math, Notation
    from symstab.report.math.text_and_latex import to_text

    a, b, m = sp.symbols("a b m")
    shown = [to_text(Math(Notation(f"y {sign} #", "", (m * (b - a),)), positive=frozenset({a - b}))) for sign in "+-"]
    assert shown == ["y - m*(a - b)", "y + m*(a - b)"]


def test_a_saturating_factor_need_not_be_smooth_at_zero():
    """Near zero the rate is a x^m - b x, whatever n is."""
    model = symstab.parse("x' = a*x^m/(1 + x^n) - b*x")
    stable = sp.sympify(symstab.derive(model, time_limit=None).as_dict()["equilibria"][0]["stable"])
    verdicts = [bool(stable.subs({"a": a, "b": 1, "m": m, "n": 0.5})) for a, m in ((2, 2), (2, 1), (0.5, 1), (2, 0.5))]
    assert verdicts == [True, False, True, False]


def test_a_predator_leaves_the_letter_f_free_and_a_negative_coefficient_shows_its_minus():
    text = " ".join(str(symstab.derive(symstab.load("bazykin"))).split())
    assert "F(x^*) = " in text
    assert "dy/dt = -y^2*(delta + " in text
