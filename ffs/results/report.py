"""This module writes a run as one page of HTML that needs no other file."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ffs.model.wording import number
from ffs.results import card, graph_plot, mechanism_plot
from ffs.results.estimate import Estimate
from ffs.results.figures import detached_figure, png
from ffs.results.lifetimes import Lifetimes
from ffs.results.markup import Markup, table, tag
from ffs.results.methods import PAIR_METHODS
from ffs.results.occupancies import Occupancies, occupancies_of_two, occupancy_table
from ffs.results.plots import filled_panels, size
from ffs.results.text import important, percent, share

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1b1b; background: white; max-width: 62em;
       margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }
h2 { margin-top: 2em; border-bottom: 1px solid #ccc }
.answer { font-size: 1.2em }
table { display: block; overflow-x: auto; border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .15em .6em; overflow-wrap: normal; text-align: right; border-bottom: 1px solid #e3e3e3 }
td { white-space: nowrap }
pre { background: #f4f4f4; padding: .7em; white-space: pre-wrap }
"""
_MOST_LEVELS = 8  # species and observables in the table of the states
_COLUMNS = {  # of the table of interfaces, and their formats
    "level": ".5g",
    "probability": ".4g",
    "trials": ",",
    "successes": ",",
    "weight": ".4g",
    "jumped": ".4g",
    "step": ".4g",
    "events": ",",
}


class Entry(NamedTuple):
    estimate: Estimate
    command: str  # that repeats it


def document(title: str, *body: Markup) -> str:
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", content=_POLICY, **{"http-equiv": "Content-Security-Policy"}),
        Markup('<meta name="viewport" content="width=device-width, initial-scale=1">'),
        tag("link", rel="icon", href="data:,"),  # or a browser would ask a server for one
        tag("title", title),
        tag("style", Markup(_STYLE)),
    )
    page = tag("html", head, tag("body", tag("h1", title), *body), lang="en")
    return f"<!DOCTYPE html>\n{page}\n"


def page(entries: Sequence[Entry], lifetimes: Lifetimes | None = None) -> str:
    estimates = [entry.estimate for entry in entries]
    shown = [*lifetimes.escapes.values(), *lifetimes.pairs.values()] if lifetimes else []
    return document(
        f"Switching times of {entries[0].estimate.model}",
        *(card.answer(estimate) for estimate in estimates if estimate not in shown),
        *(_lifetimes(lifetimes) if lifetimes else ()),
        *_occupancies(lifetimes._occupancies if lifetimes else occupancies_of_two(estimates)),
        *(doubt for estimate in estimates for doubt in card.warnings(estimate)),
        *card.important_notices(important(estimates)),
        *map(_section, entries),
    )


def landscape_page(
    model: str,
    figure: Figure,
    remarks: Sequence[str],
    occupancies: Occupancies | None,
    escapes: Sequence[Estimate],
) -> str:
    """Return the page of a landscape, with how long each state lasts and how it is left, where those are known."""
    return document(
        f"Landscape of {model}",
        image(figure, "The landscape: -ln of the stationary probability", 42),
        *(tag("p", remark) for remark in remarks),
        *_occupancies(occupancies),
        *(
            part
            for e in escapes
            for part in (tag("h2", f"Out of {e.from_state}"), card.answer(e), *_mechanism(e))
        ),
    )


def _lifetimes(lifetimes: Lifetimes) -> list[Markup]:
    figure = lifetimes.plot(ax=detached_figure(graph_plot.SIZE).subplots())
    head, *rows = lifetimes._table()
    pair_head, *pairs = lifetimes._pair_table()
    return [
        table(head, rows),
        *(tag("p", remark) for remark in lifetimes._permanence()),
        image(figure, "The graph of states, with an arrow for each exit", 42),
        *([tag("h3", "Mean first-passage times between pairs"), table(pair_head, pairs)] if pairs else ()),
        *(tag("p", tag("small", remark)) for remark in lifetimes._pair_remarks()),
        tag("p", tag("small", PAIR_METHODS)) if pairs else Markup(),
    ]


def _occupancies(occupancies: Occupancies | None) -> list[Markup]:
    if not occupancies:
        return []
    head, *rows = occupancy_table(occupancies)
    return [tag("h3", "Occupancies"), table(head, rows)]


def _section(entry: Entry) -> Markup:
    estimate = entry.estimate
    formula = tag("details", tag("summary", "Order parameter"), tag("pre", estimate.order_parameter or ""))
    return tag(
        "section",
        tag("h2", f"{estimate.from_state} → {estimate.to_state}"),
        card.facts(estimate),
        *_states(estimate),
        *_levels(estimate),
        *card.routine_notices(estimate.notices),
        *_mechanism(estimate),
        *_picture(estimate),
        *card.sensitivities(estimate),
        *_factors(estimate),
        *_interfaces(estimate),
        tag("h3", "Methods"),
        *(tag("p", paragraph) for paragraph in estimate.methods.split("\n\n")),
        tag("ul", *(tag("li", tag("small", work)) for work in estimate.references)),
        formula if estimate.order_parameter else "",
        tag("p", "This command, run inside this folder, repeats the run:"),
        tag("pre", entry.command),
    )


def _states(estimate: Estimate) -> list[Markup]:
    exits = {
        name: f", where {share(one)} of the passages end" for name, one in (estimate.exits or {}).items()
    }
    said = [
        tag("li", tag("strong", name), exits.get(name, ""), ": ", tag("code", condition))
        for name, condition in estimate.conditions.items()
        if name != condition
    ]
    return [tag("p", "The states, with species counted in molecules:"), tag("ul", *said)] if said else []


