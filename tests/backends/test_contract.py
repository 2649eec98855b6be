"""The contract of `ffs.backends.contract`, on every backend."""

import functools
import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from ffs.backends import NAMES, make_backend
from ffs.backends.contract import Outcome, StopRule, Stream, Watch
from ffs.model.errors import InputError
from ffs.model.expr import OPERATIONS, apply, const, table, var
from ffs.model.network import Network, Reaction

X, Y, K = var("X"), var("Y"), var("k")
MANY = 10**9
Z_LIMIT, P_LIMIT = 4.5, 1e-5  # about 100 comparisons then raise a false alarm once in 1000 seeds


def birth(name, law, count=1):
    return Reaction(f"make_{name}", (), ((name, count),), law)


def death(name, law):
    return Reaction(f"lose_{name}", ((name, 1),), (), law)


def one_species(*reactions):
    return Network(("X",), (0.0,), reactions)


# X is made at the rate k, a setting, and decays. Y counts the births, so the path can be told from its end.
COUNTED = Network(
    ("X", "Y"),
    (0.0, 0.0, 10.0),
    (Reaction("make", (), (("X", 1), ("Y", 1)), K), death("X", X)),
    settings=("k",),
)
BIRTHS = one_species(birth("X", const(2)))
DEATHS = one_species(death("X", X))
LEVEL = Watch(order=X)


@pytest.fixture(scope="module", params=NAMES)
def solver(request):
    """Gives the backend for a network. Tests share these, as the calls of a run do."""
    if request.param != "native":
        pytest.importorskip(request.param)
    return functools.cache(functools.partial(make_backend, request.param))


def copies(state, count):
    return np.tile(np.array(state, float), (count, 1))


def column(values):
    return np.array(values, float)[:, None]


def assert_mean(samples, expected):
    assert abs(samples.mean() - expected) <= Z_LIMIT * stats.sem(samples) + 1e-9 * expected


def assert_law(samples, probabilities):
    """A chi-squared test of counts 0, 1, ..., with the rare ones pooled."""
    expected = len(samples) * np.asarray(probabilities)
    seen = np.bincount(samples.astype(int), minlength=len(expected))[: len(expected)]
    common = expected >= 10
    common[np.argmin(np.where(common, expected, np.inf))] = False
    cells = [np.append(counts[common], len(samples) - counts[common].sum()) for counts in (seen, expected)]
    assert stats.chisquare(*cells).pvalue > P_LIMIT


def assert_same(first, second):
    for a, b in zip(first, second, strict=True):
        np.testing.assert_array_equal(a, b)


# Stopping


def test_stops_on_the_crossing_event(solver):
    rule = StopRule(LEVEL, MANY, lower=5, upper=16)
    trials = solver(COUNTED).advance(copies([10, 0, 10], 500), rule, Stream(1))
    x, births, k = trials.states.T
    assert set(zip(trials.outcomes, x, strict=True)) == {(Outcome.ROSE, 16), (Outcome.FELL, 4)}
    np.testing.assert_array_equal(trials.levels, x)
    np.testing.assert_array_equal(trials.events, births + (10 + births - x))
    np.testing.assert_array_equal(k, 10)
    assert trials.events.dtype == trials.outcomes.dtype == np.int64


def test_a_region_visited_for_one_event_is_not_missed(solver):
    trials = solver(BIRTHS).advance(
        copies([0], 5), StopRule(Watch(target=apply("eq", X, 777)), 2000), Stream(1)
    )
    assert trials.events.tolist() == [777] * 5
    assert trials.outcomes.tolist() == [Outcome.TARGET] * 5


def test_a_long_trial_fires_just_its_share_of_events(solver):
    shares = np.array([2**15, 100_001])
    trials = solver(BIRTHS).advance(column([0, 0]), StopRule(LEVEL, shares), Stream(1))
    assert trials.events.tolist() == trials.levels.tolist() == shares.tolist()
    assert (abs(trials.elapsed - shares / 2) < Z_LIMIT * np.sqrt(shares) / 2).all()


def test_a_burst_may_jump_past_the_limit(solver):
    bursts = one_species(birth("X", const(1), 20))
    trials = solver(bursts).advance(column([0]), StopRule(LEVEL, MANY, upper=45), Stream(1))
    assert (trials.levels[0], trials.events[0]) == (60, 3)


