"""Switches whose main route a committor can overlook, and then never visits. Each is run with several seeds."""

import math
from dataclasses import replace

import numpy as np
import pytest
from repeats import long_except

import ffs
from ffs.backends.contract import Outcome, Stream, Trials
from ffs.backends.native import NativeBackend
from ffs.problem.passage import pose_passage
from ffs.sampler.committor.returns import log_crossings
from ffs.sampler.estimator.batch import NOTHING, run_batch
from ffs.sampler.estimator.genealogy import Recorder, rooted
from ffs.sampler.estimator.statistics import replicates, summarise
from ffs.sampler.tuning import constants
from ffs.sampler.tuning.basin.survey import survey
from ffs.sampler.tuning.learning import loop
from ffs.sampler.tuning.learning.verdicts import stays_below
from ffs.sampler.tuning.moves import diffusion_events, recoil_events
from ffs.sampler.tuning.pilots.climb import Effort, run_pilot
from ffs.sampler.tuning.pilots.seeking import seek_target
from ffs.sampler.tuning.plans import committor_plan
from ffs.sampler.tuning.routes.climbs import directions
from ffs.sampler.tuning.routes.detours import rate_of
from ffs.sbml import parse_formula

Z_LIMIT = 4.5
CHAIN = (
    "species P = 3, C0 = 1, C1 = 0, C2 = 0, C3 = 0, C4 = 0, C5 = 0\n=> P; 7 + 95 * C5\nP => ; 2.4 * P\n"
    + "".join(f"C{i} => C{i + 1}; 1e-4 * C{i}\nC{i + 1} => C{i}; 0.025 * C{i + 1}\n" for i in range(5))
)
SWITCHES = {
    # The promoter must stay open 27 times as long as it usually does.
    "long-opening": (
        "species R = 9, Off = 1, On = 0\n=> R; 9 + 150 * On\nR => ; R\nOff => On; 3e-29 * Off\nOn => Off; 46 * On",
        "R <= 9",
        "R >= 84",
    ),
    "slow-chain": (CHAIN, "C0 == 1 && P <= 3", "P >= 30"),
    # Y is only 20 times as fast as E, and yet its own excursions carry nearly all passages.
    "shortcut": (
        "species E = 18, Y = 36\n=> E; 0.85\nE => ; 0.047 * E\n=> Y; 2 * E\nY => ; Y",
        "Y <= 36",
        "Y >= 149",
    ),
    # P's spread is that of the slow copies, which hides that it makes a last, fast excursion of its own.
    "gene-copies": (
        "species On = 5, P = 73, Off = 29\n=> P; 30.702 * On\nP => ; 2.1 * P\n"
        "On => Off; 0.09198 * On\nOff => On; 0.0156975 * Off",
        "P <= 73",
        "P >= 495",
    ),
    # The fast exchange flickers by more than a pilot's step, and only the slow total can get there.
    "fast-exchange": (
        "species X = 40, Y = 40\n=> X; 60\nX => ; X\nY => ; 0.5 * Y\nX => Y; 60 * X\nY => X; 60 * Y",
        "X >= 40 && Y >= 40",
        "X + Y <= 25 && Y <= 8",
    ),
    # F never decays, and the clusters that lead to it are too rare for a survey to see.
    "nucleation": (
        "species C2 = 0, C3 = 0, C4 = 0, C5 = 0, F = 0\n=> C2; 5\nC2 => ; 10 * C2\nC5 => F; 0.1 * C5\n"
        + "".join(f"C{i} => C{i + 1}; 0.1 * C{i}\nC{i + 1} => C{i}; 30 * C{i + 1}\n" for i in (2, 3, 4)),
        "C3 + C4 + C5 + F <= 0",
        "F >= 1",
    ),
    # The lineage grows 1000 times more slowly than X forgets, so no trial of a pilot waits for it.
    "slow-founder": (
        "species X = 20, T = 0\n=> X; 20\nX => ; X\n=> T; 1e-6\nT => 2 T; 0.001 * T",
        "X <= 20 && T <= 0",
        "X >= 49 || T >= 150",
    ),
    # A committor with a cliff in M seems cheap and precise, and loses the larger lineages.
    "mutant-lineage": (
        "species W = 38, M = 0, D = 0\n=> W; 121.6\nW => ; 3.2 * W\nW => M; 3.9392e-17 * W\n"
        "M => 2 M; 1.5264 * M\nM => ; 3.2 * M\nM => D; 5.5904e-23 * M\nD => ; 3.2 * D",
        "M + D <= 0",
        "D >= 1",
    ),
    # In these two, half the passages end in one rare reaction, from states that the other route values alike.
    "last-step-from-the-basin": (
        "species X = 20, Y = 9, D = 0\n=> X; 20\nX => ; X\n=> Y; 20.7\nY => ; 2.3 * Y\n"
        "=> D; 4e-6 * Y^8 / (16^8 + Y^8)",
        "X <= 20 && Y <= 9 && D <= 0",
        "X >= 50 || D >= 1",
    ),
    "last-step-off-the-way": (
        "species X = 20, D = 0\n=> X; 20\nX => ; X\n=> D; piecewise(2e-5, X >= 58, 0)",
        "X <= 20 && D <= 0",
        "X >= 70 || D >= 1",
    ),
    # One state is all that the second route has, and no trial of it passes an interface.
    "constant-hazard": (
        "species X = 20, D = 0\n=> X; 20\nX => ; X\n=> D; 3.448e-16",
        "X <= 20 && D <= 0",
        "X >= 69 || D >= 1",
    ),
    # Half the passages begin with a climb the wrong way, just past a threshold at which H can appear.
    "trigger-the-other-way": (
        "species X = 40, H = 0\n=> X; 40\nX => ; X + 20 * X * H\nH => ; H\n"
        "=> H; piecewise(3.167e-8 * (1 - H), X >= 58, 0)",
        "X >= 40",
        "X <= 5",
    ),
    # After H has appeared, probes are still pushed uphill, and find a hundredth of what arrives.
    "trigger-beside-a-promoter": (
        "species X = 15, G = 0, H = 0\n=> X; 15 + 50 * G + 200 * H\nX => ; X\n=> G; 4.5e-11 * (1 - G)\nG => ; 3 * G\n"
        "=> H; piecewise(8e-10 * (1 - H), X <= 5, 0)\nH => ; 0.5 * H",
        "X <= 15",
        "X >= 52",
    ),
    # The first trials for the lineage's route all arrive by the others, and say nothing of H.
    "lineage-beside-bursts": (
        "species X = 15, H = 0\n=> X; 15 + 3 * H\nX => ; X\n=> 60 X; 1.99e-12\n=> H; 2.753e-9\n=> H; 0.6 * H\nH => ; H",
        "X <= 15",
        "X >= 52",
    ),
    # A burst needs two of H at once. Where it leads, the first route is right; it is blind to where it begins.
    "burst-from-a-rare-pair": (
        "species X = 15, H = 0\n=> X; 15\nX => ; X\n=> H; 1e-3\nH => ; H\n=> 50 X; 2e-6 * H * (H - 1)",
        "X <= 15",
        "X >= 52",
    ),
    # A pilot does not wait for the invader to grow, and finds a hundredth of its rate.
    "invader-beside-crashes": (
        "species X = 40, H = 0\n=> X; 40\nX => ; X\n25 X => ; piecewise(2e-9, X >= 25, 0)\n"
        "=> H; 5e-10\nX + H => 2 H; 0.05 * X * H\nH => ; H",
        "X >= 40 && H <= 0",
        "X <= 5",
    ),
}


