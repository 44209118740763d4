"""The auditor's numbers, against SymPy's values and known limits."""

from fractions import Fraction

import gmpy2
import numpy as np
import pytest
import sympy as sp

import symstab
from symstab.audit.arrays import ArrayEvaluator
from symstab.audit.formulas import ELEMENTARY, Evaluator
from symstab.audit.linear import eigenvalues
from symstab.audit.precision import QUICK, NoValue, close, mp, working
from symstab.model.kinds import FLOW
from symstab.model.system import System
from symstab.symbols import Lim, symbol

x, NO_MODEL = symbol("x"), System(FLOW, {})


@pytest.fixture(autouse=True)
def quick():
    with working(QUICK):
        yield


def at(value):
    return Evaluator(NO_MODEL, {x: mp.mpf(value)}, {})


RATIONAL = [-3 * x**3 / (1 - 5 * x) + sp.Rational(1, 7), x**-2 + 10**30 * x**40, sp.sqrt(x**2 + 2) ** x, x**x]


@pytest.mark.parametrize("expr", [*RATIONAL, *(getattr(sp, name)(x) for name in sorted(ELEMENTARY))], ids=str)
def test_values_have_every_digit(expr):
    for value in map(sp.Rational, ("2/7", "9/4", "-3/11")):
        true = expr.subs(x, value).evalf(80)
        if not true.is_real:
            with pytest.raises(NoValue):
                at(value)(expr)
            continue
        assert abs(sp.Rational(*map(int, at(value)(expr).as_integer_ratio())) / true - 1) < 1e-59
        assert ArrayEvaluator(NO_MODEL, {x: np.float64(value)}, {})(expr) == pytest.approx(float(true))


@pytest.mark.parametrize("given", ["3/4", "0.75", 0.75, np.float32(0.75), Fraction(3, 4), sp.S(3) / 4, sp.Float(0.75)])
def test_every_kind_of_number_is_read(given):
    assert mp.mpf(given) == 0.75


@pytest.mark.parametrize(
    ("expr", "expected"),
    [
        (3 * sp.exp(x) / (1 + sp.exp(x)), 3),
        (sp.log(2 + sp.exp(5 * x)) / x, 5),
        (sp.sqrt(4 * sp.exp(2 * x) + 1) / sp.cosh(x), 4),
        (2**x / (1 - 2 ** (x + 1)), -0.5),
        (x**9 * sp.exp(-x), 0),
        (x - sp.exp(x), -np.inf),
    ],
    ids=str,
)
def test_limits_pass_through_numbers_beyond_the_range_of_mpfr(expr, expected):
    assert float(at(1)(Lim(expr, x, sp.oo))) == pytest.approx(expected)


def test_a_far_number_is_neither_zero_nor_infinite():
    tiny, huge = mp.exp(mp.mpf(-1e30)), mp.exp(mp.mpf(1e30))
    assert 0 < tiny < 1 < huge < mp.inf and close(tiny * huge, 1) and close(mp.sqrt(huge) ** 2, huge)
    assert mp.mpf(huge) is mp.conj(huge) is mp.re(huge) and len({tiny, +tiny, huge}) == 2
    assert complex(mp.mpc(2, 3) + tiny) == 2 + 3j and mp.mpc(0, 1) * tiny == 0


def test_a_sum_that_cancels_is_zero_and_one_that_loses_a_term_is_blurred():
    evaluate = at("1/3")
    assert evaluate((x + 1) ** 2 - x**2 - 2 * x - 1) == 0 and not evaluate.blurred
    assert evaluate(x + x**100) > 0 and evaluate.blurred


@pytest.mark.parametrize("expr", [1 / (x - 1), sp.log(x - 1), x**2 / (x - 1) ** 20])
def test_a_pole_has_no_value(expr):
    with pytest.raises(NoValue):
        at(1)(expr)


@pytest.mark.parametrize("expr", [x / (1 + x), x**2 - x, x * sp.Heaviside(x) / (1 + x)])
def test_nor_has_an_indeterminate_form(expr):
    with pytest.raises(NoValue):
        at(np.inf)(expr)


def test_a_piece_that_is_not_taken_needs_no_value():
    assert at(-1)(sp.log(x) * sp.Heaviside(x)) == 0 and at(4)(sp.sqrt(x) * (1 - sp.Heaviside(-x))) == 2
    with np.errstate(invalid="ignore"):
        assert list(ArrayEvaluator(NO_MODEL, {x: np.array([-1, 4])}, {})(sp.sqrt(x) * sp.Heaviside(x))) == [0, 2]


def test_mpmaths_algorithms_run_on_them():
    rotation = mp.matrix([[1, -2], [2, 1]])
    values = sorted(mp.eig(rotation, left=False, right=False), key=mp.im)
    assert abs(values[1] - (1 + 2j)) < 1e-58 and abs((rotation**-1)[0, 1] - mp.mpf("2/5")) < 1e-58
    assert abs(mp.lu_solve(rotation, mp.matrix([5j, 0]))[1] + 2j) < 1e-58
    assert sorted(map(float, mp.polyroots([1, -3, 2], 500, extraprec=100))) == [1, 2]
    assert abs(mp.findroot(lambda u: u * u - 2, (1.0, 2.0), "anderson") ** 2 - 2) < 1e-50
    with pytest.raises(ZeroDivisionError):
        mp.inverse(mp.matrix([[1, 2], [2, 4]]))


@pytest.mark.parametrize("rows", [[[1, -2], [2, 1]], [[1, 2], [3, 4]], [[1e90, 5], [0, -1]], [[1, 1], [-1, 3]]])
def test_eigenvalues_of_two_by_two(rows):
    found = eigenvalues([list(map(mp.mpf, row)) for row in rows])
    assert np.sort_complex(list(map(complex, found))) == pytest.approx(np.sort_complex(np.linalg.eigvals(rows)))


def test_the_users_gmpy2_settings_neither_matter_nor_change():
    with gmpy2.context(precision=5, round=gmpy2.RoundUp, trap_inexact=True):
        assert symstab.derive(symstab.parse("dN/dt = N*(a - N^2/3)")).audit.outcome == "passed"
        assert gmpy2.get_context().precision == 5


def test_an_eigenvalue_beyond_the_floats_does_not_withhold_its_equilibrium():
    result = symstab.evaluate(symstab.parse("N[t+1] = N*exp(r*(1 - N))"), {"r": 710}).as_dict()
    assert result["complete"]
    assert [(each["point"]["N"], each["stability"]) for each in result["equilibria"]] == [
        (0, "unstable"),
        (1, "unstable"),
    ]
