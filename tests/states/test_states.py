"""Finding metastable states."""

import itertools
import math
import warnings
from dataclasses import replace

import numpy as np
import pytest
from box import transitions
from hypothesis import given, settings
from hypothesis import strategies as st
from repeats import long, long_except

import ffs
from benchmarks.problems import EXACT, PUBLISHED, TOGGLE
from benchmarks.states import depths, draw
from benchmarks.steady_states import compare
from benchmarks.suite.exact import load
from ffs.model.conservation import conserved_totals
from ffs.model.expr import var
from ffs.model.network import Network, Reaction
from ffs.problem.scatter import scatter
from ffs.sbml import parse_condition
from ffs.states.depth import depth

THREE = "species X = 5\n=> X; 5 + 100 * X^8 / (50^8 + X^8) + 400 * X^8 / (280^8 + X^8)\nX => ; X\n"
ONE_PEAK = {
    "poisson": "species X = 0\n=> X; 100\nX => ; X\n",
    "flat": "species X = 50\n=> X; piecewise(1, X < 100, 0)\nX => ; piecewise(1, X > 0, 0)\n",
    "repressilator": "species A = 50, B = 0, C = 0\n"
    + "".join(f"=> {a}; 1 + 300 / (1 + ({b} / 20)^4)\n{a} => ; {a}\n" for a, b in ("AC", "BA", "CB")),
    "bursts": "species M = 0, P = 0\n=> M; 0.5\nM => ; 5 * M\n=> P; 500 * M\nP => ; P\n",
    "brusselator": "species X = 100, Y = 100\n=> X; 100\nX => Y; 4 * X\nX => ; X\n"
    "2 X + Y => 3 X; X * (X - 1) * Y / 1e4\n",
    "slow-total": "species A = 0, B = 0\n=> A; 0.1\nA => ; 0.01 * A\nA => B; 10 * A\nB => A; 10 * B\n",
}


def meets(model, condition, states):
    return model.network.evaluate([parse_condition(model, condition)], states)[..., 0] != 0


def levels(proposal, name):
    return sorted(state.levels[name] for state in proposal.states.values())


@pytest.mark.parametrize("name", ["gene-1e24", "schloegl-up", "slow-promoter", "toggle-2d"])
def test_conditions_are_short_disjoint_and_met_by_each_start(name):
    model = ffs.find_states(EXACT[name].model).model
    species = model.network.species
    grid, _ = transitions(model.network, dict.fromkeys(species, 1600 if len(species) == 1 else 160))
    one, other = model.states.values()
    assert not (meets(model, one.condition, grid) & meets(model, other.condition, grid)).any()
    for state in (one, other):
        assert meets(model, state.condition, np.array(state.start)) and len(state.condition) < 30


def test_a_state_behind_a_barrier_of_1e24_has_the_level_and_share_of_the_master_equation():
    problem = EXACT["gene-1e24"]
    exact = ffs.landscape(problem.model, "n").data
    law, counts = exact["probability"].values, exact["n"].values
    grid = counts[:, None]
    states = ffs.find_states(problem.model).states
    for state, basin in ((states["n_low"], counts < 350), (states["n_high"], counts >= 350)):
        weights = law * basin / law[basin].sum()
        mean = weights @ counts
        # 48 independent trajectories stand behind each figure.
        assert abs(state.levels["n"] - mean) < 4 * math.sqrt(weights @ (counts - mean) ** 2 / 48)
        assert weights @ meets(problem.model, state.condition, grid) > 0.6


def test_three_states():
    proposal = ffs.find_states(ffs.load(THREE))
    assert list(proposal.states) == ["X_low", "X_middle", "X_high"]
    assert levels(proposal, "X") == pytest.approx([5, 105, 501], rel=0.15)
    grid = np.arange(1000.0)[:, None]
    assert (
        sum(meets(proposal.model, s.condition, grid).astype(int) for s in proposal.states.values()).max() == 1
    )


@pytest.mark.parametrize("name", ["poisson", "flat", "repressilator", *map(long, list(ONE_PEAK)[3:])])
def test_one_peak_or_an_oscillation_is_one_state(name):
    assert len(ffs.find_states(ffs.load(ONE_PEAK[name])).states) == 1


def test_an_observable_is_preferred():
    states = ffs.find_states(PUBLISHED["exclusive-10"].model).states
    assert list(states) == ["d_low", "d_high"]


def test_extinction_is_a_state_with_no_way_out():
    proposal = ffs.find_states(ffs.load("species X = 50, W = 0\nX => 2 X; 2 * X\nX => W; X + X^2 / 60\n"))
    assert proposal.states["X_low"].absorbing
    assert proposal.passages == [("X_high", "X_low")]
    assert not any("W" in state.condition for state in proposal.states.values())


