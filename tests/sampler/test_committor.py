"""The committor's fit: its derivatives, what it is fitted to, and what it finds."""

import math
from dataclasses import replace

import numpy as np
import pytest
from repeats import long

from benchmarks.problems import Problem
from ffs.backends import make_backend
from ffs.backends.contract import Outcome, Stream
from ffs.parallel.start import start_workers
from ffs.problem.passage import pose_passage
from ffs.sampler.committor.bounds import Bounds
from ffs.sampler.committor.curvature import Curvature, Steps
from ffs.sampler.committor.evidence import Evidence
from ffs.sampler.committor.layer import UNITS, Derivatives
from ffs.sampler.committor.loss import Loss
from ffs.sampler.committor.model import Committor, log_q, logit
from ffs.sampler.committor.returns import Returns, find_cells, log_returns
from ffs.sampler.estimator.accumulator import Accumulator
from ffs.sampler.estimator.batch import GENEALOGY, NOTHING, run_batch
from ffs.sampler.estimator.genealogy import Genealogy
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning import constants
from ffs.sampler.tuning.passages import first_survey, tune

BIRTHS = Problem("species n = 10\n=> n; 10\nn => ; n\n", "n <= 10", "n >= 45")


def tuned_plan(tasks, transition, origin, stream):
    return tune(tasks, transition, first_survey(tasks, transition, origin, stream), None, None, stream).plan


@pytest.fixture(scope="module")
def tuned():
    question = pose_passage(BIRTHS.model, BIRTHS.first, BIRTHS.second)
    transition = question.transition
    with start_workers(transition.network, "native", 1) as workers:
        plan = tuned_plan(Tasks(workers), transition, question.origin, Stream(1))
    return make_backend("native", transition.network), transition, plan


def summary(tuned, batches, **changes):
    backend, transition, plan = tuned
    plan = replace(plan, **changes)
    accumulator = Accumulator(plan)
    for i in range(batches):
        accumulator.add(run_batch(backend, transition, plan, NOTHING, Stream(2, (i,))))
    return accumulator.summarise(), accumulator.events


def test_the_learned_order_parameter_follows_the_exact_committor(tuned):
    _, transition, plan = tuned
    counts = np.arange(10, 45)
    exact = np.cumsum(np.cumprod(counts / 10))  # the scale function, at each count plus 1
    found = log_q(transition.levels(plan.order, counts[:, None] + 1.0))
    middle = slice(12, 31)  # the core and the edge of the target are smoothed over
    # An error in ln q that spans a factor of 2 adds at most an eighth to the second moment of the weights.
    assert np.ptp((found - np.log(exact / exact[-1]))[middle]) < math.log(2)


def test_the_learned_bias_saves_most_of_the_work(tuned):
    costs = [
        events * found.error**2
        for found, events in (summary(tuned, 8), summary(tuned, 8, biased=0, timed=0, late_caution=1.0))
    ]
    assert costs[0] < costs[1] / 3


@pytest.mark.parametrize("wait", [long(3), 30])
def test_cycles_that_end_before_the_first_interface_keep_the_mean(tuned, wait):
    found, _ = summary(tuned, 12, wait=wait)
    assert abs(math.log(found.mean_time / BIRTHS.mean_time)) < 3.5 * found.error < 0.3


def test_enlarged_batches_keep_the_mean_and_count_as_several(tuned):
    backend, transition, plan = tuned
    accumulator = Accumulator(plan)
    for i, times in enumerate([1, 3, 2, 1, 4]):
        accumulator.add(run_batch(backend, transition, plan.enlarged(times), NOTHING, Stream(6, (i,))))
    found, factors = accumulator.summarise(), accumulator.factors
    assert (accumulator.batches, found.replicates) == (11, 11 * plan.replicates)
    assert abs(math.log(found.mean_time / BIRTHS.mean_time)) < 3.5 * found.error < 0.3
    assert factors.crossing_probability == pytest.approx(accumulator.crossing[-1])


def test_a_committor_with_a_cliff_misfits(tuned):
    backend, transition, plan = tuned
    tree = run_batch(backend, transition, plan, GENEALOGY, Stream(3)).genealogy
    evidence = Evidence(backend, transition, [tree], [], constants.FIT, Stream(5))
    bounds = Bounds(evidence, tree.states[:9], constants.FIT, np.random.default_rng(4))
    goals = Returns(*np.full((2, len(evidence.starts)), -3.0), -6.0)

    def misfit(slope):
        weights = np.zeros((2, UNITS))
        weights[:, 0] = slope, -46 * slope
        at = evidence.parameters(Committor(weights, np.zeros(UNITS - 1)))
        return Loss(evidence, bounds, goals, at, at, [], constants.FIT).misfit(at)

    # The true slope is ln(n / 10), and a birth has a chance of at least 10 / 55. So a slope of 4 breaks the
    # backward equation wherever its q is below 1, which is far more than three states in ten.
    assert misfit(1.0) == 0 and misfit(4.0) > 0.3


