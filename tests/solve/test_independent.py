"""Parts of a model that share nothing are sampled apart."""

import math

import numpy as np
import pytest
from scipy import stats

import ffs
from benchmarks.independent import gene, rate_alone
from ffs.problem.deadline import pose_deadlines
from ffs.problem.independent import independent_parts
from ffs.problem.passage import pose_passage
from ffs.problem.start_draws import count_draws, leaning_starts

Z_LIMIT = 4.0


def genes(*speeds, more=""):
    lines = (
        f"species X{i} = 5\n=> X{i}; {5 * speed}\nX{i} => ; {speed} * X{i}\n"
        for i, speed in enumerate(speeds)
    )
    return ffs.load("".join(lines) + more)


def each(count, comparison, joint):
    return f" {joint} ".join(f"X{i} {comparison}" for i in range(count))


@pytest.mark.parametrize(
    ("more", "sizes"),
    [
        ("", [1, 1, 1]),
        ("species Z = 0\n=> Z; X0 + X1", [1, 1, 1]),  # a reporter of two
        ("=> X0 + X1; 1", [2, 1]),  # one reaction makes both
        ("species Z = 1\n=> Z; 1\nZ => ; Z\n=> X1; Z\n=> X2; Z", [1, 3]),  # one input drives both
        ("age = 0; age' = 1\nat (age >= exp(X0)): age = 0, X1 = 0, X2 = 0", [3]),
    ],
)
def test_parts_are_apart_only_if_nothing_random_acts_on_both(more, sizes):
    (deadline,) = pose_deadlines(genes(1, 1, 1, more=more), each(3, ">= 30", "||"), 1.0)
    assert [len(part.transition.network.species) for part in independent_parts(deadline)] == sizes


def test_a_first_state_that_ties_parts_together_keeps_them_whole():
    passage = pose_passage(genes(1, 1, 1), "X0 + X1 + X2 <= 15", each(3, ">= 30", "||"))
    assert len(independent_parts(passage)) == 1


def test_the_rates_of_parts_add_whatever_their_speeds():
    alone = ffs.switching_rate(genes(1), "X0 <= 5", "X0 >= 28", method="exact").mean_time
    speeds = (1, 1e-8, 2)
    found = ffs.switching_rate(
        genes(*speeds), each(3, "<= 5", "&&"), each(3, ">= 28", "||"), method="ffs", seed=1, workers=1
    )
    assert (
        found.converged
        and abs(math.log(found.mean_time * sum(speeds) / alone)) < Z_LIMIT * found.relative_error
    )
    assert "3 independent parts" in found.methods


@pytest.mark.long
def test_the_error_of_many_parts_covers_what_each_falls_short():
    """Each short run is some 5% low, and the errors of twenty would add in squares to 1.5%."""
    model, genes = ffs.load("\n".join(map(gene, range(20)))), range(20)
    states = " && ".join(f"P{i} <= 12" for i in genes), " || ".join(f"P{i} >= 160" for i in genes)
    found = ffs.switching_rate(model, *states, method="ffs", seed=1, workers=1)
    assert found.converged and found.interval[0] < 1 / sum(map(rate_alone, genes)) < found.interval[1]


@pytest.mark.long
def test_the_chances_of_parts_multiply():
    (alone,) = ffs.probability(genes(1), "X0 >= 20", 1e6, method="exact")
    (found,) = ffs.probability(genes(1, 1, 1), each(3, ">= 20", "||"), 1e6, method="ffs", seed=1, workers=1)
    truth = 1 - (1 - alone.probability) ** 3
    assert found.converged and abs(math.log(found.probability / truth)) < Z_LIMIT * found.relative_error


def test_leaning_starts_give_a_far_tail_its_chance():
    network = ffs.load("species X = poisson(3)\nk = gamma(4, 0.5)\n=> X; k").network
    origin = np.array(network.initial)
    states, weights = leaning_starts(
        network, origin, 20_000, count_draws(network, origin), np.random.default_rng(1)
    )
    far_out = (states[:, network.index["k"]] > 14, stats.gamma(4, scale=0.5).sf(14))
    for counted, chance in [(1, 1), far_out, (states[:, network.index["X"]] > 17, stats.poisson(3).sf(17))]:
        values = weights * counted
        assert abs(values.mean() - chance) < Z_LIMIT * stats.sem(values) < chance / 2


@pytest.mark.long
def test_a_chance_that_needs_a_rare_draw_at_the_start(root):
    (found,) = ffs.probability(
        ffs.load(root / "models/hard/drawn-rate.ant"), "X >= 30", 1, method="ffs", seed=1, workers=1
    )
    truth = stats.nbinom(4, 1 / 1.5).sf(29)
    assert found.converged and abs(math.log(found.probability / truth)) < Z_LIMIT * found.relative_error