def test_one_seed_gives_one_proposal():
    one, again, other = (ffs.find_states(EXACT["schloegl-up"].model, seed=s).to_json() for s in (3, 3, 4))
    assert one == again != other


@settings(max_examples=10)
@given(st.integers(0, 999), st.sampled_from([("exclusive-1", 500), ("slow-promoter", 50)]))
def test_scattered_starts_keep_conserved_totals_and_valid_laws(seed, case):
    network = (EXACT | PUBLISHED)[case[0]].model.network
    origin = np.tile(network.initial, (16, 1))
    states = scatter(network, origin, np.full(16, case[1]), np.random.default_rng(seed))
    totals = [total.expr() for total in conserved_totals(network)]
    assert (network.evaluate(totals, states) == network.evaluate(totals, origin)).all()
    assert (states >= 0).all() and (states % 1 == 0).all() and (network.propensities(states) >= 0).all()
    assert len(np.unique(states, axis=0)) > 4


def test_run_uses_the_states_that_the_command_proposes(command, written):
    path, problem = written(TOGGLE), EXACT["toggle-2d"]
    proposed = command("states", path, "--json").json["states"]
    output = command("run", path, "--method", "ffs", "--seed", 1, "--workers", 1, "--error", 0.2, "--json")
    assert output.code == 0 and output.json["states"] == proposed
    table = command("run", path, "--method", "exact").out
    assert all(state["condition"] in table for state in proposed.values())
    assert [(t["from"], t["to"]) for t in output.json["transitions"]] == list(
        itertools.permutations(proposed)
    )
    t = output.json["transitions"][0]
    conditions = (proposed[t[end]]["condition"] for end in ("from", "to"))
    exact = ffs.switching_rate(problem.model, *conditions, method="exact").mean_time
    assert abs(math.log(t["mean_time"] / exact)) < 3 * t["relative_error"]


def test_one_state_is_an_answer_for_states_and_bad_input_for_run(command, written):
    path = written(ONE_PEAK["poisson"])
    found, refused = command("states", path), command("run", path)
    assert found.code == 0 and "Only one" in found.out
    assert (refused.code, refused.out) == (2, "") and "Only one" in refused.err and "--from" in refused.err


@pytest.mark.long
def test_a_model_that_grows_for_ever_has_no_state(command, written):
    output = command("states", written("species X = 5\n=> X; 1 + X\n"))
    assert output.code == 3 and "No metastable state" in output.out and "[unsettled]" in output.err


@pytest.mark.long
def test_lambda_without_its_named_states(root):
    model = ffs.load(root / "models" / "wt_loop.xml")
    proposal = ffs.find_states(replace(model, states={}))
    assert len(proposal.states) == 2
    assert levels(proposal, "CI_total")[1] == pytest.approx(287, rel=0.1)
    assert levels(proposal, "Cro_total")[1] == pytest.approx(430, rel=0.1)


@pytest.mark.long
def test_a_toggle_in_concentrations(shared):
    proposal = ffs.find_states(ffs.load(shared / "biomodels" / "BIOMD0000000507.xml", system_size=10))
    assert len(proposal.states) == 2
    assert levels(proposal, "species_1")[1] == pytest.approx(1560, rel=0.1)
    assert levels(proposal, "species_2")[1] == pytest.approx(117, rel=0.1)


def test_a_slow_promoter_has_two_states_and_a_sweep_computes_both_ways(root):
    model = ffs.load(root / "models" / "hard" / "slow-promoter.ant")
    assert levels(ffs.find_states(model), "P") == pytest.approx([0, 50], abs=4)
    data = ffs.sweep(model, vary={"P": [0]}, seed=0, workers=1).data
    assert set(data["status"].values.ravel()) == {"ok"}
    assert data["mean_time"].values.ravel() == pytest.approx([1e4, 1e4], rel=0.01)


def test_the_search_looks_beyond_a_start_at_which_nothing_can_fire():
    proposal = ffs.find_states(ffs.load("species S = 200, I = 0\nS => I; S * I / 100\nI => S; I\n"))
    assert levels(proposal, "I") == pytest.approx([0, 100], abs=8)
    assert [notice.code for notice in proposal.notices] == ["dead-start", "not-from-start"]
    with pytest.raises(ffs.InputError, match="No reaction can fire"):
        ffs.find_states(ffs.load("species G = 0, P = 0\nG => G + P; G\nP => ; P\n"))


