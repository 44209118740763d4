"""The search for equilibria loses no region: switches with poles, powers of zero, dimension and many variables."""

import numpy as np
import pytest
import sympy as sp
from oracles import formula, growth, holds, jacobian, number

import symstab
from symstab.analysis.equilibria.search import find_equilibria


def parse(text):
    return symstab.parse(text.replace("; ", "\n"))


def feasible_points(derivation, values):
    found = [e.point for e in derivation.equilibria if holds(e.feasible, values)]
    return sorted(tuple(round(number(x, values).real, 6) for x in point.values()) for point in found)


def evaluated_points(result):
    return sorted(tuple(round(x, 6) for x in e.point.values()) for e in result.equilibria)


def chain(stages):
    first = [f"S' = 1 - S - b*S*I{stages}", f"I1' = b*S*I{stages} - 2*I1"]
    return parse("; ".join([*first, *(f"I{k}' = 2*I{k - 1} - 2*I{k}" for k in range(2, stages + 1))]))


INTAKE = "N' = r*N*(1 - N/K) - min(a, b*N/P)*P; P' = min(a, b*N/P)*P - m*P"
QUOTA = "S' = 5 - S - 3*S*B/(1 + S); Q' = 3*S*B/(1 + S) - Q; B' = 2*max(0, 1 - B/Q)*B - B"
GRAZER = "x' = x*(1 - x/2) - x*y; y' = min(1, T/x)*x*y - y/2"


# The equilibria and singular points were worked out on paper.
@pytest.mark.parametrize(
    ("text", "values", "equilibria", "singular"),
    [
        (INTAKE, {"r": 1, "K": 1, "a": 1, "b": 1, "m": 0.5}, [(1, 0)], [(0, 0)]),
        (GRAZER, {"T": 1}, [(0, 0), (0.5, 0.75), (2, 0)], []),
        (QUOTA, {}, [(2, 3, 1.5)], [(5, 0, 0)]),
        ("N[t+1] = N*min(r, K/N)", {"r": 2, "K": 3}, [(0,), (3,)], []),
        ("x' = x*min(r, log(K/x))", {"r": 1, "K": 2}, [(0,), (2,)], []),
        ("x' = x*min(2, x^(-n)) - x", {"n": 0.5}, [(0,), (1,)], []),
        ("x' = x*max(1/2, exp(-1/x) - 1) - x^2", {}, [(0,), (0.5,)], []),
        ("x' = min(1, 1/(1 - x)^2)*(1 - x)", {}, [], [(1,)]),
        ("x' = min(1, (y - 1)/x)*x - x/2; y' = 1 - y", {}, [], [(0, 1)]),
        ("x' = heaviside(x - 1)*min(1, sqrt(x - 1)) + 1/2 - x", {}, [(0.5,)], []),
        ("x' = 1 - x - max(0, x - y/z); y' = 1 - y; z' = -z", {}, [(1, 1, 0)], []),
        ("x' = 1/max(0, x - 1) - x/2", {}, [(2,)], []),
        ("x' = max(x, y, 1) - 2*x; y' = min(x, y, 2) - x*y", {}, [(0.5, 0), (0.5, 1)], []),
        ("x' = x*sqrt(x - 1)*(3 - x)", {}, [(1,), (3,)], []),
        ("real x; x' = x*log(x^2)", {}, [(-1,), (1,)], [(0,)]),
        ("N' = N*(1 - N/K)^(1 - m); assume N <= K, m < 1", {"K": 2, "m": 0.5}, [(0,), (2,)], []),
        ("real x, y; x' = -x*(x^2 + y^2); y' = -y*(x^2 + y^2)", {}, [(0, 0)], []),
        ("real x, y; x' = exp(x) - 1 - x + y^2; y' = x*(exp(x) - 1 - x + y^2)", {}, [(0, 0)], []),
        ("real x, y, z; x' = x^2 + y^2 + z^2 - 3; y' = x + y + z - 3; z' = (x + y + z - 3)*y", {}, [(1, 1, 1)], []),
    ],
)
def test_every_equilibrium_is_found_and_no_other(text, values, equilibria, singular):
    model = parse(text)
    derivation, result = symstab.derive(model), symstab.evaluate(model, values)
    assert derivation.complete and feasible_points(derivation, values) == equilibria
    assert result.complete and evaluated_points(result) == equilibria and not result.continua
    assert [tuple(point.values()) for point in derivation.singular] == singular


def test_the_piece_taken_beside_a_face_gives_the_jacobian():
    (prey_alone,) = (e for e in symstab.derive(parse(INTAKE)).equilibria if not e.interior)
    assert prey_alone.jacobian == formula("ImmutableMatrix([[-r, -a], [0, a - m]])")


@pytest.mark.parametrize("exponent", ["a - b", "b - a"])
def test_a_base_may_vanish_exactly_where_its_exponent_is_positive(exponent):
    derivation = symstab.derive(parse(f"N' = N*(1 - N)^({exponent}); assume N <= 1"))
    for values in ({"a": 2, "b": 1}, {"a": 1, "b": 2}):
        reached = number(formula(exponent), values).real > 0
        assert ((1,) in feasible_points(derivation, values)) == reached


