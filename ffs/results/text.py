"""This module writes estimates in words, and as a table for a terminal."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Sequence

from ffs.model.answer import LEAST_ACTION, MASTER_EQUATION, Exit
from ffs.model.mechanism import Route
from ffs.model.notices import Notice
from ffs.model.wording import in_units, number, power_of_ten, rounded
from ffs.results.record import Record
from ffs.results.sensitivities import ranking, uncertainty_sentence


def time(e: Record, unit: float = 1.0) -> str:
    """Write the mean time, in multiples of `unit`."""
    if e._log10:
        return power_of_ten(e._log10[0] - math.log10(unit), e.relative_error)
    return number(e.mean_time and e.mean_time / unit, e.relative_error)


def span(e: Record, unit: float = 1.0) -> str:
    """Write the interval of the mean time, in multiples of `unit`."""
    if e._log10:
        return " to ".join(power_of_ten(end - math.log10(unit), e.relative_error) for end in e._log10[1:])
    return " to ".join(number(end / unit, e.relative_error) for end in e.interval) if e.interval else "-"


def percent(error: float | None) -> str:
    """Write a relative error, which is never shown as zero. One above 100% is that of a logarithm, and so a factor."""
    if error is None:
        return "-"
    if error > 1:
        return (
            f"{rounded(math.exp(error), 2) if error < 10 else power_of_ten(error / math.log(10), error)}-fold"
        )
    return f"{error:.1%}" if error >= 5e-4 else f"{error:.0e}"


def share(one: Exit) -> str:
    """Write the share of an exit with its error, unless that is beyond the digits shown."""
    error = f" +- {100 * one.error:.2g}" if one.error > 1e-3 * one.share else ""
    return f"{100 * one.share:.3g}{error}%"


def route_title(route: Route, number: int, count: int) -> str:
    """Write a route's number among `count`, and its share."""
    if count == 1:
        return "One route was found"
    places = 0 if route.error >= 0.02 else 1
    error = f" +- {100 * route.error:.{places}f}" if route.error >= 5e-4 else ""
    share = f"{100 * route.share:.{places}f}" if route.share >= 1e-3 else f"{100 * route.share:.1g}"
    return f"Route {number}, {share}{error}% of the flips"


def influences(e: Record, indent: str = "  ") -> list[str]:
    """Write the interval with the uncertain parameters, and the table of sensitivities, if there are any."""
    said = paragraph(uncertainty(e), indent) if e.uncertainty else []
    rows = aligned(ranking(e.sensitivities, e._labels)) if e.sensitivities else []
    return [*said, *(f"{indent}{row}" for row in rows)]


def uncertainty(e: Record) -> str:
    """Write the interval with the uncertain parameters, in generations if the model has any."""
    assert e.uncertainty is not None
    unit, name = (e.generation_time, "generation") if e.generation_time else (1.0, e.time_unit)
    return uncertainty_sentence(e.uncertainty, unit, in_units("", name))


def aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def important(estimates: Iterable[Record]) -> list[Notice]:
    """Return the notices that may change the answer, each once."""
    return list(dict.fromkeys(notice for e in estimates for notice in e.notices if notice.important))


def paragraph(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        text, 100, initial_indent=indent, subsequent_indent=indent + "  ", break_on_hyphens=False
    )


def sentence(estimate: Record) -> str:
    passage = f"from {estimate.from_state} to {estimate.to_state}"
    codes = ", ".join(warning.code for warning in estimate.warnings)
    if not estimate._time.is_known:
        return f"no estimate {passage} ({codes})"
    unit, name = (
        (estimate.generation_time, "generation") if estimate.generation_time else (1.0, estimate.time_unit)
    )
    mean = in_units(time(estimate, unit), name)
    exact = f"master equation, to {percent(estimate.relative_error)}"
    kind = "least action, interval" if estimate.method == LEAST_ACTION else "95% interval"
    within = exact if estimate.method == MASTER_EQUATION else f"{kind} {span(estimate, unit)}"
    text = f"the mean time {passage} is {mean} ({within})"
    return f"{text}, but it is NOT FINAL ({codes})" if codes else text


def effort(e: Record) -> str:
    """Write the method, and the work that it took."""
    said = [e.method or "stopped while tuning"]
    if e.learned:
        said.append("learned order parameter")
    if e._biased:
        said.append("importance sampling")
    if e.barrier is not None:
        said.append(f"barrier {e.barrier:.5g},")
    else:
        said.append(f"{e.events:.1e} events" if e.state_count is None else f"{e.state_count:,} states")
    return f"{', '.join(said)} in {e.seconds:.1f} s"


def doubts(warnings: Iterable[Notice], indent: str = "") -> list[str]:
    return [line for w in warnings for line in paragraph(f"warning [{w.code}]: {w.message}", indent)]


def table(estimates: Sequence[Record], more: Sequence[list[str]] = ()) -> str:
    """Write a row for each passage, any table of `more`, how each was found, its warnings and the important notices."""
    first = estimates[0]
    unit = f" ({first.time_unit})" if first.time_unit else ""
    generation = first.generation_time
    extra = ["generations", "95% interval"] if generation else []
    rows = [["from", "to", f"mean time{unit}", "95% interval", *extra, "error", ""]]
    for e in estimates:
        extra = [time(e, generation), span(e, generation)] if generation else []
        error = percent(e.relative_error)
        flag = "see warning" if not e.converged else "see notice" if important([e]) else ""
        rows.append([e.from_state, e.to_state, time(e), span(e), *extra, error, flag])
    lines = [*aligned(rows), "", *([*aligned(list(more)), ""] if more else ())]
    for e in estimates:
        lines.append(f"{e.from_state} -> {e.to_state}: {effort(e)}")
        lines += influences(e)
        lines += doubts(e.warnings, "  ")
    lines += [line for notice in important(estimates) for line in paragraph(notice.line())]
    return "\n".join([*lines, f"backend {first.backend}, seed {first.seed}"])
