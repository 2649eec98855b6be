"""Biased trials of the native kernel: with their weights they must give the means of the true dynamics."""

import numpy as np
import pytest
from box import transitions
from hypothesis import given, settings
from hypothesis import strategies as st
from repeats import long
from scipy import sparse, stats
from scipy.sparse.linalg import spsolve

import ffs
from ffs.backends import make_backend
from ffs.backends.contract import Bias, Outcome, StopRule, Stream, Watch
from ffs.backends.native import METHODS, NativeBackend
from ffs.model.expr import FALSE
from ffs.sbml import parse_condition, parse_formula

Z_LIMIT = 4.5
GENE = """
species Off = 1, On = 0, Held = 0, M = 0, P = 6
Off => On; 2 * Off
On => Off; 3 * On
On + P => Held; 0.3 * On * P
Held => On + P; 2 * Held
On => On + M; 2 * On
Held => Held + M; 3 * Held
M => ; 3 * M
M => M + P; 6 * M
P => ; P
2 P => ; 0.01 * P * (P - 1)
=> 3 P; 0.1
"""
STRAIGHT = "0.25 * P + 0.6 * M"
BOX = {"Off": 1, "On": 1, "Held": 1, "M": 14, "P": 30}


@pytest.fixture(scope="module", params=METHODS)
def gene(request):
    model = ffs.load(GENE)
    backend = NativeBackend(model.network, [request.param])
    assert backend.method == request.param
    return model, backend


def bias_for(model):
    return Bias(np.array([model.network.initial], float), period=4, ceiling=np.inf)


def watch(model, order, home="P <= 1", target="P >= 16"):
    return Watch(parse_formula(model, order), parse_condition(model, home), parse_condition(model, target))


def starts(model, count):
    return np.tile(model.network.initial, (count, 1))


def to_the_end(backend, states, rule):
    """Outcomes, weights and times of trials that go on whenever they stray."""
    outcomes, weights, times = (
        np.full(len(states), Outcome.STRAYED),
        np.ones(len(states)),
        np.zeros(len(states)),
    )
    for leg in range(1000):
        going = outcomes == Outcome.STRAYED
        if not going.any():
            return outcomes, weights, times
        trials = backend.advance(states[going], rule, Stream(1, (leg,)))
        states[going], outcomes[going] = trials.states, trials.outcomes
        weights[going] *= trials.weights
        times[going] += trials.elapsed
    raise AssertionError("trials stray for ever")


def exact(model, rule, tilt=FALSE):
    """The states between, the initial one first; their chance of the target before home; their mean time to either."""
    states, rates = transitions(model.network, BOX)
    odds = np.exp(model.network.evaluate([tilt], states)[:, 0])
    rates = sparse.csr_array(sparse.diags_array(1 / odds) @ rates @ sparse.diags_array(odds))
    home, target = (model.network.evaluate([rule.watch.home, rule.watch.target], states) != 0).T
    inside = ~(home | target)
    generator = (sparse.diags_array(rates.sum(axis=1)) - rates)[inside][:, inside].tocsc()
    return states[inside], *spsolve(
        generator, np.column_stack([rates[inside] @ target, np.ones(inside.sum())])
    ).T


def assert_mean(samples, expected):
    assert abs(samples.mean() - expected) <= Z_LIMIT * stats.sem(samples)


@pytest.mark.parametrize(
    "order",
    [
        long(STRAIGHT),
        "0.4 * P + 0.3 * Held - 0.6 * sqrt(1 + (0.3 * P - 3)^2) + 0.5 * M",
        long("ln(exp(0.3 * P) + exp(0.5 * M + 1))"),
    ],
)
def test_weights_restore_the_chance_and_the_time(gene, order):
    model, backend = gene
    rule = StopRule(watch(model, order), 10**9, bias=bias_for(model))
    _, (chance, *_), (time, *_) = exact(model, rule)
    outcomes, weights, times = to_the_end(backend, starts(model, 100_000), rule)
    arrived = outcomes == Outcome.TARGET
    assert_mean(weights * arrived, chance)
    assert_mean(weights * times, time)
    assert_mean(weights, 1.0)
    assert arrived.mean() > 3 * chance


