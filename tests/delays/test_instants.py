"""Events follow one set of rules, whatever their triggers, in the simulators and in the exact solver."""

import numpy as np
import pytest
from delays.delay_samples import INPUTS, assert_means, assert_near, paths

import ffs

# Triggers that turn true at the time 0.3, each by a rounding of its own.
TIMERS = "substanceOnly species X = 0; age = 0.4; age' = 1; V = 1; V' = ln(2)/0.3*V; due = 0.3; one = 1"
KINDS = {
    "time": "at (time >= 0.3), {}",
    "sum": "at (time >= 0.1 + 0.2), {}",
    "age": "at (age >= 0.7), {}, age = -9",
    "volume": "at (V >= 2), {}, V = 1e-9",
    "date": "at (time >= due), {}, due = due + 9",
    "shifted": "at 0.2 after (time >= 0.1), {}",
    "remainder": "at (time % 0.3 == 0), {}",
    "delayed": "at 0.1*one after (time >= 0.2 && X >= 0), {}",
}


def pair(first, second):
    """X ends at 50 if the first event fires first, and else at 100. The file has them in the other order."""
    dose = KINDS[first].format("priority = 2, fromTrigger = false: X = X + 100")
    halve = KINDS[second].format("priority = 1, fromTrigger = false: X = floor(X/2)")
    return ffs.load(f"{TIMERS}\n{halve}\n{dose}")


@pytest.mark.filterwarnings("ignore:No reaction")
@pytest.mark.parametrize("first", KINDS)
def test_priorities_hold_between_all_kinds_of_trigger(first):
    for second in KINDS.keys() - {first}:
        model = pair(first, second)
        assert paths(model, 0.4, 4).X.values.tolist() == [[0, 0, 0, 50, 50]], second
        assert paths(model, 0.3, 1).X.values.tolist() == [[0, 50]], second
        if "delayed" not in (first, second):
            (reached,) = ffs.probability(model, "X == 50", 0.4, method="exact", seed=1)
            assert reached.probability == pytest.approx(1), second


def test_a_concentration_is_set_with_the_size_that_earlier_events_leave():
    assert paths(INPUTS / "resize-rate-rule.ant", 1.5, 1).A.values.tolist() == [[0, 10]]


def test_one_event_cannot_set_a_concentration_and_what_its_volume_follows():
    with pytest.raises(ffs.InputError, match=r"event split: .*ambiguous.*second event of lower priority"):
        ffs.load(INPUTS / "resize-own-event.ant")
    text = (INPUTS / "resize-own-event.ant").read_text()
    advised = text.replace(
        "): age = 0, A = 10", "), priority = 2: age = 0\nat (age >= 1), priority = 1: A = 10"
    )
    assert paths(advised, 1.5, 1).A.values.tolist() == [[0, 10]]


def test_a_dose_at_a_time_precedes_a_division_at_an_age():
    assert paths(INPUTS / "priority-time-and-age.ant", 12, 1).X.values.tolist() == [[0, 50]]


def test_a_strict_comparison_of_the_time_shows_after_its_row():
    model = "species X = 0; age = 0; age' = 1; at (age >= 5): age = 0; at (time > 1): X = 1"
    assert paths(model, 2, 2).X.values.tolist() == [[0, 0, 1]]
    assert paths(model, 1, 1).X.values.tolist() == [[0, 0]]


@pytest.mark.parametrize("timer", ["", "age = 0; age' = 1; at (age >= 5): age = 0"])
def test_random_priorities(timer):
    model = ffs.load((INPUTS / "random-priority.ant").read_text() + timer)
    assert_means(paths(model, 2, 1, 4000).X, [0, 1.75])
    (sampled,) = ffs.probability(model, "X == 2", 2, error=0.02, seed=1, workers=1)
    assert_near(sampled.probability, sampled.relative_error, 0.75)
    with pytest.warns(match="cannot be solved exactly: event . has a random priority"):
        ffs.probability(model, "X == 2", 2, method="exact")


@pytest.mark.parametrize(
    ("change", "volumes"),
    [("mu = 0", [1, 2, 2, 2]), ("mu = 0, V = 2", [1, 2, 2, 2]), ("mu = -0*mu + 1e-9", [1, 2, 2, 2])],
)
def test_an_event_that_stops_or_slows_growth_is_no_cycle(change, volumes):
    text = (INPUTS / "capped-growth.ant").read_text().replace("): mu = 0", f"): {change}")
    assert paths(text, 3, 3).V.values[0] == pytest.approx(volumes)


def test_growth_that_is_slowed_goes_on():
    text = (INPUTS / "capped-growth.ant").read_text().replace("): mu = 0", "): mu = mu/2")
    assert paths(text, 2, 1).V.values[0, 1] == pytest.approx(2 * np.exp((2 - np.log(2)) / 2))


def test_daily_doses():
    kept = np.exp(-2.4)
    means = [0, *(50 * (1 - kept**n) / (1 - kept) for n in range(1, 5))]
    assert_means(paths(INPUTS / "equality.ant", 96, 4, 1000).D, means)


@pytest.mark.parametrize(
    ("trigger", "doses"),
    [
        ("(time % 0.1 == 0)", 1000),
        ("(time % 24 == 0), t0 = false", 5),
        ("(time % 24 == 6)", 4),
        ("((time - 6) % 24 == 0)", 4),
        ("(time/24 == floor(time/24))", 4),
        ("(time % 24 == 0 || time % 10 == 5)", 14),
        ("(time % 24 == 0 && D < 2)", 2),
        ("5 after (time % 24 == 0)", 3),
    ],
)
def test_a_trigger_on_a_remainder_fires_at_each_date(trigger, doses):
    assert paths(f"species D = 0; at {trigger}: D = D + 1", 100, 1).D.values[0, 1] == doses


def test_the_advice_on_other_equalities_works():
    with pytest.raises(
        ffs.InputError, match=r"write >= in place of ==.*`due = 24; at \(time >= due\): due = due \+ 24`"
    ):
        ffs.load("species D = 0; at (sin(time) == 0): D = D + 1")
    assert (
        paths("species D = 0; due = 24; at (time >= due): due = due + 24, D = D + 1", 100, 1).D.values[0, 1]
        == 4
    )


def test_doses_on_a_remainder_have_the_rate_of_doses_by_age():
    common = "species D = 0; D => ; 0.1*D\n"
    texts = [
        "at (time >= 24 && time % 24 == 0): D = D + 20",
        "a = 0; a' = 1; at (a >= 24): a = 0, D = D + 20",
    ]
    first, second = (
        ffs.switching_rate(ffs.load(common + text), "D <= 2", "D >= 28", seed=1) for text in texts
    )
    assert first.mean_time == pytest.approx(second.mean_time, rel=1e-4)
