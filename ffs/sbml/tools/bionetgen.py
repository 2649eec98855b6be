"""A BioNetGen network (.net) as SBML, with the propensities of BioNetGen's own stochastic simulator."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ffs.model.errors import InputError
from ffs.model.expr import FALSE, TRUE, Expr, apply, const, var
from ffs.model.network import Counts
from ffs.sbml import infix
from ffs.sbml.functions import ONE_MOLECULE, TIME
from ffs.sbml.messages import quoted, within
from ffs.sbml.tools.writing import CountingModel, Species

_READ = ("parameters", "functions", "species", "reactions", "groups")
# These describe the rules from which the network was made. Its reactions already hold what they imply.
_SKIPPED = (
    "molecule types",
    "compartments",
    "observables",
    "reaction rules",
    "energy patterns",
    "reactions_text",
)
_LONGEST_ID = 40
_CONSTANTS = {
    "time()": TIME,
    "_pi()": const(math.pi),
    "_pi": const(math.pi),
    "_e()": const(math.e),
    "_e": const(math.e),
}


def _if(condition: Expr, then: Expr, otherwise: Expr) -> Expr:
    return apply("if", condition, then, otherwise)


_OF_ONE: dict[str, Callable[[Expr], Expr]] = {
    "log2": lambda x: apply("ln", x) / math.log(2),
    "rint": lambda x: apply("floor", x + 0.5),
    "sign": lambda x: apply("lt", 0, x) - apply("lt", x, 0),
}
_FUNCTIONS: dict[str, infix.Function] = {
    "if": _if,
    "sum": lambda *terms: apply("add", *terms),
    "avg": lambda *terms: apply("add", *terms) / len(terms),
}
_FUNCTIONS.update(_OF_ONE)


class _Line(NamedTuple):
    place: str  # for messages
    number: str  # its index in the block
    name: str  # the word after that
    rest: str
    comment: str


def is_network(text: str) -> bool:
    """Return whether the text has a block of reactions, as opposed to the reaction rules of a .bngl file."""
    return re.search(r"^[ \t]*begin[ \t]+reactions\b", text, re.MULTILINE) is not None


def network_to_sbml(text: str, name: str) -> str:
    """Return the network as SBML. Groups and functions become assignment rules."""
    blocks = _blocks(text)
    named = (
        line.name.removesuffix("()")
        for kind in ("parameters", "functions", "groups")
        for line in blocks[kind]
    )
    model = CountingModel(name, [*named, ONE_MOLECULE])
    ids = _species_ids(blocks, model)
    for line in blocks["parameters"]:
        with within(line.place):
            model.add_parameter(line.name, _formula(line.rest.removeprefix("=")))
    for line in blocks["species"]:
        with within(line.place):
            model.add_species(
                Species(ids[line.number], line.name.replace("$", ""), _formula(line.rest), "$" in line.name)
            )
    for line in blocks["groups"]:
        with within(line.place):
            if (total := _group(line, ids)) is not var(line.name):
                model.add_observable(line.name, total)
    for line in blocks["functions"]:
        if line.name.removesuffix("()").isidentifier():  # BioNetGen has evaluated those that take arguments
            with within(line.place):
                model.add_observable(line.name.removesuffix("()"), _formula(line.rest.removeprefix("=")))
    counts_pairs = False
    for line in blocks["reactions"]:
        with within(line.place):
            products, _, law = line.rest.partition(" ")
            reactants = _members(line.name, ids)
            counts_pairs |= len(set(reactants)) < len(reactants)
            rule = re.match(r"[A-Za-z_]\w*", line.comment, re.ASCII)
            id = model.new_id(rule[0] if rule else "reaction")
            model.add_reaction(
                id, _counts(reactants), _counts(_members(products, ids)), _propensity(law, reactants)
            )
    if counts_pairs:
        model.add_observable(ONE_MOLECULE, TRUE)
    return model.sbml()


def _blocks(text: str) -> dict[str, list[_Line]]:
    blocks: dict[str, list[_Line]] = {kind: [] for kind in _READ}
    block = None
    for number, whole in enumerate(text.split("\n"), 1):
        content, _, comment = whole.partition("#")
        place = f"line {number} of the BioNetGen network"
        match content.split():
            case [] | ["begin" | "end", "model"]:
                continue
            case ["begin", *kind] if block is None and " ".join(kind) in (*_READ, *_SKIPPED):
                block = " ".join(kind)
            case ["end", *kind] if " ".join(kind) == block:
                block = None
            case _ if block in _SKIPPED or (
                block is None and content.startswith(("substanceUnits(", "version("))
            ):
                continue
            case [index, name, *rest] if block and index.isdecimal():
                blocks[block].append(_Line(place, index, name, " ".join(rest), comment.strip()))
            case _:
                raise InputError(
                    f"In {place}: {quoted(content.strip())} is out of place. Give the .net file as "
                    "generate_network() writes it."
                )
    if block:
        raise InputError(f"The BioNetGen network ends inside its block of {block}. Generate it again.")
    return blocks


def _species_ids(blocks: Mapping[str, Sequence[_Line]], model: CountingModel) -> dict[str, str]:
    """Return an id for each species' index: `X` for `X()`, and `A_s_p` for `A(s~p)`."""
    alone = {(group.name, group.rest) for group in blocks["groups"]}
    ids = {}
    for line in blocks["species"]:
        if line.number in ids:
            raise InputError(f"In {line.place}: species {line.number} is given twice. Remove one.")
        id = "_".join(re.findall(r"\w+", line.name, re.ASCII))
        if not id.isidentifier() or len(id) > _LONGEST_ID:
            id = f"S{line.number}"
        is_its_group = (id, line.number) in alone
        ids[line.number] = id if is_its_group else model.new_id(id)
    return ids


