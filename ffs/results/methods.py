"""This module writes the methods paragraph of a run."""

from __future__ import annotations

from collections.abc import Mapping

from ffs.model.answer import FORWARD_FLUX, LEAST_ACTION, MASTER_EQUATION
from ffs.model.notices import Code
from ffs.model.wording import number
from ffs.results.record import Record
from ffs.results.text import percent

PAIR_METHODS = (
    "The mean first-passage time between two states was worked out from the lifetimes and exits, as the solution of "
    "T(i) = lifetime(i) + sum over k of share(i, k) T(k). That assumes that each state forgets how it was entered. "
    "The errors of the lifetimes and of the shares were propagated as independent."
)
SUM_METHODS = "Their rates were added, and their errors in quadrature. The largest was found as follows."
RARE_EXIT_METHODS = "A rare exit was sampled by itself, with each trial that took another counted as failed."
_REDUCTIONS = {
    Code.COARSE_GRAINED: "The reactions marked fast were replaced by their equilibrium.",
    Code.LUMPED: "Species that act only together were replaced by their total, which is exact (Cardelli et al. 2017).",
    Code.ROUND_TRIPS: "Each spell of fast binding was taken as one event, with its exact outcome and mean duration "
    "(Novotny 1995).",
    Code.FAST_BINDING: "Fast reversible reactions were slowed in a way that keeps their equilibrium, and the logarithm "
    "of the time was extrapolated linearly from two speeds to the model's own. Half of that correction was added to "
    "the error, in quadrature. What follows describes the faster run.",
}


def methods(e: Record, target: float, versions: Mapping[str, str]) -> str:
    """Write how a result was computed, for the methods section of a paper. `target` is the error that was asked for."""
    second = " or ".join(e.exits) if e.exits else e.to_state
    sentences = [
        f"The rate is the number of passages from {e.from_state} to {second} per unit of time during which "
        "the former was the state visited last. Its inverse is the mean first-passage time.",
        *_definitions(e),
        *(text for code, text in _REDUCTIONS.items() if any(notice.code == code for notice in e.notices)),
    ]
    if e._tables.phases:
        sentences.append("The rate is averaged over the model's cycle.")
    if e.method == MASTER_EQUATION:
        sentences += _solved(e)
    elif e.method == LEAST_ACTION:
        sentences += _least_action(e)
    else:
        sentences += _sampled(e, target)
    if e.warnings:
        sentences.append(f"The result is not final ({', '.join(doubt.code for doubt in e.warnings)}).")
    sentences.append(f"Versions: {', '.join(f'{name} {version}' for name, version in versions.items())}.")
    return " ".join(sentences)


def _definitions(e: Record) -> list[str]:
    named = [f"{name} is the state in which {text}." for name, text in e.conditions.items() if name != text]
    return [*named, "Conditions count species in molecules."]


def _solved(e: Record) -> list[str]:
    if e.mean_time is None:
        return ["An attempt to solve the chemical master equation gave no mean time."]
    how = (
        "and the distribution that one period leaves unchanged was found by uniformisation, without subtraction"
        if e._tables.phases
        else "and solved by elimination without subtraction (Grassmann, Taksar and Heyman 1985)"
    )
    sentences = [
        f"The chemical master equation was truncated to {e.state_count or 0:,} states (compare Munsky and Khammash "
        f"2006), {how}.",
        "The set of states was grown where trajectories left it, and the error of truncation was estimated from "
        "the share that still do.",
    ]
    if len(e._tables.paths.get("weight", ())):
        sentences.append(f"Paths were drawn from the chain conditioned on arriving, with seed {e.seed}.")
    return sentences


def _least_action(e: Record) -> list[str]:
    if not e._time.is_known:
        return ["The method of least action gave no mean time."]
    return [
        "The mean time was approximated for many molecules, from the path of least action of the jump process from "
        "the stable point to each saddle on the edge of its basin (Dykman et al. 1994), with the prefactor that the "
        "fluctuations about that path give. No trajectory was simulated.",
        "The interval is an estimate of the error of that approximation, and not a statistical one.",
    ]


def _sampled(e: Record, target: float) -> list[str]:
    sentences = [
        f"Trajectories were simulated event by event (Gillespie 1977), with the {e.backend} backend."
    ]
    if e.method == FORWARD_FLUX:
        sentences += _forward_flux(e)
    elif e.method:
        sentences.append(
            "Whole passages were simulated, with no splitting or weights, and their times were averaged."
        )
    else:
        sentences.append("The run stopped while it was tuning.")
    if e.interval:
        sentences.append(
            f"The standard error comes from the scatter of {e.replicates} replicates, and the 95% interval from "
            "Student's t on the logarithm, lengthened for skew."
        )
    if e.sensitivities:
        sentences.append(
            "Sensitivities come from the same run, by the likelihood-ratio method (Glynn 1990) over the paths that "
            "arrived and a few correlation times before each. Their errors are the jackknife's over the replicates."
        )
    if e.exits:
        sentences.append(
            "The share of each exit is its part of the weight of all arrivals, with an error from the same replicates."
        )
    sentences.append(f"The target was a relative standard error of {100 * target:g}%.")
    if e._timed_out:
        sentences.append("The clock ended the run first.")
    return [*sentences, f"In all, {e.events:,} reactions were fired, with seed {e.seed}."]


def _forward_flux(e: Record) -> list[str]:
    order = (
        "learned from earlier trials, to approximate the log committor" if e.learned else "fixed beforehand"
    )
    sentences = [
        "The rate was estimated by direct forward flux sampling (Allen, Warren and ten Wolde 2005), over "
        f"{len(e._tables.interfaces['level'])} interfaces of an order parameter {order}.",
        *_factors(e),
        "The trials used importance sampling: their propensities were biased toward the second state, and "
        "each trial was weighted by its likelihood ratio (Kuwahara and Mura 2008)."
        if e._biased
        else "No propensity was biased.",
        "Trials whose weight strayed were split or pruned, and reweighted (compare Allen, Frenkel and ten Wolde 2006).",
        "Tuning ended before sampling began, and none of its trials enter the estimate.",
    ]
    if any(notice.code == Code.RETUNED for notice in e.notices):
        sentences.append(
            "Tuning and sampling were repeated with fresh random numbers, because an attempt failed its checks. Only "
            "one attempt enters the estimate."
        )
    return sentences


def _factors(e: Record) -> list[str]:
    if e.flux is None:
        return []
    return [
        "Trajectories from the core of the first state, its part below a level of the order parameter, crossed the "
        f"first interface with a flux of {number(e.flux)} per {e.time_unit or 'unit of time'} (standard error "
        f"{percent(e.flux_error)}), and reached the second state before the core with a probability of "
        f"{number(e.crossing_probability)} ({percent(e.crossing_error)}).",
        "The mean time is the inverse of their product, corrected for the way from the state's edge to its core.",
    ]
