"""Score a fit or a bias on the looped λ lysogen in seconds. Whole runs differ threefold, and hide any smaller gain.

    python -m benchmarks.lambda_fit [--seed 1]

The first call tunes a plan and stores eight batches under it, which takes a minute. Every call then fits the committor
again to four of them, with the present code, and prints two scores of both committors. Less is better in both.

- The *cost* is events times relative variance, summed over the stages of three new batches. It scores the bias too, and
  scatters by about a tenth. It misses the rare outliers, so a whole run costs up to twice as much.
- The *cross-entropy* says how well the committor foresees which of the other four batches' states led to the target. It
  is 0 for one that tells no states of a stage apart. It is always measured on the same trials, and has no scatter.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Sequence

import numpy as np

import ffs
from benchmarks.main_job import MODEL
from benchmarks.suite.exact import cache_folder
from ffs.backends.contract import Outcome, Stream
from ffs.backends.native import NativeBackend
from ffs.parallel.linear_algebra import single_threaded
from ffs.parallel.start import start_workers
from ffs.problem.passage import Passage, pose_passage
from ffs.problem.transition import Transition
from ffs.runs.packs import Pack, Packer
from ffs.sampler.committor.model import log_q
from ffs.sampler.estimator.batch import GENEALOGY, NOTHING, BatchResult, run_batch
from ffs.sampler.estimator.genealogy import Genealogy
from ffs.sampler.estimator.plan import Plan
from ffs.sampler.estimator.tasks import Tasks
from ffs.sampler.tuning.allocation import measure
from ffs.sampler.tuning.learning.refit import refit
from ffs.sampler.tuning.passages import first_survey, tune

_FITTED, _HELD_OUT, _NEW = 4, 4, 3  # batches


def stored_trials(passage: Passage, seed: int) -> tuple[Plan, list[BatchResult]]:
    """Return a tuned plan and batches under it, from the cache if they are there."""
    folder, transition = cache_folder() / "lambda_fit" / str(seed), passage.transition
    for path in folder.glob("*.npz"):
        return Pack(path)["trials"]
    with start_workers(transition.network, "native", None) as workers:
        tasks, stream = Tasks(workers), Stream(seed)
        surveyed = first_survey(tasks, transition, passage.origin, stream)
        plan = tune(tasks, transition, surveyed, None, None, stream).plan
        calls = [(transition, plan, GENEALOGY, stream.child(99, i)) for i in range(_FITTED + _HELD_OUT)]
        trials = plan, list(tasks.map(run_batch, calls))
    packer = Packer()
    packer.add("trials", trials)
    packer.save(folder, 0.0)
    return trials


def cross_entropy(transition: Transition, plan: Plan, trees: Sequence[Genealogy]) -> float:
    """Return the mean of -ln(q / the mean of q in its stage), over the states of the paths that arrived."""
    columns = []
    for tree in trees:
        brought = tree.weights * tree.arrivals
        for call in np.unique(tree.calls)[:0:-1]:
            np.add.at(brought, tree.parents[tree.calls == call], brought[tree.calls == call])
        passed = (tree.outcomes == Outcome.ROSE) & (tree.parents >= 0)
        q = np.exp(log_q(transition.levels(plan.order, tree.states[passed])))
        columns.append([tree.stages[passed], tree.weights[passed], brought[passed], q])
    stages, weights, brought, q = np.hstack(columns)
    stages = stages.astype(int)
    means = np.bincount(stages, weights * q)[stages] / np.bincount(stages, weights)[stages]
    return float(-brought @ np.log(q / means) / brought.sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, default=1, help="of the stored trials (default: 1)")
    passage = pose_passage(ffs.load(MODEL), "lysogen", "anti_immune")
    transition, backend = passage.transition, NativeBackend(passage.transition.network)
    tuned, batches = stored_trials(passage, parser.parse_args().seed)
    trees = [batch.genealogy for batch in batches]
    began = time.process_time()
    refitted = refit(backend, transition, tuned, batches[:_FITTED], trees[:_FITTED], Stream(0)).plan
    print(f"The fit took {time.process_time() - began:.1f} s.\n")
    print("| committor | cost | its shares, by quarters of the stages | ns an event | cross-entropy |")
    print("| --- " * 5 + "|")
    for name, plan in ("as tuned", tuned), ("fitted again", refitted):
        began = time.process_time()
        new = [run_batch(backend, transition, plan, NOTHING, Stream(1, (i,))) for i in range(_NEW)]
        each = (time.process_time() - began) / sum(batch.events for batch in new)
        stages = measure(plan, new)
        roots = np.sqrt(stages.variance * stages.cost)[:-1]
        shares = ", ".join(f"{part.sum() / roots.sum():.0%}" for part in np.array_split(roots, 4))
        foresight = cross_entropy(transition, plan, trees[_FITTED:])
        print(f"| {name} | {stages.least_cost:.2g} | {shares} | {1e9 * each:.0f} | {foresight:.3f} |")


if __name__ == "__main__":
    with single_threaded():
        main()
