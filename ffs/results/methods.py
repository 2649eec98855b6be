"""The methods paragraph of a run."""

from __future__ import annotations

from collections.abc import Mapping

from ffs.model.notices import Code
from ffs.results.record import FORWARD_FLUX, MASTER_EQUATION, Record
from ffs.results.text import number, percent

PAIR_METHODS = (
    "The mean first-passage time between two states was worked out from the lifetimes and exits, as the solution of "
    "T(i) = lifetime(i) + sum over k of share(i, k) T(k). That assumes that each state forgets how it was entered. "
    "The errors of the lifetimes and of the shares were propagated as independent."
)


def methods(e: Record, target: float, versions: Mapping[str, str]) -> str:
    noticed = {notice.code for notice in e.notices}
    second = " or ".join(e.exits) if e.exits else e.to_state
    sentences = [
        f"The rate is the number of passages from {e.from_state} to {second} per unit of time during which "
        "the former was the state visited last. Its inverse is the mean first-passage time.",
        *_definitions(e),
        "The reactions marked fast were replaced by their equilibrium." * (Code.COARSE_GRAINED in noticed),
        "Species that matter only together were replaced by their total, which is exact (Cardelli et al. 2017)."
        * (Code.LUMPED in noticed),
        "Each spell of fast binding was taken as one event, with its exact outcome and mean duration (Novotny 1995)."
        * (Code.ROUND_TRIPS in noticed),
        "The rate is averaged over the model's cycle." * bool(e._phases),
        *(_solved(e) if e.method == MASTER_EQUATION else _sampled(e, target)),
        f"The result is not final ({', '.join(doubt.code for doubt in e.warnings)})." * bool(e.warnings),
        f"Versions: {', '.join(f'{name} {version}' for name, version in versions.items())}.",
    ]
    return " ".join(filter(None, sentences))


def _definitions(e: Record) -> list[str]:
    named = [f"{name} is the state in which {text}." for name, text in e.conditions.items() if name != text]
    return [*named, "Conditions count species in molecules."]


def _solved(e: Record) -> list[str]:
    if e.mean_time is None:
        return ["An attempt to solve the chemical master equation gave no mean time."]
    how = (
        "and the distribution that one period leaves unchanged was found by uniformisation, without subtraction"
        if e._phases
        else "and solved by elimination without subtraction (Grassmann, Taksar and Heyman 1985)"
    )
    return [
        f"The chemical master equation was truncated to {e.state_count or 0:,} states (compare Munsky and Khammash "
        f"2006), {how}.",
        "The set of states was grown where trajectories left it, and the error of truncation was estimated from "
        "the share that still do.",
        f"Paths were drawn from the chain conditioned on arriving, with seed {e.seed}."
        * (len(e._paths.get("weight", ())) > 0),
    ]


def _sampled(e: Record, target: float) -> list[str]:
    if e.method == FORWARD_FLUX:
        how = _forward_flux(e)
    elif e.method:
        how = ["Whole passages were simulated, with no splitting or weights, and their times were averaged."]
    else:
        how = ["The run stopped while it was tuning."]
    return [
        f"Trajectories were simulated event by event (Gillespie 1977), with the {e.backend} backend.",
        *how,
        f"The standard error comes from the scatter of {e.replicates} replicates, and the 95% interval from "
        "Student's t on the logarithm, lengthened for skew." * bool(e.interval),
        "The share of each exit is its part of the weight of all arrivals, with an error from the same replicates."
        * bool(e.exits),
        f"The target was a relative standard error of {100 * target:g}%.",
        "The clock ended the run first." * e._timed_out,
        f"In all, {e.events:,} reactions were fired, with seed {e.seed}.",
    ]


def _forward_flux(e: Record) -> list[str]:
    order = "learned from pilot runs, to approximate the log committor" if e.learned else "fixed beforehand"
    return [
        "The rate was estimated by direct forward flux sampling (Allen, Warren and ten Wolde 2005), over "
        f"{len(e._interfaces['level'])} interfaces of an order parameter {order}.",
        *_factors(e),
        "The trials used importance sampling: their propensities were biased toward the second state, and "
        "each trial was weighted by its likelihood ratio (Kuwahara and Mura 2008)."
        if e._biased
        else "No propensity was biased.",
        "Trials whose weight strayed were split or pruned, and reweighted (compare Allen, Frenkel and ten Wolde 2006).",
        "Tuning ended before sampling began, and none of its trials enter the estimate.",
        "Tuning and sampling were repeated with fresh random numbers, because an attempt failed its checks. Only one "
        "attempt enters the estimate." * any(notice.code == Code.RETUNED for notice in e.notices),
    ]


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
