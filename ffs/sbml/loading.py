"""`ffs.load`: any source to self-contained SBML, and that to a model."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

from ffs.model.errors import InputError
from ffs.model.model import Model, Source
from ffs.sbml import annotation
from ffs.sbml.annotation import Annotation
from ffs.sbml.build import build_model
from ffs.sbml.files import Text
from ffs.sbml.flatten import flatten, is_flat, is_xml, parse_sbml
from ffs.sbml.foreign import foreign_notices
from ffs.sbml.formulas import parse_condition
from ffs.sbml.sedml import sedml_notices
from ffs.sbml.sources import read_source
from ffs.sbml.volumes import read_volume

StateSpec = str | tuple[str, Mapping[str, float]]


def load(
    source: Any,
    *,
    set: Mapping[str, float] | None = None,
    system_size: float | None = None,
    volume: str | None = None,
    concentration_unit: str | None = None,
    coarse_grain: bool = True,
    fast: Iterable[str] = (),
    states: Mapping[str, StateSpec] | None = None,
    generation_time: float | None = None,
    one_way: Iterable[str] = (),
    split: Iterable[str] = (),
    mass_action: bool = False,
    rate_rules_as_reactions: bool = False,
) -> Model:
    """Read a model. Raises `InputError`, with the cause and the remedy, if it cannot be simulated exactly.

    Args:
        source: A path, SBML or Antimony text, a libSBML document, or a model of Tellurium, RoadRunner, basico,
            GillesPy2 or PySB as it stands now. A file or text may also be a BioNetGen network (.net).
        set: New values for parameters, compartment sizes and initial amounts, in the model's units.
            `"[X]"` sets a concentration. Here and below, a unique name serves as an id.
        system_size: Molecules per unit of the model's amounts, for a model in moles or concentrations.
        volume: The cell's volume with its unit, such as `"1 pL"` or `"2 um^3"`, in place of `system_size`. It is
            that of the largest compartment, unless it names another, as `"nucleus=0.1 pL"` does.
        concentration_unit: With `volume`, the model's unit of concentration, such as `"nM"`, if the file lacks it.
        coarse_grain: Whether reactions marked fast are held at equilibrium, and the sampler may slow other binding.
        fast: Ids of reactions to mark fast, besides those that the file marks.
        states: Named states, each a condition such as `"X <= 20"`, or a condition and a starting
            point in molecules, `("X <= 20", {"X": 10})`. They replace the file's states of the same name.
        generation_time: The length of a generation, in the model's time unit.
        one_way: Ids of reactions whose law is one propensity, even if it is a difference.
        split: Ids of reactions whose law is a forward rate minus a backward rate.
        mass_action: Whether to read `X^2` as `X*(X - 1)`, and so on, where a reaction takes that many X.
        rate_rules_as_reactions: Whether to read the terms of differential equations as reactions.
    """
    overrides = {str(name): _finite(value, f"The value for {name}") for name, value in (set or {}).items()}
    given = Annotation(
        fast=_ids(fast, "fast"),
        states={str(name): _state(name, state) for name, state in (states or {}).items()},
        generation_time=_positive(generation_time, "The generation time"),
    )
    size = _positive(system_size, "The system size")
    cell = read_volume(volume, concentration_unit)
    if size and cell:
        raise InputError(
            "--system-size and --volume both say how many molecules there are. Give one of them."
        )
    text = read_source(source)
    sbml, root = _self_contained(text, given)
    of_source = (*text.notices, *sedml_notices(text, root, overrides), *foreign_notices(root))
    laws = _ids(one_way, "one_way"), _ids(split, "split"), bool(mass_action) or text.mass_action
    reading = Source(sbml, overrides, size, bool(coarse_grain), *laws, bool(rate_rules_as_reactions))
    model = build_model(root, reading, cell)
    for condition, _ in given.states.values():
        parse_condition(model, condition)
    return replace(model, notices=of_source + model.notices)


def _self_contained(text: Text, given: Annotation) -> tuple[str, Element]:
    """Flat SBML that carries the whole annotation, and its tree."""
    if not text.content.strip():
        raise InputError("The model is empty. Give an SBML or Antimony file, or its text.")
    if is_xml(text):
        root = parse_sbml(text.content)
        if is_flat(root) and given == Annotation():
            return text.content, root
        notes = annotation.from_sbml(root) | given
        sbml = text.content if is_flat(root) else flatten(text)
    else:
        notes = annotation.from_antimony(text.content) | given
        sbml = flatten(text)
    root = parse_sbml(sbml)
    if notes == Annotation() or root.find("{*}model") is None:
        return sbml, root
    sbml = annotation.embed(sbml, notes)
    return sbml, parse_sbml(sbml)


def _ids(given: Any, keyword: str) -> tuple[str, ...]:
    if not isinstance(given, Iterable):
        raise InputError(f"`{keyword}` is {given!r}. Give a list of reaction ids.")
    return (given,) if isinstance(given, str) else tuple(map(str, given))


def _state(name: str, state: Any) -> tuple[str, Mapping[str, float]]:
    match state:
        case str():
            return state, {}
        case (str() as condition, Mapping() as start):
            return condition, {str(k): _finite(v, f"{k} in state {name}") for k, v in start.items()}
    raise InputError(f"Give state {name!r} as a condition, or as a pair such as ('X <= 20', {{'X': 10}}).")


def _finite(value: Any, what: str) -> float:
    try:
        if math.isfinite(value):
            return float(value)
    except (TypeError, OverflowError):
        pass
    raise InputError(f"{what} is {value!r}. Give a finite number.")


def _positive(value: Any, what: str) -> float | None:
    if value is not None and _finite(value, what) <= 0:
        raise InputError(f"{what} is {value!r}. Give a positive number.")
    return None if value is None else float(value)
