from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ffs
from ffs.model.expr import apply, const, var
from ffs.model.network import Network, Reaction
from ffs.problem.lumping import find_lumping
from ffs.problem.regions import region

FORMS = """
species A = 3, B = 2, P = 0
=> A; 5
=> B; 2 + 20 * (A + B)^2 / (100 + (A + B)^2)
A => B; 3 * A
B => A; 0.1 * B
A => ; A
B => ; B
=> P; 2 * A * (A - 1) + 4 * A * B + 2 * B * (B - 1)
P => ; P
"""


def blocks(text, condition):
    model = ffs.load(text)
    return [sorted(block) for block in find_lumping(model.network, [region(model, condition)]).blocks]


def test_forms_that_react_alike_are_lumped():
    assert blocks(FORMS, "P >= 9") == blocks(FORMS, "A + B >= 9") == [["A", "B"]]


@pytest.mark.parametrize("law", ["time", "(A + B) * (2 + sin(time))", "piecewise(A + B, time > 3, 1)"])
def test_an_input_in_time_that_treats_them_alike_leaves_them_lumped(law):
    assert blocks(f"{FORMS}=> P; {law}", "P >= 9") == [["A", "B"]]


@pytest.mark.parametrize(
    ("more", "condition"),
    [
        ("", "A >= 9"),
        ("", "A + 2 * B >= 9"),
        ("", "A * B >= 9"),
        ("=> P; 1e-30 * A * P", "P >= 9"),
        ("=> P; piecewise(1, A > 1e6, 0)", "P >= 9"),
        ("A => ; 1e-7 * A", "P >= 9"),
        ("=> P; A / (1 + A) + B / (1 + B)", "P >= 9"),
        ("at (P > 5): A = 0", "P >= 9"),
        ("=> P; A * time + B", "P >= 9"),
        ("=> P; exp(-A * time) + exp(-B * time)", "P >= 9"),
        ("=> P; piecewise(A, time > 3, B)", "P >= 9"),
    ],
)
def test_any_difference_keeps_them_apart(more, condition):
    assert not blocks(FORMS + more, condition)


NAMES = "ABCD"
SIDE = st.dictionaries(st.sampled_from(NAMES), st.integers(1, 2), max_size=2)
LAW = st.sampled_from(
    [
        const(1),
        var("A") + var("B"),
        var("C"),
        apply("min", var("A") + var("B"), var("D")),
        var("A") * var("B"),
    ]
)
SWAP = dict(zip(NAMES, "BACD", strict=True))


def mass_action(number, reactants, products, law):
    for name, count in reactants.items():
        for taken in range(count):
            law *= var(name) - taken
    return Reaction(f"r{number}", tuple(reactants.items()), tuple(products.items()), law)


def rates_by_change(network, state, first):
    rates = defaultdict(float)
    for reaction, rate in zip(network.reactions, network.propensities(state), strict=True):
        change = defaultdict(int)
        for name, step in reaction.change:
            change[first.get(name, name)] += step
        rates[frozenset(item for item in change.items() if item[1])] += rate
    return {change: rate for change, rate in rates.items() if change and rate}


@given(
    st.lists(st.tuples(SIDE, SIDE, LAW, st.booleans()), min_size=1, max_size=4),
    st.lists(st.integers(0, 9), min_size=4, max_size=4),
)
def test_the_sums_change_at_the_rates_that_they_had(rules, counts):
    sides = [rule[:3] for rule in rules]
    for *pair, law, mirrored in rules:
        sides += [(*({SWAP[name]: n for name, n in side.items()} for side in pair), law)] * mirrored
    network = Network(tuple(NAMES), (0,) * 4, tuple(mass_action(i, *side) for i, side in enumerate(sides)))
    lumping, state = find_lumping(network, [var("D")]), np.array(counts, float)
    lumped = rates_by_change(lumping.network(network), lumping.state(network, state), {})
    assert lumped == pytest.approx(rates_by_change(network, state, lumping.first))
