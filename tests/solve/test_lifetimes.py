"""Lifetimes, exits and the times between pairs; passages that cannot happen; protocols that end."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from repeats import long

import benchmarks.lifetimes
import ffs
from ffs.api import pairs
from ffs.model.answer import Answer, Exit, Quantity
from ffs.model.model import State
from ffs.model.notices import Code
from ffs.parallel.workers import Threads
from ffs.problem.reach import needs_undoing, stands_between, why_unreachable
from ffs.sampler.estimator.statistics import exit_shares
from ffs.sbml import parse_condition
from ffs.solve.chain import Escape, log_passage_time
from ffs.solve.rare_exits import Reached, Run, next_run, with_lifetime
from ffs.states.annotating import with_states

THREE = "species X = 1\n=> X; 1.4 + 28.9 * X^4 / (13.9^4 + X^4) + 90.7 * X^8 / (62.7^8 + X^8)\nX => ; X\n"
FATES = """species X = 20, A = 0, B = 0
=> X; 20
X => ; X
=> A; piecewise(3e-6, A + B < 1, 0)
=> B; piecewise(1e-6, A + B < 1, 0)
"""
GENE = "species X = 5\n=> X; k + 60 * X^4 / (30^4 + X^4)\nX => ; X\n"


def naming(text, **states):
    return with_states(ffs.load(text), {name: State(*state) for name, state in states.items()})


@pytest.fixture(scope="module")
def three():
    return naming(
        THREE, low=("X <= 2", (1,)), middle=("X >= 22 && X <= 36", (29,)), high=("X >= 110", (120,))
    )


@pytest.fixture(scope="module")
def solved(three):
    return ffs.lifetimes(three, method="exact", seed=0)


def test_a_lifetime_and_its_exits_obey_the_pair_times_of_the_master_equation(three, solved):
    exact = {
        p: ffs.switching_rate(three, *p, method="exact").mean_time
        for p in itertools.permutations(three.states, 2)
    }
    lifetime, exits = solved.escapes["middle"].mean_time, solved.exits["middle"]
    assert solved.converged and solved.exits["low"] == {"middle": 1.0, "high": 0.0}
    assert solved.escapes["low"].mean_time == pytest.approx(exact["low", "middle"], rel=1e-8)
    assert lifetime + exits["low"] * exact["low", "high"] == pytest.approx(exact["middle", "high"], rel=0.05)
    assert {pair: e.mean_time for pair, e in solved.pairs.items()} == pytest.approx(exact, rel=1e-6)


def test_sampled_lifetimes_exits_and_pairs_agree_with_the_master_equation(three, solved):
    sampled = ffs.lifetimes(three, method="ffs", seed=1, workers=1, error=0.08)
    for ours, theirs in ((sampled.escapes, solved.escapes), (sampled.pairs, solved.pairs)):
        for key, estimate in ours.items():
            assert abs(math.log(estimate.mean_time / theirs[key].mean_time)) < 3.5 * estimate.relative_error
    share, error = sampled.escapes["middle"].exits["high"]
    assert abs(share - solved.exits["middle"]["high"]) < 3.5 * error < 0.2
    assert all(e.events == 0 for e in sampled.pairs.values())


@pytest.mark.long
@pytest.mark.parametrize("name", benchmarks.lifetimes.PROBLEMS)
def test_three_states_in_two_dimensions_agree_with_the_master_equation(name):
    model = benchmarks.lifetimes.problem(name)
    sampled = ffs.lifetimes(model, method="ffs", seed=0, error=0.15)
    scores = benchmarks.lifetimes.scores(sampled, ffs.lifetimes(model, method="exact"))
    assert sampled.converged and scores["exits"] and scores["pairs"]
    assert max(abs(z) for values in scores.values() for z in values) < 3.5


@settings(max_examples=5)
@given(st.integers(0, 999))
def test_the_error_of_an_exit_s_share_is_its_scatter(seed):
    random = np.random.default_rng(seed)
    direct = random.multinomial(1, [0.2, 0.05, 0.75], (300, 200))[..., :2]
    successes = random.exponential([1e-20, 3e-20], (300, 200, 2)) * random.exponential(1, (300, 200, 1))
    shares, errors = np.swapaxes(
        [exit_shares(np.array([d.T, s.T])) for d, s in zip(direct, successes, strict=True)], 0, 1
    )
    assert shares.sum(axis=1) == pytest.approx(1)
    assert abs(shares[:, 0].mean() - (0.2 + 0.75 / 4)) < 5 * errors[:, 0].mean() / math.sqrt(300)
    assert shares[:, 0].std() / errors[:, 0].mean() == pytest.approx(1, abs=5 / math.sqrt(600))


def passage_time(times, shares, first, second):
    with np.errstate(divide="ignore"):
        time, arrival = log_passage_time(np.log(shares / times[:, None]), first, [second])
    return math.exp(time), arrival


@given(st.integers(0, 999), st.integers(3, 6))
def test_elimination_solves_the_first_passage_equations(seed, size):
    random = np.random.default_rng(seed)
    shares, times = random.random((size, size)) * (1 - np.eye(size)), random.random(size)
    shares /= shares.sum(axis=1, keepdims=True)
    expected = np.linalg.solve(np.eye(size - 1) - shares[:-1, :-1], times[:-1])[0]
    assert passage_time(times, shares, 0, size - 1) == pytest.approx((expected, 1))


def test_elimination_keeps_an_exit_that_rounding_would_lose():
    shares = np.array([[0, 1, 0], [1, 0, 1e-40], [0, 1, 0]])
    assert passage_time(np.array([2.0, 1, 1]), shares, 0, 2)[0] == pytest.approx(3e40)


def test_two_fates_are_never_left_and_neither_is_certain():
    model = naming(FATES, stem=("A + B <= 0", (20, 0, 0)), a=("A >= 1", (20, 1, 0)), b=("B >= 1", (20, 0, 1)))
    result = ffs.lifetimes(model, seed=0)
    assert result.escapes["stem"].mean_time == pytest.approx(2.5e5)
    assert result.exits["stem"] == pytest.approx({"a": 0.75, "b": 0.25})
    assert result.converged and set(result.permanent) == {"a", "b"}
    (warning,) = result.pairs["stem", "a"].warnings
    assert warning.code == "absorbing-state" and "0.75" in warning.message


@pytest.mark.parametrize(
    ("condition", "possible"),
    [("I >= 1", False), ("S >= 900", True), ("A >= 11", False), ("B > 9", True), ("B > 10 || I == 2", False),
     ("!(A <= 10)", False), ("S * S > 1e6", True), ("B >= 5 && A >= 6", False)],
)  # fmt: skip
def test_structure_shows_what_cannot_be_reached(condition, possible):
    model = ffs.load(
        "species S = 9, I = 0, A = 10, B = 0\n=> S; 9\nS => ; S\nS => I; S * I / (1 + I)\nA => B; A\n"
    )
    start = np.array(model.network.initial)
    assert (why_unreachable(model.network, start, parse_condition(model, condition)) is None) == possible


@pytest.mark.parametrize(
    ("new", "is_lasting"),
    [("max(H, bernoulli(0.1))", True), ("H + binomial(X, 0.1)", True), ("H + 1", True), ("H - 1", False),
     ("H - bernoulli(0.1)", False), ("binomial(H, 0.5)", False), ("H + 1 + floor(normal(0, 1))", False)],
)  # fmt: skip
def test_a_mutation_at_division_lasts_unless_an_event_can_lower_its_count(new, is_lasting):
    model = ffs.load(
        f"species X = 5, H = 1\nage = 0; age' = 1\n=> X; 6\nat (age >= 1): age = 0, X = binomial(X, 0.5), H = {new}"
    )
    start = np.array(model.network.initial)
    assert needs_undoing(model.network, start, parse_condition(model, "H <= 0 && X <= 9")) == is_lasting
    assert not needs_undoing(model.network, start, parse_condition(model, "H >= 1 && X <= 2"))


@pytest.mark.parametrize(
    ("burst", "wall", "stands"),
    [
        (1, "X == 9", True),
        (3, "X >= 8 && X <= 10", True),
        (4, "X >= 8 && X <= 10", False),
        (1, "X >= 30 && X <= 40", False),
    ],
)
def test_a_range_stands_in_the_way_unless_it_can_be_jumped(burst, wall, stands):
    model = ffs.load(f"species X = 0\n=> {burst} X; 1\nX => ; X\n")
    conditions = (parse_condition(model, text) for text in (wall, "X >= 20"))
    assert stands_between(model.network, np.zeros(1), *conditions) == stands


def test_the_sampler_spends_nothing_on_a_passage_that_cannot_happen(run, written):
    output = run(written("species S = 9, I = 0\n=> S; 9\nS => ; S\nS => I; S * I\n"), "I <= 0", "I >= 5")
    assert (output.code, output.warnings, output.transition["events"]) == (3, {"target-not-reached"}, 0)


def test_the_command_gives_lifetimes_a_picture_and_a_folder_that_resumes(command, written, tmp_path):
    words = ("run", written(THREE), "--out", tmp_path / "run", "--json")
    first, again = command(*words, "--graph", tmp_path / "graph.png"), command(*words)
    assert first.code == 0 and first.json["lifetimes"] == again.json["lifetimes"]
    assert [entry["state"] for entry in first.json["lifetimes"]] == ["X_low", "X_middle", "X_high"]
    times = {(t["from"], t["to"]): t["mean_time"] for t in first.json["transitions"]}
    stored = ffs.load_run(tmp_path / "run")
    assert len(times) == 6 and times == {pair: stored[pair].mean_time for pair in times}
    assert (tmp_path / "graph.png").read_bytes().startswith(b"\x89PNG")
    assert 'alt="The graph of states' in (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert all(
        e["condition"] == first.json["states"][e["state"]]["condition"] in e["methods"]
        for e in first.json["lifetimes"]
    )


@pytest.mark.parametrize("state", ["X_middle", "X >= 25 && X <= 33"])
def test_from_alone_asks_how_long_a_state_lasts(command, written, state):
    output = command("run", written(THREE), "--from", state, "--json")
    (entry,) = output.json["lifetimes"]
    assert output.code == 0 and entry["state"] == state and set(entry["exits"]) == {"X_low", "X_high"}
    assert entry["mean_time"] == output.transition["mean_time"]


def test_the_picture_has_an_arrow_for_each_exit_that_is_taken(solved):
    ax = Figure().subplots()
    solved.plot(ax=ax)
    assert len(ax.patches) == 4 and any(text.get_text().startswith("middle\n") for text in ax.texts)


@pytest.mark.parametrize(
    ("protocol", "named"),
    [
        ("k = 1\nat time > 2: k = 30\nat time > 7: k = 4", "at time 7"),
        ("k := piecewise(30, time < 5, 4)", "at time 5"),
    ],
)
def test_the_rate_after_a_protocol_is_that_of_its_last_values(protocol, named):
    stepped, steady = (
        ffs.switching_rate(ffs.load(GENE + text), "X <= 5", "X >= 55") for text in (protocol, "k = 4")
    )
    assert stepped.mean_time == pytest.approx(steady.mean_time, rel=1e-9)
    assert any(n.code == "protocol" and n.important and named in n.message for n in stepped.notices)


def test_a_dose_adds_to_a_conserved_total_once_and_a_reset_is_refused():
    text = "species A = 10, B = 0\nA => B; A\nB => A; 3 * B\n"
    dosed, steady = ffs.load(text + "at time > 4: A = A + 10"), ffs.load(text, set={"A": 20})
    times = [ffs.switching_rate(model, "B <= 5", "B >= 17").mean_time for model in (dosed, steady)]
    assert times[0] == pytest.approx(times[1], rel=1e-9)
    found = ffs.find_states(dosed).model
    again = ffs.lifetimes(replace(ffs.load(found.source.sbml), states={
        "few": replace(found.states["steady"], condition="B <= 5"), "many": State("B >= 17", (0, 10, 0))
    }))  # fmt: skip
    assert again.escapes["few"].mean_time == pytest.approx(times[1], rel=1e-9)
    with pytest.raises(ffs.InputError, match=r"A \+ B differs from run to run"):
        ffs.switching_rate(ffs.load(text + "at time > 4: A = 0"), "B <= 1", "B >= 8")


def test_a_resumed_run_keeps_states_that_the_search_would_now_describe_otherwise(command, written, tmp_path):
    path, folder = written(GENE + "k = 4"), tmp_path / "run"
    states = {"off": State("X <= 3", (3.0,)), "on": State("X >= 57", (60.0,))}
    earlier = ffs.switching_rate(with_states(ffs.load(path), states), "off", "on", out=folder)
    output = command("run", path, "--out", folder, "--json")
    assert output.code == 0 and output.json["states"]["on"]["condition"] == "X >= 57"
    assert output.json["transitions"][0]["mean_time"] == earlier.mean_time


SPIKES = "species X = 0, Slow = 0\n=> X; 5 + 60 * Slow\nX => ; X\n=> Slow; 1e-30 * (1 - Slow)\nSlow => ; 1e-9 * Slow\n"


@pytest.mark.parametrize(
    ("high", "named", "noticed"),
    [
        ("X >= 30", True, True),
        long("X >= 14", True, True),
        ("X >= 30 && Slow == 1", True, False),
        ("X >= 30", False, False),
    ],
)
def test_a_named_state_from_which_passages_fall_straight_back_is_noticed(high, named, noticed):
    """X reaches 30 by itself far sooner than the slow switch flips. A bare threshold claims nothing else."""
    model = with_states(ffs.load(SPIKES), {"low": State("X <= 5 && Slow == 0"), "high": State(high)})
    found = ffs.switching_rate(
        model, "low", "high" if named else high, method="ffs", error=0.3, seed=1, workers=1
    )
    assert any(notice.code == "recrossing" and notice.important for notice in found.notices) == noticed


def test_a_quiet_second_state_that_lasts_is_not_taken_for_an_excursion():
    """It lasts 100 memories of the first state, but fewer events than three of them."""
    model = ffs.load(
        "species X = 0, F = 0, Slow = 0\n=> X; 5 + F + 60 * Slow\nX => ; X\n=> F; 5000 * (1 - Slow)\nF => ; 5000 * F\n"
        "=> Slow; 1e-9 * (1 - Slow)\nSlow => ; 0.01 * Slow"
    )
    states = {"low": State("X <= 6 && Slow == 0"), "high": State("X >= 30 && Slow == 1")}
    found = ffs.switching_rate(
        with_states(model, states), "low", "high", method="ffs", error=0.3, seed=1, workers=1
    )
    assert abs(found.mean_time / 1e9 - 1) < 4 * found.relative_error
    assert "recrossing" not in [notice.code for notice in found.notices]


@pytest.mark.parametrize("slow", [20, 200])
def test_the_time_of_a_brief_state_does_not_depend_on_where_the_search_for_it_starts(slow):
    """H drives the exit, and forgets its start at a rate of 1. From 200 nearly every trajectory leaves at once."""
    model = ffs.load(
        f"species H = {slow}, F = 0, X = 0\n=> H; 20\nH => ; H\n=> F; 500\nF => ; 1000 * F\n"
        "=> X; 1e-4 * H^2 * (1 + F)"
    )
    found = ffs.switching_rate(
        model, "X <= 0 && F <= 0", "X >= 1", method="plain", error=0.025, seed=1, workers=1
    )
    rate = 1e-4 * (20**2 + 20) * 1.5
    # To first order, a rate that fluctuates lengthens the time by its relative variance x the rate x its memory.
    expected = (1 + 4 / 20 * rate) / rate
    assert abs(found.mean_time / expected - 1) < 4 * found.relative_error


def two_groups():
    """Two states that are often exchanged, of which only the high one can be silenced, and that very seldom."""
    text = """species X = 4, G = 0
        => X; (1 - G) * (4 + 34 * X^4 / (19^4 + X^4)); X => ; X
        => G; 1e-13 * (1 - G) * X^8 / (30^8 + X^8); G => ; 1e-9 * G"""
    return naming(
        text, low=("X <= 4 && G <= 0", (4, 0)), high=("X >= 35 && G <= 0", (35, 0)), silent=("G >= 1", (0, 1))
    )


def test_an_exit_that_no_escape_took_is_sampled_by_itself_and_stored(tmp_path, monkeypatch):
    monkeypatch.setattr("ffs.results.report.page", lambda *_: "")
    options = {"method": "ffs", "error": 0.2, "seed": 1, "workers": 1, "out": tmp_path}
    truth, found = ffs.lifetimes(two_groups(), method="exact"), ffs.lifetimes(two_groups(), **options)
    for pair in itertools.permutations(found.escapes, 2):
        own = found.pairs[pair]
        assert own.converged and own.relative_error <= 0.2
        assert abs(math.log(own.mean_time / truth.pairs[pair].mean_time)) < 4 * own.relative_error
    share, error = found.escapes["high"].exits["silent"]
    assert error < 0.3 * share and abs(share - truth.exits["high"]["silent"]) < 4 * error
    assert "A rare exit was sampled by itself" in found.escapes["high"].methods

    monkeypatch.setattr(Threads, "submit", lambda *_: pytest.fail("a stored task ran again"))
    again = ffs.lifetimes(two_groups(), **options)
    assert again.pairs["low", "silent"].mean_time == found.pairs["low", "silent"].mean_time


def cut_short(monkeypatch, of_exits, *doubts):
    """A run of exits, or else of a lifetime, ends with these warnings when it is continued."""
    begun, sample = set(), pairs._sample

    def failing(passage, run, least, job):
        if run in begun if of_exits else not run.exits:
            return Answer(warnings=tuple(doubt.notice() for doubt in doubts))
        begun.update([run] if run.exits else [])
        return sample(passage, run, least, job)

    monkeypatch.setattr(pairs, "_sample", failing)


def test_pairs_that_the_clock_left_rough_meet_the_target_on_resuming(tmp_path, monkeypatch):
    monkeypatch.setattr("ffs.results.report.page", lambda *_: "")
    options = {"method": "ffs", "error": 0.02, "seed": 1, "workers": 1, "out": tmp_path}
    with monkeypatch.context() as patch:
        cut_short(patch, True, Code.OUT_OF_TIME)
        rough = ffs.lifetimes(two_groups(), **options).pairs["low", "silent"]
    found, truth = ffs.lifetimes(two_groups(), **options), ffs.lifetimes(two_groups(), method="exact")
    assert not rough.converged and rough.relative_error > 0.02
    for pair, own in found.pairs.items():
        assert own.converged and own.relative_error <= 0.02
        assert abs(math.log(own.mean_time / truth.pairs[pair].mean_time)) < 4 * own.relative_error


@pytest.mark.parametrize("doubts", [(Code.INCONSISTENT,), (Code.NOT_CONVERGING, Code.OUT_OF_TIME)])
@pytest.mark.parametrize("of_exits, code", [(True, Code.RARE_EXIT), (False, Code.DOUBTFUL_LIFETIME)])
def test_a_run_that_fails_when_it_is_continued_puts_its_first_result_in_doubt(
    monkeypatch, doubts, of_exits, code
):
    cut_short(monkeypatch, of_exits, *doubts)
    found = ffs.lifetimes(two_groups(), method="ffs", error=0.02, seed=1, workers=1).pairs["low", "silent"]
    assert [warning.code for warning in found.warnings] == [code]
    assert (found.relative_error > 0.5) == of_exits


def escape(time, error=0.05, **exits):
    return Escape(Quantity(time, error), {name: Exit(share, 0.01) for name, share in exits.items()}, True)


def runs_of(escapes, **events):
    return {
        Run(name): Reached(one.lifetime.relative_error, events.get(name, 100))
        for name, one in escapes.items()
    }


ROW = {"a": escape(1.0, b=1.0, c=0.0), "b": escape(1.0, a=0.5, c=0.5), "c": escape(1.0, a=0.0, b=1.0)}


def test_only_an_exit_that_moves_a_pair_gets_a_run():
    assert next_run(ROW, 0.1, runs_of(ROW)) is None
    apart = ROW | {"b": escape(2.0, a=1.0, c=0.0)}
    run, _, least = next_run(apart, 0.1, runs_of(apart))
    assert run == Run("b", ("c",)) and least == 0
    assert next_run(apart, 0.1, runs_of(apart) | {run: None})[0] == Run("a", ("c",))


def test_an_exit_is_sought_only_down_to_the_rate_that_would_move_a_pair():
    """Half of the time is spent in each of a and b, so a rate from a adds to the known 1e-6 from b."""
    known = escape(1.0, a=1.0, c=1e-6)._replace(rare={"c": Quantity(1e6, 0.05)})
    escapes = ROW | {"b": known}
    run, _, least = next_run(escapes, 0.1, runs_of(escapes))
    assert run == Run("a", ("c",))
    assert 0.005e-6 / math.e < least <= 0.00502e-6


def test_the_run_that_adds_most_to_a_pair_for_its_cost_is_continued():
    rough = {name: one._replace(lifetime=Quantity(1.0, 0.2)) for name, one in ROW.items()}
    for cheap in "abc":
        run, error, _ = next_run(rough, 0.1, runs_of(rough, **{cheap: 1}))
        assert run == Run(cheap) and error < 0.15
    assert next_run(rough, 0.1, dict.fromkeys(runs_of(rough))) is None


def test_a_minor_exit_gets_a_run_only_if_continuing_would_cost_far_more():
    for share, exits in (0.08, ()), (0.02, ("c",)):
        escapes = ROW | {"a": escape(1.0, b=1.0), "b": escape(1.0, a=1 - share, c=share)}
        assert next_run(escapes, 0.1, runs_of(escapes))[0] == Run("b", exits)


def test_a_better_lifetime_keeps_the_rates_of_rare_exits_and_the_bounds_of_unseen_ones():
    exits = {"a": Exit(1.0, 0.1), "b": Exit(1e-5, 3e-6), "c": Exit(0.0, 1e-7)}
    before = Escape(Quantity(10.0, 0.2), exits, True, rare={"b": Quantity(1e6, 0.1)})
    after = with_lifetime(before, escape(20.0, a=1.0, b=0.0, c=0.0))
    assert after.lifetime.value == 20 and after.rare == before.rare
    assert after.exits["b"].share == pytest.approx(2e-5, rel=1e-4)
    assert after.exits["c"] == pytest.approx((0.0, 2e-7), rel=1e-4)