@settings(max_examples=30)
@given(st.lists(st.tuples(*[st.integers(0, 14)] * 5), min_size=1, max_size=8))
def test_each_trial_ends_for_the_first_reason_under_its_own_limits(solver, cases):
    def expected(x, max_events, lower, upper, core):
        for events in range(max_events + 1):
            holds = {
                Outcome.TARGET: x == 9,
                Outcome.HOME: x in (3, 4, 9) and x < core,
                Outcome.ROSE: x >= upper,
                Outcome.FELL: x < lower,
                Outcome.STUCK: x == 0,
                Outcome.TIRED: events == max_events,
            }
            if any(holds.values()):
                return min(outcome for outcome in holds if holds[outcome]), x, events
            x -= 1

    home = apply("or", apply("and", apply("le", 3, X), apply("lt", X, 5)), apply("eq", X, 9))
    starts, max_events, *limits = np.array(cases).T
    rule = StopRule(Watch(X, home, apply("eq", X, 9)), max_events, *np.array(limits, float))
    trials = solver(DEATHS).advance(column(starts), rule, Stream(1))
    assert list(zip(trials.outcomes, trials.states[:, 0], trials.events, strict=True)) == [
        expected(*case) for case in cases
    ]
    np.testing.assert_array_equal(trials.elapsed > 0, trials.events > 0)


def test_a_stuck_state_is_a_named_outcome(solver):
    trials = solver(DEATHS).advance(column([0, 6, 0]), StopRule(LEVEL, MANY), Stream(1))
    assert trials.outcomes.tolist() == [Outcome.STUCK] * 3
    assert trials.events.tolist() == [0, 6, 0]
    assert np.isfinite(trials.elapsed).all()


def test_a_network_with_no_reactions_is_stuck(solver):
    backend = solver(one_species())
    assert backend.advance(column([3]), StopRule(LEVEL, 9), Stream(1)).outcomes.tolist() == [Outcome.STUCK]
    assert backend.record(column([3]), np.arange(3.0), Stream(1)).states.tolist() == [[[3]] * 3]


BAD_AT_FIVE = {
    "negative": 4.5 - X,
    "infinite": apply("div", 1, 5 - X),
    "nan": apply("sqrt", 4.5 - X),
    "past a table": table(np.ones(5), X),
}


@pytest.mark.parametrize("law", BAD_AT_FIVE.values(), ids=BAD_AT_FIVE)
def test_an_invalid_propensity_stops_the_trial_there(solver, law):
    backend = solver(one_species(Reaction("sound", (), (("X", 1),), const(3)), birth("X", law)))
    rule = StopRule(LEVEL, np.array([MANY, MANY, 5, MANY, 2]), upper=np.array([99, 99, 99, 5, 99.0]))
    trials = backend.advance(column([0, 5, 0, 0, 0]), rule, Stream(1))
    assert trials.outcomes.tolist() == [Outcome.INVALID] * 3 + [Outcome.ROSE, Outcome.TIRED]
    assert trials.events.tolist() == [5, 0, 5, 5, 2]
    with pytest.raises(InputError, match="make_X"):
        backend.record(column([0]), np.array([0.0, 100.0]), Stream(1))


def test_an_order_parameter_of_nan_meets_no_limit(solver):
    watch = Watch(
        order=apply("sqrt", -1 - X), home=apply("le", 0, X), target=apply("eq", apply("ln", -1 - X), 0)
    )
    trials = solver(BIRTHS).advance(column([0]), StopRule(watch, 4, lower=0, upper=1), Stream(1))
    assert trials.outcomes[0] == Outcome.TIRED
    assert math.isnan(trials.levels[0])


# Statistics


def test_restored_states_give_the_right_law(solver):
    """The chance to reach 16 before 4, from interleaved starts and settings, against the gambler's ruin."""
    cases = [(7, 10), (13, 10), (13, 7.5)]
    starts = np.tile([[x, 0, k] for x, k in cases], (2000, 1))
    trials = solver(COUNTED).advance(starts, StopRule(LEVEL, MANY, lower=5, upper=16), Stream(2))
    for i, (x, k) in enumerate(cases):
        resistances = np.cumprod([1, *(np.arange(5, 16) / k)])
        assert_mean(trials.outcomes[i::3] == Outcome.ROSE, resistances[: x - 4].sum() / resistances.sum())


