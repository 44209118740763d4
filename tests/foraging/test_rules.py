import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from symstab import InputError, foraging
from symstab.cli.main import run

GREEN = {"alpha": 0.5, "beta": 0.1, "travel": 0.1}


def patch_counts(rng, visits, alpha=None, beta=None, mean=None, **_):
    return rng.poisson(rng.gamma(alpha, 1 / beta, visits) if alpha else mean, visits)


def systematic_visits(leave_times, habitat, visits):
    """The catch and time of simulated visits: the next find is the first of the remaining prey's uniform places."""
    rng = np.random.default_rng(1)
    left, leave = patch_counts(rng, visits, **habitat), np.append(leave_times, 1)
    gain, time, active = np.zeros(visits), np.zeros(visits), np.arange(visits)
    while active.size:
        now, deadline = time[active], leave[min(int(gain[active[0]]), len(leave) - 1)]
        limit = np.where(now <= deadline, deadline, 1)
        find = now + (1 - now) * (1 - rng.random(active.size) ** (1 / np.maximum(left[active], 1)))
        found = (left[active] > 0) & (find < limit)
        time[active] = np.where(found, find, limit)
        active = active[found]
        gain[active] += 1
        left[active] -= 1
    return gain, time


def random_visits(giving_up, search_rate, habitat, visits):
    rng = np.random.default_rng(2)
    left = patch_counts(rng, visits, **habitat)
    gain, time, active = np.zeros(visits), np.full(visits, giving_up), np.flatnonzero(left)
    while active.size:
        wait = rng.exponential(1 / (search_rate * left[active]))
        active, wait = active[wait < giving_up], wait[wait < giving_up]
        gain[active], time[active], left[active] = gain[active] + 1, time[active] + wait, left[active] - 1
        active = active[left[active] > 0]
    return gain, time


def assert_agrees(rule, gain, time):
    for exact, sample in ((rule.gain, gain), (rule.time, time)):
        assert abs(sample.mean() - exact) <= 3.5 * sample.std() / math.sqrt(len(sample)) + 1e-12


def test_greens_optimal_rule():
    rule = foraging.optimal_rule(**GREEN)
    assert (rule.rate, rule.time) == pytest.approx((8.074433, 0.218672), abs=1e-6)
    assert rule.leave_times[:4] == pytest.approx((0.074768, 0.218573, 0.343378, 0.461093), abs=1e-6)


def test_greens_linear_rule():
    best = foraging.best_linear_rule(**GREEN)
    assert (best.slope, best.intercept) == pytest.approx((0.13008, 0.07542), abs=1e-5)
    assert foraging.linear_rule(0.1302, 0.0754, **GREEN).rate == pytest.approx(8.070461, abs=1e-6)


def test_handling_time_lowers_the_rate_but_keeps_the_rule():
    plain, slow = foraging.optimal_rule(**GREEN), foraging.optimal_rule(**GREEN, handling=0.2)
    assert slow.leave_times == plain.leave_times
    assert 1 / slow.rate == pytest.approx(1 / 8.074433 + 0.2)


@pytest.mark.parametrize(
    "habitat",
    [
        GREEN,
        GREEN | {"travel": 1e-6},
        {"alpha": 0.5, "beta": 0.001, "travel": 0.1},
        {"alpha": 50, "beta": 0.1, "travel": 1e-6},
    ],
)
def test_simulated_optimal_foragers_agree(habitat):
    rule = foraging.optimal_rule(**habitat)
    assert_agrees(rule, *systematic_visits(rule.leave_times, habitat, 60_000))


@pytest.mark.parametrize("times", [(0.2,), (0.5, 0.1, 0.7, 0.3), (0.3, 0.3, 0.3), (1, 0, 0.5), (0,)])
@pytest.mark.parametrize("habitat", [GREEN, {"mean": 3, "travel": 0.1}])
def test_simulated_foragers_agree_with_any_rule(times, habitat):
    assert_agrees(foraging.given_rule(times, **habitat), *systematic_visits(times, habitat, 40_000))


@pytest.mark.parametrize("habitat", [GREEN, {"mean": 3, "travel": 0.1}, {"mean": 500, "travel": 0.1}])
@pytest.mark.parametrize(("time", "search_rate"), [(0.02, 1), (0.4, 3)])
def test_simulated_giving_up_foragers_agree(habitat, time, search_rate):
    rule = foraging.giving_up_rule(time, search_rate, **habitat)
    assert_agrees(rule, *random_visits(time, search_rate, habitat, 10_000))


