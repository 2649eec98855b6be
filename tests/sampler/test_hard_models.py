"""The models on which the sampler was once sure and wrong, or had no answer."""

import math

import numpy as np
import pytest

import ffs
from benchmarks.hard import ROWS
from benchmarks.scoring import sample
from ffs.problem.deadline import pose_deadlines
from ffs.sampler.tuning.pilots.events import rare_starts


@pytest.mark.long
@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row.model}, {row.truth:.1e}")
def test_each_is_right(row):
    found = sample(row.load(), row.first, row.second, seed=1)
    value = found.mean_time if isinstance(row.first, str) else found.probability
    assert found.converged and abs(math.log(value / row.truth)) < 4 * found.relative_error


@pytest.mark.long
@pytest.mark.parametrize("seed", range(2, 14))
def test_starts_further_out_than_the_likeliest_draw_are_counted(seed):
    """The rate k that brings 30 molecules is 11.3 +- 1.9. A committor that falls beyond 12 loses over a third."""
    (row,) = (row for row in ROWS if row.model == "drawn-rate")
    found = sample(row.load(), row.first, row.second, seed)
    assert found.converged and abs(math.log(found.probability / row.truth)) < 4.5 * found.relative_error


def test_rare_starts_cover_every_depth_of_a_draw_that_matters():
    (deadline,) = pose_deadlines(ffs.load("species X = 0; k = exponential(1); => X; k"), "X >= 30", 1.0)
    transition = deadline.clocked()
    groups = rare_starts(transition, 1e-9, np.random.default_rng(1))
    chances = [group.weights.sum() for group in groups]
    assert len(groups) >= 4 and 1e-9 < min(chances) < 1e-7
    for group, chance in zip(groups, chances, strict=True):
        # Half of a group lies in the upper tail, where the chance beyond k is exp(-k).
        k = group.states[:, transition.network.index["k"]]
        assert math.log(2 * math.exp(-k[k > 1].min()) / chance) == pytest.approx(0, abs=1)
