"""The breadth-first search, and the dependencies that are found with it."""

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from ffs.model.expr import TRUE, apply, const, var
from ffs.model.graphs import breadth_first
from ffs.model.network import Event, Network, Reaction
from ffs.model.reduction import relevant_part
from ffs.problem.transition import Transition


@pytest.mark.parametrize("seed", range(10))
def test_distances_are_the_shortest_and_come_in_order(seed):
    edges = np.random.default_rng(seed).random((20, 20)) < 0.1
    found = breadth_first([0, 1], lambda node: np.flatnonzero(edges[node]).tolist())
    exact = shortest_path(edges, unweighted=True, indices=[0, 1]).min(axis=0)
    assert found == {node: distance for node, distance in enumerate(exact) if np.isfinite(distance)}
    assert list(found.values()) == sorted(found.values())


def test_a_limit_ends_the_search_of_an_infinite_graph():
    assert list(breadth_first([0], lambda node: [node + 1], most=3)) == [0, 1, 2, 3]


def test_the_size_that_an_event_multiplies_by_is_a_cause_for_the_sampler_and_the_reduction_alike():
    reset = Event("reset", apply("le", 5, var("X")), (("X", const(2)),), sizes=(("X", var("V")),))
    reactions = (
        Reaction("make", (), (("X", 1),), TRUE),
        Reaction("grow", (), (("V", 1),), var("food")),
        Reaction("report", (), (("reporter", 1),), var("X")),
    )
    network = Network(("reporter", "food", "V", "X"), (0, 1, 1, 0), reactions, events=(reset,))
    target = apply("le", 9, var("X"))
    causes = Transition(network, apply("le", var("X"), 1), target).causes(target)
    assert [network.variables[i] for i in causes] == ["X", "V", "food"]
    assert relevant_part(network, [target]).variables == ("food", "V", "X")
