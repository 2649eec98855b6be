"""Routes, transition states, moves and unusual firings, against exact answers."""

import functools
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ffs
from ffs.problem.counting import reaction_groups, with_counters
from ffs.solve.mechanism.clusters import clusters

GENES = "species X = 6, Y = 6\nmake_X: => X; 6\nlose_X: X => ; X\nmake_Y: => Y; 6\nlose_Y: Y => ; Y"
EITHER = ("X <= 6 && Y <= 6", "X >= 28 || Y >= 29")
# A promoter that hardly ever opens lifts X. Z flickers and acts on X a little, and R only reports.
PROMOTER = """species X = 6, H = 0, Z = 0, R = 0
make: => X; 6 + Z / 10 + 40 * H
lose: X => ; X
open: => H; 1e-9 * (1 - H)
shut: H => ; H
=> Z; (1 - Z) / 5
Z => ; Z / 5
=> R; X
R => ; R
twice := 2 * X
"""
OPENS = ("X <= 6 && H <= 0", "X >= 36")
METHODS = ["exact", pytest.param("ffs", marks=pytest.mark.long)]


def routes(solve, model, states, method, **options):
    options = {"method": method, "mechanism": True, "error": 0.15, "workers": 1} | options
    return solve(model, *states, **options).mechanism.routes


def half_committor(birth, death, low, high):
    """Where the committor of a birth and death process is a half, between whole counts."""
    counts = np.arange(low + 1, high)
    steps = np.append(1.0, np.cumprod(death(counts) / birth(counts)))
    return np.interp(0.5, np.append(0, steps.cumsum()) / steps.sum(), np.arange(low, high + 1))


@pytest.mark.parametrize("method", METHODS)
def test_two_independent_genes_are_two_routes_with_the_shares_of_their_rates(solve, method):
    rates = [solve(GENES, f"{name} <= 6", f"{name} >= {top}").rate for name, top in (("X", 28), ("Y", 29))]
    first, second = routes(solve, GENES, EITHER, method)
    assert abs(first.share - rates[0] / sum(rates)) < 3 * first.error < 0.15
    assert first.share + second.share == pytest.approx(1)
    assert [[move.name for move in route.moves] for route in (first, second)] == [["X"], ["Y"]]
    middle = half_committor(lambda x: 6.0, lambda x: x, 6, 28)
    assert abs(first.transition_state["X"] - middle) < 3 * first.transition_state_errors["X"] + 1e-3
    assert abs(first.transition_state["Y"] - 6) < 3 * first.transition_state_errors["Y"]
    luck = {firing.reaction: firing.fired > firing.expected for firing in first.firings}
    assert luck == {"make_X": True, "lose_X": False}


@pytest.mark.parametrize("method", ["exact", "plain"])
def test_the_transition_state_of_schloegls_model(solve, root, method):
    (route,) = routes(solve, root / "models/examples/schloegl.ant", ("low", "high"), method)
    middle = half_committor(
        lambda x: 3 * x * (x - 1) / 25 + 12.5, lambda x: 0.6 * x * (x - 1) * (x - 2) / 625 + 2.95 * x, 5, 90
    )
    assert abs(route.transition_state["X"] - middle) < 3 * route.transition_state_errors["X"] + 1e-6 < 6


def test_least_action_finds_the_saddle_and_the_same_luck_as_the_master_equation(solve, root):
    model = ffs.load(root / "models/examples/schloegl.ant", set={"V": 100})
    (limit,), (exact,) = (
        routes(solve, model, ("X <= 20", "X >= 360"), method) for method in ("action", "exact")
    )
    saddle = 100 * np.sort(np.roots([-0.6, 3, -2.95, 0.5]))[1]
    # X (X - 1) is not X^2.
    assert limit.share == 1 and limit.transition_state["X"] == pytest.approx(saddle, abs=3)
    assert limit.transition_state["X"] == pytest.approx(exact.transition_state["X"], abs=2)
    excess = [{one.reaction: one.fired - one.expected for one in route.firings} for route in (limit, exact)]
    assert excess[0]["outflow"] == pytest.approx(excess[1]["outflow"], rel=0.2)  # the barrier is only 9


@pytest.fixture(scope="module")
def opened(solve):
    return functools.cache(lambda method: routes(solve, PROMOTER, OPENS, method))


@pytest.mark.parametrize("method", METHODS)
def test_a_hidden_promoter_moves_first_and_bystanders_make_no_route(opened, method):
    (route,) = opened(method)
    assert [move.name for move in route.moves] == ["H", "twice"]
    assert route.moves[0].lead > route.moves[1].lead > 0
    assert route.firings[0].reaction == "open" and route.firings[0].fired == pytest.approx(1)
    assert route.description.startswith("First H rises from 0 to") and "open fires once" in route.description
    assert route.transition_state["twice"] == pytest.approx(2 * route.transition_state["X"])


