"""How good is least action, and what does it cost?

    python -m benchmarks.action many [--first 0] [--count 100]
    python -m benchmarks.action any [--first 0] [--count 100]
    python -m benchmarks.action growth

The first two compare it with the master equation, on generated switches with many molecules or with any number. The
weights in its error estimate were set on `any --first 1000 --count 153`, so judge it on other seeds. The third times
it beside the sampler, as the molecules and the species grow.
"""

from __future__ import annotations

import argparse
import math
import time
import warnings
from collections import Counter

import ffs
from benchmarks.action_switches import Case, with_any_counts, with_many_molecules
from benchmarks.suite.exact import load
from benchmarks.suite.switch import Switch, reactions

_PATIENCE = 30  # seconds for the sampler


def judge(case: Case) -> dict[str, bool]:
    """Print how least action did on a switch, and return which statements are true of it."""
    switch = case.switch
    estimate = ffs.switching_rate(load(switch), switch.first, switch.second, method="action")
    if estimate.mean_time is None or estimate.interval is None:
        print(f"{case.name:24} {estimate.warnings[0].message}")
        return {"refused": True}
    ratio, reach = estimate.mean_time / case.mean_time, math.log(estimate.interval[1] / estimate.mean_time)
    print(
        f"{case.name:24} barrier {estimate.barrier:6.1f}  ratio {ratio:.3f} +- {estimate.relative_error:.3f}"
    )
    return {
        "within 15%": abs(ratio - 1) <= 0.15,
        "interval holds": abs(math.log(ratio)) <= reach,
        "converged": estimate.converged,
        "converged, and off by over twice the interval": estimate.converged
        and abs(math.log(ratio)) > 2 * reach,
        "refused": False,
    }


def cascade(stages: int, molecules: int) -> Switch:
    """A protein passes through so many stages, and in the last it activates its own gene."""
    early, speed = [f"X{stage}" for stage in range(1, stages)], stages - 1
    names, half = [*early, "Y"], molecules // 2
    lines = [
        f"=> {names[0]}; {molecules} * (0.2 + 0.8 * Y^6 / ({half}^6 + Y^6))",
        *(f"{name} => {after}; {speed}" for name, after in zip(early, names[1:], strict=True)),
        "Y => ; 1",
    ]
    start = {name: molecules // speed for name in early} | {"Y": molecules}
    return Switch(start, reactions(*lines), f"Y >= {round(0.95 * molecules)}", f"Y <= {molecules // 4}")


def growth() -> None:
    """Print the processor time of both methods, as a multiple of that of least action on the first model."""
    print("species  molecules  log10(time)  least action  forward flux")
    unit, warm_up = 0.0, cascade(2, 50)
    for method in ("action", "ffs"):
        ffs.switching_rate(load(warm_up), warm_up.first, warm_up.second, method=method, error=0.3, workers=1)
    for species, molecules in ((3, 300), (3, 3000), (3, 30_000), (3, 3_000_000), (10, 3000), (100, 3000)):
        switch = cascade(species, molecules)
        model, cells = load(switch), []
        for method in ("action", "ffs") if molecules <= 3000 and species == 3 else ("action",):
            began, limit = time.process_time(), _PATIENCE if method == "ffs" else None
            estimate = ffs.switching_rate(
                model, switch.first, switch.second, method=method, seed=1, workers=1, max_seconds=limit
            )
            spent = time.process_time() - began
            unit = unit or spent
            cells += [f"{estimate.log10_mean_time:.1f}"] if method == "action" else []
            cells.append(f"{spent / unit:.1f}" if estimate.converged else f"over {spent / unit:.0f}")
        print(f"{species:7}  {molecules:9}  " + "  ".join(f"{cell:>12}" for cell in cells), flush=True)
    print(f"The unit is {unit:.2f} s.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["many", "any", "growth"])
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=100)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    if arguments.what == "growth":
        growth()
        return
    draw = with_many_molecules if arguments.what == "many" else with_any_counts
    counts: Counter[str] = Counter()
    for seed in range(arguments.first, arguments.first + arguments.count):
        print(f"{seed:5} ", end="", flush=True)
        counts.update(judge(draw(seed)))
    for statement, count in counts.items():
        print(f"{statement}: {count:d} of {arguments.count}")


if __name__ == "__main__":
    main()
