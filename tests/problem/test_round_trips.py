"""Skipping round trips against linear algebra on every state of small models."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ffs
from ffs.backends.diagnosis import diagnose
from ffs.model.expr import apply
from ffs.problem.regions import region
from ffs.problem.round_trips import bindings, find_round_trips, together
from ffs.problem.sites import find_sites

# In each, X is made and lost. Reactions are apart by "|".
MODELS = {
    "read only": "species X = 2, B = 0 | => X; 1 + 3 * B | X => ; X | => B; X * (X - 1) * (2 - B) / 4 | B => ; B",
    "taken up": """species X = 2, F = 1, B = 0, BB = 0 | => X; F + 3 * B + 2 * BB | X => ; X | B => F; B
        F + X => B; 30 * F * X | B => F + X; 90 * B | B + 2 X => BB; B * X * (X - 1) | BB => B + 2 X; 50 * BB""",
    "two sites": """species X = 2, F = 1, B = 0, G = 0, C = 1 | => X; 2 + 3 * B * G | X => ; X
        F + X => B; F * X | B => F + X; 9 * B | G + X => C; 5 * G * X | C => G + X; 20 * C""",
    "silenced in steps": """species X = 2, F = 1, B = 0, Off = 0, Shut = 0 | => X; F + 5 * B | X => ; X
        F + X => B; 9 * F * X | B => F + X; 9 * B | F => Off; F | Off => Shut; Off | Shut => F; Shut""",
    "a cycle that makes something": """species X = 2, E = 1, ES = 0 | X => ; X
        E => ES; 20 * E | ES => E; 9 * ES | ES => E + X; 9 * ES | E + X => ES; E * X""",
}


@functools.cache
def load(name):
    return ffs.load(MODELS.get(name, name).replace(" | ", "\n"))


def scaled(network, factors):
    reactions = zip(network.reactions, factors, strict=False)
    return replace(network, reactions=tuple(replace(r, propensity=r.propensity * k) for r, k in reactions))


def skipped(network, *regions):
    start = np.array(network.initial)
    return find_round_trips(network, together(bindings(network, start)), start).skipped(regions)


def first_passage(network, end, start=None):
    """The mean time until `end` holds, and the chance of each state in which it first does."""
    states, flows = [tuple(start or network.initial)], {}
    steps = network.changes.toarray()
    for i, state in enumerate(states):
        if not network.evaluate([end], np.array(state))[0]:
            rates = network.propensities(np.array(state))
            assert (rates >= 0).all()
            for rate, after in zip(rates[rates > 0], map(tuple, state + steps[rates > 0]), strict=True):
                states += [after] * (after not in states)
                flows[i, states.index(after)] = flows.get((i, states.index(after)), 0) + rate
    rates = np.zeros((len(states), len(states)))
    rates[tuple(np.transpose(list(flows)))] = list(flows.values())
    live = rates.any(axis=1)
    times = np.linalg.solve((np.diag(rates.sum(axis=1)) - rates)[np.ix_(live, live)].T, np.eye(live.sum())[0])
    ends = zip(states, times @ rates[live], live, strict=True)
    return times.sum(), {state: chance for state, chance, goes_on in ends if not goes_on}


def assert_same_passage(old, new, end, start=None):
    (time, ends), (new_time, new_ends) = (first_passage(network, end, start) for network in (old, new))
    assert new_time == pytest.approx(time, rel=1e-5)
    assert new_ends == pytest.approx(ends, rel=1e-5)


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=8)
@given(powers=st.lists(st.floats(-0.5, 0.5), min_size=7, max_size=7))
def test_the_mean_time_and_the_place_of_arrival_are_kept_at_any_speed(name, powers):
    home, target = region(load(name), "X <= 1"), region(load(name), "X >= 7")
    network = scaled(load(name).network, 10 ** np.array(powers))
    assert_same_passage(network, skipped(network, home, target), target)


def test_a_state_that_binding_alone_can_enter_is_entered_where_it_would_be():
    model = load("taken up")
    home, target = region(model, "X <= 2"), region(model, "X >= 12")
    new = skipped(model.network, home, target)
    assert_same_passage(model.network, new, apply("or", home, target), start=(6.0, 1.0, 0.0, 0.0))


def test_a_condition_on_a_site_is_met_by_the_briefest_visit():
    model = load("taken up")
    network, target = scaled(model.network, [1] * 6 + [1e4]), region(model, "BB >= 1 || X >= 12")
    assert_same_passage(network, skipped(network, target), target)


def test_only_the_slow_reactions_are_left_as_events():
    """Each of the two sites is bound for a third of the time, so X is made at the rate 1 + 3 * 2/3, and lost at 2."""
    network = scaled(load("read only").network, [1, 1, 1e9, 1e9])
    assert skipped(network).propensities(np.array([2.0, 0.0])).sum() == pytest.approx(5, rel=1e-6)


def test_sites_that_flicker_for_ever_have_no_event_left():
    network = load("species X = 0, B = 0 | X => ; X | => B; 1e9 * (1 - B) | B => ; 1e9 * B").network
    assert not skipped(network).propensities(np.zeros(2)).any()


def test_a_law_in_error_is_still_reported_by_its_name():
    network = load("species X = 0, B = 0 | make: => X; B + ln(5 - X) | => B; 1 - B | B => ; B").network
    assert "'make'" in str(diagnose(skipped(network), np.array([6.0, 0.0])))


def test_a_site_has_few_configurations_whatever_else_happens():
    network = load("two sites").network
    assert find_sites(network, np.array(network.initial)) == [{"F", "B"}, {"G", "C"}]
    crowded = load("species E = 40, ES = 0 | E => ES; E | ES => E; ES").network
    assert not find_sites(crowded, np.array(crowded.initial))
