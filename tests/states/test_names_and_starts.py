"""The names of found states in every command, and where a passage starts."""

import pytest

import ffs
from ffs.states.naming import state_meant

TOGGLE = "species U = 20, V = 0; => U; 20 / (1 + (V / 5)^3); => V; 20 / (1 + (U / 5)^3); U => ; U; V => ; V"
UNREACHED = "species X = 0; => X; 60 * X^2 / (20^2 + X^2); X => ; X"
GENE = "species X = 5; => X; a + 60 * X^4 / (30^4 + X^4); X => ; X; a = 5"


def test_a_state_and_its_condition_take_the_name_of_an_observable_that_a_program_numbered():
    model = ffs.load(GENE + '; __obs0 := X; __obs0 is "Ptot"')
    proposal = ffs.find_states(model)
    assert list(proposal.states) == ["Ptot_low", "Ptot_high"]
    assert proposal.states["Ptot_low"].condition.startswith("Ptot <= ")
    new, old = (
        ffs.switching_rate(model, f"{x}_low", f"{x}_high", method="exact") for x in ("Ptot", "__obs0")
    )
    assert new.mean_time == old.mean_time and old.from_state == "__obs0_low"


def test_a_printed_name_works_in_every_command(command, written):
    path = written(GENE)
    low, high = (state["condition"] for state in command("states", path, "--json").json["states"].values())

    def first(word, key, *words):
        return command(word, path, *words, "--json").json[key][0]

    time = first("run", "transitions", "--from", low, "--to", high)["mean_time"]
    by_name = first("run", "transitions", "--from", "X_low", "--to", "X_high")
    swept = first("sweep", "rows", "--vary", "a=5", "--from", "X_low", "--to", "X_high", "--workers", 1)
    assert [by_name["mean_time"], swept["mean_time"]] == pytest.approx([time, time], rel=1e-6)
    chances = [
        first("probability", "probabilities", "--to", to, "--by", 50)["probability"]
        for to in (high, "X_high")
    ]
    assert chances[0] == chances[1] > 0
    rows = command(
        "simulate", path, "--start", "X_high", "--until", 1, "--steps", 1, "--workers", 1
    ).out.split()
    assert int(rows[1].split(",")[-1]) >= int(high.split()[-1])
    refused = command("run", path, "--from", "X_middle", "--to", "X_high")
    assert refused.code == 2 and "X_low, X_high" in refused.err


def test_a_sweep_by_name_calls_a_point_with_one_state_monostable():
    with pytest.warns(UserWarning, match="1 of 2"):
        data = ffs.sweep(ffs.load(GENE), {"a": [5, 40]}, "X_low", "X_high", seed=0, workers=1).data
    assert data["status"].values.ravel().tolist() == ["ok", "monostable"]


def test_found_names_stand_beside_those_of_the_model():
    model = ffs.load(GENE, states={"off": "X <= 8", "on": "X >= 55"})
    mixed = ffs.switching_rate(model, "off", "X_high", method="exact").mean_time
    assert mixed == pytest.approx(ffs.switching_rate(model, "off", "on", method="exact").mean_time, rel=0.01)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("U_high", "a"),
        ("U_middle", "b"),
        ("V_high", None),
        ("V_high_U_low", "c"),
        ("U_high_1", None),
        ("W_low", None),
    ],
)
def test_a_name_is_accepted_only_if_it_describes_one_state(text, meant):
    levels = {"a": {"U": 200, "V": 1}, "b": {"U": 50, "V": 99}, "c": {"U": 0.1, "V": 100}}
    assert state_meant(ffs.load(TOGGLE), text, levels) == meant


def test_a_passage_starts_in_a_first_state_that_the_initial_amounts_cannot_reach():
    moved = ffs.switching_rate(ffs.load(UNREACHED), "X >= 45", "X <= 0", method="exact")
    inside = ffs.switching_rate(ffs.load(UNREACHED, set={"X": 52}), "X >= 45", "X <= 0", method="exact")
    assert moved.mean_time == pytest.approx(inside.mean_time, rel=1e-6)
    assert "moved-start" in {n.code for n in moved.notices} - {n.code for n in inside.notices}


@pytest.mark.parametrize("home", ["X >= 150", "X >= 240"], ids=["middle", "fringe"])
def test_a_passage_is_sampled_from_behind_a_high_barrier(home):
    model = ffs.load("species X = 5; => X; 5 + 190 * X^6 / (113^6 + X^6); X => ; X")
    sampled = ffs.switching_rate(model, home, "X <= 10", method="ffs", error=0.2, seed=1, workers=1)
    exact = ffs.switching_rate(model, home, "X <= 10", method="exact").mean_time
    assert sampled.converged and abs(sampled.mean_time / exact - 1) < 4 * sampled.relative_error


def test_the_start_stays_if_its_own_basin_holds_the_first_state():
    """The plasmid-free state meets the condition more often, but is another question."""
    model = ffs.load(
        "species X = 9, P = 12; => X; 1 + P / 4; X => ; X; P => 2 P; 2 * P; P => ; P * (1 + P / 12)"
    )
    estimate = ffs.switching_rate(model, "X <= 2", "X >= 12", method="exact")
    assert "moved-start" not in {notice.code for notice in estimate.notices}
