"""Sampled sensitivities, against the master equation's or against those of a formula."""

import math

import numpy as np
import pytest
from scipy.stats import poisson

import ffs
from ffs.backends.contract import Log, StopRule, Stream, Watch
from ffs.backends.native import NativeBackend
from ffs.backends.native.scores import Scorer
from ffs.backends.thinning import Thinning
from ffs.problem.passage import pose_passage
from ffs.solve.sampled_sensitivities import scoring_of
from ffs.solve.settings import Settings
from ffs.solve.variants import STEP, with_variants

BIRTH_DEATH = "species X = 5\n=> X; k\nX => ; g * X\nk = 5; g = 1"
FEEDBACK = "species X = 5\n=> X; a + b * X^n / (K^n + X^n)\nX => ; g * X\na = 4; b = 9; n = 2; K = 12; g = 1"
FORMS = "species X = 3, Y = 2\n=> X; k\n=> Y; k\nX => ; gx * X\nY => ; gy * Y\nk = 2.5; gx = 1; gy = 1"
OPERATOR = """
species G = 1, B = 0, P = 8
G => B; on * G * P
B => G; off * B
G => G + P; basal * G
B => B + P; full * B
P => ; g * P
on = 200; off = 4000; basal = 5; full = 16; g = 1
"""
GENES = """
species G = 2, B = 0, P = 10
G + P => B; on * G * P
B => G + P; off * B
G => G + P; k * G
P => ; g * P / (1 + P / K)
P => ; d * P
2 P => ; e * P * (P - 1)
2 P => ; f * P * (P - 1)
on = 0.1; off = 1; k = 5; g = 0.3; K = 20; d = 0.1; e = 0.01; f = 0.002
"""


def sampled(model, first, second, **options):
    options = {"method": "ffs", "seed": 1, "workers": 1} | options
    return ffs.switching_rate(model, first, second, sensitivities=True, **options)


def check(found, truth, precision):
    """No value misses by four errors, and the largest is known to that share of its size."""
    assert found.keys() == truth.keys()
    for name, true in truth.items():
        assert abs(found[name].value - true) <= 4 * found[name].error + 1e-6, name
    largest = max(truth, key=lambda name: abs(truth[name]))
    assert found[largest].error < precision * abs(truth[largest])


def values(found):
    return {name: one.value for name, one in found.items()}


def check_passage(text, first, second, precision, **options):
    model = ffs.load(text)
    estimate = sampled(model, first, second, **options)
    check(
        estimate.sensitivities, values(sampled(model, first, second, method="exact").sensitivities), precision
    )
    return estimate


@pytest.mark.parametrize("solver", ["direct", "particles", "tree", "thinning"])
def test_the_score_of_a_path_is_the_derivative_of_its_likelihood(solver):
    model = ffs.load(GENES)
    network = model.network
    passage = with_variants(pose_passage(model, "P <= 10", "P >= 99"), Settings(None, 0, sensitivities=True))
    scoring = scoring_of(passage, network)
    backend = Thinning(network) if solver == "thinning" else NativeBackend(network, [solver])
    start, count = np.array([network.initial]), 500
    log = Log(np.zeros((2 * count, 3)), np.array([0]), np.array([2 * count]))
    trials = backend.advance(start, StopRule(Watch(), count, log=log), Stream(1))
    blocks = Scorer(network, *scoring).blocks(start, log, np.array([0]), trials.elapsed, 64, np.array([True]))

    clocks, fired, _ = log.entries[: log.cursors[0]][log.entries[: log.cursors[0], 1] >= 0].T
    steps, waits = network.steps(fired), np.diff(clocks, prepend=0.0)
    states = start + np.cumsum(steps, axis=0) - steps
    alike = (steps[:, None] == network.changes.toarray()).all(axis=2)

    def likelihood_and_waits(name, factor):
        rates = ffs.load(
            model.source.sbml, set={name: factor * model.symbols[name].value}
        ).network.propensities(states)
        totals = rates.sum(axis=1)
        return np.array([np.log((rates * alike).sum(axis=1)).sum() - totals @ waits, (1 / totals).sum()])

    for number, name in enumerate(passage.variants):
        score, time = (
            likelihood_and_waits(name, math.exp(1e-5)) - likelihood_and_waits(name, math.exp(-1e-5))
        ) / 2e-5
        assert blocks.scores[:, number].sum() == pytest.approx(score, abs=1000 * STEP)
        if solver != "thinning":
            assert blocks.waits[:, number].sum() == pytest.approx(time, rel=1e-4)
    assert blocks.events.sum() == count