@given(st.floats(0.05, 20), st.floats(0.2, 40), st.floats(-6, 0), st.floats(-4, -0.5), st.integers(0, 999))
def test_no_perturbed_rule_beats_the_optimal_one(alpha, mean, log_travel, log_size, seed):
    habitat = {"alpha": alpha, "mean": mean, "travel": 10**log_travel}
    best, rng = foraging.optimal_rule(**habitat), np.random.default_rng(seed)
    times = np.append(best.leave_times, [1, 1])
    for chosen in (np.ones(len(times)), *np.eye(len(times))[[0, rng.integers(len(times))]]):
        shift = chosen * 10**log_size * rng.normal(size=len(times))
        for moved in (times * np.exp(shift), times * np.exp(-shift)):
            assert foraging.given_rule(np.minimum(moved, 1), **habitat).rate <= best.rate * (1 + 1e-11)


def test_a_forager_on_poisson_or_nearly_poisson_prey_searches_to_the_end():
    for rule in (foraging.optimal_rule(mean=5, travel=0.1), foraging.best_linear_rule(1e9, 2e8, 0.1)):
        assert (rule.leave_times, rule.rate) == ((1,), pytest.approx(5 / 1.1))


def test_a_fixed_time_gains_its_share():
    rule = foraging.linear_rule(0, 0.3, **GREEN)
    assert (rule.gain, rule.time) == pytest.approx((1.5, 0.3))


def test_the_envelope_holds_every_rule_and_touches_the_best():
    envelope, rng = foraging.envelope(**GREEN), np.random.default_rng(3)
    assert max(gain / (time + 0.1) for time, gain in envelope.upper) == pytest.approx(8.074433)
    for size in rng.integers(1, 15, 40):
        rule = foraging.given_rule(rng.random(size), **GREEN)
        assert np.interp(rule.time, *envelope.lower.T) < rule.gain < np.interp(rule.time, *envelope.upper.T) + 0.01
    # A forager who leaves at its first find does almost as badly as can be.
    gain, time = 1 - (0.1 / 1.1) ** 0.5, 2 * (math.sqrt(0.11) - 0.1)
    assert 0.85 * gain < np.interp(time, *envelope.lower.T) <= gain


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (GREEN | {"alpha": -1}, "alpha is -1"),
        (GREEN | {"beta": math.nan}, "beta is nan"),
        (GREEN | {"travel": 0}, "travel is 0"),
        (GREEN | {"handling": "a"}, "handling is 'a'"),
        (GREEN | {"mean": 5}, "twice over"),
        (GREEN | {"beta": 1e-9}, "limit of 20,000"),
        ({"alpha": 1, "travel": 1}, "not fully given"),
        ({"mean": 1}, "travel has no value"),
    ],
)
def test_invalid_values_are_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        foraging.optimal_rule(**arguments)


@pytest.mark.parametrize(
    ("words", "key", "value"),
    [
        ("", "rate", 8.074433),
        ("--rule linear", "slope", 0.130082),
        ("slope=0.1302 intercept=0.0754 --rule linear N=1:20", "h_m", 7.46818),
        ("--fixed beta", "slope", 1.24256),
        ("--rule 1", "gain", 5),
        ("--rule giving-up giving_up_time=100", "gain", 5),
        ("--envelope", "mean", 5),
    ],
)
def test_the_command(words, key, value, capsys, tmp_path):
    arguments = ["forage", "alpha=0.5", "beta=0.1", "tau=0.1", *words.split()]
    assert run([*arguments, "--json", "-o", str(tmp_path / "a.png")]) == 0
    assert json.loads(capsys.readouterr().out)[key] == pytest.approx(value, rel=1e-5)
    assert run(arguments) == 0
    assert "negative binomial" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("travle=1", "Did you mean travel"),
        ("slope=1", "needs --rule linear"),
        ("--rule optimum", "Did you mean optimal"),
        ("--rule 0.1,2", "in time 1"),
        ("h=0:1", "Only N"),
    ],
)
def test_the_command_refuses(words, cause, capsys):
    assert run(["forage", "mean=5", "tau=0.1", *words.split()]) == 2
    assert cause in capsys.readouterr().err
