"""A large network with a step in time, against the Poisson law of its total."""

import math

import numpy as np
import pytest
from scipy import stats

import ffs
from ffs.backends import make_backend
from ffs.backends.contract import Bias, Outcome, StopRule, Stream, Watch
from ffs.backends.stepwise import Stepwise
from ffs.model.expr import apply, var
from ffs.model.network import CLOCK
from ffs.problem.deadline import pose_deadlines

# X is made at the rate 2, 6 and then 0. The flicker of G only adds events.
LAWS = "; ".join(["=> X; piecewise(0.04, time < 1, 0.12, time < 2, 0)*(G + H)"] * 50)
TEXT = f"species X = 0, G = 1, H = 0; {LAWS}; G => H; 4000*G; H => G; 4000*H"
RUNS = 400


@pytest.mark.parametrize(("tilt", "least"), [(0.0, 9), (0.9, 20)])
def test_the_count_at_the_deadline_is_poisson(tilt, least):
    deadline = pose_deadlines(ffs.load(TEXT), "X > 999", 3)[0].clocked()
    backend, states = (
        make_backend("native", deadline.network),
        deadline.starts(RUNS, np.random.default_rng(0)),
    )
    assert isinstance(backend, Stepwise)
    backend._general = None  # so that it is not what passes the test
    order = tilt * var("X") - 4 * var(CLOCK)
    bias, weights = Bias(states[:1], ceiling=math.inf) if tilt else None, np.ones(RUNS)
    for lap in range(1000):
        trials = backend.advance(
            states, StopRule(Watch(order, target=deadline.end), 10**6, bias=bias), Stream(lap)
        )
        states, weights = trials.states, weights * trials.weights
        if (trials.outcomes == Outcome.TARGET).all():
            break
    assert deadline.holds(deadline.avoid, states).all()
    assert (
        states[:, [deadline.network.index[switch.variable] for switch in deadline.network.switches]] == 1
    ).all()
    found, exact = weights * (states[:, 0] >= least), stats.poisson(8).sf(least - 1)
    error = found.std() / math.sqrt(RUNS)
    assert error < 0.15 * exact and found.mean() == pytest.approx(exact, abs=4.5 * error)


def test_a_trial_that_meets_the_rule_has_the_time_of_that_event():
    deadline = pose_deadlines(ffs.load(TEXT), "X > 0", 3)[0].clocked()
    states = deadline.starts(RUNS, np.random.default_rng(0))
    rule = StopRule(Watch(target=apply("or", deadline.target, deadline.avoid)), 10**6)
    times = make_backend("native", deadline.network).advance(states, rule, Stream(1)).elapsed
    assert stats.kstest(np.interp(times, [0, 1, 2], [0, 2, 8]), "expon").pvalue > 1e-4
