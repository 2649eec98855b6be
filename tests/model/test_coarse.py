import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ffs
from ffs import InputError
from ffs.model.coarse import coarse_grain
from ffs.model.expr import apply, entries, var, walk
from ffs.model.model import Model, Source
from ffs.model.network import Event, Network, Reaction

A, B, C, S = map(var, "ABCS")


def mass_action(name, left, right, constant):
    law = apply("mul", constant, *(var(s) - k for s, n in left.items() for k in range(n)))
    return Reaction(name, tuple(left.items()), tuple(right.items()), law)


def both_ways(*pairs):
    return [
        mass_action(f"fast{i}{suffix}", *sides, constant)
        for i, (left, right, forward, backward) in enumerate(pairs)
        for suffix, sides, constant in (("", (left, right), forward), ("r", (right, left), backward))
    ]


def coarse(fast, law=A, start=0, events=()):
    """The fast reactions among A, B and C, beside one that makes S at the rate `law`."""
    reactions = (*fast, Reaction("slow", (), (("S", 1),), law))
    network = Network(tuple("ABCS"), (start, 0, 0, 3), reactions, events=events)
    return coarse_grain(Model("m", network, Source("")), {r.id for r in fast})


def slow_rate(model, total):
    state = np.array(model.network.initial)
    state[0] = total
    return model.network.propensities(state)[0]


def stationary(network, states):
    """The master equation's stationary law on `states`, by linear algebra alone. No step leaves them."""
    index = {state: i for i, state in enumerate(states)}
    generator = np.zeros((len(states), len(states)))
    for i, row in enumerate(network.propensities(np.array(states, float))):
        for reaction, rate in zip(network.reactions, row, strict=True):
            change = dict(reaction.change)
            j = index.get(
                tuple(n + change.get(s, 0) for s, n in zip(network.species, states[i], strict=True)), i
            )
            generator[j, i] += rate
            generator[i, i] -= rate
    generator[0] = 1
    return np.linalg.solve(generator, np.eye(len(states))[0])


DIMER = ({"A": 2}, {"B": 1})
SHAPES = [
    [DIMER, ({"B": 1}, {"C": 1})],
    [DIMER, ({"A": 1, "B": 1}, {"C": 1})],
    [({"A": 3}, {"B": 2}), ({"A": 1, "B": 1}, {"C": 1})],  # weights 2, 3 and 5
]
LAWS = [A, B * S, A * (A - 1) * C, A * A + 2 * B, apply("pow", B + S, 3) / (1 + S), apply("if", S, C, A)]
RATE = st.floats(0.1, 10)