def assert_right(estimate, truth):
    assert estimate.converged
    assert abs(math.log(estimate.mean_time / truth)) < Z_LIMIT * estimate.relative_error


@pytest.mark.parametrize("seed", long_except(range(1, 13), 1))
@pytest.mark.parametrize("name", long_except(SWITCHES, "long-opening", "shortcut", "constant-hazard"))
def test_the_main_route_is_found(name, seed):
    text, *states = SWITCHES[name]
    model = ffs.load(text)
    truth = ffs.switching_rate(model, *states, method="exact").mean_time
    assert_right(ffs.switching_rate(model, *states, method="ffs", seed=seed, workers=1), truth)


def surveyed(text, first, second):
    question = pose_passage(ffs.load(text), first, second)
    backend = NativeBackend(question.transition.network)
    return backend, question.transition, survey(backend, question.transition, question.origin, 3e4, Stream(1))


@pytest.mark.parametrize("seed", long_except(range(4), 0, 1))
def test_a_pilot_gives_slow_variables_time_to_climb(seed):
    """One that climbs by the fast exchange alone has a rate that is too low by e^70 or more.

    A pilot may be out by a factor of 3 at each step, and e^25 allows that for over twenty steps.
    """
    text, *states = SWITCHES["fast-exchange"]
    truth = ffs.switching_rate(ffs.load(text), *states, method="exact").mean_time
    pilot = seek_target(*surveyed(text, *states), None, 0.0, Stream(seed))
    assert pilot.rate * truth > math.exp(-25)


