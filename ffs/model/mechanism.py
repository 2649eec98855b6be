"""How a switch flips, as plain values: a method's transition paths, and the routes that are read from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ffs.model.expr import Floats

FRAMES = 64  # the states that are kept of each path


class TransitionPaths(NamedTuple):
    """These are weighted paths, from their last state in A to their first in B.

    A path's *approach* is its part up to the transition state, where the committor is a half.
    """

    weights: Floats  # [path]
    families: np.ndarray  # [path]: paths with different numbers here are independent
    states: Floats  # [path, frame, variable]
    times: Floats  # [path, frame]: 0 at the transition state
    halfway: Floats  # [path, k, variable]: the two ends of a jump across a half, or more frames near one
    halfway_weights: Floats  # [path, k]: they add up to 1 for each path
    fired: Floats  # [path, group of reactions]: during the approach
    expected: Floats  # the same, as the propensities along the approach would give without luck
    expected_variances: Floats  # of that, where it is estimated from the frames alone

    def take(self, which: np.ndarray) -> TransitionPaths:
        return TransitionPaths._make(column[which] for column in self)


def stacked(paths: Sequence[TransitionPaths]) -> TransitionPaths:
    """Return single paths, each without its first axis, as one set."""
    return TransitionPaths(*map(np.array, zip(*paths, strict=True)))


def even_frames(count: int) -> np.ndarray:
    """Return `FRAMES` evenly spaced numbers among `count`, with the first and the last."""
    return np.linspace(0, count - 1, FRAMES).round().astype(np.int64)


class Move(NamedTuple):
    """How a species or an observable changes on the way to the transition state.

    Attributes:
        name: Its id.
        start: Its mean in the first state.
        end: Its mean at the transition state, or at its extreme if it has gone far back by then.
        lead: How long before the transition state its mean is halfway between the two.
        lead_error: The standard error of that, or None from least action.
    """

    name: str
    start: float
    end: float
    lead: float
    lead_error: float | None


class Firing(NamedTuple):
    """A reaction that fires unusually often or seldom on the way to the transition state.

    Attributes:
        reaction: Its id. In a large network, reactions that change the same counts stand together.
        fired: How often it fires, on average over the paths.
        expected: How often its propensity along those same paths would make it fire.
        error: The standard error of the difference, or None from least action.
    """

    reaction: str
    fired: float
    expected: float
    error: float | None


class Route(NamedTuple):
    """One way in which the switch flips.

    Attributes:
        share: Its fraction of the flips.
        error: The standard error of that. It is absolute.
        transition_state: The mean of each species and observable where the committor is a half. One that was
            left out of the computation is None.
        transition_state_errors: Their standard errors. Least action gives none.
        moves: The species and observables that matter, the first to move first.
        firings: The reactions that fire unusually often or seldom, the most unusual first.
        exits: If the second state is several named ones, the share of this route that ends in each.
        description: All that in a few sentences.
        times: Times from the transition state, for `means` and `quartiles`.
        means: Each species and observable at those times. Before its start a path counts as the first state's mean.
        quartiles: The lower and the upper quartile, for each of the `moves`.
    """

    share: float
    error: float
    transition_state: Mapping[str, float | None]
    transition_state_errors: Mapping[str, float | None]
    moves: tuple[Move, ...]
    firings: tuple[Firing, ...]
    exits: Mapping[str, float]
    description: str
    times: Floats
    means: Mapping[str, Floats]
    quartiles: Mapping[str, Floats]
