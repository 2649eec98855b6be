"""The chain of steps between wells, against linear algebra."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ffs.action.chain import Steps


def steps_of(rates, exits):
    sources, ends = np.nonzero(rates)
    return Steps(sources, ends, np.log(rates[sources, ends]), len(rates), exits)


@settings(max_examples=25)
@given(st.integers(1, 4), st.integers(0, 10**6), st.sampled_from([0.0, -30000.0]))
def test_times_shares_and_ways_agree_with_the_linear_equations(wells, seed, shift):
    random = np.random.default_rng(seed)
    rates = np.exp(random.normal(size=(wells, wells + 2))) * (random.random((wells, wells + 2)) < 0.7)
    rates[np.arange(wells), np.arange(wells) + 1] += 0.1  # every well leads on
    np.fill_diagonal(rates, 0)
    stays = np.linalg.inv(np.diag(rates.sum(axis=1)) - rates[:, :wells])[0]
    steps = steps_of(rates, 2)
    steps = steps._replace(log_rates=steps.log_rates + shift)

    log_time, log_shares = steps.first_passage(0)
    assert log_time + shift == pytest.approx(math.log(stays.sum()), abs=1e-8)
    assert np.exp(log_shares) == pytest.approx(stays @ rates[:, wells:], abs=1e-8)

    shares, ways = zip(*steps.ways(0), strict=True)
    by_exit = np.bincount([steps.ends[way[-1]] - wells for way in ways], np.exp(shares), 2)
    assert by_exit == pytest.approx(np.exp(log_shares), abs=1e-8)
    assert list(shares) == sorted(shares, reverse=True)


def test_a_well_with_no_way_out_makes_the_time_infinite():
    assert steps_of(np.array([[0, 1e-9, 1.0], [0, 0, 0]]), 1).first_passage(0)[0] == math.inf
