"""Each solver at its fastest exact settings, behind one call that returns its time and the final states.

A set-up returns one such call for each exact method that the solver offers.
"""

from __future__ import annotations

import os
import resource
import shlex
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar
from unittest import mock

import numpy as np

from benchmarks.workloads import infix, mass_action, rate_constant
from ffs.model.expr import Floats
from ffs.model.network import Counts, Network

T = TypeVar("T")
Run = Callable[[int, float, int], tuple[float, Floats]]  # (runs, until, seed) -> (seconds, [run, species])
Methods = dict[str, Run]

LARGE = 1000  # reactions


def timed(work: Callable[..., T], *arguments: object) -> tuple[float, T]:
    """The CPU time that a call takes, its child processes included, and its result."""

    def cpu() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    began = cpu()
    result = work(*arguments)
    return cpu() - began, result


def roadrunner(network: Network) -> Methods:
    return roadrunner_on(_sbml(network, powers=False), network.species)


def roadrunner_on(sbml: str, species: tuple[str, ...]) -> Methods:
    import roadrunner

    solver: Any = roadrunner.RoadRunner(sbml)
    solver.setIntegrator("gillespie")
    solver.integrator.variable_step_size = False
    solver.timeCourseSelections = list(species)
    start = solver.model.getFloatingSpeciesAmounts()[: len(species)].copy()  # any others follow rules

    def run(runs: int, until: float, seed: int) -> Floats:
        solver.integrator.seed = seed
        ends = []
        for _ in range(runs):
            solver.model.setFloatingSpeciesAmounts(start)
            ends.append(np.array(solver.simulate(0, until, 2))[-1])
        return np.array(ends)

    return {"direct": partial(timed, run)}


def gillespy2(network: Network) -> Methods:
    import gillespy2

    model = gillespy2.Model()
    model.add_species([gillespy2.Species(name, int(n)) for name, n in _initial(network).items()])
    for reaction in network.reactions:
        sides = {"reactants": dict(reaction.reactants), "products": dict(reaction.products)}
        constant = rate_constant(network, reaction)
        law = infix(reaction.propensity if constant is None else mass_action(constant, reaction.reactants))
        model.add_reaction(gillespy2.Reaction(reaction.id, propensity_function=law, **sides))
    model.timespan(np.array([0.0, 1.0]))
    # GillesPy2 compiles without optimisation and has no setting for it, so a wrapper adds the flag.
    with tempfile.TemporaryDirectory() as folder:
        wrapper = Path(folder, "g++")
        wrapper.write_text(f'#!/bin/sh\nexec {shlex.quote(shutil.which("g++") or "false")} -O2 "$@"\n')
        wrapper.chmod(0o700)
        path = os.pathsep.join([folder, str(Path(sys.executable).parent), os.environ["PATH"]])
        with mock.patch.dict(os.environ, PATH=path):
            solver = gillespy2.SSACSolver(model=model)

    def run(runs: int, until: float, seed: int) -> Floats:
        solver.model.timespan(np.array([0.0, until]))
        results = solver.run(number_of_trajectories=runs, seed=seed)
        return np.array([[path[name][-1] for name in network.species] for path in results.data])

    return {"direct, -O2": partial(timed, run)}


def rebop(network: Network) -> Methods:
    import rebop

    system = rebop.Gillespie()
    for reaction in network.reactions:
        constant = rate_constant(network, reaction)
        rate = infix(reaction.propensity) if constant is None else constant
        system.add_reaction(rate, _each(reaction.reactants), _each(reaction.products))
    core = system.gillespie  # the wrapper around it would spend its time building a Dataset
    core.set_init({name: int(n) for name, n in _initial(network).items()})

    def method(sparse: bool) -> Run:
        def run(runs: int, until: float, seed: int) -> Floats:
            paths = [
                core.run(until, 1, params={}, seed=seed * 2**32 + i, sparse=sparse)[1] for i in range(runs)
            ]
            return np.array([[path[name][-1] for name in network.species] for path in paths])

        return partial(timed, run)

    # The dense form visits every species for every reaction: at 40 species it is already ten times slower.
    return {"sparse": method(True)} | ({"dense": method(False)} if len(network.species) < 40 else {})


