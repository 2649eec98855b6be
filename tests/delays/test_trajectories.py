"""Trajectories of models with delays, against what can be worked out by hand."""

import numpy as np
import pytest
from delays.delay_samples import INPUTS, assert_means, bioscrape, gene, paths
from scipy import stats

import ffs
from ffs.backends import make_backend
from ffs.backends.contract import Overflow, StopRule, Stream, Watch
from ffs.model.expr import apply, var
from ffs.model.network import CLOCK
from ffs.problem.clocked import with_clock

TURNOVER = "substanceOnly species X = 7; => X; 10; X => ; X\n"


def test_a_delayed_formula_is_its_own_past():
    changes = "=> X; time/20; k = 1; at (X >= 12): X = 3, k = k + 1\n"
    found = paths(TURNOVER + changes + "f := k*X + time; y := delay(f, 2); z := delay(y, 1)", 20, 40, 8)
    f, y, z = (found[name].values for name in "fyz")
    assert y[:, 4:] == pytest.approx(f[:, :-4])
    assert z[:, 6:] == pytest.approx(f[:, :-6])
    assert y[0, :4] == pytest.approx(7 + np.arange(-2, 0, 0.5))


def test_a_delayed_law_has_the_mean_of_its_delay_equation():
    """x' = x(t - 1), with x = 5 before the start."""
    assert_means(paths("species X = 5; => X; delay(X, 1)", 3, 3, 3000).X, 5 * np.array([1, 2, 3.5, 37 / 6]))


def test_a_delayed_net_law_is_split():
    model = "species A = 0, X = 4; X => 2 X; 0*X; -> A; delay(X, 1) - A"
    assert_means(paths(model, 2, 2, 2000).A, 4 * -np.expm1(-np.arange(3)))


def test_the_past_of_a_start_is_that_start():
    text = TURNOVER + "y := delay(X, 1)"
    assert paths(
        ffs.load(text, states={"high": ("X > 20", {"X": 30})}), 0.5, 1, start="high"
    ).y.values.tolist() == [[30, 30]]
    drawn = paths(text.replace("X = 7", "X = poisson(7)"), 0.5, 1, 20)
    assert (drawn.y[:, 1] == drawn.X[:, 0]).all() and drawn.X[:, 0].std() > 0


def test_more_pending_changes_than_the_first_room_and_a_run_longer_than_a_block(monkeypatch):
    monkeypatch.setattr("ffs.api.trajectories._BLOCK_VALUES", 12)
    found = paths("species X = 0; => X; 3000; y := delay(X, 2)", 10, 10)
    assert (found.y.values[0, 2:] == found.X.values[0, :-2]).all()


@pytest.mark.parametrize(
    ("delay", "law"),
    [
        ("type=fixed delay=5", stats.randint(5, 6)),
        ("type=gamma k=2.5 theta=2", stats.gamma(2.5, scale=2)),
        ("type=gaussian mean=2 std=3", stats.norm(2, 3)),
    ],
)
def test_bioscrape_delays(delay, law):
    counts = paths(bioscrape(f"{delay} reactants= products=P,P"), 12, 4, 2000).P / 2
    means = [
        2 * law.expect(lambda wait, t=t: t - np.maximum(wait, 0), ub=t) if law.cdf(t) else 0
        for t in range(0, 13, 3)
    ]
    assert_means(counts, means)
    assert_means((counts - means) ** 2, means)  # they are Poisson


def test_a_delayed_reactant_that_is_gone_stops_the_run():
    with pytest.raises(ffs.InputError, match="too little 'P'"):
        paths(bioscrape("type=fixed delay=1 reactants=P products="), 10, 1)


@pytest.mark.parametrize("trigger", ["3 after (time >= 2)", "5 after (true), t0 = false"])
def test_an_input_with_a_delay_is_a_step_for_every_solver(trigger, backend):
    model = ffs.load((INPUTS / "timed-delay.ant").read_text().replace("3 after (time >= 2)", trigger))
    assert_means(paths(model, 8, 2, 400, backend=backend).X, [0, 0, 12])
    (exact,) = ffs.probability(model, "X >= 30", 8, method="exact")
    assert exact.probability == pytest.approx(stats.poisson(12).sf(29), rel=1e-4)


