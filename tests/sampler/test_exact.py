"""The sampler against the master equation."""

import math

import pytest
from repeats import long

import ffs
from benchmarks import suite
from benchmarks.coverage import estimate, score
from benchmarks.problems import BEYOND_REACH, EXACT, PUBLISHED, Problem
from ffs.model.expr import names
from ffs.sampler.tuning.pilots.climb import run_pilot

GENE = EXACT["gene-2.2"]
SLOW = ("gene-1e24", "falling", "gene-2.3", "gene-2.4", "slow-promoter", "bursts", "toggle-2d")


def assert_agrees(result, exact, uncertainty=0.0):
    assert result.converged, result.warnings
    assert abs(math.log(result.mean_time / exact)) < 3 * math.hypot(result.relative_error, uncertainty), exact


def rate(problem, **options):
    return ffs.switching_rate(
        problem.model, problem.first, problem.second, **{"method": "ffs", "seed": 1, "workers": 1} | options
    )


@pytest.mark.parametrize("name", [long(name) if name in SLOW else name for name in EXACT])
def test_exact_problems_with_nothing_given(name):
    assert_agrees(rate(EXACT[name], max_seconds=120), EXACT[name].mean_time)


@pytest.mark.parametrize("name", [long("toggle-2d"), "bursts", long("two-routes")])
def test_biased_stages_keep_the_mean(name):
    result = rate(EXACT[name], error=0.03)
    assert "steered" in {notice.code for notice in result.notices}
    assert_agrees(result, EXACT[name].mean_time)


def test_a_passage_that_waits_for_one_rare_reaction():
    assert_agrees(rate(BEYOND_REACH), BEYOND_REACH.mean_time)


QUICK = ("rare-binding", "late-rare-step")


@pytest.mark.parametrize(
    "problem",
    [pytest.param(p, id=p.name, marks=[pytest.mark.long] * (p.name not in QUICK)) for p in suite.hard()],
)
def test_hard_models(problem):
    result = ffs.switching_rate(
        problem.load(), problem.first, problem.second, method="ffs", seed=1, workers=1
    )
    assert_agrees(result, problem.mean_time)


@pytest.mark.long
def test_a_route_through_promoter_states_that_the_basin_never_visits():
    steps = "".join(f"C{i} => C{i + 1}; 0.15 * C{i}\nC{i + 1} => C{i}; 0.6 * C{i + 1}\n" for i in range(7))
    text = f"species P = 6, C0 = 1, {', '.join(f'C{i} = 0' for i in range(1, 8))}\n{steps}"
    problem = Problem(text + "=> P; 60 + 550 * C7\nP => ; 10 * P\n", "C0 == 1 && P <= 6", "P >= 27")
    assert_agrees(rate(problem), problem.mean_time)


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.long
def test_a_second_route_behind_a_sharp_threshold(seed):
    """Until I reaches 38, nothing shows that it matters. A third of the passages go that way."""
    text = """
    species X = 2, I = 8
    => X; 2.3 + 220 * X^3 / (70^3 + X^3) + piecewise(8400, I >= 38, 0)
    X => ; X
    => I; 0.2
    I => ; 0.025 * I
    """
    problem = Problem(text, "X <= 2 && I <= 9", "X >= 212")
    assert_agrees(rate(problem, seed=seed), problem.mean_time)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.long
def test_a_brief_excursion_on_a_slow_background(seed):
    """Most passages are rare excursions of Y, at an E that does not raise the mean of Y nearly far enough."""
    problem = Problem(
        "species E = 3, Y = 9\n=> E; 0.03\nE => ; 0.01 * E\n=> Y; 3 * E\nY => ; Y\n", "Y <= 9", "Y >= 85"
    )
    assert_agrees(rate(problem, seed=seed), problem.mean_time)


@pytest.mark.parametrize("seed", [1, long(2), long(3)])
def test_either_of_two_factors_opens_a_gate(seed):
    """The barriers are low, so the route by the slower factor looks like the basin for most of its way."""
    text = "species A = 7, B = 7, On = 0\n=> A; 7\nA => ; A\n=> B; 0.7\nB => ; 0.1 * B\n"
    text += "=> On; (1 - On) * (piecewise(85, A >= 24, 0) + piecewise(85, B >= 21, 0))\n"
    problem = Problem(text, "On == 0 && A <= 8 && B <= 8", "On == 1")
    assert_agrees(rate(problem, seed=seed), problem.mean_time)


def generated(seed):
    problem = suite.problem(seed)
    result = ffs.switching_rate(
        problem.load(), problem.first, problem.second, method="ffs", seed=1, workers=1
    )
    return result, problem.mean_time


def test_a_rare_founder_beside_another_switch():
    assert_agrees(*generated(2))


