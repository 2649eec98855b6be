"""The quick form of `python -m benchmarks.dsmts`."""

import pytest

from benchmarks.dsmts import CASES, limit_for, read_case, score

LARGE = (5, 23)  # a hundred times as many events as the others


@pytest.fixture(scope="module")
def cases(shared):
    return {number: read_case(shared / "dsmts", number) for number in CASES}


@pytest.mark.parametrize("number", CASES)
def test_the_case_passes(cases, number):
    z, y, _ = score(cases[number], runs=200 if number in LARGE else 1000, seed=number, workers=1)
    assert max(z, y) < limit_for(list(cases.values()))


@pytest.mark.parametrize(("mean_factor", "sd_factor"), [(1.05, 1), (1, 1.2), (1, 0.8)])
def test_a_wrong_mean_or_spread_fails(cases, mean_factor, sd_factor):
    mean, sd = cases[20].expected["X"]
    z, y, _ = score(cases[20]._replace(expected={"X": (mean * mean_factor, sd * sd_factor)}), 4000, seed=1)
    assert max(z, y) > limit_for(list(cases.values()))


@pytest.mark.long
@pytest.mark.parametrize("number", [1, 19, 28, 29, 32, 33])
def test_rules_and_events_pass_on_every_backend(cases, backend, number):
    z, y, _ = score(cases[number], runs=1000, seed=number, backend=backend)
    assert max(z, y) < limit_for(list(cases.values()))
