"""This module writes a design as one page of HTML."""

from __future__ import annotations

from ffs.results import card
from ffs.results.design import SIZE, Design
from ffs.results.figures import detached_figure
from ffs.results.markup import table, tag
from ffs.results.report import document, image
from ffs.results.text import important

_METHODS = (
    "The passage was computed at one value of the parameter after another. Each next value came from a parabola that "
    "was fitted to the logarithms of the mean times so far, and to their sensitivities. The search ended when a run "
    "was within two standard errors of the wanted time, or within 0.1%. The value is one more such step from that "
    "run, and its error is the run's over the slope. The rest describes that run."
)


def page(design: Design) -> str:
    head, *rows = design._cells()
    estimate = design.estimate
    figure = design.plot(ax=detached_figure(SIZE).subplots())
    return document(
        f"Design of {design.parameter} for {estimate.model}",
        tag("p", design._sentence, class_="answer"),
        *(card.warning(design.parameter, doubt) for doubt in design.warnings),
        *card.important_notices(important([estimate])),
        image(figure, "The mean time against the parameter", 42),
        table(head, rows),
        *(card.sensitivities(estimate) if estimate not in design.runs.values() else ()),
        tag("h2", "Methods"),
        *(tag("p", paragraph) for paragraph in (_METHODS, *estimate.methods.split("\n\n"))),
        tag("ul", *(tag("li", tag("small", work)) for work in estimate.references)),
        tag(
            "p",
            f"The seed of the search was {design.seed}. Each run has a folder and a report of its own in points/.",
        ),
    )
