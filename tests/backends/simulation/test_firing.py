"""SBML's rules for the events of one instant."""

import math

import numpy as np
import pytest

from ffs.backends.events import initial_state, initial_states
from ffs.model.errors import InputError
from ffs.model.expr import TRUE, apply, const, var
from ffs.model.network import Event, Network, Switch

X, Y = var("X"), var("Y")


def event(name, trigger=TRUE, priority=None, persistent=True, early=True, **assignments):
    formulas = tuple((target, const(0) + value) for target, value in assignments.items())
    return Event(
        name, trigger, formulas, None if priority is None else const(0) + priority, False, persistent, early
    )


def network(*events):
    return Network(("X", "Y"), (1, 2, 0.5), (), ("k",), events)


def after(*events):
    return initial_state(network(*events)).tolist()


def test_assignments_are_simultaneous():
    assert after(event("swap", X=Y, Y=X, k=X / 4)) == [2, 1, 0.25]


def test_a_trigger_that_was_true_before_time_zero_does_not_fire():
    assert after(Event("e", TRUE, (("X", const(9)),), initially_true=True)) == [1, 2, 0.5]


def test_a_start_replaces_the_initial_state_and_has_the_events_too():
    assert initial_state(network(event("e", X=Y)), (0, 7, 0)).tolist() == [7, 7, 0]


def test_the_higher_priority_goes_first():
    assert after(event("low", priority=1, X=10), event("high", priority=2, X=20))[0] == 10


def test_priorities_are_evaluated_again_after_each_event():
    events = event("a", priority=Y, X=10), event("b", priority=5, X=20), event("c", priority=9, Y=7)
    assert after(*events)[0] == 20


@pytest.mark.parametrize(("early", "expected"), [(True, 1), (False, 5)])
def test_values_come_from_trigger_time_or_from_firing_time(early, expected):
    assert (
        after(event("first", priority=2, X=5), event("second", priority=1, early=early, Y=X))[1] == expected
    )


@pytest.mark.parametrize(("persistent", "expected"), [(True, 9), (False, 2)])
def test_only_a_persistent_event_outlives_its_trigger(persistent, expected):
    waiting = event("second", apply("eq", X, 1), 1, persistent, Y=9)
    assert after(event("first", priority=2, X=5), waiting)[1] == expected


def test_an_event_that_is_triggered_again_while_it_waits_fires_twice():
    count = event("count", apply("not", apply("eq", X, 2)), 0, early=False, Y=Y + 1)
    assert after(count, event("off", priority=2, X=2), event("on", apply("eq", X, 2), 1, X=3))[1] == 4


def test_ties_are_broken_evenly_in_each_run():
    tied = network(event("a", priority=1, X=0), event("b", priority=1, X=1))
    share = initial_states(tied, 4000, np.random.default_rng(1))[:, 0].mean()
    assert share == pytest.approx(0.5, abs=4 * 0.5 / math.sqrt(4000))


def test_an_endless_cascade_is_refused():
    with pytest.raises(InputError, match=r"set each other off.*'(up|down)'"):
        after(event("up", apply("eq", X, 1), X=2), event("down", apply("eq", X, 2), X=1))


@pytest.mark.parametrize("value", [0.5, -1, math.nan, math.inf, 1e17])
def test_an_impossible_count_is_refused_by_name(value):
    with pytest.raises(InputError, match=r"Event 'divide'.* sets 'X' to .*whole"):
        after(event("divide", X=value * X))


def test_a_count_that_is_whole_but_for_rounding_is_kept():
    assert after(event("e", X=0.7 * (10 / 0.7 - 1e-13)))[0] == 10


def test_a_strict_switch_at_time_zero_is_still_off():
    switches = Switch("a", -1, True), Switch("b", 0), Switch("c", 0, True), Switch("d", 1)
    assert initial_state(Network((), (0,) * 4, (), tuple("abcd"), (), switches)).tolist() == [1, 1, 0, 0]
