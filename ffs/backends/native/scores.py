"""The score of a path is the derivative of the logarithm of its probability, for each parameter k:

    score = sum over firings of (da/dk) / a  -  sum over reactions of the integral of da/dk over time

Reactions that make the same change count as one: a path does not tell them apart, and a log may name any of them.

The score is computed here from a log. Each law, as it is and with each parameter changed a little, is a constant
times a *term*, and the score is linear in the terms. A term is the count of one species times a *factor*. Few factors
differ even in a large network, so their integrals are kept, and a term is settled only when its species changes.
Factors that read the same variables form a *group*, whose values are remembered for the states that were met.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ffs.backends.contract import Ints, Log
from ffs.backends.native.bytecode import Assembler, Program, execute
from ffs.backends.native.jit import inline, kernel
from ffs.backends.native.reactions import changes, ragged
from ffs.backends.native.simd import get, put
from ffs.model.algebra import factors
from ffs.model.expr import Expr, Floats, apply, names, var
from ffs.model.network import Network

Change = tuple[tuple[int, Expr], ...]  # the reactions whose laws a parameter changes, with their new laws

# The columns of `_Tables.groups`. A group's factors are numbered from `_FIRST` up to `_LAST`.
_FIRST, _LAST, _CODE, _CODE_END, _MEMO, _ROWS, _COLUMNS = range(7)
_MEMO_SIZE = 2**22  # numbers that all the groups may remember together
_MOST_ROWS = 2**16  # states that one group may remember
_POINTS = 4  # at which a law that varies in time is evaluated between two events
_GOLDEN = 0.6180339887498949  # those points move on by this share each time, and so cover the waits evenly


class Blocks(NamedTuple):
    """Stretches of paths, each of at most a given number of events. Those of one trial are adjacent and in order."""

    counts: Ints  # [trial]: how many it has
    starts: Floats  # [block, variable]
    events: Floats
    times: Floats
    scores: Floats  # [block, parameter]
    waits: Floats  # [block, parameter]: the derivative of its time, where that is a sum of mean waits


class _Tables(NamedTuple):
    program: Program  # its inputs are the variables, and then a 1
    changes: Ints
    timers: Ints
    species: Ints  # [term]: its species, or the place of the 1
    factors: Ints  # [term]
    constants: Floats  # [term]: that of its reaction's law, if it is that law's term, and else 0
    members: Ints  # for each reaction, ragged: the terms of all that make the same change
    counted: Ints  # for each variable, ragged: the terms whose species it is
    readers: Ints  # for each variable, ragged: the groups that read it
    reads: Ints  # for each group, ragged: its variables
    groups: Ints  # [group, column]. One with no rows reads a timer
    timed: Ints  # those groups
    results: Ints  # [factor]: its register
    memo: Floats  # a row holds the values of a group's variables, and then of its factors


class _Sums(NamedTuple):
    """The integral of a factor up to the time t is `bases + values * t`."""

    values: Floats  # [factor]
    bases: Floats
    settled: Floats  # [term]: the integral of its factor when it was last settled


class Scorer:
    """It serves one thread.

    Args:
        network: That of the logs.
        changed: For each parameter, the laws that differ once its logarithm has risen by `step`.
        step: Small enough for a difference to stand for a derivative.
    """

    def __init__(self, network: Network, changed: Sequence[Change], step: float) -> None:
        from scipy import sparse

        self._network = network
        terms: dict[tuple[int, int, Expr], int] = {}
        slopes = sparse.dok_array((len(network.reactions) + sum(map(len, changed)), len(changed)))
        varied = {_kind(network, reaction) for change in changed for reaction, _ in change}
        constants = {}
        for reaction, own in enumerate(network.reactions):
            if _kind(network, reaction) in varied:
                constant, species, factor = _split(network, own.propensity)
                constants[terms.setdefault((reaction, species, factor), len(terms))] = constant
        for parameter, change in enumerate(changed):
            for reaction, new in change:
                for law, sign in ((network.reactions[reaction].propensity, -1), (new, 1)):
                    constant, species, factor = _split(network, law)
                    term = terms.setdefault((reaction, species, factor), len(terms))
                    slopes[term, parameter] += sign * constant
        self._slopes = slopes.tocsr()[: len(terms)] / step
        self._tables = _tables(
            network, list(terms), np.array([constants.get(term, 0.0) for term in range(len(terms))])
        )

    def blocks(
        self, states: Floats, log: Log, firsts: Ints, elapsed: Floats, size: int, waits: np.ndarray
    ) -> Blocks:
        """Score logged trials in blocks of `size` entries.

        Args:
            states: Where they began.
            log: Their entries, which run from `firsts` up to its cursors.
            firsts: See `log`.
            elapsed: How long each took.
            size: The most entries in a block.
            waits: A mask of those whose `Blocks.waits` are computed. The others' are 0.
        """
        tables, clock = self._tables, self._network.clock
        counts = np.maximum(-((firsts - log.cursors) // size), 1)
        began = np.zeros(len(states)) if clock is None else states[:, clock]
        trials = np.ascontiguousarray(states), firsts, log.cursors, np.column_stack([began, began + elapsed])

        def run(rows: np.ndarray, squared: bool) -> tuple[Floats, Floats, Floats]:
            sums = _Sums(*(np.zeros(len(like)) for like in (tables.results, tables.results, tables.species)))
            shapes = states.shape[1], 2, len(tables.species)
            starts, lengths, terms = (np.zeros((counts[rows].sum(), width)) for width in shapes)
            _score(
                tables,
                sums,
                log.entries,
                *(column[rows] for column in trials),
                size,
                squared,
                starts,
                lengths,
                terms,
            )
            return starts, lengths, terms @ self._slopes

        starts, lengths, scores = run(np.arange(len(states)), False)
        slopes = np.zeros_like(scores)
        if waits.any():
            slopes[np.repeat(waits, counts)] = run(waits, True)[2]
        return Blocks(counts, starts, lengths[:, 0], lengths[:, 1], scores, slopes)


def _kind(network: Network, reaction: int) -> frozenset[tuple[str, int]]:
    return frozenset(network.reactions[reaction].change)


def _split(network: Network, law: Expr) -> tuple[float, int, Expr]:
    """Return a constant, the place of a species or of the 1, and a factor, whose product is the law."""
    constant, parts = factors(law)
    for i, part in enumerate(parts):
        if part.op == "var" and part.value in network.species:
            return constant, network.index[part.value], apply("mul", *parts[:i], *parts[i + 1 :])
    return constant, len(network.variables), apply("mul", *parts)


def _tables(network: Network, terms: Sequence[tuple[int, int, Expr]], constants: Floats) -> _Tables:
    size = len(network.variables)
    grouped: dict[tuple[int, ...], list[Expr]] = defaultdict(list)
    for factor in dict.fromkeys(factor for _, _, factor in terms):
        grouped[tuple(sorted(network.index[name] for name in names(factor)))].append(factor)
    numbers = {factor: i for i, factor in enumerate(factor for group in grouped.values() for factor in group)}

    assembler = Assembler({var(name): i for name, i in network.index.items()}, size + 1)
    groups: list[tuple[int, ...]] = []
    results: list[int] = []
    memo_size = 0
    readers: list[list[int]] = [[] for _ in range(size)]
    for read, group in grouped.items():
        first, code, width = len(results), len(assembler), len(read) + len(group)
        results += assembler.emit(*group)
        fitting = min(max(_MEMO_SIZE // len(grouped) // width, 1), _MOST_ROWS)
        rows = 0 if np.isin(read, network.running).any() else 1 << (fitting.bit_length() - 1)
        for variable in read:
            readers[variable].append(len(groups))
        groups.append((first, len(results), code, len(assembler), memo_size, rows))
        memo_size += rows * width
    program = assembler.program()
    program.registers[size] = 1.0

    members = defaultdict(list)
    counted: list[list[int]] = [[] for _ in range(size + 1)]
    for term, (reaction, species, _) in enumerate(terms):
        members[_kind(network, reaction)].append(term)
        counted[species].append(term)
    table = np.array(groups, np.int64).reshape(-1, _COLUMNS)
    return _Tables(
        program=program,
        changes=changes(network),
        timers=network.running,
        species=np.array([species for _, species, _ in terms], np.int64),
        factors=np.array([numbers[factor] for _, _, factor in terms], np.int64),
        constants=constants,
        members=ragged(members[_kind(network, reaction)] for reaction in range(len(network.reactions))),
        counted=ragged(counted),
        readers=ragged(readers),
        reads=ragged(grouped),
        groups=table,
        timed=np.flatnonzero(table[:, _ROWS] == 0),
        results=np.array(results, np.int64),
        memo=np.full(memo_size, np.nan),
    )


@kernel
def _score(
    tables: _Tables,
    sums: _Sums,
    entries: Floats,
    states: Floats,
    firsts: Ints,
    lasts: Ints,
    clocks: Floats,
    size: int,
    squared: bool,
    starts: Floats,
    lengths: Floats,
    terms: Floats,
) -> None:
    """Fill in each block's first state, its events and its time, and the score of each term.

    If `squared`, firings are left out and each wait counts by its square. That gives the derivative of the sum of the
    mean waits, `-sum(d(total) / total^2)`.
    """
    state, block, offset = tables.program.registers, 0, 0.5
    for trial in range(len(states)):
        for i in range(states.shape[1]):
            put(state, i, states[trial, i])
        entry, last, clock = firsts[trial], lasts[trial], clocks[trial, 0]
        while True:
            for i in range(states.shape[1]):
                starts[block, i] = get(state, i)
            _begin_block(tables, sums)
            scores, now, began, fired, end = terms[block], 0.0, clock, 0, min(entry + size, last)
            for at in range(entry, end + (end == last)):  # the last step is the wait after the last entry
                wait = (get(entries, 3 * at) if at < last else clocks[trial, 1]) - clock
                clock += wait
                offset += _GOLDEN - (offset + _GOLDEN >= 1)
                now = _wait(tables, sums, now, wait, wait * wait if squared else wait, offset)
                if at == last:
                    break
                code = int(get(entries, 3 * at + 1))
                if code < 0:
                    _assign(tables, sums, scores, -1 - code, get(entries, 3 * at + 2), now)
                    continue
                fired += 1
                if not squared:
                    _add_firing(tables, sums, scores, code)
                for place in range(get(tables.changes, code), get(tables.changes, code + 1), 2):
                    species = get(tables.changes, place)
                    _settle_species(tables, sums, scores, species, now)
                    put(state, species, get(state, species) + get(tables.changes, place + 1))
                for place in range(get(tables.changes, code), get(tables.changes, code + 1), 2):
                    _renew_readers(tables, sums, get(tables.changes, place), now)
            for species in range(states.shape[1] + 1):
                _settle_species(tables, sums, scores, species, now)
            lengths[block, 0], lengths[block, 1] = fired, clock - began
            block, entry = block + 1, end
            if end == last:
                break


@inline
def _begin_block(tables: _Tables, sums: _Sums) -> None:
    for group in range(len(tables.groups)):
        _renew(tables, sums, group, 0.0)
    for factor in range(len(sums.bases)):
        put(sums.bases, factor, 0.0)
    for term in range(len(sums.settled)):
        put(sums.settled, term, 0.0)


@inline
def _wait(tables: _Tables, sums: _Sums, now: float, wait: float, counted: float, offset: float) -> float:
    """Let the timers run for `wait`, and return the time of the integrals, which gains `counted`."""
    state, done = tables.program.registers, 0.0
    for point in range(_POINTS if len(tables.timed) else 0):
        share = (point + offset) / _POINTS
        for timer in tables.timers:
            put(state, timer, get(state, timer) + (share - done) * wait)
        for group in tables.timed:
            _renew(tables, sums, group, now + counted * point / _POINTS)
        done = share
    for timer in tables.timers:
        put(state, timer, get(state, timer) + (1 - done) * wait)
    for group in tables.timed:
        _renew(tables, sums, group, now + counted)
    return now + counted


@inline
def _add_firing(tables: _Tables, sums: _Sums, scores: Floats, reaction: int) -> None:
    first, last, propensity = get(tables.members, reaction), get(tables.members, reaction + 1), 0.0
    for place in range(first, last):
        term = get(tables.members, place)
        propensity += get(tables.constants, term) * _value(tables, sums, term)
    for place in range(first, last):
        term = get(tables.members, place)
        put(scores, term, get(scores, term) + _value(tables, sums, term) / propensity)


@inline
def _value(tables: _Tables, sums: _Sums, term: int) -> float:
    return get(tables.program.registers, get(tables.species, term)) * get(
        sums.values, get(tables.factors, term)
    )


@inline
def _assign(tables: _Tables, sums: _Sums, scores: Floats, variable: int, value: float, now: float) -> None:
    if get(tables.program.registers, variable) != value:
        _settle_species(tables, sums, scores, variable, now)
        put(tables.program.registers, variable, value)
        _renew_readers(tables, sums, variable, now)


@inline
def _settle_species(tables: _Tables, sums: _Sums, scores: Floats, species: int, now: float) -> None:
    count = get(tables.program.registers, species)
    for place in range(get(tables.counted, species), get(tables.counted, species + 1)):
        term = get(tables.counted, place)
        factor = get(tables.factors, term)
        integral = get(sums.bases, factor) + get(sums.values, factor) * now
        put(scores, term, get(scores, term) - count * (integral - get(sums.settled, term)))
        put(sums.settled, term, integral)


@inline
def _renew_readers(tables: _Tables, sums: _Sums, variable: int, now: float) -> None:
    for place in range(get(tables.readers, variable), get(tables.readers, variable + 1)):
        _renew(tables, sums, get(tables.readers, place), now)


@inline
def _renew(tables: _Tables, sums: _Sums, group: int, now: float) -> None:
    """Give a group's factors their values at the present state, from the time `now` on."""
    state, memo, row = tables.program.registers, tables.memo, _COLUMNS * group
    first, last, rows = (
        get(tables.groups, row + _FIRST),
        get(tables.groups, row + _LAST),
        get(tables.groups, row + _ROWS),
    )
    reads, count, key = get(tables.reads, group), get(tables.reads, group + 1) - get(tables.reads, group), 0
    for i in range(count):
        key = 40503 * key + int(get(state, get(tables.reads, reads + i)))
    at = get(tables.groups, row + _MEMO) + (key & (rows - 1)) * (count + last - first)
    known = rows > 0 and count > 0
    for i in range(count if rows else 0):
        value = get(state, get(tables.reads, reads + i))
        known &= get(memo, at + i) == value
        put(memo, at + i, value)
    if not known:
        execute(
            tables.program.code, get(tables.groups, row + _CODE), get(tables.groups, row + _CODE_END), state
        )
    for factor in range(first, last):
        place = at + count + factor - first
        value = get(memo, place) if known else get(state, get(tables.results, factor))
        if rows and not known:
            put(memo, place, value)
        put(sums.bases, factor, get(sums.bases, factor) + (get(sums.values, factor) - value) * now)
        put(sums.values, factor, value)
