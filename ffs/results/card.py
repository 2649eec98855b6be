"""A card is one estimate as HTML. A notebook shows it, and the report uses its parts."""

from __future__ import annotations

from collections.abc import Iterable

from ffs.model.answer import LEAST_ACTION, MASTER_EQUATION
from ffs.model.notices import Notice
from ffs.model.wording import power_of_ten
from ffs.results.markup import Markup, table, tag
from ffs.results.mechanism import Mechanism
from ffs.results.record import Record
from ffs.results.sensitivities import html
from ffs.results.text import important, percent, sentence, span, time, uncertainty

_WARNING = "border-left: 4px solid #b3261e; background: #b3261e18; padding: .5em .8em"
_IMPORTANT = "border-left: 4px solid #a86400; background: #a8640018; padding: .5em .8em"


def card(estimate: Record) -> str:
    """Return the card that a notebook shows. Its class keeps the formula renderer away from dollar signs."""
    parts = [
        answer(estimate),
        *warnings(estimate),
        *important_notices(important([estimate])),
        facts(estimate),
        *mechanism(estimate),
        *sensitivities(estimate),
        *routine_notices(estimate.notices),
    ]
    return tag("div", *parts, class_="tex2jax_ignore mathjax_ignore")


def answer(estimate: Record) -> Markup:
    text = sentence(estimate)
    return tag("p", f"{text[0].upper()}{text[1:]}.", class_="answer")


def warnings(estimate: Record) -> list[Markup]:
    return [warning(f"{estimate.from_state} → {estimate.to_state}", doubt) for doubt in estimate.warnings]


def warning(subject: str, doubt: Notice) -> Markup:
    return tag("p", tag("strong", f"Warning, {subject} [{doubt.code}]: "), doubt.message, style=_WARNING)


def important_notices(notices: Iterable[Notice]) -> list[Markup]:
    return [
        tag(
            "p",
            tag("strong", f"This may change the answer [{notice.code}]: "),
            notice.message,
            style=_IMPORTANT,
        )
        for notice in notices
    ]


def routine_notices(notices: Iterable[Notice]) -> list[Markup]:
    routine = (notice for notice in notices if not notice.important)
    return [tag("p", tag("small", f"Notice [{notice.code}]: {notice.message}")) for notice in routine]


def facts(e: Record) -> Markup:
    if e.method == MASTER_EQUATION:
        interval = "interval"
        error = "error of truncation"
        work = {"states": f"{e.state_count or 0:,}"}
    elif e.method == LEAST_ACTION:
        interval = "interval"
        error = "error of the approximation"
        work = {"barrier": f"{e.barrier or 0:.5g}"}
    else:
        interval = "95% interval"
        error = "standard error"
        work = {"events": f"{e.events:.1e}"}
    facts = {
        f"mean first-passage time ({e.time_unit or 'time units'})": time(e),
        interval: span(e),
        "rate": power_of_ten(None if e.log10_mean_time is None else -e.log10_mean_time, e.relative_error),
        error: percent(e.relative_error),
        **work,
        "computed in": f"{e.seconds:.1f} s",
        "seed": str(e.seed),
    }
    return table(facts, [facts.values()])


def mechanism(estimate: Record) -> list[Markup]:
    return [tag("h3", "Mechanism"), *Mechanism(estimate)._html()] if estimate._routes else []


def sensitivities(estimate: Record) -> list[Markup]:
    said = (
        [tag("h3", "Uncertain parameters"), tag("p", uncertainty(estimate))] if estimate.uncertainty else []
    )
    ranking = html(estimate.sensitivities, estimate._labels)
    return [*said, *([tag("h3", "Sensitivities"), *ranking] if ranking else ())]
