"""Passages that pause in other long-lived states."""

import math

import pytest

import ffs
from ffs.solve import intermediates

# States near 8, 150 and 500. The middle one goes up far more often than down, and the lowest lasts longest.
THREE = "species X = 150\n=> X; 8 + 150 * X^8 / (85^8 + X^8) + 350 * X^12 / (250^12 + X^12)\nX => ; X\n"
LOW, MIDDLE, HIGH = "X <= 8", "X >= 145 && X <= 165", "X >= 500"


def both(first, second, **options):
    model = ffs.load(THREE)
    sampled = ffs.switching_rate(model, first, second, method="ffs", error=0.3, seed=1, workers=1, **options)
    return sampled, ffs.switching_rate(model, first, second, method="exact").mean_time


def agrees(sampled, exact):
    return sampled.converged and abs(math.log(sampled.mean_time / exact)) < 3.5 * sampled.relative_error


def test_a_dead_end_that_is_seldom_entered_is_counted(tmp_path):
    sampled, exact = both(MIDDLE, HIGH, out=tmp_path)
    assert agrees(sampled, exact) and "intermediates" in {notice.code for notice in sampled.notices}
    assert ffs.load_run(tmp_path)[MIDDLE, HIGH].to_json() == sampled.to_json()
    assert "intermediate_1 is the state in which X" in (tmp_path / "report.html").read_text(encoding="utf-8")
    first_exit = ffs.switching_rate(ffs.load(THREE), MIDDLE, f"{LOW} || {HIGH}", method="exact").mean_time
    assert exact > 1e20 * first_exit, "the dead end holds nearly all the time"


def test_a_stay_on_the_way_that_mostly_leads_back():
    assert agrees(*both(HIGH, LOW))


@pytest.mark.long
def test_a_stay_that_borders_on_the_second_state_is_entered_from_the_first():
    """The upper state's condition reaches up to the target. A stay that began there would mostly end at once."""
    model = ffs.load("species X = 8\n=> X; 8 + 150 * X^4 / (50^4 + X^4)\nX => ; X")
    sampled = ffs.switching_rate(model, LOW, "X >= 245", method="ffs", error=0.025, seed=1, workers=1)
    assert "intermediates" in {notice.code for notice in sampled.notices}
    assert agrees(sampled, ffs.switching_rate(model, LOW, "X >= 245", method="exact").mean_time)


def test_a_state_beyond_the_second_costs_no_sampling(monkeypatch):
    monkeypatch.setattr(intermediates, "SampledChain", None)
    sampled, exact = both(LOW, "X >= 150")
    assert agrees(sampled, exact) and sampled.flux