def test_elapsed_times_are_unbiased(solver):
    """A long passage, and one of two events, where an error of one waiting time would show."""
    passage = solver(COUNTED).advance(copies([3, 0, 10], 4000), StopRule(LEVEL, MANY, upper=15), Stream(3))
    law = stats.poisson(10)
    assert_mean(passage.elapsed, sum(law.cdf(n) / (10 * law.pmf(n)) for n in range(3, 15)))
    short = solver(DEATHS).advance(copies([3], 4000), StopRule(LEVEL, MANY, lower=2), Stream(3))
    assert_mean(short.elapsed, 1 / 3 + 1 / 2)


def test_a_record_has_the_right_law_at_each_time(solver):
    times = np.array([5.0, 5.05, 5.7, 5.7, 8.0])
    cases = [(20, 4.5), (0, 10)]
    starts = np.tile([[x, 0, k] for x, k in cases], (1500, 1))
    record = solver(COUNTED).record(starts, times, Stream(4))
    np.testing.assert_array_equal(record.states[:, 0], starts)
    np.testing.assert_array_equal(record.states[:, 2], record.states[:, 3])
    x, births, _ = record.states[:, -1].T
    np.testing.assert_array_equal(record.events, 2 * births + starts[:, 0] - x)
    counts = np.arange(60)
    for i, (start, k) in enumerate(cases):
        for t in (1, 2, 4):
            kept = math.exp(times[0] - times[t])
            law = np.convolve(stats.binom.pmf(counts, start, kept), stats.poisson.pmf(counts, k * (1 - kept)))
            assert_law(record.states[i::2, t, 0], law)


def test_a_record_keeps_a_stuck_state(solver):
    record = solver(DEATHS).record(column([4, 0]), np.array([0.0, 100, 200]), Stream(1))
    assert record.states[..., 0].tolist() == [[4, 0, 0], [0, 0, 0]]
    assert record.events.tolist() == [4, 0]


# Random streams


def test_one_stream_repeats_whatever_came_before(solver):
    values = 1 + np.arange(2.0**15) % 7
    network = one_species(birth("X", 1.2 * table(values, X)), death("X", table(values, X)))
    backend, other = solver(network), solver.__wrapped__(network)
    starts, rule, times = column([400, 420, 900]), StopRule(LEVEL, 3000), np.linspace(0, 300, 4)
    first = backend.advance(starts, rule, Stream(5, (1,))), backend.record(starts, times, Stream(5))
    other.advance(column([410]), rule, Stream(6))
    other.record(column([390]), times / 100, Stream(6))
    for again in (backend, other):
        assert_same(first[0], again.advance(starts, rule, Stream(5, (1,))))
        assert_same(first[1], again.record(starts, times, Stream(5)))
    assert starts.tolist() == [[400], [420], [900]]


def test_trials_never_share_a_stream(solver):
    """Each trial writes its 50 coin tosses as one number. Two agree by chance once in 10^7 runs."""
    tosses = tuple(
        Reaction(f"toss_{n}_{side}", (), (("X", 1), (f"bits{n // 25}", side << n % 25)), apply("eq", X, n))
        for n in range(50)
        for side in (0, 1)
    )
    coins = Network(("X", "bits0", "bits1"), (0.0,) * 3, tosses)
    streams = [Stream(seed, key) for seed in (0, 1, 2**32, 2**70) for key in [(), (0,), (1,), (0, 1), (1, 0)]]
    rule = StopRule(Watch(), MANY)
    ends = np.concatenate([solver(coins).advance(np.zeros((500, 3)), rule, s).states for s in streams])
    assert len(np.unique(ends, axis=0)) == len(ends)
    heads = np.bitwise_count(ends[:, 1:].astype(np.int64)).sum(axis=1)
    assert_law(heads, stats.binom.pmf(np.arange(51), 50, 0.5))
    assert abs(np.corrcoef(heads[:-1], heads[1:])[0, 1]) < Z_LIMIT / math.sqrt(len(heads))


# Formulas


def test_every_operation_means_what_numpy_says(solver):
    a, b, whole = (X + 1) / 9, Y - 2, X + 2
    operands = {
        "arccosh": [a + 1],
        "factorial": [whole],
        "if": [b, a, whole],
        "not": [b],
        "floor": [a * b - 0.3],
    }
    operands |= {op: [a, b] for op in ("add", "mul", "pow", "min", "max", "and", "or")}
    operands |= {op: [X, Y] for op in ("lt", "le", "eq")} | {"div": [b, a], "abs": [b]}
    formulas = [apply(op, *operands.get(op, [a])) for op in OPERATIONS]
    formulas += [
        apply(op, *pair) for op in ("min", "max") for pair in [(apply("ln", b), a), (a, apply("ln", b))]
    ]
    order = const(0)
    for i, formula in enumerate(formulas):
        order = apply("if", apply("eq", K, i), formula, order)
    states = np.array([(x, y, i) for x in (0, 2, 5) for y in (0, 2, 5) for i in range(len(formulas))], float)
    trials = solver(COUNTED).advance(states, StopRule(Watch(order), 0), Stream(1))
    np.testing.assert_allclose(trials.levels, COUNTED.evaluate([order], states)[:, 0], rtol=1e-12)