@pytest.mark.long
def test_a_published_switch_is_followed_until_its_slow_complex_has_gone(shared):
    """Both conditions put the passage past the barrier, though in the first a fast reaction looks like progress."""
    model = ffs.load(shared / "switches" / "BIOMD0000000318.xml", system_size=80)
    one, other = (
        ffs.switching_rate(model, "EF >= 60 && RB <= 2", to, method="ffs", error=0.3, seed=1, workers=1)
        for to in ("EF <= 0 && RB >= 120 && RE <= 30", "EF + RE <= 30 && RB >= 120")
    )
    assert one.converged and other.converged
    error = math.hypot(one.relative_error, other.relative_error)
    assert abs(math.log(one.mean_time / other.mean_time)) < Z_LIMIT * error


def test_an_excursion_along_slow_steps_counts_each_whole_stay():
    """Counting only the events that its biased trials wait would make each step some 20 times too rare."""
    backend, transition, basin = surveyed(*SWITCHES["slow-chain"])
    order, effort = directions(transition, basin)[-1], Effort(constants.CLIMB_TRIALS, 3.0, 0, 1)
    tree = run_pilot(backend, transition, basin, order, None, effort, Stream(2)).tree
    first, last = (tree.stages[tree.states[:, transition.network.index[c]] > 0].min() for c in ("C1", "C5"))
    chance = rate_of(tree.until(last)) / rate_of(tree.until(first))
    # A pilot is rough: 3 times at each step.
    assert abs(math.log(chance / (1e-4 / 0.025) ** 4)) < 4 * math.log(3)


def test_a_fast_follower_of_a_slow_species_recoils_long_before_it_forgets():
    """A step of Y is undone at its rate of decay, 1. All else follows from the means, 20 and 400."""
    model = ffs.load("species E = 20, Y = 400\n=> E; 0.02\nE => ; 0.001 * E\n=> Y; 20 * E\nY => ; Y")
    transition, order = pose_passage(model, "Y <= 400", "Y >= 999").transition, parse_formula(model, "Y")
    states = np.array([[15.0, 300.0], [25.0, 500.0]])
    assert recoil_events(transition, order, states) == pytest.approx(800, rel=1e-3)
    assert diffusion_events(transition, order, states) == pytest.approx(100**2, rel=1e-3)