def test_an_event_waits_several_times_over_with_the_value_of_each_trigger():
    model = "species X = 0, Y = 0; => X; 5; seen = 0; at (X > seen): seen = X; at 2 after (X > seen): Y = X"
    found = paths(model, 10, 10, 8)
    assert (found.Y.values[:, 2:] == found.X.values[:, :-2]).all()


def test_an_event_that_is_not_persistent_needs_its_trigger_throughout():
    model = "species G = 1, Y = 0; G => ; G; at 1 after (G > 0), t0 = false, persistent = false: Y = 1"
    assert_means(paths(model, 2, 1, 4000).Y, [0, np.exp(-1)])


def test_a_random_delay_of_an_event():
    model = "species Y = 0; at (exponential(1)) after (Y == 0), t0 = false: Y = 1"
    assert_means(paths(model, 2, 2, 4000).Y, -np.expm1(-np.arange(3)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("=> X; delay(X, -1)", "lag in delay.. is -1"),
        ("k = 1; at (X > 3): k = 2; => X; delay(X, k)", "lag in delay.*changes"),
        ("a = 0; a' = 1; at (a > 1): a = 0; => X; delay(a, 1)", "delay.. reads a"),
        ("u = 1; u' = -u; => X; delay(u, 1)", "delay.. reads u"),
        ("u = 1; u' = -delay(u, 1); => X; u", "rate rule.*delay"),
        ("y := delay(time, 1); k = y; => X; k + y", "initial assignment for k"),
        ("=> X; 1; E: at (1 - X) after (X > 2): X = 0", "delay of event 'E' is -2"),
    ],
)
def test_what_cannot_be_delayed_is_refused_by_name(text, message):
    with pytest.raises(ffs.InputError, match=message):
        paths(f"species X = 1; {text}", 20, 1)


@pytest.mark.parametrize(
    ("delay", "message"),
    [
        ("type=erlang products=P", "its type is 'erlang'"),
        ("type=gamma k=2 products=P", "gives no theta"),
        ("type=fixed delay=1 products=Q", "'Q' is not a species"),
        ("type=fixed delay=-1 products=P", "-1 is -1"),
        ("type=fixed delay=tau products=P", "'tau'"),
    ],
)
def test_a_faulty_annotation_is_refused_by_name(delay, message):
    with pytest.raises(ffs.InputError, match=f"bioscrape delay of reaction.*r0.*{message}"):
        bioscrape(delay)


def test_a_rule_that_bioscrape_applies_only_at_times_is_refused():
    rule = (
        '<listOfRules><assignmentRule variable="DummyVar_FixedDelay_delay_1"><annotation><BioscrapeAnnotation>'
        "<BioscrapeRule> rule_frequency=start</BioscrapeRule></BioscrapeAnnotation></annotation></assignmentRule>"
        "</listOfRules><listOfReactions>"
    )
    with pytest.raises(ffs.InputError, match="frequency 'start'"):
        ffs.load((INPUTS / "bioscrape-delay.xml").read_text().replace("<listOfReactions>", rule))


def test_a_trial_that_is_stopped_and_continued_keeps_what_is_pending():
    model = ffs.load(gene(10))
    network = model.network.with_room(256)
    clocked = with_clock(network, apply("le", 3, var(CLOCK)), np.array(network.initial), 3.0)
    backend, states = make_backend("native", clocked.network), np.tile(clocked.origin, (1000, 1))
    for lap in range(40):
        states = backend.advance(states, StopRule(Watch(target=clocked.target), 10), Stream(lap)).states
    assert (states[:, clocked.network.clock] == 3).all()
    whole = paths(model, 3, 1, 4000).X.values[:, 1]
    assert stats.ttest_ind(states[:, 0], whole).pvalue > 1e-3


def test_too_little_room_is_never_passed_over():
    network = ffs.load(gene()).network.with_room(2)
    with pytest.raises(Overflow):
        make_backend("native", network).advance(
            np.array([network.initial]), StopRule(Watch(), 1000), Stream(0)
        )