def test_a_short_lived_state_is_reported_with_its_time_and_its_depth():
    text = "species X = 1\n=> X; 1.4 + 28.9 * X^4 / (13.9^4 + X^4) + 90.7 * X^8 / (62.7^8 + X^8)\nX => ; X\n"
    proposal = ffs.find_states(ffs.load(text))
    exact = ffs.switching_rate(proposal.model, "X_middle", "X_low || X_high", method="exact").mean_time
    # At least ten of its trajectories leave.
    assert abs(math.log(proposal.states["X_middle"].lifetime / exact)) < 3 / math.sqrt(10)
    assert [notice.code for notice in proposal.notices] == ["short-lived"]
    basins = depths(ffs.landscape(proposal.model, "X").data["probability"].values)
    assert proposal.states["X_middle"].depth == pytest.approx(basins[2], abs=0.1)


@pytest.mark.parametrize(
    ("seed", "axes"), [(1057, ["X"]), (1105, ["X"]), long(1091, ["M", "P"]), (2035, ["X"])]
)
def test_a_small_model_has_the_depths_of_its_exact_landscape(seed, axes, monkeypatch):
    """Too few trajectories leave these for simulation to tell, or one species alone shows too low a pass."""
    monkeypatch.setattr("ffs.states.settling._SHALLOWEST", 0.0)  # the last is listed only now and then
    proposal = ffs.find_states(load(draw(seed)[1]))
    shallower = min(proposal.states.values(), key=lambda state: state.depth)
    expected = depths(ffs.landscape(proposal.model, axes).data["probability"].values)[1]
    assert shallower.depth == pytest.approx(expected, abs=1e-3)
    assert shallower.lifetime or expected > 3


def test_a_stable_point_at_which_the_landscape_has_no_dip_is_no_state():
    # Of Schloegl's kind: the noise grows with the count, and flattens the upper peak.
    model = load(draw(34)[1])
    assert len(depths(ffs.landscape(model, "X").data["probability"].values)) == 1
    proposal = ffs.find_states(model)
    assert len(proposal.states) == 1 and proposal.complete
    (notice,) = proposal.notices
    assert notice.code == "short-lived" and "not counted as a state" in notice.message


@settings(max_examples=20)
@given(st.floats(0.4, 0.55), st.integers(25, 40), st.booleans())
def test_the_depth_from_a_sample_is_exact_for_a_one_step_process(half, size, rising):
    x, counts = var("X"), np.arange(size + 1.0)[:, None]
    made = size * (0.1 + 0.9 * x * x * x * x / ((half * size) ** 4 + x * x * x * x))
    network = Network(
        ("X",), (0.0,), (Reaction("make", (), (("X", 1),), made), Reaction("lose", (("X", 1),), (), x))
    )
    up, down = network.propensities(counts).T
    height = np.cumsum([0, *np.log(down[1:] / up[:-1])])[:: 1 if rising else -1]
    ends = (counts[:1], counts[-1:])[:: 1 if rising else -1]
    exact = max(height[j] - height[: j + 1].min() for j in range(size + 1))
    assert depth(network, counts, *ends, np.ones(1, bool)) == pytest.approx(exact)


def test_a_slow_input_does_not_hide_a_state_that_lasts_no_longer_than_it_takes_to_relax():
    text = "species E = 48, X = 2\n=> E; 0.336\nE => ; 0.007 * E\n"
    model = ffs.load(text + "=> X; 1.8 + 49 * X^6 / (25^6 + X^6)\nX => ; E / 48 * X\n")
    proposal, *_ = proposals = [ffs.find_states(model, seed=seed) for seed in range(4)]
    assert all(list(found.states) == ["X_low", "X_high"] for found in proposals)
    with warnings.catch_warnings(action="ignore"):
        exact = ffs.switching_rate(proposal.model, "X_high", "X_low", method="exact").mean_time
    # Some forty trajectories leave. They start all over the basin, and so sooner than those that enter its condition.
    assert exact / 3 < np.mean([found.states["X_high"].lifetime for found in proposals]) < exact * 1.6


@pytest.mark.parametrize("seed", long_except(range(8), 0, 1))
def test_every_seed_finds_a_state_that_lasts_only_seven_relaxation_times(seed):
    """A first molecule of X comes at a rate of 0.18, and mostly ends it. All else relaxes at a rate of 1."""
    model = ffs.load(
        "species X = 0, R = 60\n=> R; 60 / (1 + X / 10)\nR => ; R\n"
        "=> X; 0.003 * R + 30 * X^4 / (8 + X^4)\nX => ; X"
    )
    brief, lasting = ffs.find_states(model, seed=seed).states.values()
    assert brief.lifetime > 1 / 0.18 and lasting.lifetime is None


