"""This module writes probabilities as one page of HTML."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ffs.model.answer import FORWARD_FLUX, MASTER_EQUATION, PLAIN_SIMULATION, PROOF
from ffs.results import card, sensitivities
from ffs.results.figures import detached_figure
from ffs.results.markup import Markup, table, tag
from ffs.results.probabilities import SIZE, Probabilities
from ffs.results.report import document, image

_METHODS = {
    PROOF: "A probability of 0 or 1 follows from the initial state or from the structure of the network.",
    MASTER_EQUATION: "The chemical master equation was solved on a finite set of states (Munsky and Khammash 2006). "
    "Its interval holds all that left the set, and the error of time steps.",
    PLAIN_SIMULATION: "Whole trajectories were simulated event by event (Gillespie 1977) and counted, with a binomial "
    "95% interval.",
    FORWARD_FLUX: "Forward flux sampling (Allen, Warren and ten Wolde 2005) ran over interfaces of an order parameter "
    "that was learned from pilot runs. Propensities were biased toward the condition, and each trial was weighted by "
    "its likelihood ratio (Kuwahara and Mura 2008). The standard error and the 95% interval come from the scatter of "
    "independent replicates. No trial of tuning enters the estimate.",
}


def page(
    result: Probabilities, start: str | None, commands: Sequence[str], libraries: Sequence[Mapping[str, str]]
) -> str:
    head, *rows = result._cells()
    figure = result.plot(ax=detached_figure(SIZE).subplots())
    used = [text for method, text in _METHODS.items() if any(row.method == method for row in result)]
    meaning = (
        f"The probability is that {result[0].to} has held at some time up to the deadline, starting from "
        f"{f'the state {start}' if start else 'the initial amounts'}. Conditions count species in molecules."
    )
    versions = dict.fromkeys(
        ", ".join(f"{name} {number}" for name, number in one.items()) for one in libraries
    )
    return document(
        f"Probabilities by a deadline for {result.model}",
        table(head, rows),
        *(card.warning(f"by {row.by:g}", doubt) for row in result for doubt in row.warnings),
        *card.important_notices(notice for notice in result.notices if notice.important),
        image(figure, "The probability against the deadline", 42),
        *(part for index in range(len(result)) for part in _influences(result, index)),
        *card.routine_notices(result.notices),
        tag("h2", "Methods"),
        tag("p", " ".join([meaning, *used, f"The seed was {result.seed}."])),
        *(tag("p", tag("small", f"Versions: {text}.")) for text in versions),
        tag("p", "Inside this folder, this repeats the run:"),
        tag("pre", "\n".join(commands)),
    )


def _influences(result: Probabilities, index: int) -> list[Markup]:
    """Return the part of the page on one deadline's sensitivities and uncertain parameters, if it has any."""
    row = result[index]
    if not row.sensitivities:
        return []
    figure = result.plot_sensitivities(index, ax=detached_figure(SIZE).subplots())
    return [
        tag("h2", f"Sensitivities by {row.by:g}"),
        *([tag("p", sensitivities.uncertainty_sentence(row.uncertainty))] if row.uncertainty else ()),
        image(figure, "The largest sensitivities", 36),
        *sensitivities.html(row.sensitivities, {}, "probability"),
    ]
