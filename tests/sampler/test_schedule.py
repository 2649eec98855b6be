"""A costly run goes on learning during production, and counts every batch."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ffs
from ffs.parallel.workers import Threads
from ffs.sampler.committor.layer import UNITS
from ffs.sampler.committor.model import Committor, committors_in, formula_of, log_total
from ffs.sampler.estimator.accumulator import Accumulator
from ffs.sampler.tuning import constants
from ffs.sampler.tuning.allocation import measure

BURSTS = "species M = 1, P = 12\n=> M; 2\nM => ; 2 * M\n=> P; 12 * M\nP => ; P"
STATES = "P <= 12", "P >= 130"


@pytest.fixture
def plans(monkeypatch):
    """Every run refits. This is the list of the order parameter under which each batch was counted."""
    monkeypatch.setattr(constants, "REFIT_COST", 0.0)
    monkeypatch.setattr(constants, "BATCH_EVENTS", 2e5)
    seen, add = [], Accumulator.add
    monkeypatch.setattr(
        Accumulator, "add", lambda self, batch: (seen.append(self.plan.order), add(self, batch))
    )
    return seen


def sample(error=0.04, **options):
    return ffs.switching_rate(ffs.load(BURSTS), *STATES, method="ffs", error=error, seed=1, **options)


def test_batches_under_several_committors_are_pooled_to_the_right_time(plans):
    found, truth = sample(workers=1), ffs.switching_rate(ffs.load(BURSTS), *STATES, method="exact")
    assert len(set(plans)) >= 3 and len(set(plans[:3])) == 1
    assert found.converged and abs(math.log(found.mean_time / truth.mean_time)) < 4 * found.relative_error
    assert found.flux * found.crossing_probability == pytest.approx(found.rate, rel=1e-3)


def test_learning_changes_no_digit_with_the_workers_or_on_resuming(plans, monkeypatch, tmp_path):
    monkeypatch.setattr("ffs.results.report.page", lambda *_: "")
    alone, shared = sample(0.07, workers=1), sample(0.07, workers=3, out=tmp_path)
    (tmp_path / "passage-1" / "result.json").unlink()
    submit, ran = Threads.submit, []
    monkeypatch.setattr(
        Threads, "submit", lambda self, task, *args: ran.append(task) or submit(self, task, *args)
    )
    again = sample(0.07, workers=1, out=tmp_path)
    assert len(set(plans)) > 1 and not ran
    assert len({(found.mean_time, found.events) for found in (alone, shared, again)}) == 1


def test_an_outlier_does_not_make_the_batches_grow(plans, monkeypatch):
    def inflated(plan, batches):
        stages = measure(plan, batches)
        return stages._replace(variance=1000 * stages.variance)

    monkeypatch.setattr("ffs.sampler.tuning.learning.refit.measure", inflated)
    trials, adopt = [], Accumulator.adopt
    monkeypatch.setattr(
        Accumulator,
        "adopt",
        lambda self, new: (trials.append(new.plan.trials.sum() / self.plan.trials.sum()), adopt(self, new)),
    )
    sample(0.07, workers=1)
    assert trials and max(trials) < 2


@settings(max_examples=20, deadline=None)
@given(st.integers(0, 2**32), st.integers(1, 3))
def test_committors_are_read_back_from_their_formula(seed, count):
    network, random = ffs.load(BURSTS).network, np.random.default_rng(seed)
    routes = [
        Committor(
            random.normal(size=(3, UNITS)), random.normal(size=UNITS - 1) * (random.random(UNITS - 1) < 0.8)
        )
        for _ in range(count)
    ]
    states = random.integers(20, size=(10, 2)) * 1.0
    back = committors_in(formula_of(routes, network), network)
    assert len(back) == count
    np.testing.assert_allclose(log_total(back, states), log_total(routes, states), atol=1e-9)