def _formula(text: str) -> Expr:
    def lookup(word: str) -> Expr:
        return _CONSTANTS.get(word) or var(word.removesuffix("()"))

    return infix.parse(text.replace("~=", "!="), lookup, _FUNCTIONS)


def _members(indices: str, ids: Mapping[str, str]) -> list[str]:
    """Return the species in a list such as `1,1,3`. A lone 0 is the empty list."""
    members = [] if indices == "0" else indices.split(",")
    for index in members:
        if index not in ids:
            raise InputError(f"there is no species {quoted(index)}. Generate the network again.")
    return [ids[index] for index in members]


def _counts(members: Sequence[str]) -> Counts:
    return tuple(Counter(members).items())


def _group(line: _Line, ids: Mapping[str, str]) -> Expr:
    """Return the total of a list such as `5,2*7`, in which species 7 counts twice."""
    total = FALSE
    for term in filter(None, line.rest.replace(" ", "").split(",")):
        weight, _, index = term.rpartition("*")
        total += _formula(weight or "1") * apply("add", *map(var, _members(index, ids)))
    return total


def _choices(reactants: Sequence[str]) -> Iterator[Expr]:
    """Yield the molecules that are left to choose from for each reactant: X, X - 1, and so on."""
    for place, name in enumerate(reactants):
        yield var(name) - reactants[:place].count(name) * var(ONE_MOLECULE)


def _propensity(law: str, reactants: Sequence[str]) -> Expr:
    """`law` is a rate constant or a function; or `Sat`, `MM` or `Hill` and its constants, after an optional factor."""
    choices, amounts = list(_choices(reactants)), [var(name) for name in reactants]
    special = re.fullmatch(r"(?:(\S+)\*)?(Sat|MM|Hill|Ele) (.*)", law)
    if not special:
        return apply("mul", _formula(law), *choices)
    factor = _formula(special[1] or "1")
    match special[2], [_formula(word) for word in special[3].split()]:
        case "Ele", [rate]:
            return apply("mul", factor, rate, *choices)
        case "Sat", [rate]:
            return factor * rate
        case "Sat", [rate, *halves] if len(halves) <= len(reactants):
            saturation = (half + amount for half, amount in zip(halves, amounts, strict=False))
            return apply("mul", factor, rate, *choices) / apply("mul", *saturation)
        case "Hill", [rate, half, power] if reactants:
            bound = apply("pow", amounts[0], power)
            return apply("mul", factor, rate, bound, *choices[1:]) / (apply("pow", half, power) + bound)
        case "MM", [rate, half] if len(reactants) > 1:
            # The rate is that of the complex in a quasi-steady state, with the bound substrate counted.
            substrate, enzyme = amounts[0], apply("add", *amounts[1:])
            total = substrate + enzyme + half
            root = apply("sqrt", apply("abs", total * total - 4 * substrate * enzyme))
            return 2 * factor * rate * substrate * enzyme / (total + root)
    raise InputError(f"the law {quoted(law)} has the wrong number of constants or reactants. Correct it.")
