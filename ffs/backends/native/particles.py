"""The particles of a lane: how they are read and written, and how one is picked as a partner."""

from __future__ import annotations

from ffs.backends.native.factoring import CELL, NONE
from ffs.backends.native.jit import inline
from ffs.backends.native.layout import Tables, first_span
from ffs.backends.native.random import uniform
from ffs.backends.native.scheduler import COLUMN, COUNTS, KINDS, SIZE, SPANS, A, B, Lanes
from ffs.backends.native.simd import get, put
from ffs.backends.native.tracking import LANES


@inline
def load_state(tables: Tables, lanes: Lanes, lane: int) -> bool:
    """Give a lane the state in the registers. Returns whether all its particles, now and later, will fit."""
    registers, size, total = lanes.registers, 0, 0.0
    for i in range(len(tables.free)):
        put(lanes.real, COUNTS + LANES * i + lane, get(registers, get(tables.free, i)))
    if tables.slots:
        put(registers, get(tables.species, CELL), get(tables.sizes, CELL))
    for kind in range(CELL, len(tables.species)):
        count = get(registers, get(tables.species, kind))
        total += count * get(tables.sizes, kind)
        if not 0 <= count == int(count) or total > tables.slots + 1e-6:
            return False
        for _ in range(int(count)):
            put(lanes.whole, KINDS + LANES * size + lane, kind << tables.shift)
            size += 1
    for slot in range(size, tables.slots):
        put(lanes.whole, KINDS + LANES * slot + lane, NONE)
    put(lanes.whole, SIZE + lane, size)
    return True


@inline
def read_state(tables: Tables, lanes: Lanes, lane: int) -> None:
    """Put a lane's state into the registers."""
    registers = lanes.registers
    if tables.slots:
        for i in range(len(registers)):
            put(registers, i, 0.0)
    for slot in range(tables.slots):
        species = get(tables.species, get(lanes.whole, KINDS + LANES * slot + lane) >> tables.shift)
        put(registers, species, get(registers, species) + 1)
    for i in range(len(tables.free)):
        put(registers, get(tables.free, i), get(lanes.real, COUNTS + LANES * i + lane))


@inline
def take_partner(tables: Tables, lanes: Lanes, lane: int) -> None:
    """For a lane that chose a channel of two particles: take the second away, and leave the first to the step."""
    whole, channel, kinds = lanes.whole, get(lanes.whole, COLUMN + lane), len(tables.species)
    share, a, b = uniform(get(whole, A + lane), get(whole, B + lane))
    put(whole, A + lane, a)
    put(whole, B + lane, b)
    total, chosen, column = 0.0, 0, tables.partners + channel
    for slot in range(tables.slots):
        total += get(tables.rows, get(whole, KINDS + LANES * slot + lane) + column)
        put(lanes.sums, slot, total)
    for slot in range(tables.slots - 1):
        chosen += get(lanes.sums, slot) <= share * total
    last = get(whole, SIZE + lane) - 1
    partner = get(whole, KINDS + LANES * chosen + lane) >> tables.shift
    put(whole, KINDS + LANES * chosen + lane, get(whole, KINDS + LANES * last + lane))
    put(whole, KINDS + LANES * last + lane, NONE)
    put(whole, SIZE + lane, last)
    put(whole, SPANS + lane, first_span(tables.channels, kinds, channel, partner))
