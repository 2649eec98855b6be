"""Where a flux run starts, and which of its cycles count."""

import math

import numpy as np
import pytest
from scipy.stats import poisson

import ffs
from ffs.backends.contract import Stream
from ffs.backends.native import NativeBackend
from ffs.model.expr import var
from ffs.problem.passage import pose_passage
from ffs.sampler.estimator.flux import run_flux
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.simulator import Simulator
from ffs.solve.sampled_passage import tune

Z_LIMIT = 4.0
# With H = 1, X moves at a quarter of the speed, and F makes ten times the events.
TWO_PACES = """species X = 10, F = 0, H = 0
=> X; 10 * (1 - 0.75 * H)
X => ; X * (1 - 0.75 * H)
=> F; 97.5 * H
F => ; 100 * F
=> H; 1e-12 * (1 - H)
H => ; 1e-12 * H"""
# From X = 9 to 13 and back, with H = 0.
COMMUTE_TIME = (1 / (10 * poisson.pmf(range(9, 13), 10))).sum()


def cycle_rate(slow, excursion_events, burn_in):
    """Of chains with these values of H, and its relative error."""
    transition = pose_passage(ffs.load(TWO_PACES), "X <= 30", "X >= 90").transition
    simulator = Simulator(NativeBackend(transition.network), transition, Stream(1), var("X"))
    chains = simulator.step(np.array([[10.0, 0.0, h] for h in slow]), burn_in).states
    cycles = {
        "core": 9.5,
        "interfaces": np.array([12.5]),
        "timed": 1,
        "excursions": 4,
        "excursion_events": excursion_events,
    }
    flux = run_flux(simulator, chains, Plan(chains, chains, 20, 10**6, order=var("X"), **cycles))
    counts = np.bincount(flux.starts.replicates, minlength=len(chains))
    error = (counts / counts.mean() - flux.times / flux.times.mean()).std() / math.sqrt(len(chains))
    return counts.sum() / flux.times.sum(), error


@pytest.mark.parametrize("excursion_events", [300, 3000])
def test_a_slow_variable_counts_for_its_share_of_the_time_however_long_it_makes_the_cycles(excursion_events):
    """Half the time has each value, and so ten of eleven events have H = 1. Equal numbers of cycles give 0.27.

    Tuning would measure about 2,600 events for a cycle.
    """
    rate, error = cycle_rate([0] * 500 + [1] * 5000, excursion_events, burn_in=5000)
    assert error < 0.05
    assert abs(math.log(rate * COMMUTE_TIME / 0.625)) < Z_LIMIT * error


@pytest.mark.parametrize("excursion_events", [math.inf, 10, 100])
def test_independent_cycles_need_no_burn_in(excursion_events):
    rate, error = cycle_rate([0] * 20_000, excursion_events, burn_in=0)
    assert error < 0.01
    assert abs(math.log(rate * COMMUTE_TIME)) < Z_LIMIT * error


def test_an_extinction_that_a_dormant_cell_makes_less_likely():
    """Cycles are far longer with such a cell. Counting as many of them made the time 1.4 times too long."""
    model = ffs.load(
        "species N = 40, P = 0\nN => 2 N; 2 * N\nN => ; N + N * N / 40\nN => P; 1e-5 * N\nP => N; 1e-3 * P"
    )
    truth, found = (
        ffs.switching_rate(model, "N >= 38", "N + P <= 0", method=method, error=0.05, seed=1, workers=1)
        for method in ("exact", "ffs")
    )
    assert found.converged
    assert abs(math.log(found.mean_time / truth.mean_time)) < Z_LIMIT * found.relative_error


@pytest.mark.long
def test_a_first_state_that_borders_on_the_second_is_entered_alike_by_every_seed(monkeypatch):
    """The time falls by 4% for each further X at the entry, which no error bar of one plan could show."""
    plans = []
    monkeypatch.setattr(
        "ffs.solve.sampled_passage.tune", lambda *args: plans.append(tune(*args)) or plans[-1]
    )
    question = ffs.load("species X = 30, Y = 30\n=> X; 30\nX => ; X\n=> Y; X\nY => ; Y"), "Y <= 79", "Y >= 80"
    found = [ffs.switching_rate(*question, method="ffs", seed=seed, workers=1) for seed in range(5)]
    assert np.ptp([tuned.plan.entries[:, 0].mean() for tuned in plans]) < 2
    mean = np.mean([one.mean_time for one in found])
    truth = ffs.switching_rate(*question, method="exact").mean_time
    assert abs(math.log(mean / truth)) < Z_LIMIT * 0.1 / math.sqrt(len(found))
