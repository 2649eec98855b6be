"""`Lifetimes` says how long each of several states lasts and where it goes, and gives the times between pairs."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ffs.model.answer import FORWARD_FLUX, LEAST_ACTION, MASTER_EQUATION, PLAIN_SIMULATION, Exit
from ffs.model.notices import Code
from ffs.model.wording import listed
from ffs.results.estimate import Estimate
from ffs.results.methods import PAIR_METHODS
from ffs.results.occupancies import Occupancies, occupancies_of, occupancy_table, shares
from ffs.results.text import (
    aligned,
    doubts,
    effort,
    important,
    influences,
    paragraph,
    percent,
    share,
    span,
    time,
)
from ffs.solve.chain import Chain, Escape, exits_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ROUGHEST_FIRST = (LEAST_ACTION, FORWARD_FLUX, PLAIN_SIMULATION, MASTER_EQUATION)


class Lifetimes:
    """These are the lifetimes and exits of a model's states, and the times between pairs that follow from them.

    Attributes:
        escapes: By state, its passage to whichever other comes first: `mean_time` is its lifetime. None for a state
            that is never left.
        permanent: By state that is never left, the reason.
    """

    def __init__(
        self,
        escapes: Mapping[str, Estimate | None],
        permanent: Mapping[str, str],
        target: float,
        solved: Sequence[Estimate] = (),
    ) -> None:
        self.escapes = escapes
        self.permanent = permanent
        self._target = target
        self._solved = {(e.from_state, e.to_state): e for e in solved if e.converged}
        self._conditions = {name: text for e in self._computed for name, text in e.conditions.items()}

    @property
    def converged(self) -> bool:
        """Whether every lifetime met the error target, and can be trusted. Each pair says so for itself."""
        return all(escape.converged for escape in self._computed)

    @property
    def exits(self) -> dict[str, dict[str, float]]:
        """By state, the share of its escapes that reach each other state first."""
        return {
            name: {end: one.share for end, one in _exits(escape).items()} if escape else {}
            for name, escape in self.escapes.items()
        }

    @cached_property
    def pairs(self) -> dict[tuple[str, str], Estimate]:
        """The passage between each two states, worked out from the lifetimes and exits. None starts in a state that
        is never left. There are none if only one lifetime was asked for."""
        if not self.escapes.keys() >= self._conditions.keys():
            return {}
        chain = Chain(self._as_chain)
        pairs = {}
        for first, second in itertools.permutations(self.escapes, 2):
            if escape := self.escapes[first]:
                known = escape if escape.to_state == second else self._solved.get((first, second))
                pairs[first, second] = known or self._pair(chain, escape, second)
        return pairs

    @property
    def occupancies(self) -> dict[str, float] | None:
        """The long-run share of cells in each state. It is None if a time is not known, or if the shares depend on
        where the cells start."""
        return shares(self._occupancies) if self._occupancies else None

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """Draw the graph of states: each with its lifetime, and an arrow for each exit with its share.

        Args:
            ax: Draw on these axes, and not on a new figure.
        """
        from ffs.results.graph_plot import draw

        return draw(self.escapes, self.exits, ax)

    def to_json(self) -> list[dict[str, Any]]:
        """Return `lifetimes` in the output of `--json`. A state that is left has all the fields of its passage."""
        never = dict.fromkeys(
            ("mean_time", "relative_error", "interval", "log10_mean_time", "log10_interval", "method")
        )
        return [
            {
                "state": name,
                "condition": self._conditions.get(name),
                "permanent": escape is None,
                **(escape.to_json() if escape else never | {"converged": True, "warnings": []}),
                "exits": self.exits[name],
                "exit_errors": {end: one.error for end, one in _exits(escape).items()} if escape else {},
            }
            for name, escape in self.escapes.items()
        ]

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    @cached_property
    def _occupancies(self) -> Occupancies | None:
        return occupancies_of(self.escapes, self.pairs) if self.pairs else None

    @property
    def _as_chain(self) -> dict[str, Escape | None]:
        return {name: as_escape(estimate) if estimate else None for name, estimate in self.escapes.items()}

    @property
    def _computed(self) -> list[Estimate]:
        return [escape for escape in self.escapes.values() if escape]

    def _pair(self, chain: Chain, escape: Estimate, second: str) -> Estimate:
        """Return the passage to `second` from the state of `escape`, worked out from the chain of states."""
        by_action = any(other.method == LEAST_ACTION for other in self._computed)
        pair = chain.between(escape.from_state, second, self._target, by_action)
        rested_on = [other for name in pair.used if (other := self.escapes[name])]
        methods = {other.method for other in rested_on}
        method = next((m for m in _ROUGHEST_FIRST if m in methods), None)
        origin = Code.FROM_LIFETIMES.notice(
            f"This time is worked out from the lifetimes and exits of {listed(pair.used)}."
        )
        # The interval of the master equation reaches as far as its error of truncation, and no further.
        mean = pair.quantity(standard_errors=1) if method == MASTER_EQUATION else pair.quantity()
        return Estimate(
            **{
                name: getattr(escape, name)
                for name in ("model", "time_unit", "generation_time", "backend", "seed")
            },
            from_state=escape.from_state,
            to_state=second,
            conditions={
                name: self._conditions[name] for name in (*pair.used, second) if name in self._conditions
            },
            mean_time=mean.value,
            relative_error=mean.relative_error,
            interval=mean.interval,
            _log10=mean.log10,
            warnings=pair.warnings,
            notices=(*important([escape]), origin),
            method=method,
            methods="\n\n".join([PAIR_METHODS, *(other.methods for other in rested_on)]),
        )

    def _table(self) -> list[list[str]]:
        rows = [["state", f"lifetime{self._unit}", "95% interval", "error", "goes to", ""]]
        for name, escape in self.escapes.items():
            ends = sorted(_exits(escape).items() if escape else (), key=lambda item: -item[1].share)
            where = ", ".join(f"{end} {share(one)}" for end, one in ends if one.share) or "-"
            flag = "see warning" if escape and not escape.converged else ""
            rows.append([name, *(_cells(escape) if escape else ["for ever", "-", "-"]), where, flag])
        return rows

    def _pair_table(self) -> list[list[str]]:
        """Return the table of pairs, without those that only wait for a lifetime."""
        rows = [["from", "to", f"mean time{self._unit}", "95% interval", "error", ""]]
        for pair, e in self.pairs.items():
            if e._time.is_known or any(warning.code != Code.DOUBTFUL_LIFETIME for warning in e.warnings):
                rows.append([*pair, *_cells(e), ", ".join(warning.code for warning in e.warnings)])
        return rows

    def _permanence(self) -> list[str]:
        return [
            f"{name} is never left for another state: {reason}." for name, reason in self.permanent.items()
        ]

    def _pair_remarks(self) -> list[str]:
        derived = (e for e in self.pairs.values() if e not in self._computed)
        warnings = dict.fromkeys(w for e in derived for w in e.warnings if w.code != Code.DOUBTFUL_LIFETIME)
        return [f"Pairs marked {doubt.code}: {doubt.message}" for doubt in warnings]

    @property
    def _unit(self) -> str:
        return next((f" ({e.time_unit})" for e in self._computed if e.time_unit), "")

    def _lines(self) -> Iterator[str]:
        yield from aligned(self._table())
        if len(pairs := self._pair_table()) > 1:
            yield from ["", *aligned(pairs)]
        if self._occupancies:
            yield from ["", *aligned(occupancy_table(self._occupancies))]
        yield ""
        for e in self._computed:
            yield f"{e.from_state}: {effort(e)}"
            yield from influences(e)
            yield from doubts(e.warnings, "  ")
        for e in self.pairs.values():
            if e not in self._computed and (lines := influences(e)):
                yield from [f"{e.from_state} -> {e.to_state}:", *lines]
        for remark in (
            *self._permanence(),
            *self._pair_remarks(),
            *(n.line() for n in important(self._computed)),
        ):
            yield from paragraph(remark)
        yield from (f"backend {e.backend}, seed {e.seed}" for e in self._computed[:1])


def _cells(e: Estimate) -> list[str]:
    return [time(e), span(e), percent(e.relative_error)]


def as_escape(estimate: Estimate) -> Escape:
    """Return what the chain of states needs of a lifetime."""
    return Escape(
        estimate._time, _exits(estimate), estimate.converged, estimate._log_exits, estimate._rare_exits
    )


def _exits(escape: Estimate) -> Mapping[str, Exit]:
    return exits_of(escape.to_state, escape._time, escape.exits)