@pytest.mark.filterwarnings(r"ignore:\[poor-order-parameter")
def test_a_route_that_is_not_learned_is_not_left_out_in_silence():
    """A third of the rate goes by a rare opening of a promoter, whose committor the loop seldom learns."""
    result, exact = generated(1139)
    if [warning.code for warning in result.warnings] != ["poor-order-parameter"]:
        assert_agrees(result, exact)


@pytest.mark.parametrize("seed", [1, long(2), long(6)])
def test_a_near_critical_lineage_between_two_rare_mutations(seed):
    """Large lineages are few and matter much. They were lost where the committor fell beyond its trials."""
    text = "species W = 40, M = 0, D = 0\n=> W; 40\nW => ; W\nW => M; 1e-11 * W\n"
    text += "M => 2 M; 0.84 * M\nM => ; M\nM => D; 1e-6 * M\nD => ; D\n"
    # A lineage lives for 1 / (1 - 0.84) cell lifetimes in all.
    assert_agrees(
        rate(Problem(text, "M + D <= 0", "D >= 1"), seed=seed, error=0.04), (1 - 0.84) / (40e-11 * 1e-6)
    )


@pytest.mark.long
def test_a_small_step_is_climbed_beside_counts_that_scatter_widely():
    text = "species X = 0, Y = 200, Z = 10\n=> Y; 200\nY => ; Y\n=> Z; 10\nZ => ; Z\n"
    text += "=> X; 0.02 + 900 * (X / 60)^4 / (1 + (X / 60)^4)\nX => ; X\n"
    # Y meets its bound about every other moment, so its clause takes as long as X alone. The other is far rarer.
    result = rate(Problem(text, "X <= 0 && Z <= 10", "(X >= 600 && Y >= 190) || Z >= 100"))
    assert_agrees(result, Problem(text, "X <= 0", "X >= 600").mean_time)


def test_a_part_of_the_target_is_not_left_out_because_its_pilot_stalled(monkeypatch):
    text = "species X = 10, Z = 10\n=> X; 10\nX => ; X\n=> Z; 10\nZ => ; Z\n"

    def stalling(backend, transition, basin, order, earlier, effort, stream):
        effort = effort._replace(least=1e-3) if names(transition.target) == ["X"] else effort
        return run_pilot(backend, transition, basin, order, earlier, effort, stream)

    monkeypatch.setattr("ffs.sampler.tuning.pilots.seeking.run_pilot", stalling)
    with pytest.warns(UserWarning, match="A part of the second state"):
        result = rate(Problem(text, "X <= 10 && Z <= 10", "X >= 1000 || Z >= 28"))
    assert not result.converged


def test_spectators_are_left_out_and_named():
    text = "species n = 10, R = 0\n=> n; 10\nn => ; n\n=> R; 1000 * n\nR => ; 1000 * R\n"
    problem = Problem(text, "n <= 10", "n >= 36")
    result = rate(problem)
    assert_agrees(result, problem.mean_time)
    assert "spectators" in {notice.code for notice in result.notices}
    assert result.paths["R"].isnull().all() and result.paths["n"].max() == 36


def test_a_few_reporters_stay_apart_in_the_paths():
    text = "species n = 10, P = 0, Q = 0\n=> n; 10\nn => ; n\n=> P; 0.1 * n\n=> Q; 1\nP => ; P\nQ => ; Q\n"
    result = rate(Problem(text, "n <= 10", "n >= 30"))
    assert result.paths["P"].max() > 0 and result.paths["Q"].max() > 0


def test_forms_that_matter_only_in_total_are_sampled_as_one():
    text = "species a = 5, b = 5\n=> a; 4\n=> b; 6\na => ; a\nb => ; b\na => b; 1e6 * a\nb => a; 1e6 * b\nn := a + b"
    problem = Problem(text, "n <= 10", "n >= 36")
    whole = Problem("species n = 10\n=> n; 10\nn => ; n\n", "n <= 10", "n >= 36")
    result = rate(problem, error=0.01)
    assert_agrees(result, whole.mean_time)
    assert "lumped" in {notice.code for notice in result.notices} and "by their total" in result.methods
    assert result.paths["a"].isnull().all() and result.paths["n"].max() == 36
    assert_agrees(rate(problem, order_parameter=result.order_parameter), whole.mean_time)


@pytest.mark.parametrize("method", ["auto", "ffs", "plain"])
def test_the_wait_for_one_reaction_is_no_drift_by_any_method(method):
    problem = Problem("species R = 1\nR => ; 0.25 * R\n", "R == 1", "R == 0")
    assert_agrees(rate(problem, method=method), 4.0, uncertainty=1e-9)


