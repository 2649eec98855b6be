"""Something else happens first: a plasmid is lost, a gene is silenced, or a mutant takes over."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from repeats import long_except
from scipy.linalg import expm

import ffs
from ffs.backends import make_backend
from ffs.backends.contract import Stream
from ffs.problem.passage import pose_passage
from ffs.sampler.tuning.basin.survey import survey
from ffs.solve.chain import cumulative_hazard
from ffs.solve.long_lived import FIRST
from ffs.solve.sampled_passage import sample_passage
from ffs.states.traps import find_traps

Z_LIMIT = 4.0
GENE = "=> X; {} * (4 + 40 * X^4 / (28^4 + X^4)) + {}\nX => ; X\n"

# Each has a model, its first state, its second, and a deadline that is long enough for the trap to matter.
KINDS = {
    "rescue": ("rescue.ant", "W >= 40 && R <= 0", "W + R <= 0", 3e7),
    "plasmid-loss": ("plasmid-loss.ant", "X <= 5 && P >= 10", "X >= 60", 1e8),
    "silencing": ("silencing.ant", "X <= 5 && M3 <= 0", "X >= 60", 1e9),
    "two-hits": ("two-hits.ant", "X <= 5 && H <= 0", "X >= 42", 1e5),
    "plasmid-regained": (
        "species X = 5, P = 12\nP => 2 P; 0.4 * P / (1 + (P / 10)^4) + 1e-11\nP => ; 0.1 * P\n"
        + GENE.format("P / (P + 0.5)", 0),
        "X <= 5 && P >= 10",
        "X >= 60",
        1e9,
    ),
    "silenced-below-a-threshold": (
        "species X = 5, M = 0\n=> M; piecewise(1e-6 * (1 - M), X < 1, 0)\nM => ; 1e-10 * M\n"
        + GENE.format("(1 - M)", 0),
        "X <= 5 && M <= 0",
        "X >= 60",
        1e9,
    ),
    "prion": (
        "species X = 5, N = 30, P = 0\nN => P; 1e-10 * N + 0.004 * N * P * (P - 1)\nP => N; 0.3 * P\n"
        "N + P => 2 P; 0.01 * N * P\n" + GENE.format("N / 30", 0),
        "X <= 5 && P <= 0",
        "X >= 60",
        1e9,
    ),
    "mutation-at-division": (
        "species X = 5, H = 0\nage = 0; age' = 1\n=> X; 6 + 10 * H\n"
        "at (age >= 1): age = 0, X = binomial(X, 0.5), H = max(H, bernoulli(1e-8))",
        "X <= 5 && H <= 0",
        "X >= 60",
        1e8,
    ),
}


def loaded(root, source):
    return ffs.load(root / "models/hard" / source if source.endswith(".ant") else source)


def traps_of(model, first, second):
    """Return the typical counts in each state that the search finds, other than the first."""
    passage = pose_passage(model, first, second)
    transition, backend = passage.transition, make_backend("native", model.network)
    basin = survey(backend, transition, passage.origin, 3e4, Stream(1))
    found = find_traps(backend, transition, basin, basin.states[:0], Stream(2))
    return [dict(zip(model.network.variables, start, strict=True)) for start in found.starts[1:]]


@pytest.mark.parametrize(
    ("kind", "is_the_trap"),
    [
        ("plasmid-regained", lambda counts: counts["P"] == 0),
        ("silencing", lambda counts: counts["M3"] == 1),
        ("silenced-below-a-threshold", lambda counts: counts["M"] == 1),
        ("mutation-at-division", lambda counts: counts["H"] == 1),
    ],
)
def test_the_search_finds_the_trap_and_nothing_else(root, kind, is_the_trap):
    source, first, second, _ = KINDS[kind]
    (trap,) = traps_of(loaded(root, source), first, second)
    assert is_the_trap(trap)


def test_species_that_make_each_other_are_lost_together():
    cycle = "species X = 5, A = 20, B = 20\nA => B; A\nB => 2 A; 3 * B / (1 + A / 10)\nB => ; B / 2\n"
    (trap,) = traps_of(ffs.load(cycle + GENE.format("A / 20", 1)), "X <= 5 && A >= 15", "X >= 90")
    assert trap["A"] == trap["B"] == 0


def test_a_model_with_one_basin_has_no_trap():
    assert not traps_of(ffs.load("species X = 5\n=> X; 5\nX => ; X"), "X <= 5", "X >= 40")


@pytest.mark.parametrize("kind", long_except(KINDS, "rescue"))
def test_a_mean_time_counts_what_happens_first(root, kind):
    source, first, second, _ = KINDS[kind]
    model = loaded(root, source)
    found = ffs.switching_rate(model, first, second, method="ffs", seed=1, workers=1)
    truth = ffs.switching_rate(model, first, second, method="exact").mean_time
    assert found.converged and abs(math.log(found.mean_time / truth)) < Z_LIMIT * found.relative_error
    (told,) = (notice for notice in found.notices if notice.code == "intermediates")
    assert told.important and "with probability" in told.message


@pytest.mark.parametrize("kind", long_except(KINDS, "plasmid-loss"))
def test_a_long_deadline_counts_what_happens_first(root, kind):
    source, first, second, by = KINDS[kind]
    model = loaded(root, source)
    (found,) = ffs.probability(model, second, by, method="ffs", seed=1, workers=1)
    if model.network.ages:  # 1e8 cycles are too many to solve, but nearly all of the wait is for one mutation
        truth = -math.expm1(-by / ffs.switching_rate(model, first, second, method="exact").mean_time)
    else:
        truth = ffs.probability(model, second, by, method="exact")[0].probability
    assert found.converged and abs(math.log(found.probability / truth)) < Z_LIMIT * found.relative_error


def test_a_deadline_has_no_value_if_the_time_ran_out_in_a_state_on_its_way(root, monkeypatch):
    def sample(sampler, passage, *arguments, **options):
        is_first = passage.from_state == FIRST
        return sample_passage(
            sampler if is_first else replace(sampler, until=0.0), passage, *arguments, **options
        )

    monkeypatch.setattr("ffs.solve.sampled_chain.sample_passage", sample)
    source, _, second, by = KINDS["two-hits"]
    with pytest.warns(UserWarning, match="out-of-time"):
        (found,) = ffs.probability(loaded(root, source), second, 1e3 * by, method="ffs", seed=1, workers=1)
    assert found.probability is None


@pytest.mark.parametrize("seed", [1, 2])
def test_a_first_state_that_is_left_during_its_survey_is_told_from_the_next(seed):
    model = ffs.load("species X = 5\n=> X; 4 + 45 * X^8 / (18^8 + X^8)\nX => ; X")
    found = ffs.switching_rate(model, "X <= 5", "X >= 98", method="ffs", seed=seed, workers=1)
    truth = ffs.switching_rate(model, "X <= 5", "X >= 98", method="exact").mean_time
    assert found.converged and abs(math.log(found.mean_time / truth)) < Z_LIMIT * found.relative_error


@pytest.mark.long
def test_a_trap_that_is_never_left_makes_the_mean_time_infinite(root):
    model = ffs.load("species X = 5, D = 0\n=> D; 1e-9 * (1 - D)\n" + GENE.format("(1 - D)", 0))
    with pytest.warns(UserWarning, match=r"absorbing-state.*D >= 1.*probability 0\.[78]"):
        found = ffs.switching_rate(model, "X <= 5 && D <= 0", "X >= 60", method="ffs", seed=1, workers=1)
    assert found.mean_time is None


@pytest.mark.long
def test_a_first_state_that_hides_a_mutation_is_doubted(root):
    """The first passage waits for two mutations, and no later one does."""
    with pytest.warns(UserWarning, match="slow-variable"):
        found = ffs.switching_rate(
            loaded(root, "two-hits.ant"), "X <= 5", "X >= 50", method="ffs", seed=1, workers=1
        )
    assert not found.converged


@given(st.integers(0, 999), st.integers(2, 5), st.floats(0.01, 100))
def test_the_hazard_is_that_of_the_matrix_exponential(seed, size, time):
    random = np.random.default_rng(seed)
    rates = random.random((size, size)) * (1 - np.eye(size)) / 20
    rates[-1] = 0
    start = np.append(random.dirichlet(np.ones(size - 1)), 0.0)
    expected = -math.log((start @ expm((rates - np.diag(rates.sum(axis=1))) * time))[:-1].sum())
    with np.errstate(divide="ignore"):
        assert cumulative_hazard(np.log(rates), start, [size - 1], time) == pytest.approx(expected, rel=1e-6)


def test_the_hazard_keeps_a_tiny_chance_beside_fast_rates():
    rates = np.array([[0, 1e3, 0], [1e3, 0, 1e-120], [0, 0, 0]])
    with np.errstate(divide="ignore"):
        hazard = cumulative_hazard(np.log(rates), np.array([1.0, 0, 0]), [2], 1e30)
    assert hazard / 0.5e-90 == pytest.approx(1)
