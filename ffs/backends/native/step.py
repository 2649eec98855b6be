"""One event of Gillespie's direct method (1977) in four lanes, as machine code for one network.

Every law is evaluated at every event, with no branch. A part of a law that needs a library is read from a table.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from ffs.backends.native.bias import FACTORS, FASTEST, HEAVY, LIGHT, WEIGHT
from ffs.backends.native.emitting import REAL, SPAN, WHOLE, Emitter, MachineCode, is_cheap, real, whole
from ffs.backends.native.factoring import table_size
from ffs.backends.native.random import ONE
from ffs.backends.native.scheduler import CLOCK, COUNTS, LEFT, ODD, REACTION, A, B
from ffs.backends.native.tracking import LANES
from ffs.model.expr import Expr, Floats, evaluate, names, var, walk
from ffs.model.network import Network

_MOST_OPERATIONS = 2000


class Step(NamedTuple):
    """`code` takes `Lanes.whole`, `Lanes.real` and `Factors.lanes`, the tables, and the first of its lanes.

    It returns a bit for each lane that needs attention. One whose laws are invalid, all zero or beyond a table is
    marked `ODD` and left as it is.
    """

    code: MachineCode
    tables: Floats  # [part, count]


class Shape(NamedTuple):
    """All that a step depends on."""

    variables: tuple[str, ...]
    laws: tuple[Expr, ...]
    changes: tuple[tuple[tuple[str, int], ...], ...]
    tabulated: tuple[Expr, ...]  # parts of the laws, each of one species
    size: int  # of their tables


def shape_of(network: Network) -> Shape | None:
    """None if the laws are too long, or have a costly part that reads more than one species."""
    laws = tuple(reaction.propensity for reaction in network.reactions)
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
    size = table_size(network, names(*tabulated))
    if not size or not all(is_cheap(node) or fits_a_table(node) for node in left):
        return None
    return Shape(network.variables, laws, tuple(r.change for r in network.reactions), tabulated, size)


@functools.lru_cache(maxsize=64)
def compile_step(shape: Shape, biased: bool) -> Step:
    arguments = [WHOLE.as_pointer(), *[REAL.as_pointer()] * 3, WHOLE]
    function = ir.Function(ir.Module(), ir.FunctionType(WHOLE, arguments), "step")
    emit = Emitter(function.append_basic_block())
    *fields, tables, first = function.args
    alarms = _emit_event(emit, shape, biased, tables, *(emit.gep(field, [first]) for field in fields))
    emit.ret(emit.zext(emit.bitcast(alarms, ir.IntType(SPAN)), WHOLE))
    counts = dict.fromkeys(shape.variables, np.arange(shape.size, dtype=np.float64))
    return Step(MachineCode(function), np.reshape(evaluate(shape.tabulated, counts), (-1, shape.size)))


def _emit_event(
    emit: Emitter, shape: Shape, biased: bool, tables: Any, wholes: Any, reals: Any, factors: Any
) -> Any:
    places = {name: COUNTS + LANES * i for i, name in enumerate(shape.variables)}
    counts = {name: emit.read(reals, place) for name, place in places.items()}
    rates, valid = _propensities(emit, shape, counts, tables)
    shares, sums = rates, list(itertools.accumulate(rates, emit.fadd))
    total = sums[-1]
    if biased:
        most = emit.fmul(total, real(FASTEST))
        raised = (emit.fmul(rate, emit.read(factors, FACTORS + LANES * i)) for i, rate in enumerate(rates))
        shares = [emit.lesser(rate, most) for rate in raised]
        sums = list(itertools.accumulate(shares, emit.fadd))

    point, left = emit.fmul(_uniform(emit, wholes), sums[-1]), emit.read(wholes, LEFT)
    valid = emit.all_of(valid, emit.below(point, sums[-1]), emit.below(total, real(math.inf)))
    fires = emit.and_(valid, emit.icmp_signed(">", left, whole(0)))
    point = emit.select(fires, point, real(math.inf))
    reached = [emit.below(point, running) for running in sums]
    chosen = [reached[0], *itertools.starmap(emit.xor, itertools.pairwise(reached))]

    def of_chosen(values: Sequence[Any], otherwise: Any) -> Any:
        for is_chosen, value in zip(chosen, values, strict=True):
            otherwise = otherwise if value is None else emit.select(is_chosen, value, otherwise)
        return otherwise

    changes = [{name: real(step) for name, step in change} for change in shape.changes]
    for name in dict.fromkeys(itertools.chain(*changes)):
        step = of_chosen([change.get(name) for change in changes], real(0))
        emit.write(reals, places[name], emit.fadd(counts[name], step))
    emit.write(wholes, REACTION, of_chosen([whole(i) for i in range(len(rates))], whole(len(rates))))
    emit.write(wholes, ODD, emit.zext(emit.not_(valid), left.type))
    emit.write(wholes, LEFT, emit.sub(left, emit.zext(fires, left.type)))
    wait = emit.fdiv(real(1), total)
    emit.write(reals, CLOCK, emit.fadd(emit.read(reals, CLOCK), emit.select(fires, wait, real(0))))

    calm = [valid, emit.icmp_signed(">", left, whole(1))]
    if biased:
        odds = emit.fdiv(of_chosen(rates, real(1)), of_chosen(shares, real(1)))
        ratio = emit.select(fires, emit.fmul(emit.fmul(sums[-1], wait), odds), real(1))
        weight = emit.fmul(emit.read(factors, WEIGHT), ratio)
        emit.write(factors, WEIGHT, weight)
        calm += [emit.below(emit.read(factors, LIGHT), weight), emit.below(weight, emit.read(factors, HEAVY))]
    return emit.not_(emit.all_of(*calm))


def _propensities(emit: Emitter, shape: Shape, counts: dict[str, Any], tables: Any) -> tuple[list[Any], Any]:
    """And whether none is negative or beyond a table."""
    inputs, checks = {var(name): count for name, count in counts.items()}, []
    for i, part in enumerate(shape.tabulated):
        count = counts[names(part)[0]]
        checks.append(emit.and_(emit.below(real(-1), count), emit.below(count, real(shape.size))))
        row = emit.fptosi(emit.select(checks[-1], count, real(0)), ir.VectorType(ir.IntType(32), SPAN))
        inputs[part] = emit.gather(emit.gep(tables, [WHOLE(i * shape.size)]), row)
    rates = emit.formulas(shape.laws, inputs)
    return rates, emit.all_of(*checks, emit.fcmp_ordered(">=", functools.reduce(emit.lesser, rates), real(0)))


def _uniform(emit: Emitter, wholes: Any) -> Any:
    """As `random.uniform`."""

    def rotate(word: Any, count: int) -> Any:
        return emit.or_(emit.shl(word, whole(count)), emit.lshr(word, whole(64 - count)))

    a, b = emit.read(wholes, A), emit.read(wholes, B)
    bits, b = emit.lshr(emit.add(rotate(emit.add(a, b), 17), a), whole(12)), emit.xor(a, b)
    emit.write(wholes, A, emit.xor(emit.xor(rotate(a, 49), b), emit.shl(b, whole(21))))
    emit.write(wholes, B, rotate(b, 28))
    return emit.fsub(emit.bitcast(emit.or_(bits, whole(ONE)), real(0).type), real(1))
