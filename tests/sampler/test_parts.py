"""Resampling, the summary, the accumulator, the doubts, and what an estimate shows of them."""

import io
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import ffs
from benchmarks.problems import EXACT
from ffs.backends import make_backend
from ffs.backends.contract import Stream
from ffs.parallel.start import start_workers
from ffs.problem.passage import pose_passage
from ffs.results import plots
from ffs.sampler.estimator import doubts as diagnostics
from ffs.sampler.estimator.accumulator import Accumulator
from ffs.sampler.estimator.batch import PATHS, run_batch
from ffs.sampler.estimator.plan import Plan, Tuned
from ffs.sampler.estimator.population import populate, resample
from ffs.sampler.estimator.statistics import Summary, summarise
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning.passages import first_survey, tune

GENE = EXACT["gene-2.2"]
LEVELS = (20.0, 26.0, 32.0, 40.0, 50.0)
members = st.lists(st.tuples(st.floats(1e-3, 1e3), st.integers(0, 3)), min_size=1, max_size=20)


def resampled(weights, count, family, random):
    index = np.arange(len(weights))
    population = populate(index[:, None] * 1.0, index * 1.0, weights, family)
    return resample(population, count * weights / weights.sum(), random)


@given(members, st.integers(1, 200), st.sampled_from([1.0, 1e-250]), st.integers(0, 99))
def test_resampling_gives_each_state_and_family_its_share_to_within_one(members, count, scale, seed):
    weights, family = map(np.array, zip(*members, strict=True))
    chosen = resampled(scale * weights, count, family, np.random.default_rng(seed))
    excess = np.bincount(chosen.ancestors, minlength=len(weights)) - count * weights / weights.sum()
    assert np.abs(excess).max() < 1 + 1e-9
    assert np.abs(np.bincount(family, excess)).max() < 1 + 1e-9
    np.testing.assert_allclose(chosen.weights, scale * weights.sum() / count)
    assert (chosen.states[:, 0] == chosen.ancestors).all() and (chosen.nodes == chosen.ancestors).all()


def test_resampling_is_unbiased_and_keeps_families_uncorrelated():
    weights, family, repeats = np.array([0.03, 1.3, 0.4, 2.2, 0.57]), np.array([0, 1, 0, 1, 2]), 4000
    random = np.random.default_rng(1)
    draws = [resampled(weights, 3, family, random) for _ in range(repeats)]
    got = np.array([np.bincount(draw.ancestors, draw.weights, 5) for draw in draws])
    assert (np.abs(got.mean(axis=0) - weights) < 4 * got.std(axis=0) / math.sqrt(repeats)).all()
    correlations = np.corrcoef([got[:, family == f].sum(axis=1) for f in range(3)])
    assert np.abs(correlations - np.eye(3)).max() < 4 / math.sqrt(repeats)


def rows_of(random, count, skew=1.0):
    """Replicates whose true mean time is 2 + 0.75 * 10 / 1e-3."""
    successes = random.gamma(1 / skew, 1e-3 * skew, count)
    return np.array(
        [random.exponential(2, count), random.random(count) < 0.25, random.gamma(5, 2, count), successes]
    )


def test_the_summary_averages_rates_not_lifetimes():
    summary = summarise(np.array([[0, 0, 0], [0, 0, 0], [2, 2, 2], [0, 1e-30, 5e-30]], float))
    assert summary.mean_time == pytest.approx(1e30)
    assert summary.largest == pytest.approx(5 / 6)


def test_with_no_success_there_is_no_summary():
    assert summarise(np.array([[1, 1], [0, 0], [2, 2], [0, 0]], float)) is None


def test_the_summary_of_plain_passages_is_their_mean_and_standard_error():
    times = np.random.default_rng(0).exponential(7, 50)
    summary = summarise(np.array([times, np.ones(50), np.zeros(50), np.ones(50)]))
    assert summary.mean_time == pytest.approx(times.mean())
    assert summary.error == pytest.approx(times.std(ddof=1) / math.sqrt(50) / times.mean())