def _levels(estimate: Estimate) -> list[Markup]:
    """Return a table of the species and observables that differ most between the states."""
    rows = dict(estimate._levels)
    paths = estimate._tables.paths
    values = estimate._tables.path_values
    if len(paths.get("weight", ())):
        steps = np.isfinite(paths["time"]).sum(axis=1)
        ends = {estimate.from_state: ("begin", 0 * steps), estimate.to_state: ("end", steps - 1)}
        for state, (verb, step) in ends.items():
            if state not in rows and not (verb == "end" and estimate.exits and len(rows) > 1):
                at = np.arange(len(step)), step
                means = {
                    name: float(np.average(x[at], weights=paths["weight"])) for name, x in values.items()
                }
                rows[f"{state}, where passages {verb}"] = {
                    name: x for name, x in means.items() if np.isfinite(x)
                }
    if not rows:
        return []

    def contrast(name: str) -> float:
        """Return the range of a level over the states, in units of Poisson noise."""
        levels = np.array([row[name] for row in rows.values()])
        return float(np.ptp(levels) / np.sqrt(1 + np.abs(levels).mean()))

    known = [name for name in next(iter(rows.values())) if all(name in row for row in rows.values())]
    chosen = sorted(known, key=contrast, reverse=True)[:_MOST_LEVELS]
    shown = [name for name in known if name in chosen]
    cells = [[state, *(f"{float(f'{row[name]:.3g}'):g}" for name in shown)] for state, row in rows.items()]
    meaning = (
        "Their levels. A named state is shown at its starting point, and species are counted in molecules."
    )
    return [tag("p", meaning), table(["state", *(estimate._labels.get(name, name) for name in shown)], cells)]


def _mechanism(estimate: Estimate) -> list[Markup]:
    if not estimate._routes:
        return []
    figure = mechanism_plot.draw(estimate, detached_figure)
    description = "For each route, the species that matter against time, and the unusual reactions"
    return [*card.mechanism(estimate), image(figure, description, round(5 * figure.get_figwidth()))]


def _picture(estimate: Estimate) -> list[Markup]:
    if not (panels := filled_panels(estimate)):
        return []
    figure = estimate.plot(panels=panels, ax=detached_figure(size(len(panels))).subplots(1, len(panels)))
    titles = ", ".join(ax.get_title().lower() for ax in figure.axes[: len(panels)])
    return [image(figure, f"Plots: {titles}", 21 * len(panels))]


def image(figure: Figure, description: str, width: int) -> Markup:
    source = f"data:image/png;base64,{base64.b64encode(png(figure, dpi=130)).decode()}"
    return tag(
        "img", src=source, alt=description, style=f"width: 100%; max-width: {width}em; margin-top: 1em"
    )


def _factors(e: Estimate) -> list[Markup]:
    if e.flux is None:
        return []
    unit = e.time_unit or "time unit"
    factors = {
        f"initial flux (per {unit})": f"{e.flux:.4g} ± {percent(e.flux_error)}",
        "crossing probability": f"{e.crossing_probability:.4g} ± {percent(e.crossing_error)}",
        f"entry time ({unit})": f"{e.entry_time:.4g}",
        "direct share": f"{e.direct_share:.4g}",
    }
    formula = (
        "1 / rate = entry time + (1 - direct share) / (flux * crossing probability)\n"
        f"         = {e.entry_time:.4g} + (1 - {e.direct_share:.4g}) / ({e.flux:.4g} * {e.crossing_probability:.4g})"
        f" = {number(e.mean_time)}"
    )
    meaning = (
        "The flux counts crossings of the first interface by trajectories from the core of the first state, its part "
        "below a level of the order parameter. The crossing probability is the chance that one goes on to the "
        "second state before the core. A trajectory that has just entered the first state takes the entry time to "
        "reach the core, or in the direct share of cases the second state."
    )
    return [
        tag("h3", "Flux and crossing probability"),
        table(factors, [factors.values()]),
        tag("pre", formula),
        tag("p", meaning),
    ]


def _interfaces(estimate: Estimate) -> list[Markup]:
    columns = {
        name: estimate._tables.interfaces[name] for name in _COLUMNS if name in estimate._tables.interfaces
    }
    if not len(columns.get("level", ())):
        return []
    cells = ([format(x, _COLUMNS[name]) for x in column] for name, column in columns.items())
    rows = [[str(i), *row] for i, row in enumerate(zip(*cells, strict=True))]
    meaning = (
        "The probability is that of passing an interface, having passed the first. Trials start at the interface, "
        "and successes pass the next one, or from the last reach the second state. "
    )
    if "step" in columns:
        rows.append(
            ["second state", "", f"{columns['probability'][-1] * columns['step'][-1]:.4g}", *[""] * 6]
        )
        meaning += (
            "Each probability is the one above it times that row's step, and step = successes / trials * weight + "
            "jumped. The weight is the mean weight of a success: it differs from 1 where trials are biased, split "
            "or pruned. Jumped is the share that passed this interface and the next in one event."
        )
    else:
        meaning += "The probabilities use the trials' weights, and the counts do not."
    return [tag("h3", "Interfaces"), tag("p", meaning), table(["interface", *columns], rows)]
