"""Found states become part of the model's text, so that a run folder can repeat a run between them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ffs.model.model import Model, State
from ffs.sbml import annotation
from ffs.sbml.flatten import parse_sbml


def with_states(model: Model, states: Mapping[str, State]) -> Model:
    """`model`, naming these states in place of its own."""

    def amounts(state: State) -> dict[str, float]:
        """The steps of a protocol are variables too, but have no id in the file."""
        values = zip(model.network.variables, state.start or (), strict=False)
        return {name: x for name, x in values if name in model.symbols or name in model.network.species}

    written = {name: (state.condition, amounts(state)) for name, state in states.items()}
    notes = replace(annotation.from_sbml(parse_sbml(model.source.sbml)), states=written, order_parameters={})
    source = replace(model.source, sbml=annotation.embed(model.source.sbml, notes))
    return replace(model, states=states, order_parameters={}, source=source)