@pytest.mark.parametrize("rivals", [0, 2])
def test_the_gradient_is_that_of_the_loss(tuned, rivals):
    backend, transition, plan = tuned
    tree, random = (
        run_batch(backend, transition, plan, GENEALOGY, Stream(3)).genealogy,
        np.random.default_rng(4),
    )
    evidence = Evidence(backend, transition, [tree], [], constants.FIT, Stream(5))
    model = Committor(random.normal(0, 0.02, (2, UNITS)), random.normal(0, 0.2, UNITS - 1))
    start = evidence.parameters(model) + np.eye(3, UNITS, -1) * -2
    values = random.uniform(-8, 0, len(evidence.starts))
    bounds = Bounds(evidence, tree.states[:9], constants.FIT, random)
    others = list(start + random.normal(0, 0.05, (rivals, *start.shape)))
    loss = Loss(evidence, bounds, Returns(values, values, -6.0), start, 0.9 * start, others, constants.FIT)
    for step in random.normal(0, 1e-7, (5, *start.shape)):
        step[-1, 0] = 0  # the straight part has no height
        change = (loss(start + step)[0] - loss(start - step)[0]) / 2
        assert change == pytest.approx(np.sum(loss(start)[1] * step), rel=1e-4)


def test_the_compiled_curvature_is_the_square_of_the_jacobian():
    random, rows, size = np.random.default_rng(6), 7, 5
    inputs = random.normal(size=(rows, size - 1)) * (random.random((rows, size - 1)) < 0.5)
    found, strengths = Derivatives(np.zeros(rows), *random.normal(size=(2, rows, UNITS))), random.random(rows)
    moved, changes = random.integers(size - 1, size=2 * rows), random.normal(size=2 * rows)
    steps = Steps(
        np.arange(rows + 1) * 2, np.arange(2 * rows), moved, changes, random.normal(size=(2 * rows, UNITS))
    )
    jacobian = np.concatenate(
        [inputs[..., None] * found.by_units[:, None], found.by_heights[:, None]], axis=1
    )
    np.add.at(jacobian, (steps.moves // 2, moved), changes[:, None] * steps.by_steps)
    jacobian[:, -1, 0] = 0
    jacobian = jacobian.reshape(rows, -1)
    curvature = Curvature(size)
    curvature.add(inputs, found, strengths, steps)
    np.testing.assert_allclose(
        np.tril(curvature.matrix), np.tril(jacobian.T * strengths @ jacobian), atol=1e-12
    )


def test_a_false_summit_gives_nothing_to_the_slope_beneath_it():
    """Two branches of 40 lineages pass three stages alike. Then one arrives, and the other goes home."""
    count, branch = 80, np.arange(400) % 2
    stages, ones = np.arange(400) // count, np.ones(400)
    outcomes = np.where(stages < 4, Outcome.ROSE, np.where(branch, Outcome.HOME, Outcome.TARGET))
    parents = np.maximum(np.arange(400) - count, -1)
    states = np.column_stack([stages, branch])
    tree = Genealogy(states, parents, outcomes, ones, ones, ones, ones, stages, count * stages)
    cells = find_cells(tree, states * 1.0, 10)
    returns = log_returns(tree, stages - 6.0, cells, 0.6, 0.0)
    np.testing.assert_allclose(returns.own[:count], np.where(branch[:count], -np.inf, 0.0), atol=1e-12)


def test_biased_jumps_do_not_set_the_level_of_the_first_interface():
    """Of 80 trials, 60 jump to where all arrive, with a weight of 1e-9. The rest creep across, and then go home."""
    stages, jumps, ones = np.repeat([0, 0, 1], 80), np.arange(240) % 80 < 60, np.ones(240)
    parents, left = np.maximum(np.arange(240) - 80, -1), np.arange(240) >= 80
    outcomes = np.where(stages < 1, Outcome.ROSE, np.where(jumps, Outcome.TARGET, Outcome.HOME))
    weights = np.where(jumps & left, 1e-9, 1.0)
    states, factors = (jumps & left)[:, None], np.where(stages < 1, weights, 1.0)
    tree = Genealogy(
        states, parents, outcomes, factors, weights, ones, ones, stages, np.arange(240) // 80 * 80
    )
    model = np.where(jumps & left, 0.0, math.log(1e-9))
    assert log_returns(tree, model, find_cells(tree, states * 1.0, 10), 0.6, 0.0).first < -15


def test_a_variable_that_hardly_matters_hardly_moves_the_order_parameter():
    """A ridge along its usual value would hide the passages that stray from it, with no sign in the error."""
    text = "species X = 5, I = 5\n=> X; 5.8 + 478 * X^4 / (118^4 + X^4) + 1e-9 * I\n"
    text += "X => ; X\n=> I; 0.45\nI => ; 0.09 * I"
    question = pose_passage(Problem(text, "X <= 5", "X >= 400").model, "X <= 5", "X >= 400")
    with start_workers(question.transition.network, "native", 1) as workers:
        plan = tuned_plan(Tasks(workers), question.transition, question.origin, Stream(2))
    levels = question.transition.levels(
        plan.order, np.array([[[x, i] for i in (2, 5, 10)] for x in (30.0, 50, 70)])
    )
    assert np.ptp(levels, axis=1).max() < math.log(4)  # the true q is constant; allow a factor of 2 each way


def test_the_logit_undoes_ln_q():
    levels = np.array([-700, -20, 0, 5, 30.0])
    np.testing.assert_allclose(logit(log_q(levels)), levels, atol=1e-12)