def test_forward_flux_gives_those_of_every_parameter_and_the_same_time_as_without():
    estimate = check_passage(FEEDBACK, "X <= 6", "X >= 42", 0.1)
    assert estimate.method == "forward flux"
    plain = ffs.switching_rate(ffs.load(FEEDBACK), "X <= 6", "X >= 42", method="ffs", seed=1, workers=1)
    assert estimate.mean_time == plain.mean_time
    assert sum(estimate.sensitivities[name].value for name in "abg") == pytest.approx(-1, abs=1e-4)


def test_given_interfaces_give_them_too():
    options = {"order_parameter": "X", "interfaces": [8, 11, 14, 17], "error": 0.05}
    assert check_passage(BIRTH_DEATH, "X <= 5", "X >= 20", 0.05, **options).method == "forward flux"


@pytest.mark.parametrize("second", ["X >= 8", "X >= 14"], ids=["short", "long"])
def test_plain_simulation_gives_them(second):
    check_passage(BIRTH_DEATH, "X <= 5", second, 0.15, method="plain", error=0.05)


def test_species_that_a_parameter_tells_apart_are_not_lumped():
    estimate = check_passage(FORMS, "X + Y <= 5", "X + Y >= 22", 0.1)
    assert "lumped" not in [notice.code for notice in estimate.notices]


def test_species_that_no_parameter_tells_apart_are_lumped():
    text = FORMS.replace("gy * Y", "gx * Y").replace("; gy = 1", "")
    estimate = check_passage(text, "X + Y <= 5", "X + Y >= 22", 0.1)
    assert "lumped" in [notice.code for notice in estimate.notices]


def test_skipped_round_trips_keep_the_constants_of_binding():
    estimate = check_passage(OPERATOR, "P <= 8", "P >= 36", 0.1)
    assert "round-trips" in [notice.code for notice in estimate.notices]
    assert estimate.sensitivities["off"].resolved


def test_a_parameter_of_no_effect_has_0_and_one_of_a_threshold_or_a_total_has_none():
    text = """
    species X = 5, R = 0, G = copies, H = 0
    => X; piecewise(k, X < limit, 2 * k) * (G + H)
    X => ; g * X
    G => H; G
    H => G; H
    => R; report * X
    R => ; R
    k = 5; g = 1; limit = 12; report = 1; copies = 1; goal = 14; unused = 3
    """
    estimate = sampled(ffs.load(text), "X <= 5", "X >= goal", method="plain", error=0.3)
    found = estimate.sensitivities
    assert [name for name, one in found.items() if one.value is None] == ["copies", "limit", "goal"]
    assert found["report"] == found["unused"] == (0, 0)
    assert "no-derivative" in [notice.code for notice in estimate.notices]


def deadline(text, to, by, **options):
    return ffs.probability(ffs.load(text), to, by, sensitivities=True, seed=1, workers=1, **options)[0]


@pytest.mark.parametrize(
    ("method", "count", "precision"), [("exact", 25, 1e-3), ("ffs", 25, 0.05), ("plain", 9, 0.15)]
)
def test_a_deadline_under_a_law_that_varies_in_time(method, count, precision):
    """The count is Poisson, with the mean k T + a (1 - cos(w T)) / w."""
    k, a, w, by = 2.0, 1.5, 1.3, 2.0
    text = f"species X = 0\n=> X; k + a * sin(w * time)\nk = {k}; a = {a}; w = {w}"
    wave = a * (1 - math.cos(w * by)) / w
    mean = k * by + wave
    slope = poisson.pmf(count - 1, mean) / poisson.sf(count - 1, mean)
    truth = {"k": slope * k * by, "a": slope * wave, "w": slope * (a * by * math.sin(w * by) - wave)}
    check(deadline(text, f"X >= {count}", by, method=method).sensitivities, truth, precision)


