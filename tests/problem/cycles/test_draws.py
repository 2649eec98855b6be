"""Each law of `distrib` against SciPy's, and where a draw may stand."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ffs
from ffs.backends.events.draws import inverses, outcomes
from ffs.model.draws import LAWS

COUNT = 4000
LAWS_AND_BOUNDS = [
    ("binomial(30, 0.3)", stats.binom(30, 0.3), None),
    ("binomial(30, 0.3, 12, 15)", stats.binom(30, 0.3), (12, 15)),
    ("binomial(1000000, 0.5)", stats.binom(10**6, 0.5), None),
    ("bernoulli(0.2)", stats.bernoulli(0.2), None),
    ("poisson(3.5)", stats.poisson(3.5), None),
    ("poisson(3.5, 40, inf)", stats.poisson(3.5), (40, math.inf)),
    ("uniform(-1, 3)", stats.uniform(-1, 4), None),
    ("normal(1, 2)", stats.norm(1, 2), None),
    ("normal(1, 2, 0, 1.5)", stats.norm(1, 2), (0, 1.5)),
    ("normal(0, 1, 10, inf)", stats.norm(), (10, math.inf)),
    ("lognormal(1, 0.5)", stats.lognorm(0.5, scale=math.e), None),
    ("lognormal(1, 0.5, 0, 2)", stats.lognorm(0.5, scale=math.e), (0, 2)),
    ("exponential(4)", stats.expon(scale=0.25), None),
    ("exponential(4, 20, 21)", stats.expon(scale=0.25), (20, 21)),
    ("gamma(0.3, 3)", stats.gamma(0.3, scale=3), None),
    ("gamma(2, 3, 5, 9)", stats.gamma(2, scale=3), (5, 9)),
    ("chisquare(3)", stats.chi2(3), None),
    ("laplace(1, 2, -3, 2)", stats.laplace(1, 2), (-3, 2)),
    ("cauchy(1, 2, -30, 4)", stats.cauchy(1, 2), (-30, 4)),
    ("rayleigh(2)", stats.rayleigh(scale=2), None),
]


@pytest.fixture(scope="module", params=["event", "start"])
def drawn(request):
    """Every draw, made by the kernel at each of many dates, or for each of many runs at time zero."""
    names = [f"x{i}" for i in range(len(LAWS_AND_BOUNDS))]
    draws = [f"{name} = {call}" for name, (call, *_) in zip(names, LAWS_AND_BOUNDS, strict=True)]
    text = "species n = 0\n" + "".join(f"seen_{name} := {name}\n" for name in names)
    if request.param == "start":
        run = ffs.simulate(ffs.load(text + "\n".join(draws)), until=1, steps=1, runs=COUNT, seed=1, workers=1)
        return [run[f"seen_{name}"].values[:, 0] for name in names]
    text += (
        "".join(f"{name} = 0\n" for name in names) + f"t = 0; t' = 1\nat t >= 1: t = 0, {', '.join(draws)}"
    )
    run = ffs.simulate(ffs.load(text), until=COUNT, steps=COUNT, seed=2, workers=1)
    return [run[f"seen_{name}"].values[0, 1:] for name in names]


@pytest.mark.parametrize("number", range(len(LAWS_AND_BOUNDS)), ids=[row[0] for row in LAWS_AND_BOUNDS])
def test_each_law(drawn, number):
    (_, law, bounds), values = LAWS_AND_BOUNDS[number], drawn[number]
    (low, high), step = bounds or (-math.inf, math.inf), float(hasattr(law.dist, "pmf"))
    assert low <= values.min() and values.max() <= high
    assert not step or (values % 1 == 0).all()
    # The share beyond a draw is uniform, once a count's own chance is shared out at random.
    lots = np.random.default_rng(number).random(COUNT)
    beyond = lots * law.sf(values) + (1 - lots) * law.sf(values - step) - law.sf(high)
    assert stats.kstest(beyond / (law.sf(low - step) - law.sf(high)), "uniform").pvalue > 1e-4


def test_every_law_is_tested():
    assert {call.partition("(")[0] for call, *_ in LAWS_AND_BOUNDS} == set(LAWS)


@given(st.integers(0, 300), st.floats(0, 1), st.integers(-2, 300), st.integers(0, 300))
def test_the_table_of_a_bounded_binomial(n, p, low, width):
    values, chances = outcomes(0, np.array([n, p, low, low + width], float))
    p = p if p > 1e-200 else 0.0  # SciPy overflows on less
    exact = stats.binom.pmf(np.arange(low, low + width + 1), n, p)
    if exact.sum() > 1e-100:
        assert chances == pytest.approx(stats.binom.pmf(values, n, p) / exact.sum(), rel=1e-9, abs=1e-150)
        assert chances.sum() == pytest.approx(1)
    elif low > n or low + width < 0:
        assert np.isnan(values).all()


@pytest.mark.parametrize(
    ("law", "operands"),
    [
        ("binomial", (2.5, 0.5)),
        ("binomial", (3, 1.5)),
        ("binomial", (3, 0.5, 4, 9)),
        ("poisson", (-1, 0)),
        ("uniform", (2, 1)),
        ("normal", (0, -1)),
        ("normal", (0, 1, 2, 1)),
        ("normal", (math.nan, 1)),
        ("exponential", (0, 0)),
        ("gamma", (1, 0)),
        ("lognormal", (0, 1, -2, -1)),
    ],
)
def test_arguments_that_a_law_cannot_take_give_no_number(law, operands):
    row = np.array([(*operands, -math.inf, math.inf)[:4]], float)
    assert np.isnan(inverses(list(LAWS).index(law), row, np.array([0.3]))).all()


def ends(text, backend="native"):
    return ffs.simulate(ffs.load(text), until=2, steps=1, runs=400, seed=3, workers=1, backend=backend).isel(
        time=1
    )


def test_two_calls_are_two_draws_and_an_argument_is_one():
    run = ends(
        "function coin() bernoulli(0.5) end\nfunction twice(x) x + x end\nspecies a = 0, b = 0, c = 0\n"
        "at time >= 1: a = coin() + coin(), b = twice(bernoulli(0.5)), c = bernoulli(0.5) + bernoulli(0.5)"
    )
    assert [set(run[name].values.tolist()) for name in "abc"] == [{0, 1, 2}, {0, 2}, {0, 1, 2}]


def test_an_initial_draw_is_shared_by_what_reads_it_and_comes_before_events():
    run = ends("species a, b, c = 0\na = binomial(10, 0.5); b = 10 - a\nat a > 5, t0=false: c = a")
    assert (run.a + run.b == 10).all() and run.a.std() > 1
    assert (run.c == run.a * (run.a > 5)).all()


def test_a_value_that_is_given_is_not_drawn():
    text = "species a, b\na = poisson(5); b = poisson(5)"
    options = {"until": 1, "steps": 1, "runs": 20, "seed": 1, "workers": 1}
    started = ffs.simulate(ffs.load(text, states={"s": ("a > 50", {"a": 99})}), start="s", **options)
    for run in (ffs.simulate(ffs.load(text, set={"a": 99}), **options), started):
        assert (run.a == 99).all() and run.b.std() > 1


@pytest.mark.parametrize("backend", ["roadrunner", "gillespy2"])
def test_outside_backends_draw_but_refuse_an_age_by_name(backend):
    pytest.importorskip(backend)
    run = ends("species n = 40; n => ; 0*n\nat time >= 1: n = binomial(n, 0.25)", backend)
    assert run.n.mean() == pytest.approx(10, abs=4.5 * math.sqrt(7.5 / 400))
    with pytest.raises(ffs.InputError, match=f"'{backend}' cannot .* an age"):
        ends("species n = 0; => n; 1; t = 0; t' = 1; at t >= 1: t = 0, n = 0", backend)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("J: => n; normal(1, 1)", r"law of reaction J: normal\(\) is a random draw"),
        ("k := poisson(2); => n; k", r"formula for k: poisson\(\) is a random draw"),
        ("E: at time > gamma(1, 1): n = 1", r"event E: gamma\(\) is a random draw"),
        (
            "function f(x) exponential(x) end\nJ: => n; f(1)",
            r"J: exponential\(\), in the function f, is a random",
        ),
    ],
)
def test_a_draw_anywhere_else_is_refused_by_name(text, message):
    with pytest.raises(ffs.InputError, match=message):
        ffs.load(f"{text}\nspecies n = 0")
