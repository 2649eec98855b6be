"""Estimates in words and as a table for a terminal."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Sequence

from ffs.model.notices import Notice
from ffs.model.wording import in_units
from ffs.results.record import MASTER_EQUATION, Exit, Record


def number(value: float | None, error: float | None = None) -> str:
    """With the digits that a relative `error` supports, and at least three."""
    if not value:
        return "-" if value is None else "0"
    digits = int(min(max(3, 1.5 - math.log10(error or 1)), 8))
    if 1e-3 <= value < 1e5:
        return f"{value:.{max(0, digits - 1 - math.floor(math.log10(value)))}f}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def span(estimate: Record, unit: float = 1.0) -> str:
    if estimate.interval is None:
        return "-"
    return " to ".join(number(end / unit, estimate.relative_error) for end in estimate.interval)


def percent(error: float | None) -> str:
    """A relative error, which is never shown as zero."""
    return "-" if error is None else f"{error:.1%}" if error >= 5e-4 else f"{error:.0e}"


def share(one: Exit) -> str:
    """With its error, unless that is beyond the digits shown."""
    error = f" +- {100 * one.error:.2g}" if one.error > 1e-3 * one.share else ""
    return f"{100 * one.share:.3g}{error}%"


def ranking(estimate: Record) -> list[list[str]]:
    """The sensitivities as a table, with its head."""
    rows = [
        [
            estimate._labels.get(name, name),
            *(["-", "-"] if value is None else [f"{value:+.4g}", f"{error:.0e}"]),
        ]
        for name, (value, error) in (estimate.sensitivities or {}).items()
    ]
    return [["parameter", "d ln(time) / d ln(parameter)", "error"], *rows]


def aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def important(estimates: Iterable[Record]) -> list[Notice]:
    """The notices that may change the answer, each once."""
    return list(dict.fromkeys(notice for e in estimates for notice in e.notices if notice.important))


def paragraph(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        text, 100, initial_indent=indent, subsequent_indent=indent + "  ", break_on_hyphens=False
    )


def sentence(estimate: Record) -> str:
    passage = f"from {estimate.from_state} to {estimate.to_state}"
    doubts = ", ".join(warning.code for warning in estimate.warnings)
    if estimate.mean_time is None:
        return f"no estimate {passage} ({doubts})"
    unit, name = (
        (estimate.generation_time, "generation") if estimate.generation_time else (1.0, estimate.time_unit)
    )
    mean = in_units(number(estimate.mean_time / unit, estimate.relative_error), name)
    exact = f"master equation, to {percent(estimate.relative_error)}"
    within = exact if estimate.method == MASTER_EQUATION else f"95% interval {span(estimate, unit)}"
    text = f"the mean time {passage} is {mean} ({within})"
    return f"{text}, but it is NOT FINAL ({doubts})" if doubts else text


def effort(e: Record) -> str:
    """The method, and the work that it took."""
    how = [
        e.method or "stopped while tuning",
        "learned order parameter" * e.learned,
        "importance sampling" * e._biased,
    ]
    work = f"{e.events:.1e} events" if e.state_count is None else f"{e.state_count:,} states"
    return f"{', '.join(filter(None, how))}, {work} in {e.seconds:.1f} s"


def table(estimates: Sequence[Record]) -> str:
    first = estimates[0]
    unit, generation = f" ({first.time_unit})" if first.time_unit else "", first.generation_time
    extra = ["generations", "95% interval"] if generation else []
    rows = [["from", "to", f"mean time{unit}", "95% interval", *extra, "error", ""]]
    for e in estimates:
        extra = [number(e.generations, e.relative_error), span(e, generation)] if generation else []
        error = percent(e.relative_error)
        flag = "see warning" if not e.converged else "see notice" if important([e]) else ""
        rows.append(
            [e.from_state, e.to_state, number(e.mean_time, e.relative_error), span(e), *extra, error, flag]
        )
    lines = [*aligned(rows), ""]
    for e in estimates:
        lines.append(f"{e.from_state} -> {e.to_state}: {effort(e)}")
        if e.sensitivities:
            lines += [f"  {line}" for line in aligned(ranking(e))]
        for warning in e.warnings:
            lines += paragraph(f"warning [{warning.code}]: {warning.message}", "  ")
    lines += [line for notice in important(estimates) for line in paragraph(notice.line())]
    return "\n".join([*lines, f"backend {first.backend}, seed {first.seed}"])
