"""Least action as a user meets it: by name, and as `auto` chooses it."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pytest
from repeats import long

import ffs
from benchmarks.action import judge
from benchmarks.action_switches import with_any_counts, with_many_molecules
from ffs.problem.passage import pose_passage
from ffs.solve import choice, first_estimate
from ffs.solve.job import Job
from ffs.solve.settings import Settings

# In concentrations, with stable points near 0.2 and 1.2.
GENE = "X = 0.2; leak = 0.2; K = 0.6; d = 1; => X; leak + X^6 / (K^6 + X^6); X => ; d * X"
TOGGLE = """U = 1.2; V = 0.2; a = 1; K = 0.6; speed = 2
=> U; 0.2 + a / (1 + (V / K)^6); U => ; U; => V; speed * (0.2 + 1 / (1 + (U / K)^6)); V => ; speed * V"""
THREE = "X = 1; => X; 1 + 2 * X^12 / (2^12 + X^12) + 3 * X^16 / (4.3^16 + X^16); X => ; X"
UP, ACROSS = ("[X] <= 0.2", "[X] >= 1.1"), ("[U] - [V] >= 0.9", "[V] - [U] >= 0.9")


@pytest.fixture(scope="module")
def sized(tmp_path_factory):
    """Load a model at a system size. Antimony is slow to read, so each text is read once."""
    sbml = {}

    def sized(text, size, **options):
        if text not in sbml:
            sbml[text] = ffs.load(text, system_size=100).source.sbml
        return ffs.load(sbml[text], system_size=size, **options)

    return sized


@pytest.fixture
def no_exact(monkeypatch):
    """Make the models here too large for the master equation, as those that need least action are."""
    monkeypatch.setattr(choice._Run, "solve", lambda *_: None)


def codes(notices):
    return [notice.code for notice in notices]


def test_a_toggle_agrees_with_the_master_equation(sized, solve):
    model = sized(TOGGLE, 60)
    exact, estimate = solve(model, *ACROSS), solve(model, *ACROSS, method="action", error=0.2)
    assert (estimate.method, estimate.converged, estimate.events) == ("least action", True, 0)
    assert estimate.interval[0] < exact.mean_time < estimate.interval[1]

    path = estimate.paths.sel(path=0).dropna("step")
    assert path["U"][0] - path["V"][0] >= 54 and path["V"][-1] - path["U"][-1] >= 53
    assert (np.diff(path["time"]) > 0).all()
    assert path["level"][-1] == pytest.approx(estimate.barrier)


def test_a_time_beyond_a_float_reaches_the_table_the_json_the_plot_and_the_folder(command, written, tmp_path):
    options = "--system-size", 1e6, "--from", UP[0], "--to", UP[1], "--out", tmp_path / "run"
    words = "run", written(GENE), *options
    output = command(*words, "--json")
    entry = output.transition
    assert (output.code, entry["method"]) == (0, "least action")
    assert entry["mean_time"] is entry["rate"] is None
    assert entry["log10_interval"][0] < entry["log10_mean_time"] < entry["log10_interval"][1]
    assert entry["log10_mean_time"] == pytest.approx(entry["barrier"] / math.log(10), abs=3)
    assert "never-flips" in [notice["code"] for notice in entry["notices"]]

    assert f"1e{round(entry['log10_mean_time'])}" in command(*words).out
    (stored,) = ffs.load_run(tmp_path / "run").values()
    assert stored.log10_mean_time == entry["log10_mean_time"]
    figure = stored.plot()
    assert figure.axes[0].get_title() == "Most likely path"
    plt.close(figure)


def test_the_size_that_the_notice_names_has_the_time_that_it_names(sized, solve):
    (notice,) = [n for n in solve(sized(GENE, 1e4), *UP, method="action").notices if n.code == "never-flips"]
    size = float(notice.message.split("system size of ")[1].split(",")[0])
    time = float(notice.message.split("roughly ")[1].split()[0])
    assert 0.5 < solve(sized(GENE, size), *UP).mean_time / time < 2


def test_lifetimes_exits_and_pairs_agree_with_the_master_equation(sized):
    states = {"low": "[X] <= 1.01", "middle": "[X] >= 2.9 && [X] <= 3.1", "high": "[X] >= 5.9"}
    model = sized(THREE, 120, states=states)
    exact, found = (ffs.lifetimes(model, method=method, error=0.3) for method in ("exact", "action"))
    assert found.converged
    for ours, theirs in [*zip(found.escapes.values(), exact.escapes.values(), strict=True)] + [
        (found.pairs[pair], exact.pairs[pair]) for pair in exact.pairs
    ]:
        assert ours.interval[0] < theirs.mean_time < ours.interval[1]
    for end, (share, error) in found.escapes["middle"].exits.items():
        assert abs(share - exact.exits["middle"][end]) < 2 * error < share

    huge = ffs.lifetimes(sized(THREE, 1e7, states=states), method="action")
    assert all(pair.converged and pair.log10_mean_time > 1e5 for pair in huge.pairs.values())


def test_a_sweep_over_the_size_gives_a_straight_line(sized):
    sweep = ffs.sweep(sized(GENE, 100), {"system_size": [1e3, 1e4, 1e5]}, *UP, method="action", workers=1)
    first, second = np.diff(sweep.data["log10_mean_time"].values.ravel())
    assert second == pytest.approx(10 * first, rel=1e-3)


@pytest.mark.parametrize("size", [60, long(60_000)])
def test_sensitivities_match_central_differences(size, sized, solve):
    found = solve(sized(TOGGLE, size), *ACROSS, method="action", sensitivities=True).sensitivities
    assert set(found) == {"a", "K", "speed"}
    for name, value in {"a": 1, "K": 0.6, "speed": 2}.items():
        up, down = (
            solve(sized(TOGGLE, size, set={name: value * math.exp(h)}), *ACROSS, method="action")
            for h in (0.01, -0.01)
        )
        slope = (up.log10_mean_time - down.log10_mean_time) * math.log(10) / 0.02
        assert found[name].value == pytest.approx(slope, rel=1e-3, abs=2e-4 * up.barrier)


INDUCER = "; species I = 7; => I; 0.28; I => ; 0.04 * I; => X; piecewise(15000, I >= 30, 0)"
COUNTED = "species X = 40; => X; 200 * (0.2 + X^6 / (120^6 + X^6)); X => ; X"


@pytest.mark.parametrize(
    ("text", "first", "second", "reason"),
    [
        (COUNTED, "X <= 40", "X >= 80", "without passing a saddle"),
        (COUNTED, "X <= 150", "X >= 220", "without passing a saddle"),
        (COUNTED + INDUCER, "X <= 40", "X >= 220", "an excursion of one species"),
        ("species X = 50; => X; 50; X => ; X", "X <= 50", "X >= 120", "no saddle"),
        (COUNTED + "; at X > 300: X = 0", "X <= 40", "X >= 220", "has events"),
    ],
)
def test_it_says_where_it_does_not_apply(text, first, second, reason, solve):
    estimate = solve(text, first, second, method="action")
    assert (codes(estimate.warnings), estimate.log10_mean_time) == (["no-least-action"], None)
    assert reason in estimate.warnings[0].message


def test_a_low_barrier_is_reported_but_has_not_converged(sized, solve):
    model = sized(GENE, 25)
    estimate = solve(model, *UP, method="action")
    assert codes(estimate.warnings) == ["approximate"]
    assert estimate.interval[0] < solve(model, *UP).mean_time < estimate.interval[1]


def test_options_that_it_cannot_take_are_refused(sized):
    with pytest.raises(ffs.InputError, match="no probability by a deadline"):
        ffs.probability(sized(GENE, 100), UP[1], by=1, method="action")
    with pytest.raises(ffs.InputError, match="takes no order parameter"):
        ffs.switching_rate(sized(GENE, 100), *UP, method="action", order_parameter="X")


@pytest.mark.usefixtures("no_exact")
class TestAuto:
    def test_it_is_used_where_it_meets_the_target_and_not_elsewhere(self, sized, solve):
        assert solve(sized(GENE, 300), *UP, method="auto").method == "least action"
        sampled = solve(sized(GENE, 25), *UP, method="auto", workers=1)
        assert sampled.converged and sampled.events

    def test_sampling_that_would_take_too_long_is_not_begun(self, sized, solve):
        estimate = solve(sized(GENE, 300), *UP, method="auto", error=1e-5, workers=1)
        assert (estimate.method, estimate.events) == ("least action", 0)
        assert codes(estimate.warnings) == ["approximate", "out-of-time"]
        assert "days" in estimate.warnings[1].message

    def test_long_sampling_shows_a_first_estimate_and_ends_with_it_if_stopped(self, sized, monkeypatch):
        def stopped(passages, job, keep):
            keep(passages[0], first_estimate.Answer(warnings=(first_estimate.Code.OUT_OF_TIME.notice(),)))

        methods = choice._METHODS[choice.Passage]
        monkeypatch.setitem(choice._METHODS, choice.Passage, methods._replace(sample=stopped))
        with pytest.warns(UserWarning) as said:
            estimate = ffs.switching_rate(sized(GENE, 300), *UP, error=1e-3, workers=1)
        assert "[first-estimate] Least action puts the mean time" in str(said[0].message)
        assert codes(estimate.warnings) == ["approximate", "out-of-time"]
        assert estimate.mean_time and not estimate.converged

    def test_a_model_with_single_genes_is_not_searched(self, root, monkeypatch):
        monkeypatch.delattr(first_estimate, "saddle_chain")
        model = ffs.load(root / "models/wt_loop.xml")
        passage = pose_passage(model, "lysogen", "anti_immune")
        assert first_estimate.first_estimate(passage, Job(Settings(None, 1))) is None


@pytest.mark.long
@pytest.mark.parametrize(
    ("file", "options", "barriers", "exponents"),
    [
        ("switches/BIOMD0000000027.xml", {"system_size": 602}, [24301, 31860], [10557, 13840]),
        ("biomodels/BIOMD0000000026.xml", {"system_size": 602}, [12538, 29770], [5448, 12934]),
        ("action/emt.ant", {"system_size": 602000}, [50.41, 22536, 29465], [25.0, 9790, 12799]),
    ],
)
def test_published_switches_at_real_sizes(file, options, barriers, exponents, shared):
    found = ffs.lifetimes(ffs.load(shared / file, **options))
    assert found.converged
    assert sorted(e.barrier for e in found.escapes.values()) == pytest.approx(barriers, rel=0.01)
    assert sorted(e.log10_mean_time for e in found.escapes.values()) == pytest.approx(exponents, rel=0.01)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_stiff_lac_operon_has_paths_both_ways(shared):
    model = ffs.load(shared / "biomodels/BIOMD0000000065.xml", system_size=602000, set={"[L_e]": 0.04})
    for escape in ffs.lifetimes(model, method="action").escapes.values():
        assert escape.relative_error < 1  # a path that did not settle has more


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("draw", [with_many_molecules, with_any_counts])
def test_intervals_hold_on_generated_switches(draw):
    verdicts = [judge(draw(seed)) for seed in range(20)]
    assert not any(verdict.get("converged, and off by over twice the interval") for verdict in verdicts)
    # Intervals that hold for 90% pass this in 99 sets of 100.
    assert sum(verdict.get("interval holds", False) for verdict in verdicts) >= 15
