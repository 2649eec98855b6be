"""Events and switches under every solver, against laws that are known exactly."""

import numpy as np
import pytest
from scipy import linalg, stats

from ffs.backends import make_backend
from ffs.backends.contract import Outcome, StopRule, Stream, Watch
from ffs.backends.events import initial_state
from ffs.model.errors import InputError
from ffs.model.expr import apply, const, var
from ffs.model.network import Event, Network, Reaction, Switch

X, k, on = var("X"), var("k"), var("on")


def birth(rate):
    return Reaction("birth", (), (("X", 1),), const(0) + rate)


def death(rate):
    return Reaction("death", (("X", 1),), (), rate)


def reset_at(level):
    return Event("reset", apply("le", level, X), (("X", const(0)), ("laps", var("laps") + 1)))


def sawtooth(rate=1.0, level=5):
    return Network(("X",), (0, 0), (birth(rate),), ("laps",), (reset_at(level),))


def starts(network, count):
    return np.tile(initial_state(network), (count, 1))


def record(backend, network, times, runs):
    return make_backend(backend, network).record(starts(network, runs), np.array(times, float), Stream(1))


def assert_law(counts, probabilities):
    """Kolmogorov's distance, by the Dvoretzky-Kiefer-Wolfowitz bound at 1 in 10,000."""
    seen = np.bincount(counts.astype(int), minlength=len(probabilities)) / len(counts)
    assert np.abs(np.cumsum(seen - probabilities)).max() < np.sqrt(np.log(2e4) / (2 * len(counts)))


def test_the_stop_rule_sees_the_state_after_the_events(backend):
    network, budget = sawtooth(2.0), np.array([0, 4, 5, 13])
    rule = StopRule(Watch(order=X, target=apply("eq", X, 5)), max_events=budget, upper=5)
    trials = make_backend(backend, network).advance(starts(network, 4), rule, Stream(1))
    assert trials.states.tolist() == [[0, 0], [4, 0], [0, 1], [3, 2]]
    assert trials.levels.tolist() == [0, 4, 0, 3]
    assert trials.events.tolist() == budget.tolist()
    assert set(trials.outcomes) == {Outcome.TIRED}


def test_an_event_can_reach_the_target_and_time_adds_up(backend):
    network, rule = sawtooth(2.0), StopRule(Watch(target=apply("eq", var("laps"), 3)), max_events=99)
    trials = make_backend(backend, network).advance(starts(network, 400), rule, Stream(1))
    assert set(trials.outcomes) == {Outcome.TARGET}
    assert set(trials.events) == {15}
    assert trials.elapsed.mean() == pytest.approx(7.5, abs=4 * np.sqrt(15 / 4 / 400))


def test_halting_leaves_a_poisson_process_as_it_is(backend):
    paths = record(backend, sawtooth(3.0), [0, 0.5, 4], 1500)
    births = paths.states[..., 0] + 5 * paths.states[..., 1]
    assert paths.states[..., 0].max() == 4
    assert paths.events.tolist() == births[:, -1].tolist()
    assert_law(births[:, 1], stats.poisson.pmf(np.arange(60), 1.5))
    assert_law(births[:, 2], stats.poisson.pmf(np.arange(60), 12))


def test_the_clock_follows_the_master_equation_when_rates_vary_widely(backend):
    network = Network(("X",), (0, 0), (birth(1 + 2 * X * X), death(X)), ("laps",), (reset_at(8),))
    generator = np.zeros((8, 8))
    for x in range(8):
        generator[x, (x + 1) % 8] += 1 + 2 * x * x
        generator[x, x - 1] += x
    generator -= np.diag(generator.sum(axis=1))
    paths = record(backend, network, [0, 0.4, 2], 4000 if backend == "native" else 800)
    for column, time in ((1, 0.4), (2, 2)):
        assert_law(paths.states[:, column, 0], linalg.expm(generator * time)[0])


def test_the_clock_follows_a_propensity_that_an_event_switches_off(backend):
    slow = Event("slow", apply("le", 3, X), (("k", const(1e-6)),))
    paths = record(backend, Network(("X",), (0, 1e12), (birth(k),), ("k",), (slow,)), [0, 2e6], 500)
    assert_law(paths.states[:, 1, 0] - 3, stats.poisson.pmf(np.arange(30), 2))


def test_a_switch_between_two_times_of_the_grid_turns_at_its_own_time(backend):
    network = Network(("X",), (0, 0), (birth(10 * on),), ("on",), (), (Switch("on", 1.7),))
    counts = record(backend, network, [0, 1, 2, 3], 1000).states[..., 0]
    assert not counts[:, 1].any()
    assert_law(counts[:, 2], stats.poisson.pmf(np.arange(60), 3))
    assert_law(counts[:, 3], stats.poisson.pmf(np.arange(60), 13))


@pytest.mark.parametrize(
    ("time", "strict", "expected"),
    [
        (1, False, [0, 7, 7]),
        (1, True, [0, 0, 7]),
        (0, True, [0, 7, 7]),
        (2, False, [0, 0, 7]),
        (2, True, [0] * 3),
    ],
)
def test_a_switch_on_the_grid_shows_there_unless_it_is_strict(time, strict, expected):
    dose = Event("dose", on, (("X", X + 7),))
    network = Network(("X",), (0, 0), (), ("on",), (dose,), (Switch("on", time, strict),))
    assert record("native", network, [0, 1, 2], 1).states[0, :, 0].tolist() == expected


def test_a_trigger_may_read_both_time_and_state(backend):
    stop = Event("stop", apply("and", on, apply("le", 3, X)), (("k", const(0)),))
    network = Network(("X",), (0, 1, 0), (birth(k),), ("k", "on"), (stop,), (Switch("on", 2.5),))
    law = np.bincount(np.maximum(np.arange(30), 3), stats.poisson.pmf(np.arange(30), 2.5))
    assert_law(record(backend, network, [0, 40], 500).states[:, 1, 0], law)


def test_an_invalid_propensity_is_named_under_the_clock(backend):
    with pytest.raises(InputError, match=r"'birth' \(at X = 3\) is negative"):
        record(backend, sawtooth(2.5 - X), [0, 100], 3)


def test_a_model_that_depends_on_time_cannot_be_sampled():
    network = Network(("X",), (0, 0), (birth(on),), ("on",), (), (Switch("on", 1),))
    with pytest.raises(InputError, match="depends on time"):
        make_backend("native", network).advance(starts(network, 1), StopRule(Watch(), 1), Stream(1))
