"""The factor before exp(-barrier) in the rate, from the Gaussian fluctuations about the path of least action.

The rate is the flux of P(x) q(x) through a plane across the path, where P is the stationary distribution and q the
committor. Both have the form K(x) exp(+-S(x)). P is carried forward from its Gaussian at the stable point, and q
backward from its error function at the saddle. Each obeys a Riccati equation that is stable in its own direction, so
they meet where the path is fastest. Unlike the formula of Eyring and Kramers, this needs no smooth quasipotential at
the saddle, and holds also where the path arrives along the edge of the basin.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from ffs.action.path import Path, between, interpolate
from ffs.model.expr import Floats

_SHORT = 0.05  # a step that is short enough for the midpoint rule, in units of the fastest time scale


class Stretch(NamedTuple):
    """Hamilton's equations, linearised over a stretch of the path, in a form in which nothing grows exponentially:

        x(end) = carry x(start) + spread p(end)
        p(start) = carry' p(end) + focus x(start)

    The fluctuations within the stretch multiply the rate by exp(-log_weight / 2). Fields may have a leading axis.
    """

    carry: Floats
    spread: Floats
    focus: Floats
    log_weight: Floats

    def then(self, later: Stretch) -> Stretch:
        """Return this stretch and the next as one."""
        loop = np.eye(self.carry.shape[-1]) - self.spread @ later.focus
        echo = np.linalg.inv(loop)
        carried = echo @ self.carry
        return Stretch(
            later.carry @ carried,
            later.spread + later.carry @ echo @ self.spread @ later.carry.mT,
            self.focus + self.carry.mT @ later.focus @ carried,
            self.log_weight + later.log_weight + np.linalg.slogdet(loop)[1],
        )

    def take(self, which: int | np.ndarray) -> Stretch:
        return Stretch(*(field[which] for field in self))


def log_prefactor(path: Path, like: Path | None = None) -> float:
    """Return ln(rate) + barrier, for passages over the saddle at the end of `path` that do not turn back.

    The path is cut at the same nodes as one that it is `like`, so that the difference between the two is smooth.
    """
    like = like or path
    meeting = like.fastest
    size, middle_times = path.nodes.shape[1], between(path.times)
    zero, no_weight = np.zeros((size, size)), np.zeros(())

    # Near the edge of the basin q is an error function, whose tail is exp(-left) / sqrt(4 pi left).
    last = max(int(np.flatnonzero(1 - like.spent > len(like.durations) ** -2)[-1]), meeting)
    left = path.costs[last:].sum()
    around = path.times[[meeting, last]]
    normal, momentum = interpolate(around, middle_times, path.momenta)
    velocity = interpolate(around, middle_times, path.velocities)[0]
    edge = Stretch(zero, zero, -np.outer(momentum, momentum) / (2 * left), no_weight)
    basin = Stretch(zero, path.drift.covariance(path.nodes[0]), zero, no_weight)

    stretches = _stretches(path)
    before = functools.reduce(Stretch.then, map(stretches.take, range(meeting)), basin)
    after = edge
    for segment in reversed(range(meeting, last)):
        after = stretches.take(segment).then(after)

    across = np.zeros((size + 1, size + 1))  # its determinant gives the Gaussian integral over the plane
    across[:size, :size] = np.eye(size) - before.spread @ after.focus
    across[:size, size], across[size, :size] = before.spread @ normal, normal
    log_weight = before.log_weight + after.log_weight + np.linalg.slogdet(across)[1]
    return float(np.log(normal @ velocity) - (log_weight + math.log(8 * math.pi**2 * left)) / 2)


def _stretches(path: Path) -> Stretch:
    """Return the stretch of every segment, from a short step that is doubled. Stiffness costs only its logarithm."""
    h_pp, h_px, h_xx = path.h_pp(), path.h_px(), path.h_xx()
    widths = np.sqrt(np.abs(np.diag(path.drift.covariance(path.nodes[0]))))
    paces = np.linalg.norm(h_px * widths / widths[:, None], np.inf, axis=(1, 2))
    paces += np.sqrt(np.linalg.norm(h_pp @ h_xx * widths / widths[:, None], np.inf, axis=(1, 2)))
    doublings = np.ceil(np.log2(np.maximum(paces * path.durations / _SHORT, 1)))
    steps = (path.durations / 2**doublings)[:, None, None]

    unit = np.eye(len(widths))
    half = np.linalg.inv(unit - h_px * steps / 2)
    spread, focus = half @ h_pp @ half.mT * steps, half.mT @ h_xx @ half * steps
    stretches = Stretch(
        2 * half - unit + spread @ focus / 2, spread, focus, -(spread * focus).sum(axis=(1, 2)) / 2
    )
    for done in range(int(doublings.max())):
        short = doublings > done
        part = stretches.take(short)
        for field, doubled in zip(stretches, part.then(part), strict=True):
            field[short] = doubled
    return stretches
