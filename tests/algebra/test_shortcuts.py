"""The quick paths give just what the libraries' own methods give."""

import random

import flint
import pytest
import sympy as sp

from symstab.algebra import ring  # it takes the shortcuts
from symstab.algebra.chain_rule import diff
from symstab.algebra.proving.examples import Examples
from symstab.algebra.proving.trial_points import plainly_satisfiable
from symstab.algebra.rational import Ratio, factorise
from symstab.algebra.sign_formulas import ANY, NEGATIVE, POSITIVE, ZERO, Sign, all_of, some_of
from symstab.algebra.terms import Terms, factored, multiples_within, powers_in, prime_of
from symstab.symbols import Starred, applied

x, y, z = sp.symbols("x y z", real=True)
A, B = sp.symbols("A B", commutative=False)
PLAIN = [x, y, z, Starred("x", real=True), sp.Dummy("u"), x + y, 1 - z, x * y + 2, *map(sp.S, (1, -1, 2, "2/3", 0, 0))]
PLAIN += [x**2, 1 / y, 1 / (x + z), -x, 3 * y * z, x / (1 + y), -2 * x * (y + z), sp.exp(x), applied("f", [y])]
ODD = [sp.S.Zero, sp.oo, sp.zoo, sp.nan, sp.I, sp.Float(1.5), sp.sqrt(2), 1 + sp.sqrt(2), x + sp.I, x + sp.oo, A, A * B]
ODD += [sp.Symbol("big", infinite=True), sp.Pow(0, -1, evaluate=False), sp.Symbol("w")]
ODD += [A + B, 2 * A, 1.5 * x, x**y, sp.sqrt(x), sp.Pow(x, 1, evaluate=False), sp.Pow(2, 3, evaluate=False)]
ODD += [sp.Mul(*parts, evaluate=False) for parts in ((2, x + y), (1, x), (0, x), (y, x), (2, x * y), (x, x))]
ODD += [sp.Add(x, x, evaluate=False), sp.Add(x, y + z, evaluate=False), sp.oo * x, sp.AccumBounds(0, 1)]


@pytest.mark.parametrize("kind", [sp.Mul, sp.Add])
def test_sums_and_products_are_sympys_own(kind):
    draw = random.Random(0)
    for _ in range(2500):
        parts = [draw.choice(ODD if draw.random() < 0.15 else PLAIN) for _ in range(draw.randint(2, 4))]
        assert outcome(kind, *parts) == outcome(kind.__new__.__wrapped__, kind, *parts), parts


def outcome(build, *parts):
    try:
        built = build(*parts)
    except TypeError as error:
        return str(error)
    return built, built.is_commutative


def test_powers_are_sympys_own():
    for base in PLAIN + ODD + [2, x > 0]:
        for exponent in (*map(sp.S, (-2, -1, 0, 1, 3, "1/2")), 2, y, 2.0):
            assert outcome(sp.Pow, base, exponent) == outcome(sp.Pow.__new__.__wrapped__, sp.Pow, base, exponent)
            if type(base) is sp.Mul and exponent not in (0, 1):
                exponent = sp.S(exponent)
                assert base._eval_power(exponent) == sp.Mul._eval_power.__wrapped__(base, exponent), base


def test_sympys_switches_still_work():
    with sp.evaluate(False):
        assert (x + x).args == (x, x)
    assert x + x == 2 * x
    assert sp.Mul(x, sp.Matrix([1, 2])) == sp.ImmutableMatrix([x, 2 * x])


def test_an_infinite_bracket_does_not_cancel():
    for infinity in (sp.oo, -sp.oo, sp.zoo):
        assert (x + infinity) / (x + infinity) is sp.nan
    assert ((y + 1 / x) / (y + 1 / z)).xreplace({x: sp.S.Zero, z: sp.S.Zero}) is sp.nan


def test_a_users_class_of_symbols_keeps_its_rules(monkeypatch):
    class Nilpotent(sp.Symbol):
        def _eval_power(self, exponent):
            return sp.S.Zero if exponent.is_Integer and exponent > 1 else None

    class Absorbing(sp.Symbol):
        pass

    rules = {name: [lambda _: sp.pi] for name in ("Add", "Mul")}
    monkeypatch.setitem(sp.Basic._constructor_postprocessor_mapping, Absorbing, rules)
    small, sink = Nilpotent("small"), Absorbing("sink")
    assert small**2 == small * small == 0
    assert sink + x == sink * x == sp.pi


def test_powers_of_sums_are_sympys_own():
    for total in (x + y, sp.Symbol("w") + sp.oo, sp.oo + sp.I * x, 3 + 4 * sp.I, 1 + sp.sqrt(2), A + B, 1 / x + 1):
        for exponent in (sp.S(-1), sp.S(2), sp.S.Half, y):
            assert total._eval_power(exponent) == sp.Add._eval_power.__wrapped__(total, exponent)


