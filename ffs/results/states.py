"""This module describes the states that a search found."""

from __future__ import annotations

from ffs.states import FoundState, Proposal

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
        lines += [f'  {name}: "{state.condition}" ({held})', f"    mean levels: {_levels(proposal, state)}"]
    return "\n".join(lines)


def _levels(proposal: Proposal, state: FoundState) -> str:
    """Write the same few levels for every state: those that are largest in any."""
    states = proposal.states.values()
    constants = {name for name, value in proposal.model.observables.items() if value.op == "const"}
    varying = [name for name in state.levels if name not in constants]
    ranked = sorted(varying, key=lambda name: -max(abs(s.levels.get(name, 0.0)) for s in states))
    shown = [name for name in state.levels if name in ranked[:_LEVELS_SHOWN]]
    labels = proposal.model.labels
    text = ", ".join(f"{labels.get(name, name)} = {float(f'{state.levels[name]:.3g}'):g}" for name in shown)
    return text + (", ..." if len(ranked) > len(shown) else "")
