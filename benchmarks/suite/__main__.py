"""Score the sampler on switches with exact answers: one worker, warm, with a limit on processor time.

Tune on seeds below 2000, and report on others. Problems and results are kept in FFS_SUITE_CACHE, or else in the user's
cache folder. The same command resumes, unless the sampler's source has changed.
"""

from __future__ import annotations

import argparse
import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

from benchmarks.suite.families import FAMILIES
from benchmarks.suite.generator import LARGE, family_of, is_large, problem
from benchmarks.suite.hard import hard
from benchmarks.suite.record import Problem
from benchmarks.suite.sampler import ROOT, Sampler, checkout
from benchmarks.suite.score import Result, Task, score
from ffs.model.errors import InputError

_RUN = "{:<15}{:<16}{:>7}{:>10}{:>10}{:>7}{:>7}{:>8}{:>9}  {}"
_SCORE = "{:<16}{:>5}{:>10}{:>9}{:>8}{:>9}{:>9}{:>7}{:>19}"

_FIRST_HELD_OUT = 2000  # the seed from which problems are kept for reporting


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    arguments = parser.parse_args(argv)
    if not (0 < arguments.error < 1 and arguments.seconds > 0):
        parser.error("--error must be between 0 and 1, and --seconds above 0")
    if arguments.show:
        for p in _problems(arguments):
            print(f"// {p.name}: {p.description}\n// from {p.first}\n// to {p.second}")
            print(f"// mean time {p.mean_time:.5g}, relaxation time {p.relaxation:.3g}\n{p.text}", flush=True)
        return 0
    try:
        sampler = Sampler(checkout(arguments.sampler), arguments.out)
        baseline = Sampler(checkout(arguments.baseline))
    except InputError as error:
        parser.error(str(error))

    print(f"Results are kept in {sampler.path}\n")
    columns = "problem family species truth estimate error z seconds events outcome"
    print(_RUN.format(*columns.split()))
    results = []
    with closing(sampler), closing(baseline):
        for p in _problems(arguments):
            for seed in arguments.sampler_seeds:
                task = Task(p.digest, seed, arguments.error, arguments.seconds)
                if arguments.stored and task not in sampler.results:
                    continue
                results.append(sampler.result(p, task))
                print(_line(results[-1]), flush=True)
                if arguments.run_baseline:
                    baseline.result(p, task)
    print("", *_table(results, baseline), sep="\n")
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.suite", description=__doc__)
    add = parser.add_argument
    add("--seeds", type=_numbers, help="of problems, such as 3,10-20 (default: 0-65, or none with --hard)")
    add("--held-out", type=_held_out, dest="seeds", metavar="N", help="the first N seeds for reporting")
    add("--family", nargs="+", choices=FAMILIES, default=FAMILIES, help="only those seeds of these families")
    add("--size", choices=("small", "large"), help="only those seeds of this size")
    add("--hard", nargs="*", choices=[p.name for p in hard()], help="these models of models/hard, or all")
    add("--sampler-seeds", type=_numbers, default=[0], help="run each problem with each (default: 0)")
    add("--error", type=float, default=0.1, help="the target (default: 0.1)")
    add("--seconds", type=float, default=30.0, help="of processor time for each run (default: 30)")
    add("--sampler", default=str(ROOT), help="a checkout or git revision to score (default: this checkout)")
    add("--baseline", default="2f9b3dc", help="one whose stored results to compare with (default: 2f9b3dc)")
    add("--run-baseline", action="store_true", help="run the baseline too, where it has no stored result")
    add("--out", type=Path, help="keep the results in this file, and resume it whatever the source")
    add("--stored", action="store_true", help="run nothing: score the results that are stored")
    add("--show", action="store_true", help="run nothing: print the problems as Antimony")
    return parser


def _numbers(text: str) -> list[int]:
    numbers: list[int] = []
    for part in text.split(","):
        ends = re.fullmatch(r"(\d+)(?:-(\d+))?", part)
        if not ends or not (span := range(int(ends[1]), int(ends[2] or ends[1]) + 1)):
            raise argparse.ArgumentTypeError(f"{part!r} is not a number, or a rising range such as 10-20")
        numbers += span
    return numbers


def _held_out(count: str) -> list[int]:
    return list(range(_FIRST_HELD_OUT, _FIRST_HELD_OUT + int(count)))


def _problems(arguments: argparse.Namespace) -> Iterator[Problem]:
    if arguments.hard is not None:
        yield from (p for p in hard() if p.name in arguments.hard or not arguments.hard)
    for seed in arguments.seeds or (range(66) if arguments.hard is None else ()):
        size = "large" if is_large(seed) else "small"
        if family_of(seed) in arguments.family and arguments.size in (None, size):
            yield problem(seed)


def _line(r: Result) -> str:
    outcome = "converged" if r.converged else ", ".join(r.warnings) or "too late"
    if r.method == "plain simulation":
        outcome += " (plain)"
    numbers = (r.truth, ".2e"), (r.estimate, ".2e"), (r.error, ".1%"), (r.z, "+.1f"), (r.seconds, ".1f")
    return _RUN.format(r.name, r.family, r.species, *_cells(*numbers, (r.events, ".1e")), outcome)


def _table(results: Sequence[Result], baseline: Sampler) -> Iterator[str]:
    groups = {family: [r for r in results if r.family == family] for family in FAMILIES}
    groups["small"] = [r for r in results if r.species < LARGE[0]]
    groups["large"] = [r for r in results if r.species >= LARGE[0]]
    groups["all"] = list(results)
    yield _SCORE.format(
        "", "runs", "converged", "coverage", "worst z", "cost", "compared", "ratio", "baseline converged"
    )
    for name, group in groups.items():
        if group:
            known = [baseline.results[r.task] for r in group if r.task in baseline.results]
            s = score(group, known)
            numbers = (s.converged, ".0%"), (s.coverage, ".0%"), (s.worst_z, "+.1f"), (s.cost, ".2g")
            cells = _cells(*numbers, (s.compared, "d"), (s.ratio, ".2f"))
            yield _SCORE.format(name, s.runs, *cells, f"{sum(r.converged for r in known)} of {len(known)}")
    yield "\nCost: geometric mean of processor seconds x error^2. Ratio: to the baseline, where both converged."


def _cells(*numbers: tuple[float | None, str]) -> list[str]:
    return ["-" if number is None else format(number, style) for number, style in numbers]


if __name__ == "__main__":
    raise SystemExit(main())
