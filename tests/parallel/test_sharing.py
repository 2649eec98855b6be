"""Passages that share the cores and the time. Tasks here only sleep or wait, so load hardly matters."""

import threading
import time
from concurrent.futures import CancelledError, ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import ffs
from ffs.cli import main
from ffs.parallel.linear_algebra import single_threaded
from ffs.parallel.sharing import side_by_side
from ffs.parallel.workers import Threads
from ffs.sampler.estimator.tasks import Tasks


class Pool(ThreadPoolExecutor):
    count = 4


class Nap:
    """A task, and its own result. It notes how many run at once."""

    events = 0

    def __init__(self):
        self.running, self.most, self.lock = 0, 0, threading.Lock()

    def __call__(self, seconds):
        with self.lock:
            self.running += 1
            self.most = max(self.most, self.running)
        time.sleep(seconds)
        with self.lock:
            self.running -= 1
        return self


def job(work):
    def run(cores):
        with Pool(Pool.count) as pool, cores.share(pool) as workers:
            return work(Tasks(workers))

    return run


@pytest.mark.parametrize(("passages", "cores"), [(1, 3), (3, 1), (3, 2), (2, 4)])
def test_all_the_cores_are_used_and_no_more(passages, cores):
    nap = Nap()
    found = side_by_side([job(lambda tasks: len(list(tasks.map(nap, [(0.02,)] * 10))))] * passages, cores)
    assert found == [10] * passages and nap.most == cores


@pytest.mark.parametrize("cores", [1, 2])
def test_long_tasks_without_end_do_not_starve_short_ones(cores):
    nap, done = Nap(), threading.Event()

    def hopeless(tasks):
        return next(i for i, _ in enumerate(tasks.map(nap, iter(lambda: (0.2,), None))) if done.is_set())

    def quick(tasks):
        for _ in range(100):
            tasks.run(nap, 0.001)
        done.set()

    # Taking turns task by task, it would have had a hundred.
    assert side_by_side([job(hopeless), job(quick)], cores)[0] < 25


def test_an_error_in_one_ends_the_others():
    began, ended = threading.Event(), []

    def endless(tasks):
        try:
            for _ in tasks.map(Nap(), iter(lambda: (0.01,), None)):
                began.set()
        except CancelledError:
            ended.append(True)

    def faulty(tasks):
        began.wait()
        tasks.run(Nap(), "no number")

    with pytest.raises(TypeError):
        side_by_side([job(endless), job(faulty)], 2)
    assert ended


def test_passages_side_by_side_have_the_digits_that_each_has_alone(quick_gene, rate, digits):
    together = ffs.lifetimes(quick_gene, method="ffs", error=0.2, seed=1, workers=2).pairs
    assert (
        [digits(together[pair]) for pair in together]
        == [digits(rate(states=pair)) for pair in together]
        != []
    )


def test_a_passage_that_cannot_finish_gets_all_the_time_that_the_other_leaves():
    text = "species X = 5\n=> X; 5\nX => ; X\n"
    model = ffs.load(text, states={"usual": "X <= 5", "far": "X >= 60"})
    ffs.switching_rate(model, "X <= 5", "X >= 12", method="plain", workers=1)  # compiles the kernel
    with pytest.warns(UserWarning):
        slow, quick = ffs.lifetimes(model, method="plain", seed=1, workers=1, max_seconds=3).escapes.values()
    assert quick.mean_time and not quick._timed_out
    assert slow._timed_out and slow.seconds > 2


def test_linear_algebra_has_one_thread_in_every_task_of_a_command(gene_file, monkeypatch):
    """Or the digits of a large model would depend on the cores, and differ between the command and Python."""

    def threads():
        return {library["num_threads"] for library in threadpool_info()}

    def spy(workers, *args):
        found = threads()
        if not workers._pool._shutdown:  # a task that ran ahead may outlast its passage, and is thrown away
            seen.update(found)
        return call(workers, *args)

    seen, call = set(), Threads._call
    monkeypatch.setattr(Threads, "_call", spy)
    with single_threaded():  # this thread has had its say first, as when it tried to solve the model
        pass
    with threadpool_limits(2):
        assert main(["run", str(gene_file), "--method", "ffs", "--error", "0.3", "--seed", "1"]) == 0
        assert (seen, threads()) == ({1}, {2})
