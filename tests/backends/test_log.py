"""A log holds all that a trial did, and keeping one changes nothing."""

from dataclasses import replace

import numpy as np
import pytest

import ffs
from ffs.backends.contract import Log, StopRule, Stream, Watch
from ffs.backends.native import NativeBackend
from ffs.backends.thinning import Thinning

GENE = """
species G = 2, B = 0, P = 10
G + P => B; 0.1 * G * P
B => G + P; B
G => G + P; 5 * G
P => ; 0.3 * P
"""
SOLVERS = {
    "direct": lambda network: NativeBackend(network, ["direct"]),
    "particles": lambda network: NativeBackend(network, ["particles"]),
    "tree": lambda network: NativeBackend(network, ["tree"]),
    "thinning": Thinning,
}


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_entries_lead_to_where_each_trial_ended(solver):
    network = ffs.load(GENE + "at (P > 14): P = 3" * (solver == "thinning")).network
    backend, room = SOLVERS[solver](network), 2000
    assert getattr(backend, "method", solver) == solver
    starts, rule = np.tile(network.initial, (40, 1)), StopRule(Watch(), 5 * np.arange(40))
    firsts = room * np.arange(40)
    log = Log(np.zeros((40 * room, 3)), firsts.copy(), firsts + room)
    plain = backend.advance(starts, rule, Stream(1))
    logged = backend.advance(starts, replace(rule, log=log), Stream(1))
    assert all(np.array_equal(*columns) for columns in zip(plain, logged, strict=True))

    for trial, state in enumerate(starts.copy()):
        clock = 0.0
        for clock, code, value in log.entries[firsts[trial] : log.cursors[trial]]:  # noqa: B007
            if code >= 0:
                state += network.steps([int(code)])[0]
            else:
                state[-1 - int(code)] = value
        assert state.tolist() == plain.states[trial].tolist()
        assert clock == plain.elapsed[trial]


def test_a_full_log_is_counted_but_not_written():
    network = ffs.load(GENE).network
    log = Log(np.full((10, 3), -9.0), np.array([0]), np.array([4]))
    NativeBackend(network).advance(np.array([network.initial]), StopRule(Watch(), 7, log=log), Stream(1))
    assert log.cursors.tolist() == [7]
    assert (log.entries[:4, 0] > 0).all()
    assert (log.entries[4:] == -9).all()