def test_no_cycle_is_counted_through_changes_near_the_kernels_rounding():
    _, transition, basin = surveyed(
        "species W = 50, M = 0\n=> W; 50\nW => ; W\n=> M; 1e-12", "M <= 0", "M >= 1"
    )
    order = parse_formula(ffs.load("species W = 0, M = 0\n=> W; 1\n=> M; 1"), "1e-4 * W + 30 * M - 30")
    plan = committor_plan(transition, basin, order, basin.states[:4])
    gap = 250 * 1e-4  # 250 molecules of W, which is over thirty times its scatter
    assert np.max(transition.levels(order, basin.states)) < plan.core < plan.interfaces[0] - gap


def test_arrivals_straight_from_the_core_give_its_states_a_first_estimate():
    recorder, states = Recorder(rooted(np.zeros((4, 1)), 1.0)), np.array([[1.0], [0.0], [0.0], [0.0]])
    outcomes, ones = np.array([Outcome.TARGET, *3 * [Outcome.HOME]]), np.ones(4)
    trials = Trials(states, outcomes, ones, ones, np.ones(4, int), 1e-9 * ones)
    recorder.add(recorder.genealogy().front().after(trials), trials, 0)
    assert log_crossings(recorder.genealogy())[:4] == pytest.approx(math.log(1e-9 / 4))


def test_a_route_whose_rounds_all_died_is_not_called_negligible():
    assert stays_below(1e-26, [1e-35, 2e-35, 1e-35])
    assert not stays_below(1e-26, [1e-35, 0.0, 0.0])


def test_a_route_whose_rounds_all_die_gives_no_number(monkeypatch):
    run_round = loop.run_round
    monkeypatch.setattr(loop, "run_round", lambda *given: run_round(*given)._replace(rate=0.0))
    model = ffs.load("species X = 20\n=> X; 20\nX => ; X")
    with pytest.warns(UserWarning, match="no order parameter could be learned"):
        estimate = ffs.switching_rate(model, "X <= 20", "X >= 55", method="ffs", seed=1, workers=1)
    assert not estimate.converged and not estimate.mean_time


@pytest.mark.long
@pytest.mark.parametrize("seed", range(1, 5))
def test_passages_far_to_the_side_of_the_likeliest_are_counted(seed):
    """A gene of BioModel 435, whose first molecule may come early or late in the fall of its repressor.

    The time is that of the master equation on 2.7e6 states, by block Gauss-Seidel sweeps over the counts of Z.
    """
    model = ffs.load(
        "species X = 200, Y = 200, Z = 0\n=> X; 200\nX => ; X\n=> Y; 200\nY => ; Y\nZ => ; Z\n"
        "on := 1e-4 + 21 * (Y * Z / 40000)^4\n=> Z; 200 * on / (on + (X / 200)^4)"
    )
    estimate = ffs.switching_rate(model, "X >= 186 && Z <= 0", "Z >= 170", method="ffs", seed=seed, workers=1)
    assert_right(estimate, 9.6e41)


@pytest.mark.parametrize("methods", [("direct",), ("tree",)])
def test_a_trial_that_leaves_its_weight_window_at_its_last_event_has_still_ended(methods):
    """The bias fires M twice in an excursion's mean wait. A trial that waited anew would raise the rate by 7%."""
    text = "species W = 50, M = 0\n=> W; 50\nW => ; W\n=> M; 1e-10"
    _, transition, basin = surveyed(text, "M <= 0", "M >= 1")
    plan = committor_plan(
        transition, basin, parse_formula(ffs.load(text), "41.4 * M - 21.4"), basin.states[:4]
    )
    trials = np.full(len(plan.interfaces) + 1, 20_000)
    plan = replace(plan, wait=1000, trials=trials, replicates=20_000, excursions=1)
    backend = NativeBackend(transition.network, methods)
    found = summarise(replicates([run_batch(backend, transition, plan, NOTHING, Stream(2))]))
    assert found.error < 0.02 and abs(math.log(found.mean_time / 1e10)) < 3.5 * found.error