def test_constants_keep_every_digit(solver):
    edge = math.nextafter(1 / 3, 1)
    watch = Watch(target=apply("le", edge, K))
    trials = solver(COUNTED).advance(np.array([[0, 0, 1 / 3], [0, 0, edge]]), StopRule(watch, 0), Stream(1))
    assert trials.outcomes.tolist() == [Outcome.TIRED, Outcome.TARGET]


def test_a_learned_order_parameter_is_followed_at_every_event(solver):
    names = tuple(f"s{i}" for i in range(12))
    steps = itertools.pairwise(names)
    chain = Network(names, (0.0,) * 12, tuple(Reaction(a, ((a, 1),), ((b, 1),), var(a)) for a, b in steps))
    rng = np.random.default_rng(0)
    forms = [apply("add", rng.normal(), *(rng.normal() * var(n) for n in names)) for _ in range(4)]
    order = forms[0] + apply("add", *(rng.normal() * apply("sqrt", 1 + f * f) for f in forms[1:]))
    along = chain.evaluate([order], np.eye(12))[:, 0]  # one molecule has only one path
    uppers = along[1:] - 1e-6
    rule = StopRule(Watch(order), MANY, upper=uppers)
    trials = solver(chain).advance(copies(np.eye(12)[0], 11), rule, Stream(1))
    assert trials.events.tolist() == [np.argmax(along >= upper) for upper in uppers]
    assert trials.events.max() > 1
    np.testing.assert_allclose(trials.levels, along[trials.events], rtol=1e-9)


def test_a_long_table_is_read_to_its_end_and_never_clamped(solver):
    size = 2**15
    rates = 1 + np.arange(size) % 5
    climb = one_species(birth("X", table(rates, X)))
    trials = solver(climb).advance(copies([size - 300], 200), StopRule(LEVEL, MANY), Stream(7))
    assert set(zip(trials.outcomes, trials.events, strict=True)) == {(Outcome.INVALID, 300)}
    assert_mean(trials.elapsed, (1 / rates[-300:]).sum())
    squares = Watch(table(np.arange(size) ** 2, size - 1 - X))
    trials = solver(BIRTHS).advance(column([0, 17]), StopRule(squares, MANY, lower=1000.0**2), Stream(7))
    assert trials.levels.tolist() == [999**2] * 2
    assert trials.states[:, 0].tolist() == [size - 1000] * 2


@pytest.mark.long
def test_a_table_may_give_the_index_of_another(solver):
    watch = Watch(table(np.arange(4000) ** 2, table(np.arange(4000)[::-3], X)))
    trials = solver(BIRTHS).advance(column([0, 500]), StopRule(watch, MANY, lower=1000.0**2), Stream(7))
    assert trials.levels.tolist() == [999**2] * 2


def test_counts_may_pass_32_bits(solver):
    trials = solver(DEATHS).advance(column([2**40]), StopRule(LEVEL, 3), Stream(1))
    assert trials.states[0, 0] == 2**40 - 3


def test_names_are_never_code(solver):
    names = ("int", "lambda", "time", "events", "x1", 'a"; #include <b> \n*/', "</ci>")
    steps = itertools.pairwise(names)
    reactions = tuple(Reaction(a, ((a, 1),), ((b, 1),), var(a) * var("status")) for a, b in steps)
    network = Network(names, (0.0,) * 8, reactions, settings=("status",))
    rule = StopRule(Watch(var(names[-1])), MANY, upper=2)
    trials = solver(network).advance(np.array([[2.0, 0, 0, 0, 0, 0, 0, 0.5]]), rule, Stream(1))
    assert trials.states.tolist() == [[0, 0, 0, 0, 0, 0, 2, 0.5]]
    assert trials.events[0] == 12


def test_an_empty_batch_gives_empty_results(solver):
    trials = solver(COUNTED).advance(np.empty((0, 3)), StopRule(LEVEL, 5), Stream(1))
    assert [part.shape for part in trials] == [(0, 3)] + [(0,)] * 5