def bngsim(network: Network) -> Methods:
    import bngsim

    model = bngsim.Model.from_sbml_string(_sbml(network, powers=False))
    solver = bngsim.Simulator(model, method="ssa")
    columns = [model.species_names.index(name) for name in network.species]

    def run(runs: int, until: float, seed: int) -> Floats:
        results = solver.run_replicates(runs, (0.0, until), 2, seed=seed * 2**20)
        return np.array([np.asarray(result.species)[-1, columns] for result in results])

    return {"direct": partial(timed, run)}


def copasi(network: Network) -> Methods:
    import COPASI

    methods = {"next reaction": COPASI.CTaskEnum.Method_stochastic}
    if len(network.reactions) < LARGE:  # beyond that it is the slower of the two, and a minute to set up
        methods["direct"] = COPASI.CTaskEnum.Method_directMethod
    sbml = _sbml(network, powers=True)
    return {name: _Copasi(network, sbml, kind) for name, kind in methods.items()}


class _Copasi:
    """Starting a run takes time in the square of the network's size, and is left out of the timing.

    On a large network, which starts in its steady state, one trajectory goes on from run to run instead.
    Only the first of those runs is then a sample for the means.
    """

    def __init__(self, network: Network, sbml: str, kind: int) -> None:
        import COPASI

        self._document = COPASI.CRootContainer.addDatamodel()
        self._document.importSBMLFromString(sbml)
        by_id = {species.getSBMLId(): species for species in self._document.getModel().getMetabolites()}
        self._species = [by_id[name] for name in network.species]
        self._restarts = len(network.reactions) < LARGE
        self._task = self._document.getTask("Time-Course")
        self._task.setMethodType(kind)
        self._task.getProblem().setTimeSeriesRequested(False)
        self._task.getMethod().getParameter("Max Internal Steps").setIntValue(2**31 - 1)
        self._task.getMethod().getParameter("Use Random Seed").setBoolValue(True)
        self._task.initializeRaw(COPASI.CCopasiTask.NO_OUTPUT)
        self._start(1)

    def _start(self, seed: int) -> None:
        self._task.getMethod().getParameter("Random Seed").setUIntValue(seed % 2**32)
        self._task.processStart(True)
        self._time = 0.0

    def __call__(self, runs: int, until: float, seed: int) -> tuple[float, Floats]:
        container, seconds, ends = self._task.getMathContainer(), 0.0, []
        for run in range(runs):
            if self._restarts:
                self._start(seed * 2**20 + run)
            spent, succeeded = timed(self._task.processStep, self._time + until)
            if not succeeded:
                raise RuntimeError("COPASI could not finish a run")
            if not self._time:
                container.pushAllTransientValues()
                ends.append([each.getValue() for each in self._species])
            seconds, self._time = seconds + spent, self._time + until
        return seconds, np.reshape(ends, (-1, len(self._species)))


PEERS = {
    "libRoadRunner": roadrunner,
    "GillesPy2": gillespy2,
    "rebop": rebop,
    "bngsim": bngsim,
    "COPASI": copasi,
}


def _initial(network: Network) -> dict[str, float]:
    return dict(zip(network.species, network.initial, strict=True))


def _each(side: Counts) -> list[str]:
    return [name for name, count in side for _ in range(count)]


def _sbml(network: Network, powers: bool) -> str:
    """With `powers`, mass action is `k*X*X`: COPASI knows that form, and itself makes it `k*X*(X - 1)`."""
    import antimony

    lines = ["unit substance = item", "compartment cell = 1"]
    lines += [f"substanceOnly species {name} in cell = {n}" for name, n in _initial(network).items()]
    for reaction in network.reactions:
        constant = rate_constant(network, reaction)
        if constant is None:
            law = infix(reaction.propensity)
        elif powers:
            law = " * ".join([repr(constant), *_each(reaction.reactants)])
        else:
            law = infix(mass_action(constant, reaction.reactants))
        left, right = (" + ".join(_each(side)) for side in (reaction.reactants, reaction.products))
        lines.append(f"{reaction.id}: {left} => {right}; {law}")
    antimony.clearPreviousLoads()
    if antimony.loadAntimonyString("\n".join(lines)) < 0:
        raise RuntimeError(antimony.getLastError())
    return antimony.getSBMLString(antimony.getMainModuleName())
