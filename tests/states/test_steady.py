"""The stable points and saddles of the mean drift."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ffs
from benchmarks.steady_states import draw
from ffs.model.conservation import conserved_totals
from ffs.sbml import parse_condition
from ffs.states.steady import steady_states

# Two sites are phosphorylated and dephosphorylated one by one, and the substrate holds most of both enzymes.
SEQUESTERED = """
species S0 = 18 * n, S1 = 0, S2 = 0, K = 2 * n, P = 2 * n, C0 = 0, C1 = 0, D1 = 0, D2 = 0
S0 + K => C0; 2 * S0 * K / n;  C0 => S0 + K; C0;  C0 => S1 + K; 0.1 * C0
S1 + K => C1; 4 * S1 * K / n;  C1 => S1 + K; C1;  C1 => S2 + K; 20 * C1
S2 + P => D2; 2 * S2 * P / n;  D2 => S2 + P; D2;  D2 => S1 + P; 0.1 * D2
S1 + P => D1; 4 * S1 * P / n;  D1 => S1 + P; D1;  D1 => S0 + P; 20 * D1
n = 1
"""


def search(text, **options):
    network = ffs.load(text, **options).network
    return steady_states(network, np.array(network.initial))


@settings(max_examples=6)
@given(st.floats(1, 7), st.lists(st.floats(0.02, 1.5), min_size=4, max_size=4))
def test_every_root_of_a_polynomial_drift_is_found_with_its_neighbours(first, gaps):
    roots = 10 ** np.cumsum([first, *gaps])
    terms = [f"{abs(c):.17g} * X^{5 - i}" for i, c in enumerate(np.poly(roots) / roots.prod())]
    found = search(f"species X = 0; => X; {' + '.join(terms[1::2])}; X => ; {' + '.join(terms[::2])}")
    assert [point.state[0] for point in found.stable] == pytest.approx(roots[::2], rel=1e-6)
    saddles = sorted(found.saddles, key=lambda saddle: saddle.state[0])
    assert [saddle.state[0] for saddle in saddles] == pytest.approx(roots[1::2], rel=1e-6)
    assert [set(saddle.sides) for saddle in saddles] == [set(found.stable[:2]), set(found.stable[1:])]


@pytest.mark.parametrize("size", [1, 1000, 10**7])
def test_sequestered_enzymes_give_two_mirrored_states_at_any_size(size):
    found = search(SEQUESTERED, set={"n": size})
    one, other = (point.state / size for point in found.stable)
    (saddle,) = found.saddles
    mirror = [2, 1, 0, 4, 3, 8, 7, 6, 5]
    assert one == pytest.approx(other[mirror], rel=1e-6) and one[2] > 10 * one[0]
    assert saddle.state == pytest.approx(saddle.state[mirror], rel=1e-6)
    assert one[[0, 1, 2, 5, 6, 7, 8]].sum() == pytest.approx(18) and set(saddle.sides) == set(found.stable)


def test_sequestered_enzymes_at_a_real_size_have_the_levels_of_the_rate_equations():
    model = ffs.load(SEQUESTERED, set={"n": 10**5})
    points = steady_states(model.network, np.array(model.network.initial)).stable
    proposal = ffs.find_states(model)
    assert proposal.complete and not proposal.notices
    for name, counts in zip(model.network.species, np.transpose([p.state for p in points]), strict=True):
        assert sorted(state.levels[name] for state in proposal.states.values()) == pytest.approx(
            sorted(counts), rel=0.01
        )
    totals = [total.expr() for total in conserved_totals(model.network)]
    for state in proposal.model.states.values():
        start = np.array(state.start)
        assert (
            model.network.evaluate([parse_condition(model, state.condition)], start)
            and (start % 1 == 0).all()
        )
        assert np.array_equal(*model.network.evaluate(totals, np.array([start, model.network.initial])))


def test_a_point_is_found_at_which_a_complex_is_lost_in_the_rounding_of_its_total():
    network = draw(4)
    points = [point.state for point in search(network.antimony()).stable]
    assert len(points) == 2 and all(network.growth_rates(point).max() < 0 for point in points)


def test_a_state_that_the_start_cannot_reach_is_found_and_marked():
    found = search("species X = 0; => X; 60 * X^2 / (20^2 + X^2); X => ; X")
    empty, high = found.stable
    assert (empty.state[0], empty.absent, empty.reachable, empty.invadable) == (0, ("X",), True, False)
    assert (high.state[0], high.absent, high.reachable) == (pytest.approx(30 + 500**0.5), (), False)


def test_points_on_faces_are_stable_within_them():
    found = search(
        "species W = 40, R = 0, Dead = 0; W => 2 W; 2 * W; W => Dead; W * (1 + (W + R) / 45); W => R; 1e-8 * W\n"
        "R => 2 R; 2.2 * R; R => Dead; R * (1 + (W + R) / 45)"
    )
    extinct, resistant = found.stable
    assert (extinct.absent, extinct.invadable, extinct.reachable) == (("W", "R"), True, True)
    assert (resistant.absent, resistant.invadable, resistant.reachable) == (("W",), False, True)
    assert resistant.state == pytest.approx([0, 54, 0]) and not found.saddles


def test_a_knocked_out_enzyme_leaves_its_substrate_as_it_starts():
    found = search(
        "species E = 0, A = 30, B = 10, X = 0; A + E => B + E; A * E; B + E => A + E; B * E\n"
        "=> X; A / 3 + 190 * X^4 / (90^4 + X^4); X => ; X"
    )
    assert [point.state[1:3].tolist() for point in found.stable] == [[30, 10]] * 2


def test_independent_switches_give_every_combination():
    one = "species X{0} = 0; => X{0}; 10^{0} * (5 + 190 * X{0}^4 / ((90 * 10^{0})^4 + X{0}^4)); X{0} => ; X{0}\n"
    found = search("".join(one.format(i) for i in (0, 2, 5)))
    assert (len(found.stable), len(found.saddles)) == (8, 12)
    assert all((~np.isclose(*(side.state for side in saddle.sides))).sum() == 1 for saddle in found.saddles)


@pytest.mark.parametrize(
    "text",
    [
        "species X = 5; => X; 1 + X",
        "species X = 100, Y = 100; => X; 100; X => Y; 4 * X; X => ; X; Y => X; X * X * Y / 1e4",
    ],
)
def test_growth_and_oscillation_have_no_stable_point(text):
    assert not search(text).stable


@pytest.mark.parametrize("seed", [66, 70])
def test_a_stable_point_whose_rarest_species_is_lost_in_the_rounding_of_a_total(seed):
    network = ffs.load(draw(seed).antimony()).network
    assert len(steady_states(network, np.array(network.initial)).stable) == 2
