"""The names that `states` prints, where another command is given one."""

from __future__ import annotations

from collections.abc import Iterable

from ffs.api.computation import Computation
from ffs.model.model import Model, State
from ffs.problem.protocol import after_protocol
from ffs.runs.store import MODEL
from ffs.states import Proposal, states_for_run
from ffs.states.annotating import with_states
from ffs.states.naming import read_state_name


def found_names(model: Model, texts: Iterable[str | None]) -> list[str]:
    """Return the words among the texts that mean nothing in the model, and could name a found state."""
    if not isinstance(model, Model):
        return []
    words = [word.strip() for text in texts if isinstance(text, str) for word in text.split("||")]
    known = {*model.states, *model.symbols}
    return [word for word in words if word not in known and read_state_name(model, word)]


def search_for(model: Model, names: list[str], computation: Computation | None) -> Proposal:
    """Return the states of a run. Any that one of the `names` describes is called so."""
    if computation is None:
        return states_for_run(model, None, None, asked=names)
    stored = computation.out and computation.out / MODEL
    return states_for_run(model, computation.settings.max_seconds, stored, computation.shows_progress, names)


def with_found_states(model: Model, found: Proposal) -> Model:
    """Return the model, naming the found states beside its own. Their starts keep its initial settings."""
    if len(found.states) < 2:
        return model
    network, counted = model.network, len(model.network.species)
    states = {
        name: State(state.condition, (*(state.start or ())[:counted], *network.initial[counted:]))
        for name, state in found.model.states.items()
    }
    return with_states(model, {**states, **model.states})


def with_states_named(
    model: Model, texts: Iterable[str | None], computation: Computation | None = None
) -> Model:
    """Return the model, with the states that a search finds if any of the texts names one."""
    names = found_names(model, texts)
    if not names or after_protocol(model).network.reads_time:
        return model
    return with_found_states(model, search_for(after_protocol(model), names, computation))
