"""Rate laws and stoichiometry as arrays."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Ints
from ffs.backends.native.bytecode import Assembler, Program, execute
from ffs.backends.native.jit import inline
from ffs.backends.native.simd import as_float, get, put
from ffs.model.algebra import factors
from ffs.model.expr import TRUE, Expr, Floats, apply, var
from ffs.model.network import Network


def ragged(rows: Iterable[Sequence[int]]) -> Ints:
    """Lists of any length in one array: row `i` is `array[array[i]:array[i + 1]]`."""
    rows = list(rows)
    starts = np.cumsum([len(rows) + 1, *map(len, rows)]).tolist()
    return np.array(starts + [entry for row in rows for entry in row], np.int64)


def changes(network: Network) -> Ints:
    """For each reaction, ragged: species, step, species, step..."""
    return ragged([n for s, step in r.change for n in (network.index[s], step)] for r in network.reactions)


@inline
def fire(changes: Ints, reaction: int, state: Floats) -> None:
    for at in range(get(changes, reaction), get(changes, reaction + 1), 2):
        species = get(changes, at)
        put(state, species, get(state, species) + get(changes, at + 1))


class Laws(NamedTuple):
    """Each law is `constant * first * (second + shift)`. Mass action up to second order needs no code."""

    program: Program  # its inputs are the network's variables
    terms: Ints  # rows of (constant, shift, first, second, start of code, end of code), floats as their bits


def compile_laws(network: Network, formulas: Iterable[Expr]) -> Laws:
    assembler = Assembler({var(name): i for name, i in network.index.items()}, len(network.variables))
    numbers, places = [], []
    for formula in formulas:
        constant, parts = factors(formula)
        first, *others = parts or [TRUE]
        second, shift = apply("mul", *others), 0.0
        if second.op == "add" and len(second.args) == 2 and second.args[0].op == "const":
            shift, second = second.args[0].value, second.args[1]
        start = len(assembler)
        numbers.append((constant, shift))
        places.append((*assembler.emit(first, second), start, len(assembler)))
    terms = [np.array(numbers).reshape(-1, 2).view(np.int64), np.array(places, np.int64).reshape(-1, 4)]
    return Laws(assembler.program(), np.hstack(terms))


@inline
def evaluate(laws: Laws, law: int, registers: Floats) -> float:
    terms, at = laws.terms, 6 * law
    if get(terms, at + 4) < get(terms, at + 5):
        execute(laws.program.code, get(terms, at + 4), get(terms, at + 5), registers)
    second = get(registers, get(terms, at + 3)) + as_float(get(terms, at + 1))
    return as_float(get(terms, at)) * get(registers, get(terms, at + 2)) * second
