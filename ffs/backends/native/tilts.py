"""Importance sampling within a channel.

A trial's factor for a channel cannot tell its reactions apart. So the constant of each is *tilted* by how much more
than its channel it raises the order parameter, on average over a few of the states at which the call's trials start.
"""

from __future__ import annotations

import math

from ffs.backends.contract import Ints
from ffs.backends.native.batch import Batch
from ffs.backends.native.bias import Factors, channel_rise, importance, limited, rise_of
from ffs.backends.native.guards import Guards
from ffs.backends.native.jit import inline, kernel
from ffs.backends.native.layout import ALIAS, CHANNEL, COIN, CONSTANT, ODDS, REACTION, THRESHOLD, Tables
from ffs.backends.native.simd import get, put
from ffs.backends.native.tracking import Tracker, judge, set_forms
from ffs.model.expr import Floats

_LOOKS, _TRIALS_A_LOOK = 8, 8
_STEEPEST = 100.0  # so that no product overflows
_WHOLE = 2**COIN


@kernel
def tilt(
    tables: Tables, guards: Guards, tracker: Tracker, factors: Factors, batch: Batch, scratch: Floats
) -> None:
    """Set the odds of the terms of one particle. `scratch` has an entry for each channel."""
    count, values = len(batch.states), tables.values
    looks = min(-(-count // _TRIALS_A_LOOK), _LOOKS)
    for look in range(looks):
        trial = (2 * look + 1) * count // (2 * looks)
        set_forms(guards, tracker, 0, batch.states[trial])
        judge(guards, tracker, 0, batch.states[trial], batch, trial)
        here = importance(batch, batch.levels[trial])
        for channel in range(tables.channels):
            scratch[channel] = channel_rise(factors, guards, tracker, batch, 0, here, channel)
        for group in range(len(tables.groups)):
            first, size, cell = tables.groups[group, 0], tables.groups[group, 1], tables.groups[group, 2]
            for term in range(first, first + size * (cell >= 0)):
                rise = rise_of(
                    guards, tracker, batch, 0, here, guards.units.steps, tables.terms[term, REACTION]
                )
                excess = min(max(limited(rise) - scratch[tables.terms[term, CHANNEL]], -_STEEPEST), _STEEPEST)
                mean = values[term, ODDS] + (excess - values[term, ODDS]) / (look + 1) if look else excess
                values[term, ODDS] = mean if look + 1 < looks else math.exp(-mean)


@kernel
def weigh(tables: Tables, stack: Ints) -> None:
    """Bring the rows and the alias tables into line with the odds. `stack` has an entry for each term."""
    terms, values = tables.terms, tables.values
    terms[0, THRESHOLD] = _WHOLE
    for group in range(len(tables.groups)):
        first, size, cell = tables.groups[group, 0], tables.groups[group, 1], tables.groups[group, 2]
        total = 0.0
        for term in range(first, first + size):
            total += values[term, CONSTANT] / values[term, ODDS]
        if cell >= 0:
            put(tables.rows, cell, total)
        for term in range(first, first + size):
            share = values[term, CONSTANT] / values[term, ODDS] / total
            terms[term, THRESHOLD], terms[term, ALIAS] = int(share * size * _WHOLE + 0.5), term
        _alias(terms, stack, first, size)


@inline
def _alias(terms: Ints, stack: Ints, first: int, count: int) -> None:
    """Top up each share below 1 from one above. Small ones stack from the bottom, large from the top."""
    small, large = 0, count
    for term in range(first, first + count):
        is_small = terms[term, THRESHOLD] < _WHOLE
        put(stack, small if is_small else large - 1, term)
        small, large = small + is_small, large - (not is_small)
    while small > 0 and large < count:
        small -= 1
        taker, giver = get(stack, small), get(stack, large)
        terms[taker, ALIAS] = giver
        terms[giver, THRESHOLD] += terms[taker, THRESHOLD] - _WHOLE
        put(stack, small, giver)
        is_small = terms[giver, THRESHOLD] < _WHOLE
        small, large = small + is_small, large + is_small