@given(st.integers(0, 999), st.integers(16, 200), st.sampled_from([1e-9, 60.0, 1e200]))
def test_the_summary_ignores_the_unit_of_time_and_the_order_of_replicates(seed, count, unit):
    random = np.random.default_rng(seed)
    rows = rows_of(random, count)
    one, other = summarise(rows), summarise(random.permutation(rows, axis=1) * [[unit], [1], [unit], [1]])
    assert other.interval == pytest.approx([unit * end for end in one.interval])
    assert other.error == pytest.approx(one.error)
    assert one.interval[0] < one.mean_time < one.interval[1]


@pytest.mark.parametrize("skew", [0.2, 1, 5])
def test_the_interval_covers_skewed_replicates(skew):
    random, repeats = np.random.default_rng(3), 1000
    low, high = np.array([summarise(rows_of(random, 256, skew)).interval for _ in range(repeats)]).T
    assert abs(np.mean((low < 7502) & (high > 7502)) - 0.95) < 4 * math.sqrt(0.95 * 0.05 / repeats)


@pytest.fixture(scope="module")
def batches():
    """A plan for the gene with fixed interfaces, and 24 of its batches."""
    question, network = pose_passage(GENE.model, GENE.first, GENE.second, "n", LEVELS), GENE.model.network
    with start_workers(network, "native", 1) as workers:
        tasks = Tasks(workers)
        surveyed = first_survey(tasks, question.transition, question.origin, Stream(1))
        plan = tune(tasks, question.transition, surveyed, question.order, LEVELS, Stream(1)).plan
    backend = make_backend("native", network)
    return plan, [run_batch(backend, question.transition, plan, PATHS, Stream(2, (i,))) for i in range(24)]


def accumulator_of(plan, results):
    accumulator = Accumulator(plan)
    for result in results:
        accumulator.add(result)
    return accumulator


def test_crossing_probabilities_are_those_of_the_gamblers_ruin(batches):
    plan, results = batches
    floor = min(10, math.ceil(plan.core) - 1)  # where a failed trial ends
    up, down = GENE.model.network.propensities(np.arange(floor + 1, 162)[:, None]).T
    scale = np.cumsum([0, 1, *np.cumprod(down / up)])
    exact = scale[20 - floor] / scale[np.array([*LEVELS, 162], int) - floor]
    each = np.array([accumulator_of(plan, [result]).crossing for result in results])
    whole = accumulator_of(plan, results).crossing
    np.testing.assert_allclose(whole, np.average(each, axis=0, weights=[r.flows[0].sum() for r in results]))
    assert (np.abs(whole - exact) <= 4 * each.std(axis=0, ddof=1) / math.sqrt(len(each)) + 1e-12).all()


def doubts(accumulator, second_opinion=None):
    summary, tuned = accumulator.summarise(), Tuned(accumulator.plan, second_opinion=second_opinion)
    immature = diagnostics.immature(accumulator, summary)
    return {n.code for n in (*immature, *diagnostics.fatal(tuned, accumulator, summary, final=True))}


def test_one_heavy_path_raises_both_warnings(batches):
    plan, (first, *rest) = batches
    assert doubts(accumulator_of(plan, [first, *rest])) == set()
    weight = sum(result.successes.sum() for result in rest)
    successes = first.successes + weight * (np.arange(len(first.successes)) == 0)
    heavy = first._replace(successes=successes, ancestors=np.append(first.ancestors, weight))
    assert doubts(accumulator_of(plan, [heavy, *rest])) == {"few-ancestors", "dominant-replicate"}


def test_ancestors_of_equal_weight_are_counted_even_when_their_squares_underflow(batches):
    plan, (first, *_) = batches
    weights = np.full(len(first.successes), 1e-250)
    accumulator = accumulator_of(plan, [first._replace(successes=weights, ancestors=weights)])
    assert accumulator.ancestors == pytest.approx(len(weights))


@pytest.mark.parametrize(("factor", "expected"), [(1, set()), (0.1, {"poor-order-parameter"})])
def test_a_second_opinion_that_differs_is_a_warning(batches, factor, expected):
    plan, results = batches
    assert doubts(accumulator_of(plan, results), second_opinion=(factor * GENE.mean_time, 0.2)) == expected


