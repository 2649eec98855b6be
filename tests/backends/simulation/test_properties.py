"""What must hold on any network, tried on small random ones."""

import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from repeats import long
from scipy import sparse

import ffs
from ffs.backends import make_backend
from ffs.backends.contract import Stream

WEIGHTS = (1, 1, 2, 3)
SIDES = [side for side in product(range(4), repeat=4) if 0 < sum(side) <= 3]
# Every reaction keeps the total weight, so that the master equation is finite.
EQUATIONS = [(a, b) for a in SIDES for b in SIDES if a != b and np.dot(a, WEIGHTS) == np.dot(b, WEIGHTS)]
NAMES = ("P", "P2", "kP", "P_2")

reactions = st.lists(
    st.tuples(st.sampled_from(EQUATIONS), st.sampled_from([0.05, 0.3, 1.0]), st.booleans()),
    min_size=1,
    max_size=6,
)
amounts = st.tuples(*[st.integers(1, 3)] * 4)


def antimony(steps, start, names=NAMES):
    lines = [f"species {name} = {count}" for name, count in sorted(zip(names, start, strict=True))]
    for (left, right), rate, repressed in steps:
        sides = [
            " + ".join(f"{n} {name}" for name, n in zip(names, s, strict=True) if n) for s in (left, right)
        ]
        factors = [f"({name} - {i})" for name, n in zip(names, left, strict=True) for i in range(n)]
        lines.append(
            f"{' => '.join(sides)}; {rate} * {' * '.join(factors)}" + f" / (1 + {names[0]}^2)" * repressed
        )
    return "\n".join(lines)


def exact_law(steps, start, time):
    """The reachable states and their probabilities, straight from the master equation."""
    states, rates = [start], []
    for i, state in enumerate(states):
        for (left, right), rate, repressed in steps:
            if ways := math.prod(map(math.perm, state, left)):
                end = tuple(n - a + b for n, a, b in zip(state, left, right, strict=True))
                states.extend([end] * (end not in states))
                rates.append((i, states.index(end), rate * ways / (1 + repressed * state[0] ** 2)))
    generator = np.zeros((len(states), len(states)))
    for i, j, rate in rates:
        generator[i, j] += rate
        generator[i, i] -= rate
    return np.array(states), sparse.linalg.expm_multiply(
        sparse.csr_array(generator.T * time), np.eye(len(states))[0]
    )


def check(backend, steps, start, names, runs):
    network = ffs.load(antimony(steps, start, names)).network
    record = make_backend(backend, network).record(
        np.tile(network.initial, (runs, 1)), np.arange(3) / 4, Stream(1)
    )
    counts = record.states[..., [network.index[name] for name in names]]
    assert np.all((counts >= 0) & (counts == np.rint(counts)))
    assert np.all(counts @ WEIGHTS == np.dot(start, WEIGHTS))
    states, probabilities = exact_law(steps, start, 0.5)
    levels = np.arange(22)
    seen = (counts[:, -1, :, None] <= levels).mean(axis=0)
    exact = np.tensordot(probabilities, states[..., None] <= levels, 1)
    # The DKW bound at 1 in a million.
    assert np.abs(seen - exact).max() < math.sqrt(math.log(2e6) / (2 * runs))


@pytest.mark.parametrize("examples", [8, long(25)])
def test_the_law_is_the_master_equations_in_any_order_and_under_any_names(examples):
    @settings(max_examples=examples)
    @given(reactions, amounts, st.permutations(NAMES), st.data())
    def holds(steps, start, names, data):
        check("native", steps, start, NAMES, runs=5000)
        check("native", data.draw(st.permutations(steps)), start, names, runs=5000)

    holds()


def test_every_backend_follows_the_master_equation(backend):
    @settings(max_examples=5)
    @given(reactions, amounts, st.permutations(NAMES))
    def holds(steps, start, names):
        check(backend, steps, start, names, runs=1000)

    holds()
