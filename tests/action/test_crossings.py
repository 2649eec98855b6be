"""One passage over one saddle, against closed forms and the master equation."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from benchmarks.suite.exact import load
from benchmarks.suite.switch import Switch, reactions
from ffs.action.routes import Refusal, cross
from ffs.states.steady import steady_states


def crossings(start, *lines):
    """Return the crossing out of each of two stable points, the one with fewer molecules first, and its ends."""
    network = load(Switch(start, reactions(*lines), "", "")).network
    found = steady_states(network, np.array(network.initial))
    (saddle,) = found.saddles
    return [
        (cross(saddle.drift, well.point, saddle.point), well.state, saddle.state) for well in found.stable
    ]


def gene(size, leak=0.2, steepness=6):
    def births(x):
        return size * (leak + x**steepness / ((0.6 * size) ** steepness + x**steepness))

    law = f"{size} * ({leak} + X^{steepness} / ({0.6 * size}^{steepness} + X^{steepness}))"
    return births, crossings({"X": size}, f"=> X; {law}", "X => ; 1")


def log_time_up(births, target):
    """Return ln of the mean time from 0 to `target`, for single births and deaths at unit rate."""
    counts = np.arange(target)
    weights = np.append(0, np.cumsum(np.log(births(counts[:-1] * 1.0) / counts[1:])))
    return np.logaddexp.reduce(np.logaddexp.accumulate(weights) - weights - np.log(births(counts * 1.0)))


@settings(max_examples=6)
@given(st.sampled_from([100, 1000, 10**6]), st.sampled_from([0.1, 0.15, 0.2]), st.integers(5, 9))
def test_the_barrier_of_one_species_is_the_integral_of_ln_deaths_over_births(size, leak, steepness):
    births, both = gene(size, leak, steepness)
    for crossing, well, saddle in both:
        integral = quad(lambda x: math.log(x / births(x)), well[0], saddle[0])[0]
        assert crossing.barrier == pytest.approx(integral, rel=1e-4)


def test_the_error_of_the_rate_falls_as_the_size_grows_and_its_estimate_covers_it():
    gaps = []
    for size in (100, 1000):
        births, ((crossing, *_), _) = gene(size)
        gaps.append(abs(crossing.log_rate + log_time_up(births, size)))
        assert gaps[-1] < 2 * crossing.error < 10 * gaps[-1] + 0.05
    assert gaps[1] < 0.015 < gaps[0]  # a bias of the prefactor would stay


def test_a_fast_abundant_messenger_changes_nothing():
    """The protein acts through a species that follows it a million times faster, so paths lie in a curved valley."""
    response = "=> X; 200 * (0.2 + A^3 / (3.6e6^3 + A^3))"
    stiff = crossings({"X": 200, "A": 10**7}, response, "X => ; 1", "=> A; 2.5e8 * X^2", "A => ; 1e6")
    for (crossing, *_), (plain, *_) in zip(stiff, gene(200)[1], strict=True):
        assert crossing.barrier == pytest.approx(plain.barrier, rel=2e-3)
        assert crossing.log_rate == pytest.approx(plain.log_rate, abs=0.1)


def test_two_paths_to_one_saddle_are_both_found():
    """X is noisier where Y is off its mean, to either side, so the straight path is no minimum."""
    noise = "0.012 * (Y - 400)^2"
    lines = "=> X; 200 * (0.2 + X^6 / (120^6 + X^6))", "X => ; 1", "=> Y; 400", "Y => ; 1"
    (crossing, *_), _ = crossings(
        {"X": 40, "Y": 400}, *lines, f"=> X; 10 * {noise}", f"X => ; 10 * {noise} / X"
    )
    sides = [route.path.middles[route.path.fastest, 1] - 400 for route in crossing.routes]
    assert len(sides) == 2
    assert min(sides) < -20 < 20 < max(sides)
    assert crossing.barrier < gene(200)[1][0][0].barrier


def test_points_that_are_no_well_and_saddle_are_refused():
    (crossing, well, saddle), _ = gene(100)[1]
    assert cross(crossing.routes[0].path.drift, saddle, well) is Refusal.NO_SADDLE
