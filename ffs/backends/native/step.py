"""One event of Gillespie's direct method (1977) in eight lanes, as machine code for one network.

Every law is evaluated at every event, with no branch. A part of a law that needs a library is read from a table.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from ffs.backends.native.bias import FACTORS, FASTEST, HEAVY, LIGHT, WEIGHT
from ffs.backends.native.emitting import (
    INDICES,
    REAL,
    SPAN,
    WHOLE,
    Emitter,
    MachineCode,
    is_cheap,
    real,
    whole,
)
from ffs.backends.native.layout import COIN, Layout
from ffs.backends.native.particle_step import emit_choice, emit_rates, emit_reaction
from ffs.backends.native.random import emit_bits, emit_exponential, emit_uniform
from ffs.backends.native.scheduler import (
    ARRIVAL,
    CLOCK,
    COUNTS,
    DEADLINE,
    LEFT,
    ODD,
    PICK,
    REACTION,
    TOSS,
    A,
    B,
)
from ffs.backends.native.simd import Data
from ffs.backends.native.tracking import LANES
from ffs.model.expr import Expr, Floats, evaluate, names, var, walk
from ffs.model.network import Counts, Network

_MOST_OPERATIONS = 2000
_TABLE_SIZES = (2**12, 2**16)


class Step(NamedTuple):
    """Both functions take `Lanes.whole`, `Lanes.real` and `Factors.lanes`, some tables, and the first of their lanes.

    They return a bit for each lane that needs attention. A lane whose laws are invalid, all zero or beyond a table is
    marked `ODD` and left as it is. So is one whose event would come after its deadline, but for the mark.
    """

    choose: MachineCode  # from bit `LANES` on, it also returns the lanes that need a partner
    react: MachineCode | None  # where there are particles. Otherwise the choice fires the reaction
    tables: Floats  # [part, count]


class Shape(NamedTuple):
    """All that a step depends on."""

    variables: tuple[str, ...]  # that are held as counts
    laws: tuple[Expr, ...]  # of the reactions, or of the channels
    changes: tuple[Counts, ...]  # of the reactions, if there are no particles
    tabulated: tuple[Expr, ...]  # parts of the laws, each of one species
    size: int  # of their tables
    layout: Layout | None = None


def shape_of(network: Network, laws: Iterable[Expr] | None = None) -> Shape | None:
    """Of the reactions, or of other `laws`. None if they are too long, or have a costly part of several species."""
    laws = tuple((reaction.propensity for reaction in network.reactions) if laws is None else laws)
    costly: set[Expr] = set()
    for node in (nodes := walk(laws)):
        if not is_cheap(node) or costly.intersection(node.args):
            costly.add(node)
    if not laws or len(nodes) > _MOST_OPERATIONS:
        return None

    @functools.cache
    def fits_a_table(node: Expr) -> bool:
        return node in costly and len(read := names(node)) == 1 and read[0] in network.species

    left = walk(laws, fits_a_table)
    tabulated = tuple(filter(fits_a_table, left))
    largest = max((network.initial[network.index[name]] for name in names(*tabulated)), default=0)
    if largest >= _TABLE_SIZES[1] or not all(is_cheap(node) or fits_a_table(node) for node in left):
        return None
    changes = tuple(reaction.change for reaction in network.reactions)
    return Shape(network.variables, laws, changes, tabulated, int(np.clip(4 * largest, *_TABLE_SIZES)))


@functools.lru_cache(maxsize=64)
def compile_step(shape: Shape, biased: bool, timed: bool) -> Step:
    """Unless it is `timed`, clocks add the mean wait."""
    choose = _compile(functools.partial(_emit_choice, shape, biased, timed), REAL, REAL)
    react = shape.layout and _compile(
        functools.partial(_emit_reaction, shape, biased), REAL, WHOLE, WHOLE, REAL
    )
    counts = dict.fromkeys(shape.variables, np.arange(shape.size, dtype=np.float64))
    return Step(choose, react, np.reshape(evaluate(shape.tabulated, counts), (-1, shape.size)))


def _compile(body: Callable[[Emitter, Sequence[Any], Sequence[Any]], Any], *tables: Any) -> MachineCode:
    entries = WHOLE, REAL, REAL, *tables
    arguments = [entry.as_pointer() for entry in entries]
    function = ir.Function(ir.Module(), ir.FunctionType(WHOLE, [*arguments, WHOLE]), "step")
    emit, (*pointers, first) = Emitter(function.append_basic_block()), function.args
    arrays = list(map(Data, pointers, entries))
    emit.ret(body(emit, [emit.at(field, first) for field in arrays[:3]], arrays[3:]))
    return MachineCode(function)


def _emit_choice(
    shape: Shape, biased: bool, timed: bool, emit: Emitter, lanes: Sequence[Any], tables: Sequence[Any]
) -> Any:
    (wholes, reals, factors), layout = lanes, shape.layout
    counts = {name: emit.read(reals, COUNTS + LANES * i) for i, name in enumerate(shape.variables)}
    rates, valid = _laws(emit, shape, counts, tables[0])
    rates, true = emit_rates(emit, layout, rates, wholes, tables[1]) if layout else (rates, rates)
    shares = rates
    if biased:
        total = emit.total(true)
        most = emit.fmul(total, real(FASTEST))
        raised = (emit.fmul(rate, emit.read(factors, FACTORS + LANES * i)) for i, rate in enumerate(rates))
        shares = [emit.lesser(rate, most) for rate in raised]
    sums = list(itertools.accumulate(shares, emit.fadd))
    total = total if biased else sums[-1]

    before = emit.read(wholes, A), emit.read(wholes, B)
    share, stream = emit_uniform(emit, before)
    point, left = emit.fmul(share, sums[-1]), emit.read(wholes, LEFT)
    valid = emit.all_of(valid, emit.below(point, sums[-1]), emit.below(total, real(math.inf)))
    fires = emit.and_(valid, emit.icmp_signed(">", left, whole(0)))
    wait, clock = emit.fdiv(real(1), total), emit.read(reals, CLOCK)
    arrival = emit.fadd(clock, wait)
    if layout:
        share, stream = emit_uniform(emit, stream)
        toss, stream = emit_bits(emit, stream, COIN)
        emit.write(reals, PICK, share)
        emit.write(wholes, TOSS, toss)
    if timed:  # a lane that is held up draws the same again, so that the times of a record change no path
        share, stream = emit_uniform(emit, stream)
        arrival = emit.fadd(clock, emit.fmul(emit_exponential(emit, share), wait))
        emit.write(reals, ARRIVAL, arrival)
        fires = emit.and_(fires, emit.below(arrival, emit.read(reals, DEADLINE)))
        stream = tuple(emit.select(fires, *words) for words in zip(stream, before, strict=True))
    emit.write(wholes, A, stream[0])
    emit.write(wholes, B, stream[1])
    emit.write(wholes, ODD, emit.zext(emit.not_(valid), left.type))
    emit.write(wholes, LEFT, emit.sub(left, emit.zext(fires, left.type)))
    emit.write(reals, CLOCK, emit.select(fires, arrival, clock))

    point = emit.select(fires, point, real(math.inf))
    reached = [emit.below(point, running) for running in sums]
    calm = emit.and_(fires, emit.icmp_signed(">", left, whole(1)))
    if biased:
        odds = emit.fdiv(*(emit.at_first(reached, values, real(1)) for values in (rates, shares)))
        ratio = emit.select(fires, emit.fmul(emit.fmul(sums[-1], wait), odds), real(1))
        emit.write(factors, WEIGHT, emit.fmul(emit.read(factors, WEIGHT), ratio))
    if layout:
        paired = emit.bits(emit_choice(emit, layout, emit.first_true(reached), wholes))
        return emit.or_(emit.bits(emit.not_(calm)), emit.shl(paired, WHOLE(LANES)))
    emit.write(wholes, REACTION, emit.first_true(reached))
    _fire(emit, shape, reached, counts, reals)
    return emit.or_(emit.bits(emit.not_(calm)), _stale(emit, factors, biased))


def _fire(emit: Emitter, shape: Shape, reached: Sequence[Any], counts: dict[str, Any], reals: Any) -> None:
    chosen = [reached[0], *itertools.starmap(emit.xor, itertools.pairwise(reached))]
    steps: dict[str, Any] = {}
    for is_chosen, change in zip(chosen, shape.changes, strict=True):
        for name, step in change:
            steps[name] = emit.select(is_chosen, real(step), steps.get(name, real(0)))
    for name, step in steps.items():
        emit.write(reals, COUNTS + LANES * shape.variables.index(name), emit.fadd(counts[name], step))


def _emit_reaction(
    shape: Shape, biased: bool, emit: Emitter, lanes: Sequence[Any], tables: Sequence[Any]
) -> Any:
    assert shape.layout is not None
    emit_reaction(emit, shape.layout, len(shape.variables), biased, lanes, tables)
    return _stale(emit, lanes[2], biased)


def _stale(emit: Emitter, factors: Any, biased: bool) -> Any:
    """A bit for each lane whose weight has changed so much that its factors are to be renewed."""
    if not biased:
        return WHOLE(0)
    light, weight, heavy = (emit.read(factors, field) for field in (LIGHT, WEIGHT, HEAVY))
    return emit.bits(emit.not_(emit.and_(emit.below(light, weight), emit.below(weight, heavy))))


def _laws(emit: Emitter, shape: Shape, counts: dict[str, Any], tables: Any) -> tuple[list[Any], Any]:
    """And whether none is negative or beyond a table."""
    inputs, checks = {var(name): count for name, count in counts.items()}, []
    for i, part in enumerate(shape.tabulated):
        count = counts[names(part)[0]]
        checks.append(emit.and_(emit.below(real(-1), count), emit.below(count, real(shape.size))))
        row = emit.fptosi(emit.select(checks[-1], count, real(0)), INDICES)
        table = emit.at(tables, i * shape.size)
        inputs[part] = emit.vector(emit.get(table, emit.entry(row, lane)) for lane in range(SPAN))
    laws = emit.formulas(shape.laws, inputs)
    least = functools.reduce(emit.lesser, dict.fromkeys(laws))
    return laws, emit.all_of(*checks, emit.fcmp_ordered(">=", least, real(0)))
