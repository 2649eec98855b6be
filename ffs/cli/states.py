"""Propose the metastable states of a model, with their levels and conditions that `run` accepts."""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from ffs.cli import options
from ffs.model.errors import InputError
from ffs.model.model import Model

if TYPE_CHECKING:
    from ffs.states import FoundState, Proposal

FORMAT_VERSION = 1
_LEVELS_SHOWN = 8


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0, as `run` uses")
    parser.add_argument("--max-seconds", type=float, metavar="S", help="stop then, and report what there is")
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")


def execute(arguments: argparse.Namespace) -> int:
    from ffs.states import find_states

    model = options.load_settled_model(arguments)
    proposal = find_states(model, seed=arguments.seed, max_seconds=arguments.max_seconds)
    options.print_routine_notices(model)
    options.print_notices(proposal.notices)
    if arguments.json:
        head = {"version": FORMAT_VERSION, "model": arguments.model, "seed": arguments.seed}
        notices = [notice.to_json() for notice in (*model.notices, *proposal.notices)]
        print(json.dumps({**head, "states": proposal.to_json(), "notices": notices}, allow_nan=False))
    else:
        print(_describe(proposal))
    return 0 if len(proposal.states) > (0 if proposal.complete else 1) else 3


def choose_states(model: Model, max_seconds: float | None, out: Path | None) -> Proposal:
    """The states for a run that was given none."""
    from ffs.states import states_for_run

    proposal = states_for_run(model, max_seconds, out)
    if not proposal.passages:
        said = [_describe(proposal), *(notice.message for notice in proposal.notices)]
        raise InputError(
            f"The model does not name two states. {' '.join(said)} "
            "Check the parameters, or give two conditions with --from and --to."
        )
    print(f"The model does not name two states. {_describe(proposal)}", file=sys.stderr)
    options.print_notices(proposal.notices)
    return proposal


def _describe(proposal: Proposal) -> str:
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
    """The same few for every state: those that are largest in any."""
    states = proposal.states.values()
    constants = {name for name, value in proposal.model.observables.items() if value.op == "const"}
    varying = [name for name in state.levels if name not in constants]
    ranked = sorted(varying, key=lambda name: -max(abs(s.levels.get(name, 0.0)) for s in states))
    shown = [name for name in state.levels if name in ranked[:_LEVELS_SHOWN]]
    labels = proposal.model.labels
    text = ", ".join(f"{labels.get(name, name)} = {float(f'{state.levels[name]:.3g}'):g}" for name in shown)
    return text + (", ..." if len(ranked) > len(shown) else "")
