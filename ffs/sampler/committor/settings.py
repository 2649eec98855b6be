"""These are the settings of a committor's fit. `tuning/constants.py` has their values."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class FitSettings:
    """The sizes trade the fit's accuracy against its time. The priors trade detail against noise."""

    rows: int  # the most distinct starting states of trials that are fitted to
    variables: int  # the most variables that the model reads
    sweeps: int  # the most sweeps
    least_gain: float  # the fall in the loss, for each trial, that earns another sweep
    steps: int  # the most steps of L-BFGS in a sweep
    td_lambda: float  # the weight of a state's own return against the model's value, as in TD(lambda)
    cell_trials: int  # the fewest trials in a cell of similar states
    most_rise: float  # how far ln q may exceed that of the nearest trials, where there are none
    most_fall: float  # how far ln q may fall there, with more of a species that raises it elsewhere
    outlier_excess: float  # a return that exceeds the model by more than this, in ln q, counts less
    equation_weight: float  # the weight of the backward equation, against 1 for the returns
    damping: float  # how firmly the model is held near the previous one, for each trial
    # A prior says that a reaction leaves q unchanged. Its strength, as a number of trials, has three terms.
    flat: float  # for every reaction
    flat_if_frequent: float  # times the reaction's firings along a transition path
    flat_if_fast: float  # times the firings that it would have if its reactants were present
    across: float  # how far the bends of the initial fit point away from the route's direction
    off_path_share: float = 0.0  # the share of the equation's states that are moved off the trials' paths
    path: float = 0.0  # the events of a transition path, from the core to the target
    wary: bool = False  # whether upper bounds follow the nearest trials alone, however low those are
    from_basin: bool = True  # whether the trials began in the basin of the first state