@pytest.mark.long
@pytest.mark.parametrize("name", EXACT)
def test_exact_problems_at_three_percent(name):
    result = rate(EXACT[name], error=0.03, seed=2, max_seconds=600)
    assert_agrees(result, EXACT[name].mean_time)
    assert result.relative_error <= 0.03


@pytest.mark.long
@pytest.mark.parametrize("name", PUBLISHED)
def test_the_exclusive_toggle_has_its_published_times(name):
    problem = PUBLISHED[name]
    assert_agrees(rate(problem, error=problem.error, workers=None), problem.mean_time, problem.uncertainty)


def test_a_time_above_1e20():
    assert_agrees(rate(EXACT["gene-1e24"], order_parameter="n", error=0.2), EXACT["gene-1e24"].mean_time)


def test_plain_simulation_is_used_where_it_is_cheaper_and_says_so():
    result = rate(EXACT["schloegl-up"])
    assert result.method == "plain simulation"
    assert "plain-simulation" in {notice.code for notice in result.notices}


@pytest.mark.parametrize("backend", ["native", "roadrunner", "gillespy2"])
def test_the_wait_for_one_reaction_is_no_drift(backend):
    pytest.importorskip("numba" if backend == "native" else backend)
    problem = Problem("species R = 1\nR => ; 0.25 * R\n", "R == 1", "R == 0")
    assert_agrees(rate(problem, backend=backend), 4.0)


def test_fixed_interfaces_are_the_ones_used():
    levels = [20, 26, 32, 40, 50, 70]
    result = rate(GENE, order_parameter="n", interfaces=levels, error=0.05)
    assert_agrees(result, GENE.mean_time)
    assert result.interfaces["level"].values.tolist() == levels
    assert (result.method, result.learned, result.order_parameter) == ("forward flux", False, "n")


def test_a_burst_may_jump_several_interfaces():
    text = "species n = 0\n=> 6 n; 1.5\nn => ; n\n"
    problem = Problem(text, "n <= 6", "n >= 60")
    given = {"order_parameter": "n", "interfaces": range(18, 60, 2), "error": 0.05}
    results = [rate(problem, seed=seed, **given) for seed in range(1, 5)]
    assert all(result.converged for result in results)
    error = math.hypot(*(result.relative_error for result in results)) / len(results)
    assert abs(sum(result.rate for result in results) / len(results) * problem.mean_time - 1) < 3 * error


@pytest.fixture(scope="module")
def toggle():
    return rate(EXACT["toggle-2d"], error=0.2)


def test_a_learned_formula_can_be_given_to_another_run(toggle):
    problem, first = EXACT["toggle-2d"], toggle
    again = rate(problem, order_parameter=first.order_parameter, seed=2)
    assert first.learned and not again.learned
    assert again.order_parameter == first.order_parameter
    assert_agrees(again, problem.mean_time)


@pytest.mark.long
def test_an_event_that_the_state_triggers():
    """Reaching 25 turns synthesis up until the count is back at 12: the same chain as one with a flag species."""
    event = """
    species n = 10
    => n; k
    n => ; n
    k = 10
    at n >= 25: k = 18
    at n <= 12: k = 10
    """
    flag = """
    species n = 10, F = 0
    => n; piecewise(0, F == 0 && n == 24, 10 + 8 * F)
    => n + F; piecewise(10, F == 0 && n == 24, 0)
    n => ; piecewise(0, F == 1 && n == 13, n)
    n + F => ; piecewise(n, F == 1 && n == 13, 0)
    """
    exact = Problem(flag, "n <= 10", "n >= 36").mean_time
    without = Problem("species n = 10\n=> n; 10\nn => ; n\n", "n <= 10", "n >= 36").mean_time
    assert without > 10 * exact
    assert_agrees(rate(Problem(event, "n <= 10", "n >= 36"), error=0.15), exact)


def test_one_seed_gives_the_same_digits_on_any_number_of_workers(toggle):
    one, two = toggle, rate(EXACT["toggle-2d"], error=0.2, workers=2)
    assert one.to_json() | {"seconds": 0} == two.to_json() | {"seconds": 0}
    assert one.order_parameter == two.order_parameter
    assert one.paths.identical(two.paths)


def test_another_seed_gives_other_digits():
    assert len({rate(GENE, order_parameter="n", error=0.3, seed=seed).mean_time for seed in (1, 2)}) == 2


def test_the_coverage_benchmark_notices_a_wrong_answer():
    problem = EXACT["schloegl-up"]
    estimates = [estimate(problem, seed, 0.1, 1) for seed in range(4)]
    wrong = Problem(problem.source, problem.first, problem.second, published=(2 * problem.mean_time, 0.0))
    assert {"coverage", "bias", "within 12%"} <= set(score(wrong, estimates).misses(0.95))
    assert score(problem, estimates).coverage >= 0.5
