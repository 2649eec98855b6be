"""Elimination against dense algebra, and events against the simulator's rules."""

import collections

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from ffs.backends.events.firing import settle
from ffs.exact.budget import Budget
from ffs.exact.elimination import Elimination
from ffs.exact.events import Cascades, event_formulas
from ffs.model.expr import apply, const, var
from ffs.model.network import Event, Network


@settings(max_examples=40)
@given(st.integers(1, 250), st.sampled_from([0, 0.5, 2, 6, 60]), st.booleans(), st.integers(0, 2**32))
def test_any_graph_gives_what_dense_algebra_does(size, degree, hub, seed):
    rng = np.random.default_rng(seed)
    rates = rng.random((size, size)) * (rng.random((size, size)) < degree / size)
    rates[:, 0] += hub
    exits, vector = rng.random(size) + 0.01, rng.random(size)
    elimination = Elimination(sparse.csr_array(rates), exits, Budget())
    inverse = np.linalg.inv(np.diag(rates.sum(axis=1) + exits) - rates)
    assert elimination.occupation(vector) == pytest.approx(vector @ inverse, rel=1e-10)
    assert elimination.total(vector) == pytest.approx(inverse @ vector, rel=1e-10)
    sources, ends = np.nonzero(np.column_stack([np.ones(size), rates]))
    totals = np.append(inverse @ vector, 0)
    assert elimination.differences(vector, sources, ends - 1) == pytest.approx(
        totals[ends - 1] - totals[sources], abs=1e-10
    )


@pytest.mark.parametrize("seed", range(40))
def test_cascades_end_as_the_simulator_draws_them(seed):
    rng, x, y = np.random.default_rng(seed), var("x"), var("y")
    events = tuple(
        Event(
            f"e{i}",
            trigger=apply("and", apply("lt", rng.integers(3), x), apply("lt", y, rng.integers(1, 30))),
            assignments=(("y", y * int(rng.integers(1, 3)) + x + 1), ("x", apply("max", x - i % 2, 0))),
            priority=[None, const(1), const(1), y][rng.integers(4)],
            persistent=rng.random() < 0.5,
            values_from_trigger_time=rng.random() < 0.5,
            sizes=(("y", 1 + x / 4),) if rng.random() < 0.3 else (),
            rounds=True,
        )
        for i in range(4)
    )
    network, state, count = Network(("x", "y"), (0, 0), (), events=events), np.array([3.0, 0.0]), 3000
    formulas = event_formulas(network)
    cascades = Cascades(network, lambda point: network.evaluate(formulas, point).tolist())
    points, chances = cascades.outcomes(state, [0] * 4)
    exact = dict(zip(map(tuple, points.tolist()), chances, strict=True))
    drawn = settle(network, np.tile(state, (count, 1)), np.zeros((count, 4), bool), rng)
    counts = collections.Counter(map(tuple, drawn.tolist()))
    assert counts.keys() <= exact.keys() and sum(exact.values()) == pytest.approx(1)
    for point, chance in exact.items():
        assert abs(counts[point] - count * chance) <= 5 * (count * chance) ** 0.5