def test_derivatives_have_sympys_form():
    for expr in (x**y / (1 + x**y), y**x, sp.sqrt(x * y + 2 * x) * sp.exp(-x * z), applied("f", [x**2, x]) / x, abs(x)):
        assert diff(expr, x) == expr.diff(x)


CONTEXT = flint.fmpz_mpoly_ctx.get(("x", 12), "lex")
a, b, c, d = map(CONTEXT.gen, (0, 2, 10, 11))


def test_ratios_stay_in_lowest_terms_and_factors_multiply_back():
    draw, pool = random.Random(0), [a, b, a + b, a - b, 2 * a + 2, c * d - 1, -3 * a**0, a**2 + b**2]
    for _ in range(200):
        p, q, r, s = (draw.choice(pool) * draw.choice(pool) for _ in range(4))
        first, second = Ratio(p, q), Ratio(r, s)
        for found, plain in [(first + second, Ratio(p * s + r * q, q * s)), (first / second, Ratio(p * s, q * r))]:
            assert (found.num, found.den) == (plain.num, plain.den)
        whole, factors = factorise(p * q)
        assert sorted(map(str, factors)) == sorted(map(str, (p * q).factor()[1]))
        assert whole == (p * q).factor()[0]


def test_multiples_of_a_bracket_are_found_among_other_terms():
    hidden = (2 * c**2 - d) * (a + 3 * b)
    found = multiples_within(Terms.of(hidden + a * b * c + 7), map(Terms.of, (a + 3 * b, a - b, c + b**2)))
    assert found == [(Terms.of(hidden), Terms.of(a * b * c + 7))]


def test_terms_factor_as_flint_does():
    draw = random.Random(0)
    pool = [
        a,
        -2 * b,
        a + b,
        b - a,
        2 * a + 2,
        c * d - 1,
        a**2 + b**2,
        c**2 - d**2,
        a * b + c * d + a + c,
        b - 2 * a + 1,
    ]
    for _ in range(300):
        poly = draw.choice(pool) * draw.choice(pool) * draw.choice(pool) + draw.choice([0, 0, a, c * b])
        number, parts = poly.factor()
        found = factored(Terms.of(poly))
        assert found.number == number
        assert sorted(found.sums) == sorted((Terms.of(part), n) for part, n in parts if len(part) > 1)


def test_trial_points_meet_only_what_can_be_met():
    positive = [POSITIVE] * 12
    assert plainly_satisfiable(all_of([Sign(a - b, POSITIVE), Sign(b - 2 * c * d, POSITIVE)]), positive)
    assert plainly_satisfiable(some_of([Sign(a * 0, POSITIVE), Sign(a**3 + b**2, NEGATIVE)]), [ANY] * 12)
    assert not plainly_satisfiable(Sign(a**3 + b**2, NEGATIVE), positive)
    assert not plainly_satisfiable(Sign(10**400 * (a**20 - b**20) ** 2, NEGATIVE), positive)
    assert not plainly_satisfiable(all_of([Sign(a - b, POSITIVE), Sign(b - a, POSITIVE)]), positive)
    assert not plainly_satisfiable(Sign(a, POSITIVE), [ZERO] * 12)
    on_curve = Sign(a * b - c**2 - 1, ZERO)
    assert plainly_satisfiable(all_of([on_curve, Sign(a - 5 * b, POSITIVE)]), positive)
    assert not plainly_satisfiable(all_of([on_curve, Sign(a * b - 1, NEGATIVE)]), positive)
    assert not plainly_satisfiable(all_of([on_curve, Sign(a * b - c**2 - 1, POSITIVE)]), positive)
    assert not plainly_satisfiable(all_of([on_curve, Sign(a * b, ZERO)]), positive)
    assert not plainly_satisfiable(Sign(a + b, ZERO), positive) and plainly_satisfiable(Sign(a + b, ZERO), [ANY] * 12)


def test_an_earlier_solution_answers_only_what_it_meets():
    examples = Examples()
    assert not examples.meet(Sign(a, POSITIVE))
    examples.keep({0: sp.Rational(2, 3), 2: sp.S(-3)})
    examples.keep({0: sp.sqrt(2)})
    assert examples.meet(all_of([Sign(a * b + 2, ZERO), some_of([Sign(b, POSITIVE), Sign(c - a**2, POSITIVE)])]))
    assert not examples.meet(Sign(10**30 * (a * b + 2) + 1, ZERO))
    assert not examples.meet(all_of([Sign(a, POSITIVE), Sign(b, POSITIVE)]))


def test_high_degrees_and_long_numbers_survive_the_way_to_terms_and_back():
    expr = 10**5000 * x**1500 * y - 3 * z**777
    held = ring.Ring([expr])
    assert held.expanded(held(expr).num) == expr


def test_generators_are_the_primes_whatever_the_state_of_sympys_sieve(monkeypatch):
    monkeypatch.setattr(sp, "sieve", None)
    assert prime_of(1999) == 17389  # the 2000th prime
    assert powers_in(2**1000 * 17389**999) == {0: 1000, 1999: 999}
