"""The arithmetic of the benchmarks' scores, and the running of a sampler under a limit on processor time."""

import math
from contextlib import closing

import pytest

from benchmarks.suite import hard
from benchmarks.suite.sampler import Sampler, checkout
from benchmarks.suite.score import Result, Task, score
from benchmarks.westpa import Replicates
from ffs.model.errors import InputError

# Stands in for a release: it has no `method`, and behaves as the seed says.
SAMPLER = """
import concurrent.futures, time, types

def load(text):
    return text

def switching_rate(model, first, second, *, error, seed, max_seconds, workers):
    print("noise")
    began = time.monotonic()
    while seed == 1 or (seed == 4 and time.monotonic() < began + max_seconds):
        pass
    if seed == 2:
        raise ValueError("no")
    if seed == 3:  # a busy machine: the work takes long, but little processor time
        work = concurrent.futures.ThreadPoolExecutor().submit(time.sleep, 0.3)
        work.result(timeout=began + max_seconds - time.monotonic())
    late = [types.SimpleNamespace(code="out-of-time")] * (time.monotonic() >= began + max_seconds)
    return types.SimpleNamespace(
        mean_time=5.0, relative_error=error, interval=(4, 6), events=7, method="forward flux", warnings=late
    )
"""


def result(name, z, error=0.1, seconds=1.0, warnings=()):
    estimate = 100 * math.exp(z * error)
    interval = [estimate * math.exp(sign * 1.96 * error) for sign in (-1, 1)]
    return Result(
        Task(name, 0, 0.1, 30), name, "toggle", 2, 100, seconds, warnings, estimate, error, interval
    )


def test_only_runs_that_converge_in_time_count_toward_coverage_and_cost():
    results = [
        result("a", 1),
        result("b", -3, error=0.05, seconds=16),
        result("c", 9, warnings=["third-state"]),
        result("d", 9, seconds=31),
        Result(Task("e", 0, 0.1, 30), "e", "toggle", 2, 100, 37, ["killed"]),
    ]
    baseline = [result("a", 0, seconds=8), result("b", 0, seconds=40), result("c", 0), result("f", 0)]
    assert score(results, baseline) == pytest.approx((5, 0.4, 0.5, -3, 0.02, 1, 1 / 8))
    assert score(results[2:], baseline) == (3, 0, None, None, None, 0, None)


def test_the_ratio_is_a_geometric_mean():
    ours, theirs = (
        [result("a", 0, seconds=1), result("b", 0, seconds=18)],
        [result(n, 0, seconds=2) for n in "ab"],
    )
    assert score(ours, theirs).ratio == pytest.approx(math.sqrt(0.5 * 9))


def test_the_cost_of_replicates_is_their_events_times_their_relative_variance():
    assert Replicates([0.009, 0.01, 0.011], [100, 200, 600]).cost(100) == pytest.approx(300 * 0.01)


def test_a_sampler_is_limited_in_processor_time_and_resumes(tmp_path):
    (tmp_path / "ffs").mkdir()
    (tmp_path / "ffs" / "__init__.py").write_text(SAMPLER)
    problem, out = hard()[0], tmp_path / "results.jsonl"
    tasks = [Task(problem.digest, seed, 0.1, 0.1) for seed in range(5)]
    with closing(Sampler(checkout(str(tmp_path)), out)) as sampler:
        results = [sampler.result(problem, task) for task in tasks]
    assert [r.warnings for r in results] == [[], ["killed"], ["ValueError: no"], [], ["out-of-time"]]
    assert [r.converged for r in results] == [True, False, False, True, False]
    assert results[4].estimate == 5

    (tmp_path / "ffs" / "__init__.py").write_text("raise SystemExit(1)")
    assert [Sampler(tmp_path, out).result(problem, task) for task in tasks] == results

    out.write_text(out.read_text()[:-9])
    with pytest.raises(InputError, match="Line 5"):
        Sampler(tmp_path, out)


def test_an_unknown_checkout_is_refused():
    with pytest.raises(InputError, match="neither a folder"):
        checkout("no-such-revision")
