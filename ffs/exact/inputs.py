"""This module gives the rates of the jumps whose laws depend on the time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ffs.exact.search import Array
from ffs.exact.space import Jumps
from ffs.model.algebra import factors
from ffs.model.expr import Expr, Floats, apply, const, evaluate, names, substitute, var
from ffs.model.network import CLOCK, Network, Reaction

_SAMPLES = 7  # times over which a law is averaged for the envelope
_FAINT = 1e-9  # stands in for an average that is zero or invalid, so that the jump is still listed
_GAUSS = math.sqrt(3) / 6  # the distance of the two Gauss points from the middle of a step of length 1


def timed_reactions(network: Network) -> list[int]:
    """Return the numbers of the reactions whose laws read the clock."""
    return [i for i, reaction in enumerate(network.reactions) if CLOCK in names(reaction.propensity)]


def envelope(network: Network, start: float, end: float) -> Network:
    """Return a network with constant rates that has every jump that `network` can have between the two times.

    Its rates only guide the search for states.
    """
    times = [const(start + (end - start) * (i + 0.5) / _SAMPLES) for i in range(_SAMPLES)]
    reactions = list(network.reactions)
    for i in timed_reactions(network):
        reactions[i] = replace(reactions[i], propensity=_typical(reactions[i], times))
    return replace(network, reactions=tuple(reactions))


def _typical(reaction: Reaction, times: list[Expr]) -> Expr:
    """Return the reaction's law, averaged over the `times`, and positive wherever it could be."""
    constant, parts = factors(reaction.propensity)
    varying = [part for part in parts if CLOCK in names(part)]
    steady = apply("abs", apply("mul", *(part for part in parts if part not in varying)))
    mean = apply(
        "add", *(substitute(apply("mul", constant, *varying), {var(CLOCK): t}) for t in times)
    ) / len(times)
    usable = apply("and", apply("lt", _FAINT, mean), apply("lt", mean, 1 / _FAINT**4))
    enough = (apply("le", count, var(name)) for name, count in reaction.reactants)
    return apply("mul", steady, apply("if", usable, mean, _FAINT), *enough)


class Inputs:
    """This gives the true rates, at any time, of the `jumps` out of `states` that were listed from the `envelope`."""

    def __init__(self, network: Network, envelope: Network, states: Floats, jumps: Jumps) -> None:
        timed = timed_reactions(network)
        self._laws = [network.reactions[i].propensity for i in timed]
        self._columns = {name: states[:, network.index[name]].copy() for name in names(*self._laws)}
        self._shape = (len(timed), len(states))
        self._rates = jumps.rates
        self._jumps = np.flatnonzero(np.isin(jumps.reactions, timed))
        self._places = np.searchsorted(timed, jumps.reactions[self._jumps]), jumps.sources[self._jumps]
        typical = envelope.evaluate((envelope.reactions[i].propensity for i in timed), states).T
        self._shares = jumps.rates[self._jumps] / typical[self._places]  # below 1 where events tie

    def halves(self, start: float, end: float) -> Iterator[tuple[Floats, float, Array]]:
        """Yield constant rates for each half of a step, together right to fourth order (Blanes and Moan 2006).

        With each come a time, and the states at which a law is in error then.
        """
        times = [start + (end - start) * (0.5 + side * _GAUSS) for side in (-1, 1)]
        (early, wrong_early), (late, wrong_late) = map(self._at, times)
        for side, time, wrong in zip((-1, 1), times, (wrong_early, wrong_late), strict=True):
            rates = self._rates.copy()
            rates[self._jumps] = np.maximum((early + late) / 2 + side * 2 * _GAUSS * (late - early), 0.0)
            yield rates, time, wrong

    def _at(self, time: float) -> tuple[Floats, Array]:
        """Return the rates of the jumps that depend on the time, and the states at which a law is then in error."""
        values = np.empty(self._shape)
        for row, value in enumerate(evaluate(self._laws, self._columns | {CLOCK: time})):
            values[row] = value
        valid = (values >= 0) & (values < math.inf)
        return np.where(valid, values, 0.0)[self._places] * self._shares, np.flatnonzero(~valid.all(axis=0))