@pytest.mark.long
def test_bursts_of_reactions_between_two_frames_make_no_route(solve):
    text = """species X = 5, C = 0, I = 0
    make: => X; 5 + I / 100
    lose: X => ; X
    => C; 0.3
    C => ; 30 * C
    C => C + I; 1000 * C
    I => ; 1000 * I"""
    (route,) = routes(solve, ffs.load(text, coarse_grain=False), ("X <= 5", "X >= 16"), "ffs", error=0.1)
    assert {firing.reaction for firing in route.firings} == {"make", "lose"}


@pytest.mark.long
def test_sampling_and_solving_find_the_same_transition_state(opened):
    (exact,), (sampled,) = opened("exact"), opened("ffs")
    for name in ("X", "H", "Z"):
        error = np.hypot(exact.transition_state_errors[name], sampled.transition_state_errors[name])
        assert abs(exact.transition_state[name] - sampled.transition_state[name]) < 3 * error
    assert exact.transition_state["R"] is None  # the solve leaves it out


@settings(max_examples=10)
@given(st.integers(0, 2**32), st.sampled_from(["normal", "exponential", "uniform"]), st.floats(0.5, 20))
def test_one_group_is_never_cut_and_two_that_lie_apart_always_are(seed, shape, scale):
    random = np.random.default_rng(seed)
    features, weights, families = scale * getattr(random, shape)(size=(600, 3)), np.ones(600), np.arange(600)
    assert len(clusters(features, weights, families)) == 1
    features[:100] += 15 * scale
    assert sorted(map(list, clusters(features, weights, families))) == [[*range(100)], [*range(100, 600)]]


def test_a_large_network_counts_reactions_together_and_counters_change_nothing_else(root):
    network = ffs.load(root / "models/wt_no_loop.xml").network
    groups = reaction_groups(network)
    (making,) = (group for name, group in groups.items() if name.startswith("MCro +1"))
    assert sorted(making) == [i for i, r in enumerate(network.reactions) if ("MCro", 1) in r.change]
    counted = with_counters(network, groups)
    assert len(counted.species) == len(network.species) + len(groups) < 2 * len(network.species)
    assert (counted.changes[:, : len(network.species)] != network.changes).nnz == 0


def test_it_leaves_the_rate_as_it_was_and_is_kept_with_the_run(rate, tmp_path):
    plain, asked = rate(out=tmp_path), rate(out=tmp_path, mechanism=True)
    assert plain.mechanism is None and asked.mean_time == plain.mean_time
    (read,) = ffs.load_run(tmp_path).values()
    assert (
        read.mechanism.to_json()
        == asked.mechanism.to_json()
        == rate(mechanism=True, workers=2).mechanism.to_json()
    )
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert read.mechanism.routes[0].description in report and "--mechanism" in report
    assert [ax.get_title() for ax in read.mechanism.plot().axes] == ["n", "Firings / expected"]


def test_the_command_gives_sentences_and_json(command, written):
    words = ("run", written(GENES), "--from", EITHER[0], "--to", EITHER[1], "--mechanism", "--seed", 1)
    assert "Route 2" in command(*words).out
    first, second = command(*words, "--json").transition["mechanism"]["routes"]
    assert first["share"] > second["share"] > second["error"] > 0
    assert first["transition_state"].keys() == {"X", "Y"} and first["description"].startswith("X rises")


def test_a_lifetime_says_where_each_route_ends():
    model = ffs.load(GENES, states={"low": EITHER[0], "x": "X >= 28 && Y < 29", "y": "Y >= 29"})
    escape = ffs.lifetimes(model, "low", mechanism=True, seed=1).escapes["low"]
    assert [max(route.exits, key=route.exits.get) for route in escape.mechanism.routes] == ["x", "y"]
    assert "It ends in x (100%)" in json.dumps(escape.to_json())


@pytest.mark.long
def test_skipped_round_trips_keep_the_counts_of_the_other_reactions(solve):
    text = """species X = 6, O = 1, B = 0
    make: => X; 4 + 4 * B
    lose: X => ; X
    bind: O => B; 300 * O * X / 6
    release: B => O; 300 * B"""
    (exact,), (sampled,) = (routes(solve, text, ("X <= 6", "X >= 30"), method) for method in ("exact", "ffs"))
    assert sampled.transition_state["B"] is None
    for one in sampled.firings:
        (other,) = (firing for firing in exact.firings if firing.reaction == one.reaction)
        assert one.fired / one.expected == pytest.approx(other.fired / other.expected, rel=0.1)
    assert {one.reaction for one in sampled.firings} == {"make", "lose"}


@pytest.mark.long
def test_every_backend_counts_reactions(solve, backend):
    (route,) = routes(
        solve, GENES, ("X <= 6", "X >= 20"), "ffs", backend=backend, order_parameter="X", error=0.3
    )
    assert {firing.reaction for firing in route.firings} == {"make_X", "lose_X"}


@pytest.mark.long
def test_dividing_cells_are_sampled_for_it(solve, root):
    estimate = solve(
        root / "models/dividing/division.ant",
        "n <= 20",
        "n >= 90",
        method="auto",
        mechanism=True,
        error=0.2,
        workers=1,
    )
    assert estimate.method != "master equation" and estimate.mechanism.routes[0].moves