@pytest.mark.parametrize(("scatter", "expected"), [(0.3, {"not-metastable"}), (1.0, set())])
def test_passages_that_all_take_the_same_time_are_a_drift(batches, scatter, expected):
    plan = batches[0]
    accumulator = Accumulator(Plan(plan.entries, plan.basin, plan.correlation_events, plan.patience))
    summary = Summary(1.0, error=scatter / 10, freedom=99, skewness=0.0, largest=0.02, replicates=100)
    assert {
        n.code for n in diagnostics.fatal(Tuned(accumulator.plan), accumulator, summary, final=True)
    } == expected


@pytest.fixture(scope="module", params=["gene-2.2", "schloegl-up", "toggle-2d"])
def solved(request):
    problem = EXACT[request.param]
    return problem, ffs.switching_rate(
        problem.model, problem.first, problem.second, method="ffs", error=0.2, seed=1, workers=1
    )


def test_paths_run_forward_in_time_and_end_on_entering_the_second_state(solved):
    problem, estimate = solved
    paths, network = estimate.paths, problem.model.network
    assert paths.sizes["path"] >= 8 and float(paths["weight"].sum()) == pytest.approx(1)
    states = np.stack([paths[name].values for name in network.species], axis=-1)
    target = ffs.sbml.parse_condition(problem.model, problem.second)
    for path, times in zip(states, paths["time"].values, strict=True):
        steps = np.isfinite(times).sum()
        assert np.isnan(path[steps:]).all() and (np.diff(times[:steps]) >= 0).all()
        assert network.evaluate([target], path[:steps])[:, 0].tolist() == [0] * (steps - 1) + [1]


def test_weighted_paths_take_each_route_as_often_as_the_model_does():
    """Two like genes can each reach the target, but one starts three times as often."""
    text = """
    species A = 0, B = 0
    => A; piecewise(3, A + B == 0, 2, B == 0, 0)
    => B; piecewise(1, A + B == 0, 2, A == 0, 0)
    A => ; A
    B => ; B
    """
    estimate = ffs.switching_rate(
        ffs.load(text), "A + B <= 0", "A + B >= 12", order_parameter="A + B", error=0.03, seed=1, workers=1
    )
    weights, by_a = estimate.paths["weight"].values, estimate.paths["A"].max("step").values > 0
    assert estimate.method == "forward flux"
    # Paths of one batch share ancestors: at worst they count as half as many.
    assert abs(weights @ by_a - 0.75) < 4 * math.sqrt(2 * 0.75 * 0.25 * (weights**2).sum())


def test_the_plot_shows_the_estimates_own_numbers(solved):
    _, estimate = solved
    figure = estimate.plot()
    crossing, convergence, paths = figure.axes
    assert convergence.lines[0].get_ydata()[-1] == estimate.mean_time
    assert "time units" in convergence.get_ylabel() and "molecules" in paths.get_ylabel()
    drawn = [value for line in crossing.lines for value in line.get_ydata()]
    assert drawn == estimate.interfaces["probability"].values.tolist()
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_the_plane_of_the_paths_can_be_chosen(solved):
    problem, estimate = solved
    name, ax = problem.model.network.species[-1], Figure().subplots()
    plots.paths(estimate, ax, x=name, y="time")
    assert ax.get_xlabel().startswith(name) and ax.get_ylabel().startswith("time")
    with pytest.raises(ffs.InputError, match=f"ghost.*{name}"):
        estimate.plot(x="ghost")


def test_no_result_can_be_plotted_and_names_stay_text():
    with pytest.warns(UserWarning, match="out-of-time"):
        estimate = ffs.switching_rate(GENE.model, GENE.first, GENE.second, max_seconds=1e-9, workers=1)
    figure = replace(estimate, from_state=r"$\nonsense{$").plot()
    figure.savefig(io.BytesIO())
    assert r"$\nonsense{$" in figure.get_suptitle() and not any(ax.lines for ax in figure.axes)
