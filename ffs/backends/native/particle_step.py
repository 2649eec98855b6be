"""What particles add to a step: the propensities of channels, and the choice of a reaction within one."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence
from typing import Any

from ffs.backends.native import layout as table
from ffs.backends.native.bias import WEIGHT
from ffs.backends.native.emitting import SPAN, WHOLE, Emitter, real, whole
from ffs.backends.native.layout import COIN, Layout
from ffs.backends.native.scheduler import COLUMN, COUNTS, KINDS, PICK, REACTION, SIZE, SPANS, TOSS
from ffs.backends.native.tracking import LANES


def emit_rates(
    emit: Emitter, layout: Layout, laws: Sequence[Any], wholes: Any, rows: Any
) -> tuple[list[Any], list[Any]]:
    """The propensity of each channel, with its tilts; and terms that add up to the true total."""
    blocks = [
        [emit.total([emit.read(row, at) for row in own]) for at in range(0, layout.zeros, SPAN)]
        for own in _rows(emit, layout, wholes, [rows] * SPAN)
    ]
    sums = [column for block in zip(*blocks, strict=True) for column in emit.transposed(block)]
    amounts = sums[: layout.partners]
    for i, alike in enumerate(layout.pairs):
        partners = sums[layout.partners + i]
        amounts[i] = emit.fmul(amounts[i], emit.fsub(partners, real(1)) if alike else partners)
    rates = [*map(emit.fmul, laws, amounts), *laws[len(amounts) :]]
    singles = slice(len(layout.pairs), layout.partners)
    true = [
        emit.fmul(sums[i], law) for i, law in dict(zip(layout.untilted, laws[singles], strict=False)).items()
    ]
    return rates, [*rates[: singles.start], *true, *rates[singles.stop :]]


def emit_choice(emit: Emitter, layout: Layout, channel: Any, wholes: Any) -> Any:
    """Hand the chosen channel on. Returns whether it needs a partner."""
    has_column = emit.icmp_signed("<", channel, whole(layout.partners))
    emit.write(wholes, COLUMN, emit.select(has_column, channel, whole(layout.zeros)))
    emit.write(wholes, SPANS, emit.mul(channel, whole(layout.kinds)))  # `first_span` with no partner
    return emit.icmp_signed("<", channel, whole(len(layout.pairs)))


def emit_reaction(
    emit: Emitter, layout: Layout, counts: int, biased: bool, lanes: Sequence[Any], tables: Sequence[Any]
) -> None:
    """Pick a particle by its constant in the chosen column, and one of its terms, and fire that.

    With the column of zeros the pick falls beyond the last slot, where there is always `NONE`.
    """
    (wholes, reals, factors), (rows, spans, terms, values) = lanes, tables
    columns = [emit.at(rows, emit.get(wholes, COLUMN + lane)) for lane in range(SPAN)]
    constants = (
        emit.vector(map(emit.get, slot)) for slot in zip(*_rows(emit, layout, wholes, columns), strict=True)
    )
    sums = list(itertools.accumulate(constants, emit.fadd))
    point = emit.fmul(emit.read(reals, PICK), sums[-1])
    slots, fired = emit.first_true([emit.below(point, running) for running in sums]), []
    for lane in range(SPAN):
        kinds = emit.at(wholes, KINDS + lane)
        place = emit.row(kinds, emit.entry(slots, lane), LANES)
        kind = emit.lshr(emit.get(place), WHOLE(layout.shift))
        span = emit.get(spans, emit.add(emit.get(wholes, SPANS + lane), kind))
        term = _draw_term(emit, terms, span, emit.get(wholes, TOSS + lane))
        row, size = emit.row(terms, term, table.TERM_FIELDS), emit.get(wholes, SIZE + lane)
        second = emit.get(row, table.SECOND)
        emit.put(place, 0, emit.get(row, table.FIRST))
        emit.put(kinds, emit.mul(size, WHOLE(LANES)), second)
        emit.put(
            wholes, SIZE + lane, emit.add(size, emit.zext(emit.icmp_signed("!=", second, WHOLE(0)), WHOLE))
        )
        emit.put(wholes, REACTION + lane, emit.get(row, table.REACTION))
        fired.append(emit.row(values, term, table.STEPS + counts))

    def gathered(column: int) -> Any:
        return emit.vector(map(functools.partial(emit.get, index=column), fired))

    for i in range(counts):
        at = COUNTS + LANES * i
        emit.write(reals, at, emit.fadd(emit.read(reals, at), gathered(table.STEPS + i)))
    if biased:
        emit.write(factors, WEIGHT, emit.fmul(emit.read(factors, WEIGHT), gathered(table.ODDS)))


def _rows(emit: Emitter, layout: Layout, wholes: Any, starts: Sequence[Any]) -> list[list[Any]]:
    """`[lane][slot]`: the place of each particle's row, from the lane's own start."""
    return [
        [emit.at(start, emit.get(wholes, KINDS + LANES * slot + lane)) for slot in range(layout.slots)]
        for lane, start in enumerate(starts)
    ]


def _draw_term(emit: Emitter, terms: Any, span: Any, toss: Any) -> Any:
    """The high bits of the toss choose a column of the span's alias table, and the rest toss its coin."""
    spot = emit.mul(toss, emit.and_(span, WHOLE(2**32 - 1)))
    column = emit.add(emit.lshr(span, WHOLE(32)), emit.lshr(spot, WHOLE(COIN)))
    row = emit.row(terms, column, table.TERM_FIELDS)
    # All bits are set if the coin falls short. A `select` would become a branch.
    kept = emit.ashr(emit.sub(emit.and_(spot, WHOLE(2**COIN - 1)), emit.get(row, table.THRESHOLD)), WHOLE(63))
    alias = emit.get(row, table.ALIAS)
    return emit.xor(alias, emit.and_(emit.xor(alias, column), kept))
