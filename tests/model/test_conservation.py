import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ffs.model.conservation import conserved_totals
from ffs.model.expr import TRUE
from ffs.model.network import Event, Network, Reaction


def totals(species, sides, events=()):
    reactions = tuple(Reaction("r", tuple(a.items()), tuple(b.items()), TRUE) for a, b in sides)
    network = Network(tuple(species), (0,) * len(species), reactions, events=events)
    return [total.weights for total in conserved_totals(network)]


SIDE = st.dictionaries(st.sampled_from("ABCDEF"), st.integers(1, 3), max_size=3)


@given(st.lists(st.tuples(SIDE, SIDE), min_size=1, max_size=6))
def test_totals_are_a_whole_basis_of_what_is_conserved(sides):
    changes = np.array([[b.get(s, 0) - a.get(s, 0) for s in "ABCDEF"] for a, b in sides])
    basis = np.array([[total.get(s, 0) for s in "ABCDEF"] for total in totals("ABCDEF", sides)]).reshape(
        -1, 6
    )
    assert not (changes @ basis.T).any()
    assert not (basis % 1).any()
    assert len(basis) == np.linalg.matrix_rank(basis) == 6 - np.linalg.matrix_rank(changes)


def test_totals_are_the_natural_ones():
    sides = [({"E": 1, "S": 2}, {"C": 1}), ({"C": 1}, {"E": 1, "P": 1})]
    assert totals("ESCP", sides) == [{"E": 1, "C": 1}, {"S": 1, "C": 2, "P": 2}]


def test_an_event_breaks_the_totals_that_it_touches():
    assert totals("ABC", [({"A": 1}, {"B": 1})], (Event("e", TRUE, (("A", TRUE),)),)) == [{"C": 1}]
