"""What a fit can be told. `tuning/constants.py` has the values."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class FitSettings:
    rows: int  # the most distinct starts that are fitted to
    variables: int  # the most inputs
    sweeps: int  # the most
    least_gain: float  # in the loss, for each trial, that earns another sweep
    steps: int  # of descent in each
    trust: float  # in a return, beside the model: the lambda of TD(lambda)
    fewest: int  # trials in a cell
    optimism: float  # how far ln q may rise above the nearest trials, where there are none
    pessimism: float  # and how far it may fall, with more of a count that helps
    luckiest: float  # how far above the model a return counts in full, in ln q
    equation: float  # the weight of the backward equation, beside that of the returns
    damping: float  # what holds the model near the one before, for each trial
    # The belief that a reaction changes nothing, in trials' worth: for any; and, for each event of a path, by its
    # share of the events, and by the share that it would have if its reactants were there.
    flat: float
    flat_if_frequent: float
    flat_if_fast: float
    across: float  # how far the first bends lean across the route
    leaping: float = 0.0  # the share of the equation's states that are moved off the trials' way
    path: float = 0.0  # events from the core to the target
    wary: bool = False  # whether ceilings are those of the nearest trials alone, however low
    from_basin: bool = True  # whether the trials began there