@settings(max_examples=25)
@given(
    st.sampled_from(SHAPES),
    st.tuples(*[RATE] * 4),
    st.sampled_from(LAWS),
    st.tuples(*[st.integers(0, 3)] * 3),
)
def test_means_equal_direct_enumeration(shape, constants, law, counts):
    fast = both_ways((*shape[0], *constants[:2]), (*shape[1], *constants[2:]))
    model = coarse(fast, law)
    weights = [weight for _, weight in model.pools[0].weights]
    total = int(np.dot(weights, counts))
    grid = itertools.product(*(range(total // w + 1) for w in weights))
    states = [(*state, 3) for state in grid if np.dot(weights, state) == total]
    full = Network(tuple("ABCS"), (0, 0, 0, 3), tuple(fast))
    expected = stationary(full, states) @ full.evaluate([law], np.array(states, float))[:, 0]
    assert slow_rate(model, total) == pytest.approx(expected, rel=1e-7, abs=1e-10)


@pytest.mark.parametrize("constant", [Fraction(1, 10**9), Fraction(1, 8), Fraction(10**9)])
def test_a_large_pool_is_exact(constant):
    weights = [
        constant**d * (math.factorial(500) // math.factorial(d) // math.factorial(500 - 2 * d))
        for d in range(251)
    ]
    expected = sum(d * weight for d, weight in enumerate(weights)) / sum(weights)
    model = coarse(both_ways((*DIMER, float(constant), 1)), B)
    assert slow_rate(model, 500) == pytest.approx(float(expected), rel=1e-11)


def test_tables_grow_with_the_start_and_are_never_clamped():
    for start, size in ((10, 2**15), (10_000, 2**17)):
        model = coarse(both_ways((*DIMER, 1, 1)), start=start)
        free, bound = (entries(mean.args[-1] if mean.op == "mul" else mean) for mean in model.pools[0].means)
        assert len(free) == len(bound) == size
        assert 0 < slow_rate(model, size - 1) < size
        assert math.isnan(slow_rate(model, size))
    with pytest.raises(InputError, match="the limit"):
        coarse(both_ways((*DIMER, 1, 1)), start=1e9)


def test_any_law_of_the_total_is_exact():
    model = coarse(both_ways((*DIMER, 1, 1)), apply("sqrt", A + 2 * B))
    assert slow_rate(model, 49) == 7


def test_equal_weights_share_one_table(root):
    model = ffs.load(root / "models" / "wt_loop.xml")
    nodes = walk(reaction.propensity for reaction in model.network.reactions)
    assert sorted(node.args[0].value for node in nodes if node.op == "table") == 2 * ["CI_pool"] + 2 * [
        "Cro_pool"
    ]


def test_the_stationary_law_is_that_of_the_full_model():
    source = """species A = 0, B = 0; bind: 2 A -> B; speed * (A * (A - 1) - 3 * B); speed = 1
        => A; 2 + B / 4; A => ; A; B => ; B / 2"""
    pooled = stationary(ffs.load(source, fast=["bind"]).network, [(n,) for n in range(31)])
    states = [(a, b) for a in range(31) for b in range(16) if a + 2 * b <= 30]
    distances = []
    for speed in (100, 10_000):
        network = ffs.load(source, fast=["bind"], coarse_grain=False, set={"speed": speed}).network
        full = np.bincount([a + 2 * b for a, b in states], stationary(network, states))
        distances.append(np.abs(full - pooled).sum())
    assert distances[0] < 0.01
    assert distances[1] == pytest.approx(distances[0] / 100, rel=0.05)  # the error falls as 1 / speed


TRIANGLE = [({"A": 1}, {"B": 1}, 1, 1), ({"B": 1}, {"C": 1}, 1, 1)]


def test_a_balanced_cycle_is_accepted():
    assert slow_rate(coarse(both_ways(*TRIANGLE, ({"C": 1}, {"A": 1}, 5, 5))), 9) == pytest.approx(3)


@pytest.mark.parametrize(
    ("fast", "message"),
    [
        (both_ways(*TRIANGLE, ({"C": 1}, {"A": 1}, 1, 2)), "fast0.*detailed balance"),
        (both_ways((*DIMER, 1, 1))[:1], "fast0.*no fast reaction reverses it"),
        (both_ways(({}, {"A": 1}, 1, 1)), "fast0.*conserve no total"),
        (both_ways(({"A": 2}, {"B": 2}, 1, 1)), "fast0.*cannot reach every way"),
        (both_ways(({"A": 2}, {"A": 1, "B": 1}, 1, 1)), "fast0.*cannot reach every way"),
        (both_ways((*DIMER, S, 1)), "fast0.*not stochastic mass action"),
    ],
    ids=range(6),
)
def test_other_fast_sets_are_refused_by_name(fast, message):
    with pytest.raises(InputError, match=f"{message}.*--no-coarse-grain"):
        coarse(fast)


def test_binding_with_two_totals_stays_as_it_is_written():
    fast = both_ways(({"A": 1, "B": 1}, {"C": 1}, 1, 1))
    model = coarse(fast)
    assert model.network.reactions[:2] == tuple(fast) and not model.pools
    assert [notice.code for notice in model.notices] == ["not-pooled"]


@pytest.mark.parametrize(("speed", "is_doubted"), [(1e-3, True), (100, False)])
def test_marked_reactions_that_are_slower_than_the_others_have_an_important_notice(speed, is_doubted):
    decay = mass_action("decay", {"A": 1}, {}, 1)
    fast = both_ways((*DIMER, speed, speed))
    network = Network(tuple("AB"), (20, 0), (*fast, decay))
    model = coarse_grain(Model("m", network, Source("")), {reaction.id for reaction in fast})
    assert [n.code for n in model.notices if n.important] == ["not-fast"] * is_doubted


def test_laws_and_events_that_need_more_than_means_are_refused():
    fast = both_ways((*DIMER, 1, 1))
    with pytest.raises(InputError, match=r"slow.*not a polynomial"):
        coarse(fast, B / (1 + B))
    for trigger, target in ((apply("lt", 3, A), "S"), (apply("lt", 3, S), "B")):
        with pytest.raises(InputError, match=r"Event E.*fast species"):
            coarse(fast, events=(Event("E", trigger, ((target, S),)),))
    model = coarse(fast, events=(Event("E", apply("lt", 3, A + 2 * B), (("S", S),)),))
    assert model.network.events[0].trigger is apply("lt", 3, var("A_pool"))
