"""This module describes the states that a search found."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, NamedTuple

from ffs.states import FoundState, Proposal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SIZE = (6.4, 4.4)
_LEVELS_SHOWN = 8


def describe(proposal: Proposal) -> str:
    states = proposal.states
    if not states:
        return "No metastable state was found."
    if len(states) == 1:
        (state,) = states.values()
        head = (
            "Only one metastable state was found"
            if proposal.complete
            else "An incomplete search found one state"
        )
        return f"{head}, around {_levels(proposal, state)}."
    lines = [f"{len(states)} metastable states were found:"]
    for name, state in states.items():
        held = "no reaction can fire there" if state.absorbing else f"met {state.share:.0%} of the time there"
        held += f"; short-lived: it lasts about {state.lifetime:.2g}" if state.lifetime else ""
        held += "; made by noise alone" * state.noise_made
        held += "; the start cannot reach it" * (not state.reachable)
        lines += [f'  {name}: "{state.condition}" ({held})', f"    mean levels: {_levels(proposal, state)}"]
    return "\n".join(lines)


class LevelsPlot(NamedTuple):
    """The figure of the states' mean levels."""

    proposal: Proposal

    def plot(self, ax: Axes) -> Figure:
        from ffs.results.figures import figure_of
        from ffs.results.plots import LITERAL

        shown = _varying(self.proposal)[:_LEVELS_SHOWN]
        marks = []
        for state, marker in zip(self.proposal.states.values(), itertools.cycle("os^Dv<>"), strict=False):
            levels = [state.levels.get(name, float("nan")) for name in shown]
            marks += ax.plot(
                levels, range(len(shown)), marker, fillstyle="none", markersize=8, markeredgewidth=1.5
            )
        ax.set_yticks(
            range(len(shown)), [self.proposal.model.labels.get(name, name) for name in shown], **LITERAL
        )
        ax.set_ylim(len(shown), -1)
        ax.set_xscale("symlog", linthresh=1)
        ax.set_xlabel("mean level (species in molecules)")
        ax.grid(axis="y", alpha=0.3)
        ax.legend(marks, self.proposal.states, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
        return figure_of(ax)


def _varying(proposal: Proposal) -> list[str]:
    """Return the species and the observables that are not constant. Those that are largest in any state come first."""
    states = proposal.states.values()
    constants = {name for name, value in proposal.model.observables.items() if value.op == "const"}
    varying = dict.fromkeys(name for state in states for name in state.levels if name not in constants)
    return sorted(varying, key=lambda name: -max(abs(state.levels.get(name, 0.0)) for state in states))


def _levels(proposal: Proposal, state: FoundState) -> str:
    """Write the same few levels for every state."""
    ranked = _varying(proposal)
    shown = [name for name in state.levels if name in ranked[:_LEVELS_SHOWN]]
    labels = proposal.model.labels
    text = ", ".join(f"{labels.get(name, name)} = {float(f'{state.levels[name]:.3g}'):g}" for name in shown)
    return text + (", ..." if len(ranked) > len(shown) else "")
