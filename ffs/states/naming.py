"""The names of found states, and the state that a name such as `X_high` stands for."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence

from ffs.model.model import Model
from ffs.states.conditions import Bound

_WORDS = ("high", "middle", "low")  # in the order in which a state prefers them for its name
_LONGEST_TITLE = 12  # letters. A quantity with a longer name is known by its id
_CLEAR = 0.2  # two levels differ if the smaller falls short of the larger by this share
_FEW = 0.5  # and by this many molecules

Levels = Mapping[str, float]  # the mean of each quantity, by id
Term = tuple[str, str]  # the id of a quantity, and one of `_WORDS`


def name_states(model: Model, bounds: Sequence[Sequence[Bound]], levels: Sequence[Levels]) -> list[str]:
    """Return a different name for each state, from the bounds that tell it apart and its mean levels.

    A name is one term, such as `X_high`. If two would share it, a quantity that is low, middle and high names all
    three states. Failing that, they get a second term that differs among them, or else their place in the list.
    """
    terms = [_terms(model, own) for own in bounds]
    if len({tuple(own[:1]) for own in terms}) < len(terms):
        for id, _ in itertools.chain(*terms):
            words = [_word(id, own, levels) for own in levels]
            if len(set(words) - {None}) == len(words):
                return [f"{_title(model, id)}_{word}" for word in words]
    written = []
    for own in terms:
        rivals = [other for other in terms if other is not own and other[:1] == own[:1]]
        second = [term for term in own if rivals and not any(term in rival for rival in rivals)]
        written.append(
            "_".join(f"{_title(model, id)}_{word}" for id, word in own[:1] + second[:1]) or "steady"
        )
    return [name if written.count(name) == 1 else f"{name}_{place}" for place, name in enumerate(written, 1)]


def write_condition(model: Model, bounds: Sequence[Bound]) -> str:
    """Return the bounds as a condition. It uses ids, but a name for an id that a program made, such as `__obs0`."""
    terms = []
    for id, side, value in bounds:
        is_made = id.startswith("_") and _title(model, id) == model.names.get(id)
        terms.append(f"{model.names[id] if is_made else id} {'<=' if side > 0 else '>='} {value:.15g}")
    return " && ".join(terms) or "true"


def read_state_name(model: Model, text: str) -> list[Term] | None:
    """Return the terms of a text that could name a found state, or None. A quantity is given by its id or its name."""
    ids = [*model.observables, *model.network.species]
    known = {_title(model, id): id for id in ids} | {id: id for id in ids}
    parts = re.fullmatch(r"(\w+?)_(high|middle|low)(?:_(\w+)_(high|middle|low))?(?:_\d+)?", text)
    whole = re.fullmatch(r"(\w+)_(high|middle|low)(?:_\d+)?", text)  # the id may itself hold such a word
    for words in (match.groups() for match in (whole, parts) if match):
        terms = [(title, word) for title, word in zip(words[::2], words[1::2], strict=True) if title]
        if all(title in known for title, _ in terms):
            return [(known[title], word) for title, word in terms]
    return None


def state_meant(model: Model, text: str, levels: Mapping[str, Levels]) -> str | None:
    """Return the one state that a text names or describes, given the `levels` of each, or None.

    `X_high` describes the states in which X is clearly higher than in some other, and clearly lower than in none.
    """
    if text in levels:
        return text
    terms = read_state_name(model, text)
    if terms is None or text[-1].isdigit():  # a place in the list may be another state's by now
        return None
    fitting = [
        name
        for name, own in levels.items()
        if all(_word(id, own, levels.values()) == word for id, word in terms)
    ]
    return fitting[0] if len(fitting) == 1 else None


def _word(id: str, own: Levels, every: Iterable[Levels]) -> str | None:
    """Return whether a quantity is high, middle or low in one state among all, or None if it is alike in all."""
    level, others = own.get(id, math.nan), [other.get(id, math.nan) for other in every]
    clear = [x for x in others if abs(level - x) > max(_CLEAR * abs(level), _CLEAR * abs(x), _FEW)]
    above, below = any(x < level for x in clear), any(x > level for x in clear)
    return "middle" if above and below else "high" if above else "low" if below else None


def _terms(model: Model, bounds: Sequence[Bound]) -> list[Term]:
    """Return what the bounds say of each quantity, the best for a name first."""
    sides = {id: {side for other, side, _ in bounds if other == id} for id, _, _ in bounds}
    terms = [(id, "middle" if len(own) == 2 else "low" if 1 in own else "high") for id, own in sides.items()]
    return sorted(
        terms, key=lambda term: (len(_title(model, term[0])) > _LONGEST_TITLE, _WORDS.index(term[1]))
    )


def _title(model: Model, id: str) -> str:
    """Return the file's name for a quantity as one word, if that is short and means nothing else; or else its id."""
    if id not in model.labels:
        return id
    words = {other: "_".join(re.findall("[A-Za-z0-9]+", name)) for other, name in model.names.items()}
    word = words[id]
    is_own = list(words.values()).count(word) == 1 and word not in {*model.symbols, *model.network.species}
    is_short = len(word) <= _LONGEST_TITLE or id.startswith("_")
    return word if word.isidentifier() and is_own and is_short else id