def test_an_equilibrium_at_the_zero_of_a_base_refutes_its_absence():
    model = parse("N' = r*N*(1 - N/K)^(1 - m); assume N <= K, m < 1")
    assert symstab.verify(model, "not feasible").verdict == "refuted"


def test_a_region_that_cannot_be_resolved_is_reported():
    model = parse("x' = min(1, 1/max(0, x - 1)) - 2*x")  # at rest at x = 1/2, if 1/0 is infinite
    assert "skipped" in {region.status for region in find_equilibria(model.system).regions}
    assert not symstab.derive(model).complete


def test_a_curve_is_told_from_an_isolated_point_of_the_same_equation():
    result = symstab.evaluate(parse("real x, y; x' = y^2 - x^2*(x - 1); y' = (y^2 - x^2*(x - 1))*exp(x)"))
    assert evaluated_points(result) == [(0, 0)] and len(result.continua) == 1 and result.complete


def test_a_circle_is_a_line_of_equilibria():
    _, circle = symstab.derive(parse("real x, y; x' = x*(1 - x^2 - y^2); y' = y*(1 - x^2 - y^2)")).equilibria
    assert len(circle.free) == 1 and circle.where == (formula("x**2 + y**2 - 1"),)


def test_one_equation_in_an_unspecified_function_is_not_called_a_line():
    derivation = symstab.derive(parse("function f; real x, y; x' = f(x, y); y' = exp(x)*f(x, y)"))
    assert not derivation.interior.free and "may form a line" in " ".join(str(derivation).split())


def test_limits_that_meet_in_a_point_leave_no_line():
    (point,) = symstab.derive(parse("x' = y - x; y' = x - y; assume x^2 + y^2 <= 2, x + y >= 2")).equilibria
    assert tuple(point.point.values()) == (1, 1)


def test_a_branch_that_is_never_feasible_is_dropped():
    model = parse("S' = 1 - p - u - (b*C + q*I)*S - S; C' = p + (b*C + q*I)*S - (k + 1)*C; I' = u + k*C - I")
    (endemic,) = symstab.derive(model).equilibria
    values = {"p": 0.25, "u": 0.25, "b": 1, "q": 1, "k": 1}
    ((equation,), (unknown,)) = endemic.where, [x for x, value in endemic.point.items() if value == x]
    (root,) = (
        root
        for root in sp.Poly(equation.subs(values), unknown).nroots()
        if root > 0 and endemic.feasible.subs(values | {unknown: root})
    )
    point = {x: number(value, values | {unknown.name: root}).real for x, value in endemic.point.items()}
    assert point[sp.Symbol("S")] == pytest.approx(1 - 0.5**0.5)  # the smaller root of S**2 - 2*S + 1/2
    assert endemic.stability == "stable" and growth(model, jacobian(model, values | point)) < 0


def test_a_chain_of_stages_is_solved_without_visiting_every_face():
    model = chain(12)
    assert len(find_equilibria(model.system).regions) < 50
    result = symstab.evaluate(model, {"b": 1})
    assert result.complete and evaluated_points(result) == [(1, *[0] * 12)]
    assert result.equilibria[0].stability == "stable"


def test_a_long_cooperative_block_is_decided_and_any_other_is_refused():
    model = chain(12)
    derivation = symstab.derive(model)
    free, endemic = derivation.equilibria
    for b in (1.9, 2.1):
        assert holds(free.stable, {"b": b}) == (growth(model, jacobian(model, {"b": b, **free.point})) < 0)
    assert endemic.stable is None and endemic.jacobian is not None and "degree 13" in derivation.missing[0]


def test_a_long_leslie_matrix_is_stable_below_replacement():
    model = parse("; ".join(["x0[t+1] = b*x9", *(f"x{k}[t+1] = x{k - 1}/2" for k in range(1, 10))]))
    (origin,) = symstab.derive(model).equilibria
    for b in (500, 520):
        assert holds(origin.stable, {"b": b}) == (max(abs(np.linalg.eigvals(jacobian(model, {"b": b})))) < 1)


def test_too_many_faces_are_skipped_and_reported():
    derivation = symstab.derive(parse("; ".join(f"x{k}' = x{k}*(1 - x{k})" for k in range(14))))
    assert not derivation.complete and "may be present together" in derivation.missing[0]


def test_steps_of_elimination_that_undo_each_other_come_to_an_end():
    system = symstab.parse("dx/dt = a - x^3 - x - y^3 - y\ndy/dt = b - y^3 - 2*x^3 - x^2*y^2\nreal x, y").system
    (branch,) = find_equilibria(system).branches
    x, y = system.variables
    # These a and b make (2, -1) an equilibrium.
    values = {system.names["a"]: 8, system.names["b"]: 19, x: 2}
    assert [side.xreplace(values) for side in (*branch.where, branch.point[y])] == [0, -1]
