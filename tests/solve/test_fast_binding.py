"""Binding between abundant species is slowed, and the result extrapolated to its own speed."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ffs
from ffs.model.answer import Answer, Quantity
from ffs.model.notices import Code
from ffs.problem.deadline import pose_deadlines
from ffs.problem.fast_binding import reversible_steps
from ffs.problem.passage import pose_passage
from ffs.solve.fast_binding import find_speeds, sample_with_fast_binding
from ffs.solve.job import Job
from ffs.solve.sampling import Sampler
from ffs.solve.settings import Settings

DECOYS = """species X = 5, D = 12, B = 8
k = 5; speed = 1e5
=> X; k + 40 * X^4 / (24^4 + X^4)
X => ; X
bind: X + D => B; speed * X * D / 8
release: B => X + D; speed * B
"""
UP = "X + B <= 13", "X + B >= 55"


@pytest.fixture(scope="module")
def decoys():
    return ffs.load(DECOYS)


def is_slowed(result):
    return any(notice.code == "fast-binding" for notice in result.notices)


def assert_near(found, error, truth):
    assert abs(math.log(found / truth)) < 4 * error, (found, error, truth)


@settings(max_examples=20)
@given(st.integers(1, 80), st.integers(0, 19), st.floats(0.1, 1e3))
def test_a_slowed_step_keeps_the_ratio_of_its_two_directions(decoys, free, bound, speed):
    network = decoys.network
    slowed = find_speeds(pose_passage(decoys, *UP)).binding.slowed(network, speed)
    before = np.array([free, 20 - bound, bound], float)
    after = before + np.array([-1, -1, 1])
    old, new = (np.array([n.propensities(before)[2], n.propensities(after)[3]]) for n in (network, slowed))
    assert new[0] / new[1] == pytest.approx(old[0] / old[1], rel=1e-12)
    assert (new < old).all()


def test_a_mean_time_agrees_with_the_master_equation(decoys, solve):
    found = solve(decoys, *UP, method="ffs", error=0.15, workers=1)
    assert found.converged and is_slowed(found) and found.relative_error <= 0.15
    assert "extrapolated" in found.methods
    assert_near(found.mean_time, found.relative_error, solve(decoys, *UP).mean_time)


@pytest.mark.long
@pytest.mark.parametrize("by", [3, 1e4])
def test_a_probability_agrees_with_that_at_a_speed_which_can_be_solved(decoys, by):
    (found,) = ffs.probability(decoys, UP[1], by, method="ffs", seed=1, workers=1)
    (truth,) = ffs.probability(ffs.load(DECOYS, set={"speed": 300}), UP[1], by, method="exact", error=0.01)
    assert found.converged and is_slowed(found)
    assert_near(found.probability, found.relative_error, truth.probability)


@pytest.mark.long
def test_sensitivities_agree_with_the_master_equation(decoys, solve):
    found, truth = (solve(decoys, *UP, method=m, sensitivities=True, workers=1) for m in ("ffs", "exact"))
    assert is_slowed(found) and found.sensitivities["k"].resolved
    for name, (value, error) in found.sensitivities.items():
        assert abs(value - truth.sensitivities[name].value) < 4 * error


def test_the_events_do_not_grow_with_the_speed_of_binding():
    def pace(speed):
        model = ffs.load(DECOYS, set={"speed": speed})
        slowed = find_speeds(pose_passage(model, *UP)).binding.slowed(model.network, 16)
        return slowed.propensities(np.array(model.network.initial)).sum()

    assert pace(1e8) == pytest.approx(pace(1e5), rel=0.3)


@pytest.mark.parametrize(
    ("text", "target", "options"),
    [
        (DECOYS, UP[1], {"set": {"speed": 3}}),
        (DECOYS, UP[1], {"coarse_grain": False}),
        (DECOYS, "X >= 18", {}),
        (DECOYS, "X >= 35", {}),
        (DECOYS + "at (X >= 30): k = 50", UP[1], {}),
    ],
    ids=[
        "slow binding",
        "turned off",
        "a threshold that binding alone can meet",
        "or meet from the saddle",
        "an event",
    ],
)
def test_binding_is_left_alone(text, target, options):
    assert find_speeds(pose_passage(ffs.load(text, **options), UP[0], target)) is None


def test_a_target_that_lasts_may_read_a_fast_species(decoys):
    assert find_speeds(pose_passage(decoys, UP[0], "X >= 39"))
    assert not find_speeds(pose_deadlines(decoys, "X >= 39", 3)[0])


def rare_turn(rate):
    """A burst into the target, which can come only while nearly every decoy happens to be free."""
    return ffs.load(f"{DECOYS}=> 60 X; piecewise({rate}, X >= 19 && B <= 1, 0)")


@settings(max_examples=8, deadline=None)
@given(st.floats(2e2, 1e7))
def test_slowed_binding_still_outruns_a_quick_reaction_that_needs_its_rare_turn(rate):
    model = rare_turn(rate)
    if speeds := find_speeds(pose_passage(model, *UP)):
        slowed = speeds.binding.slowed(model.network, min(speeds.left))
        two_bound = slowed.propensities(np.array([18.0, 18.0, 2.0]))
        assert two_bound[2] + two_bound[3] > rate / 4
    else:
        assert rate > 1e4


@pytest.mark.long
def test_a_route_through_a_rare_turn_of_the_binding_is_counted(solve):
    """It has half of the rate, and next to none at the speeds 4 and 16."""
    found = solve(rare_turn(2e4), *UP, method="ffs", error=0.12)
    assert found.converged
    assert_near(found.mean_time, found.relative_error, solve(rare_turn(2e4), *UP).mean_time)


@pytest.mark.long
@pytest.mark.parametrize("steps", ["=> S; 6\nS => ; S", "R => S; R / 100\nS => R; S"])
def test_a_passage_that_waits_for_a_rare_turn_of_reversible_steps_is_right(steps, solve):
    model = ffs.load(f"species S = 6, R = 600, T = 0\n{steps}\n=> T; 1e-6 * S^30 / (28^30 + S^30)")
    found, truth = (solve(model, "S <= 6 && T <= 0", "T >= 1", method=m) for m in ("ffs", "exact"))
    assert found.converged
    assert_near(found.mean_time, found.relative_error, truth.mean_time)


def test_synthesis_and_decay_are_no_binding():
    assert not reversible_steps(ffs.load("species S = 6\n=> S; 6\nS => ; S").network)


def test_steps_that_drive_a_cycle_are_not_slowed_together():
    ring = "".join(f"{a} => {b}; 3e6 * {a}\n{b} => {a}; 1e6 * {b}\n" for a, b in ("AB", "BC", "CA"))
    model = ffs.load(f"species A = 10, B = 10, C = 10\n=> A; 10\nC => ; C\n{ring}")
    assert find_speeds(pose_passage(model, "A + B + C <= 30", "A + B + C >= 80")) is None


class TestSpeeds:
    """The runs are replaced by a formula for ln(mean time), with no noise."""

    def limit(self, model, log_time, stopped_at=0):
        speeds = []

        def sample(sampler, passage):
            speeds.append(passage.speed)
            if passage.speed == stopped_at:
                return Answer(warnings=(Code.OUT_OF_TIME.notice(),))
            return Answer(quantity=Quantity(math.exp(log_time(passage.speed)), sampler.settings.target))

        passage = pose_passage(model, *UP)
        sampler = Sampler.of(Job(Settings(0.1, 1)), passage)
        return sample_with_fast_binding(sample, sampler, passage), speeds

    def test_a_line_is_followed_to_its_end_once_the_correction_is_small(self, decoys):
        answer, speeds = self.limit(decoys, lambda speed: 20 - 8 / speed)
        assert speeds == [4, 16, 64, 256]
        assert answer.converged and math.log(answer.quantity.value) == pytest.approx(20)

    def test_a_time_that_never_levels_off_is_sampled_as_it_is(self, decoys):
        answer, speeds = self.limit(decoys, lambda speed: 30 - math.log(min(speed, 1e6)))
        assert speeds[-1] == math.inf and not is_slowed(answer)
        assert answer.quantity.value == pytest.approx(math.exp(30) / 1e6)

    def test_a_run_that_is_cut_short_has_the_large_error_of_its_correction(self, decoys):
        answer, _ = self.limit(decoys, lambda speed: 20 - 32 / speed, stopped_at=64)
        assert answer.timed_out and answer.quantity.relative_error > 1
        assert math.log(answer.quantity.value) == pytest.approx(20)
