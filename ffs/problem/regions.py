"""The user's words for a state, which are a name or a condition, are turned into a formula here."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from ffs.model.errors import InputError
from ffs.model.expr import Expr, any_of
from ffs.model.model import Model
from ffs.sbml import parse_condition


def parts(model: Model, text: str) -> list[str]:
    """Return the named states in a text such as "B || C". Any other text is its own one part."""
    return _parts(model.states, text)


def conditions_of(named: Mapping[str, str], *texts: str) -> dict[str, str]:
    """Return the condition of each state in the texts, given those of the `named` states."""
    return {part: named.get(part, part) for text in texts for part in _parts(named, text)}


def _parts(names: Collection[str], text: str) -> list[str]:
    found = [part.strip() for part in text.split("||")]
    return found if len(found) > 1 and set(found).issubset(names) else [text]


def region(model: Model, text: str) -> Expr:
    """Return the condition that a name, several names joined by `||`, or a written condition stands for."""
    if not isinstance(text, str):
        raise InputError(f"A state is a name or a condition, as text, not {text!r}.")
    if len(several := parts(model, text)) > 1:
        return any_of([region(model, name) for name in several])
    if text in model.states:
        text = model.states[text].condition
    elif text.isidentifier() and text not in model.symbols:
        known = f"Choose one of: {', '.join(model.states)}; or give" if model.states else "Give"
        raise InputError(f'The model has no state named {text!r}. {known} a condition, such as "X <= 20".')
    condition = parse_condition(model, text)
    if condition.op == "const":
        truth = "always" if condition.value else "never"
        raise InputError(
            f"The condition {text!r} is {truth} true. Write one on species that the reactions change."
        )
    return condition


def start_of(model: Model, state: str | None) -> tuple[float, ...] | None:
    """Return the starting point of a named state, or None if no state is given."""
    if state is None:
        return None
    startable = [name for name, named in model.states.items() if named.start is not None]
    if state not in startable:
        remedy = f"Choose one of: {', '.join(startable)}" if startable else "Set initial amounts instead"
        raise InputError(f"The model has no state {state!r} with a starting point. {remedy}.")
    return model.states[state].start