def test_a_search_that_is_cut_short_does_not_claim_a_lone_state(command, written):
    output = command("states", written(THREE), "--max-seconds", 1e-6)
    assert output.code == 3 and "Only one" not in output.out and "[unsettled]" in output.err


@pytest.mark.parametrize(
    ("number", "size", "count"),
    [(27, 0.4, 2), (204, 2, 2), long(318, 80, 2), (435, 200, 4)],
)
def test_published_switches(shared, number, size, count):
    proposal = ffs.find_states(ffs.load(shared / "switches" / f"BIOMD{number:010}.xml", system_size=size))
    assert len(proposal.states) == count and proposal.complete


def test_a_state_that_the_start_cannot_reach_is_called_so(command, written, tmp_path):
    path = written("species X = 0; => X; 60 * X^2 / (20^2 + X^2); X => ; X")
    empty, high = ffs.find_states(ffs.load(path)).states.values()
    assert (empty.reachable, high.reachable) == (True, False) and high.levels["X"] == pytest.approx(52, abs=4)
    output = command("states", path, "--plot", tmp_path / "levels.png")
    assert output.code == 0 and output.out.count("the start cannot reach it") == 1
    assert (tmp_path / "levels.png").read_bytes().startswith(b"\x89PNG")


def test_a_resistant_strain_is_a_state_and_the_one_that_it_would_replace_is_made_by_noise():
    text = "species W = 40, R = 0; W => 2 W; 2 * W; W => ; W * (1 + (W + R) / 45); W => R; 1e-8 * W\n"
    proposal = ffs.find_states(ffs.load(text + "R => 2 R; 2.2 * R; R => ; R * (1 + (W + R) / 45)"))
    made = {name: state.noise_made for name, state in proposal.states.items()}
    assert made == {"W_low": False, "R_high": False, "W_high": True}
    assert proposal.states["R_high"].levels == pytest.approx({"W": 0, "R": 54}, abs=5)


def test_a_condition_bounds_a_slow_species_that_would_bring_the_other_state_back():
    """X tells the states apart most clearly, but only follows M."""
    text = "species M = 5, X = 100; => M; 5 + 60 * X^4 / (600^4 + X^4); M => ; M\n"
    model = ffs.load(text + "=> X; 400 * M; X => ; 20 * X; seen := X")
    low, high = (state.condition for state in ffs.find_states(model).states.values())
    assert meets(model, low, np.array([5.0, 100])) and not meets(model, low, np.array([62.0, 100]))
    assert meets(model, high, np.array([62.0, 1240])) and not meets(model, high, np.array([5.0, 1240]))


@pytest.mark.long
@pytest.mark.parametrize(
    ("file", "options", "species", "expected"),
    [
        ("switches/BIOMD0000000027.xml", {"volume": "1pL"}, "Mpp", [29749, 290133]),
        ("biomodels/BIOMD0000000026.xml", {"volume": "1pL"}, "Mpp", [22335, 221277]),
        ("biomodels/BIOMD0000000026.xml", {"system_size": 1}, "Mpp", [37, 368]),
        ("action/emt.ant", {"system_size": 602000}, "S", [53968, 588661, 1383103]),
        ("switches/BIOMD0000000103.xml", {"system_size": 602, "set": {"k16prod": 0.0155}}, "X", [499, 4852]),
        ("biomodels/BIOMD0000000065.xml", {"system_size": 602000, "set": {"[L_e]": 0.04}}, "M", [1.37, 226]),
    ],
)
def test_published_switches_at_real_sizes(shared, file, options, species, expected):
    proposal = ffs.find_states(ffs.load(shared / file, **options))
    assert proposal.complete and levels(proposal, species) == pytest.approx(expected, rel=0.05)


@pytest.mark.long
def test_a_published_state_that_noise_makes_is_called_so_and_fades(shared):
    path = shared / "switches" / "BIOMD0000000325.xml"
    states = ffs.find_states(ffs.load(path, system_size=1)).states
    assert {name: state.noise_made for name, state in states.items()} == {"R_low": True, "R_high": False}
    assert len(ffs.find_states(ffs.load(path, system_size=100)).states) == 1


@pytest.mark.long
def test_an_excursion_with_its_e2f_only_bound_does_not_meet_the_resting_state(shared):
    states = ffs.find_states(ffs.load(shared / "switches" / "BIOMD0000000318.xml", system_size=80)).states
    assert list(states) == ["RB_high", "E2F_high"] and "RE <= " in states["RB_high"].condition


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4, 14))
def test_no_stable_point_that_integration_finds_is_missed(seed):
    counts = compare(seed)
    assert counts["missed among the steady states"] == counts["not listed as a state"] == 0
