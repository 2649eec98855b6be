"""The models on which the sampler was once sure and wrong, or had no answer."""

import math

import pytest

from benchmarks.hard import ROWS
from benchmarks.scoring import sample


@pytest.mark.long
@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row.model}, {row.truth:.1e}")
def test_each_is_right(row):
    found = sample(row.load(), row.first, row.second, seed=1)
    value = found.mean_time if isinstance(row.first, str) else found.probability
    assert found.converged and abs(math.log(value / row.truth)) < 4 * found.relative_error