def test_a_straight_order_parameter_tilts_each_reaction_by_its_rise(gene):
    """The biased process is then a chain of its own, whose chance of arriving can be solved for."""
    model, backend = gene
    rule = StopRule(watch(model, STRAIGHT), 10**9, bias=bias_for(model))
    _, (chance, *_), _ = exact(model, rule, tilt=rule.watch.order)
    assert_mean(to_the_end(backend, starts(model, 100_000), rule)[0] == Outcome.TARGET, chance)


def test_a_bias_by_about_the_log_committor_cuts_the_variance(gene):
    model, backend = gene
    states, chances, _ = exact(model, StopRule(watch(model, "P"), 0))
    near = (states[:, model.network.index["M"]] <= 4) & (states[:, model.network.index["P"]] <= 12)
    slopes = np.linalg.lstsq(states[near], np.log(chances[near]), rcond=None)[0]
    order = " + ".join(
        f"{slope:f} * {name}" for slope, name in zip(slopes, model.network.species, strict=True)
    )
    rule = StopRule(watch(model, order), 10**9, bias=bias_for(model))
    outcomes, weights, _ = to_the_end(backend, starts(model, 100_000), rule)
    assert np.var(weights * (outcomes == Outcome.TARGET)) < chances[0] * (1 - chances[0]) / 2


@settings(max_examples=15)
@given(st.floats(-1, 1), st.floats(-1, 1), st.sampled_from([[0, 1, 0, 2, 5], [0, 0, 1, 0, 3]]))
def test_reactions_that_share_a_channel_are_each_favoured_by_their_own_rise(gene, on, held, state):
    model, backend = gene
    network, state = model.network, np.array(state, float)
    rule = StopRule(watch(model, f"0.3 * P + {on:f} * On + {held:f} * Held"), 1, bias=bias_for(model))
    trials = backend.advance(np.tile(state, (200, 1)), rule, Stream(2))
    after = np.vstack([state, state + network.changes.toarray()])
    here, *there = network.evaluate([rule.watch.order], after)[:, 0]
    mean = np.average(np.exp(np.array(there) - here), weights=network.propensities(state))
    np.testing.assert_allclose(trials.weights, mean * np.exp(here - trials.levels), rtol=1e-5)


def test_weights_restore_the_chance_where_particles_pair():
    model = ffs.load(
        GENE.replace("Off = 1", "Off = 2, Loop = 0") + "On + Off => Loop; On * Off\nLoop => On + Off; Loop"
    )
    order = "0.3 * P + 0.5 * M + 0.3 * Held - 0.4 * sqrt(1 + (Loop - 0.1 * P)^2)"
    rule, plain = (StopRule(watch(model, order), 10**9, bias=bias) for bias in (bias_for(model), None))
    outcomes, weights, _ = to_the_end(
        NativeBackend(model.network, ["particles"]), starts(model, 100_000), rule
    )
    expected = (
        NativeBackend(model.network, ["tree"]).advance(starts(model, 100_000), plain, Stream(3)).outcomes
    )
    assert_mean(weights * (outcomes == Outcome.TARGET) - (expected == Outcome.TARGET), 0.0)


@settings(max_examples=15)
@given(st.floats(-0.4, 0.4), st.floats(-1, 1), st.floats(-1, 1))
def test_the_mean_weight_is_one_whatever_the_slopes(gene, protein, message, held):
    model, backend = gene
    rule = StopRule(
        watch(model, f"{protein:f} * P + {message:f} * M + {held:f} * Held + 0.01 * On"),
        12,
        bias=bias_for(model),
    )
    trials = backend.advance(starts(model, 20_000), rule, Stream(2))
    assert abs(trials.weights.mean() - 1) <= Z_LIMIT * stats.sem(trials.weights) + 1e-12