def test_only_the_master_equation_sees_the_time_of_an_event_and_neither_an_initial_count():
    text = "species X = first\n=> X; k\nat (time > stop): k = 0\nk = 2; stop = 1.5; first = 1"
    solved = deadline(text, "X >= 8", 3, method="exact").sensitivities
    assert solved["stop"].value == pytest.approx(3 * poisson.pmf(6, 3) / poisson.sf(6, 3), rel=1e-4)
    assert solved["first"].value is None
    assert deadline(text, "X >= 8", 3, method="plain", error=0.3).sensitivities["stop"].value is None


@pytest.mark.long
@pytest.mark.parametrize("by", [1e5, 2e7])
def test_a_long_deadline_has_those_of_its_rate(by):
    found = deadline(BIRTH_DEATH, "X >= 23", by, method="ffs")
    assert "long-deadline" in [notice.code for notice in found.notices]
    check(
        found.sensitivities, values(deadline(BIRTH_DEATH, "X >= 23", by, method="exact").sensitivities), 0.2
    )


@pytest.mark.long
def test_a_passage_through_a_third_state_has_those_of_the_chain():
    text = """
    species X = 5
    => X; a + b * X^8 / (18^8 + X^8)
    X => ; g * X
    a = 4; b = 45; g = 1
    """
    estimate = check_passage(text, "X <= 5", "X >= 98", 0.15)
    assert estimate.method == "forward flux"
    assert not len(estimate.interfaces)


@pytest.mark.long
def test_a_dividing_cell_has_those_of_pairs_of_solves():
    text = """
    substanceOnly species n = 10
    => n; k
    age = 0; age' = 1; k = 10
    at (age >= 1): age = 0, n = binomial(n, 0.5)
    """
    states = "n <= 10", "n >= 48"
    low, high = (
        ffs.switching_rate(ffs.load(text, set={"k": 10 * math.exp(step)}), *states, method="exact").mean_time
        for step in (-0.02, 0.02)
    )
    check(sampled(ffs.load(text), *states).sensitivities, {"k": math.log(high / low) / 0.04}, 0.15)


@pytest.mark.long
@pytest.mark.parametrize(("method", "second"), [("ffs", "X >= 24"), ("plain", "X >= 13")])
def test_the_errors_hold_over_seeds(method, second):
    model = ffs.load(BIRTH_DEATH)
    true = sampled(model, "X <= 5", second, method="exact").sensitivities["k"].value
    found = [
        sampled(model, "X <= 5", second, method=method, seed=seed).sensitivities["k"] for seed in range(24)
    ]
    misses = np.array([(one.value - true) / one.error for one in found])
    assert abs(misses.mean()) < 3.5 / math.sqrt(len(misses))
    assert 0.55 < misses.std() < 1.5


@pytest.mark.long
def test_independent_parts_add_up_by_their_shares():
    rates = {"a": 5.0, "b": 4.8, "c": 4.5}
    text = "\n".join(
        f"species {x.upper()} = 5\n=> {x.upper()}; {x}\n{x.upper()} => ; {x.upper()}\n{x} = {k}"
        for x, k in rates.items()
    )
    alone = [
        sampled(ffs.load(BIRTH_DEATH, set={"k": k}), "X <= 5", "X >= 26", method="exact")
        for k in rates.values()
    ]
    total = sum(one.rate for one in alone)
    truth = {x: one.rate / total * one.sensitivities["k"].value for x, one in zip(rates, alone, strict=True)}
    estimate = sampled(ffs.load(text), "A <= 5 && B <= 5 && C <= 5", "A >= 26 || B >= 26 || C >= 26")
    assert "independent-parts" in [notice.code for notice in estimate.notices]
    check(estimate.sensitivities, truth, 0.1)
