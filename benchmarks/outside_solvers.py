"""The cost of an event in libRoadRunner and GillesPy2: alone, through the backend, and inside the sampler.

All run the coarse-grained lambda switch from the anti-immune state. Time is CPU time, children included.
A library alone is not charged for compiling or starting; the sampler is charged for everything.
"""

from __future__ import annotations

import argparse
import contextlib
import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import psutil

import ffs
from benchmarks.peer_solvers import roadrunner_on, timed
from benchmarks.workloads import LAMBDA
from ffs.backends import make_backend
from ffs.backends.contract import StopRule, Stream, Watch
from ffs.model.algebra import Linear
from ffs.model.expr import Expr, entries, names, walk
from ffs.model.model import Model
from ffs.model.network import Network
from ffs.model.ridge import MAX_BENDS, Ridges
from ffs.sbml.write import Reduced

START, END = "anti_immune", "lysogen"
UNTIL, RUNS, ROUNDS = 4000.0, 8, 3
Alone = Callable[[float], float]  # the CPU time of RUNS runs of a given length


def roadrunner_alone(model: Model) -> Alone:
    run = roadrunner_on(Reduced(model).sbml(), model.network.species)["direct"]
    return lambda until: run(RUNS, until, 1)[0]


def gillespy2_alone(network: Network, flag: str) -> Alone:
    """`SSACSolver`, with the tables as C++ arrays, which it cannot be given in any plainer way."""
    import gillespy2
    from gillespy2.solvers.cpp.build.template_gen import SanitizedModel

    model = gillespy2.Model()
    starts = zip(network.species, network.initial, strict=True)
    model.add_species([gillespy2.Species(name, int(count)) for name, count in starts])
    for r in network.reactions:
        sides = {"reactants": dict(r.reactants), "products": dict(r.products)}
        reads = " * ".join(["1", *names(r.propensity)])  # tells the solver what the law depends on
        model.add_reaction(gillespy2.Reaction(r.id, propensity_function=reads, **sides))
    model.timespan(np.array([0.0, 1.0]))
    tables = [node for node in walk(r.propensity for r in network.reactions) if node.op == "table"]

    class Solver(gillespy2.SSACSolver):
        def _build(self, model: Any, *settings: Any) -> str:
            if self.build_engine is not None:
                return super()._build(model, *settings)
            raw = SanitizedModel(model)

            def code(node: Expr) -> str:
                if node.op in ("const", "var"):
                    return repr(node.value) if node.op == "const" else f"1.0*{raw.species_names[node.value]}"
                if node.op == "table":
                    return f"T{tables.index(node)}[int({code(node.args[0])})]"
                return f"({ {'add': '+', 'mul': '*'}[node.op].join(map(code, node.args)) })"

            raw.propensities.update({r.id: code(r.propensity) for r in network.reactions})
            raw.options["TABLES"] = "".join(
                f"\nconst double T{i}[] = {{{str(entries(t)[:4096].tolist())[1:-1]}}};"
                for i, t in enumerate(tables)
            )
            return super()._build(raw, *settings)

    with tempfile.TemporaryDirectory() as folder:  # GillesPy2 has no setting for the compiler's flags
        wrapper = Path(folder, "g++")
        wrapper.write_text(f'#!/bin/sh\nexec {shlex.quote(shutil.which("g++") or "false")} {flag} "$@"\n')
        wrapper.chmod(0o700)
        path = os.pathsep.join([folder, str(Path(sys.executable).parent), os.environ["PATH"]])
        with mock.patch.dict(os.environ, PATH=path):
            solver = Solver(model=model)

    def run(until: float) -> float:
        solver.model.timespan(np.array([0.0, until]))
        return timed(lambda: solver.run(number_of_trajectories=RUNS, seed=1))[0]

    return run


def cost_alone(run: Alone, network: Network) -> float:
    """The libraries do not count events, so they are credited with the native kernel's mean number."""
    starts, times = np.tile(network.initial, (400, 1)), np.array([0, UNTIL])
    events = make_backend("native", network).record(starts, times, Stream(1)).events.mean()
    full, empty = (min(run(until) for _ in range(ROUNDS)) for until in (UNTIL, 1e-6))
    return (full - empty) / (RUNS * events)


def cpu_of_family(process: psutil.Process, seen: dict[int, float]) -> float:
    """`seen` remembers the processes that have ended."""
    with contextlib.suppress(psutil.Error):
        for member in [process, *process.children(recursive=True)]:
            seen[member.pid] = sum(member.cpu_times()[:2])
    return sum(seen.values())


def profile(name: str, network: Network) -> str:
    """What each part of a call costs, with the largest order parameter that the sampler learns."""
    random = np.random.default_rng(1)
    forms = [
        Linear({species: random.normal() for species in network.species}, 1.0) for _ in range(MAX_BENDS + 1)
    ]
    watch = Watch(Ridges(forms[0], tuple((1.0, form) for form in forms[1:])).expr())
    backend = make_backend(name, network)

    def cost(watch: Watch, calls: int, trials: int, events: int) -> float:
        states, began = np.tile(network.initial, (trials, 1)), cpu_of_family(psutil.Process(), {})
        for call in range(calls):
            backend.advance(states, StopRule(watch, events), Stream(call))
        return (cpu_of_family(psutil.Process(), {}) - began) / (calls * trials * max(events, 1))

    cost(Watch(), 1, 1, 0)
    return (
        f"new watch {cost(watch, 1, 1, 0):.2f} s, call {cost(watch, 2000, 1, 0) * 1e6:.0f} us, "
        f"trial {cost(watch, 5, 2000, 0) * 1e6:.0f} us, event {cost(watch, 1, RUNS, 50_000) * 1e6:.1f} us "
        f"({cost(Watch(), 1, RUNS, 50_000) * 1e6:.1f} us with nothing to watch)"
    )


def cost_in_sampler(name: str) -> float:
    """Of a whole run: one that is cut short does not count the events of its last task."""
    options = f"--from {START} --to {END} --backend {name} --workers 1 --seed 1 --error 0.25 --json"
    command = [sys.executable, "-m", "ffs.run", str(LAMBDA), *options.split()]
    seen: dict[int, float] = {}
    with tempfile.TemporaryFile() as output, subprocess.Popen(command, stdout=output) as run:
        while run.poll() is None:
            cpu_of_family(psutil.Process(run.pid), seen)
            time.sleep(0.1)
        output.seek(0)
        return sum(seen.values()) / json.load(output)["transitions"][0]["events"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-sampler", action="store_true", help="leave out the runs of the sampler")
    no_sampler = parser.parse_args().no_sampler
    model = ffs.load(LAMBDA)
    network = replace(model.network, initial=model.states[START].start or ())
    libraries: dict[str, dict[str, Callable[[], Alone]]] = {
        "roadrunner": {"alone": lambda: roadrunner_alone(replace(model, network=network))},
        "gillespy2": {
            "alone": lambda: gillespy2_alone(network, "-O0"),
            "alone, built with -O2": lambda: gillespy2_alone(network, "-O2"),
        },
    }
    for name, variants in libraries.items():
        print(f"{name}\n  backend: {profile(name, network)}", flush=True)
        inside = None if no_sampler else cost_in_sampler(name)
        if inside:
            print(f"  inside the sampler: {inside * 1e6:.1f} us an event")
        for label, set_up in variants.items():
            alone = cost_alone(set_up(), network)
            share = f"; the sampler runs at {alone / inside:.2f} of this speed" if inside else ""
            print(f"  {label}: {alone * 1e6:.1f} us an event{share}", flush=True)


if __name__ == "__main__":
    main()