def test_a_trial_stops_when_its_worth_has_strayed(gene):
    model, backend = gene
    rule = StopRule(watch(model, "0.7 * P + 0.1 * M"), 10**9, bias=bias_for(model))
    trials = backend.advance(starts(model, 2000), rule, Stream(3))
    strayed = trials.outcomes == Outcome.STRAYED
    assert strayed.sum() > 100
    drift = np.log(trials.weights) + trials.levels - 0.7 * 6
    assert (np.abs(drift[strayed]) > 1.5).all()  # a factor of 4.5 either way


def test_a_trial_depends_neither_on_earlier_calls_nor_on_how_many_start_with_it(gene):
    model, backend = gene
    rule = StopRule(watch(model, "0.25 * P + 0.6 * M"), 10**9, bias=bias_for(model))
    many = backend.advance(starts(model, 100), rule, Stream(4))
    few = NativeBackend(model.network, [backend.method]).advance(starts(model, 5), rule, Stream(4))
    for whole, part in zip(many, few, strict=True):
        np.testing.assert_array_equal(whole[:5], part)


@pytest.mark.parametrize("method", ["direct", "particles"])
def test_a_trial_that_outgrows_a_table_keeps_its_weight(method):
    """From 4096 on, the general method takes over. The walk is fair, so the odds are known."""
    model = ffs.load("species X = 0\n=> X; 1\nX => ; piecewise(1, sqrt(X) > 0, 0)\n")
    rule = StopRule(watch(model, "0.3 * X", "X <= 4090", "X >= 4100"), 10**9, bias=bias_for(model))
    outcomes, weights, _ = to_the_end(
        NativeBackend(model.network, [method]), np.full((40_000, 1), 4092.0), rule
    )
    assert (outcomes == Outcome.TARGET).mean() > 0.3
    assert_mean(weights * (outcomes == Outcome.TARGET), 0.2)


def test_weights_are_one_without_a_bias_or_an_order_parameter_to_guide_it(gene):
    model, backend = gene
    rule = StopRule(watch(model, "0.25 * P"), 50, bias=bias_for(model))
    shapeless = StopRule(watch(model, "sin(P)"), 50, bias=bias_for(model))
    assert (backend.advance(starts(model, 50), rule, Stream(5)).weights != 1).all()
    assert (backend.advance(starts(model, 50), StopRule(rule.watch, 50), Stream(5)).weights == 1).all()
    assert (backend.advance(starts(model, 50), shapeless, Stream(5)).weights == 1).all()


def test_weights_carry_across_sbml_events():
    model = ffs.load(GENE + "at P > 7: M = 0\n")
    rule = StopRule(watch(model, "0.2 * P"), 40, bias=bias_for(model))
    backend = make_backend("native", model.network)
    weights = backend.advance(starts(model, 20_000), rule, Stream(6)).weights
    assert backend.biases and weights.std() > 0.1
    assert_mean(weights, 1.0)


@pytest.mark.parametrize("method", METHODS)
def test_a_reaction_that_is_1e12_times_too_rare_fires_with_its_true_chance(method):
    model = ffs.load("species X = 0, Y = 0\n=> X; 1e-12\n=> Y; 1\n")
    rule = StopRule(watch(model, "27 * X", "Y >= 1", "X >= 1"), 10, bias=bias_for(model))
    trials = NativeBackend(model.network, [method]).advance(starts(model, 4000), rule, Stream(7))
    assert (trials.outcomes == Outcome.TARGET).mean() > 0.2
    assert_mean(1e12 * trials.weights * (trials.outcomes == Outcome.TARGET), 1.0)


def test_a_count_that_reaches_two_to_the_53_is_an_error():
    model = ffs.load("species X = 0\n=> X; 1\n")
    with pytest.raises(ffs.InputError, match=r"'X' has reached 2\^53"):
        NativeBackend(model.network).advance(np.array([[2.0**53 - 5]]), StopRule(Watch(), 10), Stream(8))
