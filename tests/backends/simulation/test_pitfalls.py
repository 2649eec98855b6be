"""Models that other solvers get wrong in silence, on every backend."""

import numpy as np
import pytest

import ffs
from ffs.backends import make_backend
from ffs.backends.contract import Stream
from ffs.backends.events import initial_state


def run(backend, text, until=1.0, steps=1, runs=1, seed=1):
    """Each species as `[run, time]`. The backend is called directly, to save starting worker processes."""
    network = ffs.load(text).network
    states = np.tile(initial_state(network), (runs, 1))
    paths = make_backend(backend, network).record(states, np.linspace(0, until, steps + 1), Stream(seed))
    return dict(zip(network.variables, np.moveaxis(paths.states, -1, 0), strict=True))


def assert_mean(values, mean, variance):
    assert values.mean() == pytest.approx(mean, abs=4 * np.sqrt(variance / len(values)))


def test_an_amount_just_below_a_whole_number_is_rounded(backend):
    assert run(backend, "compartment c = 0.7; species X in c = 10/0.7 - 1e-13; X => ; X")["X"][0, 0] == 10


def test_a_rate_that_varies_with_time_is_exact_or_refused_by_name(backend):
    text = "species X = 0; => X; k; k := 1 + time"
    if backend == "native":
        assert_mean(run(backend, text, runs=500)["X"][:, -1], 1.5, 1.5)
    else:
        with pytest.raises(ffs.InputError, match=f"backend '{backend}' cannot .* time"):
            run(backend, text)


def test_a_rate_that_steps_in_time_is_exact(backend):
    made = run(backend, "species X = 0; => X; k; k := piecewise(1, time < 0.25, 21)", runs=500)["X"]
    assert_mean(made[:, 1], 16, 16)


@pytest.mark.parametrize("law", ["2", "1 + X", "exp(-X)"])
def test_a_law_that_fires_without_its_reactant_stops_the_run(backend, law):
    with pytest.raises(ffs.InputError, match=r"'drain'.*too little 'X'"):
        run(backend, f"species X = 3; drain: X => ; {law}", until=1000)


@pytest.mark.parametrize(
    ("law", "fault"), [("ln(2.5 / (X + 0.1))", "negative"), ("sqrt(2.5 - X)", "not a number")]
)
def test_a_law_that_turns_invalid_stops_the_run(backend, law, fault):
    with pytest.raises(ffs.InputError, match=f"'make'.*X = 3.*{fault}"):
        run(backend, f"species X = 0; make: => X; {law}", until=1000)


@pytest.mark.parametrize("start", [1, 7])
def test_a_pair_reaction_waits_for_two_molecules(backend, start):
    text = f"species X = {start}; pair: 2 X => ; X^2"
    assert set(run(backend, text, until=100, runs=20)["X"][:, 1]) == {1}
    assert any("pair" in notice.message for notice in ffs.load(text).notices)


def test_a_repeated_reactant_is_a_stoichiometry_of_two(backend):
    texts = [f"species A = 21, B = 0; {left} => B; 0.1*A*(A - 1)" for left in ("A + A", "2 A")]
    first, second = (run(backend, text, runs=20) for text in texts)
    assert first["B"].any()
    assert np.array_equal(first["B"], second["B"])
    assert np.all(first["A"] + 2 * first["B"] == 21)


def test_a_name_is_not_confused_with_a_longer_one(backend):
    made = run(backend, "species P = 5, P2 = 7, kP = 1; => P2; 3*P", runs=500)["P2"]
    assert_mean(made[:, 1] - 7, 15, 15)


def test_a_rule_follows_every_reaction(backend):
    made = run(backend, "species E = 1, Q = 0; E => ; E; r := 4*E; => Q; r", until=50, runs=4000)["Q"][:, 1]
    assert_mean(made, 4, 20)
    assert_mean((made - 4) ** 2, 20, 20**2 * 8.05)  # a geometric law with p = 1/5 has kurtosis 9.05


@pytest.mark.parametrize("count", [3e9, 4e15])
def test_a_large_count_does_not_overflow(backend, count):
    left = run(backend, f"species N = {count}; N => ; {3 / count}*N", until=10, runs=200)["N"]
    assert set(left[:, 0]) == {count}
    assert_mean(count - left[:, 1], 30, 30)


def test_a_compartment_needs_no_size_for_amounts(backend):
    left = run(backend, "compartment c; substanceOnly species X in c = 50; X => ; X", runs=300)["X"]
    assert_mean(left[:, 1], 50 / np.e, 50 / np.e * (1 - 1 / np.e))


def test_runs_without_a_seed_differ_and_can_be_repeated(backend):
    model = ffs.load("species X = 0; => X; 100")
    settings = {"until": 1, "steps": 20, "backend": backend, "workers": 1}
    first, second = ffs.simulate(model, **settings), ffs.simulate(model, **settings)
    assert first.seed != second.seed
    assert not first.equals(second)
    assert first.identical(ffs.simulate(model, seed=first.seed, **settings))


def test_a_huge_propensity_leaves_no_trace_in_a_tiny_one(backend):
    made = run(backend, "species F = 9, S = 0; F => ; 1.1e12*F/7; => S; 1e-6", until=2e7, runs=1000)["S"]
    assert_mean(made[:, 1], 20, 20)


def test_an_event_fires_at_the_very_reaction_that_sets_it_off(backend):
    text = "species X = 0, Y = 0; => X + Y; 100; at (X >= 20): X = 0"
    paths = run(backend, text, steps=10, runs=50)
    assert paths["Y"][:, -1].min() > 40
    assert np.array_equal(paths["X"], paths["Y"] % 20)


@pytest.mark.parametrize("trigger", ["X/10 > 0.3", "X/49 > 3/49", "0.1*X + 0.2*X >= 1.2", "X*X > 9"])
def test_a_trigger_on_the_edge_of_rounding_is_read_one_way(backend, trigger):
    paths = run(backend, f"species X = 0, Y = 0; => X + Y; 30; at ({trigger}): X = 0", runs=10)
    assert np.array_equal(paths["X"], paths["Y"] % 4)
