"""Laws that read the time, against the Poisson and binomial laws that they imply."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ffs
from ffs.backends.native.bytecode import Assembler
from ffs.backends.native.intervals import enclose
from ffs.backends.native.jit import kernel
from ffs.model.expr import OPERATIONS, apply, evaluate, var
from ffs.sbml.write import Reduced

RUNS = 4000


def run(text, until=1.0, steps=1, runs=RUNS, **options):
    model = ffs.load(text) if isinstance(text, str) else text
    return ffs.simulate(model, until=until, steps=steps, runs=runs, **{"seed": 1, "workers": 1} | options)


def assert_law(counts, law):
    """By the bound of Dvoretzky, Kiefer and Wolfowitz, a right sample fails once in 1e5."""
    counts = np.sort(np.asarray(counts))
    grid = np.arange(counts[-1] + 1)
    gap = np.abs(np.searchsorted(counts, grid, side="right") / len(counts) - law.cdf(grid)).max()
    assert gap < math.sqrt(math.log(2e5) / (2 * len(counts)))
    assert counts.mean() == pytest.approx(law.mean(), abs=4.5 * law.std() / math.sqrt(len(counts)))


def test_a_rising_rate_gives_the_poisson_law_at_every_time():
    made = run("species X = 0; => X; 1 + time", until=4, steps=4)["X"]
    for time in range(1, 5):
        assert_law(made[:, time], stats.poisson(time + time**2 / 2))


@pytest.mark.parametrize(
    ("law", "until", "mean"),
    [
        ("1e-3 + 2e6*exp(-(((time - 371)/1e-6)^2))", 1000, 1 + 2 * math.sqrt(math.pi)),
        ("3e5*max(0, 1 - abs(time - 7)/1e-5)", 100, 3),
        ("piecewise(1e4, time - floor(time) < 1e-4, 0)", 4.5, 5),
        ("5*(1 + sin(time))", 10, 55 - 5 * math.cos(10)),
        ("piecewise(2*time, time < 2, 1)", 3, 5),
        ("time^2.5/(1 + time^3.5)", 20, math.log(1 + 20**3.5) / 3.5),
        ("1/(1 - time)", 0.99, math.log(100)),
        ("k; k = 2; k' = 3", 2, 10),
        ("k; k = 0; k' = 3*time^2", 2, 4),
        ("k; k = 0; k' = 4 - 2*k", 2, 3 + math.exp(-4)),
        ("k; k = 1; k' = g; g := k*(1 - k/5)", 3, 5 * math.log((4 + math.exp(3)) / 5)),
        ("k*time; k = 1; at time >= 1: k = 3", 2, 5),
    ],
)
def test_the_count_made_is_poisson_with_the_integral_of_the_law(law, until, mean):
    assert_law(run(f"species X = 0; => X; {law}", until)["X"][:, -1], stats.poisson(mean))


def test_a_falling_input_is_not_read_as_a_net_rate():
    left = run("species X = 30; X => ; X*(1 - time/2)", until=2)["X"][:, -1]
    assert_law(left, stats.binom(30, math.exp(-1)))


def test_a_growing_volume_dilutes_and_is_reported():
    paths = run("compartment V = 1; V' = V; species X in V = 30; X => ; X", until=2, steps=2)
    assert_law(paths["X"][:, -1], stats.binom(30, math.exp(math.exp(-2) - 1)))
    assert paths["V"][0].values == pytest.approx(np.exp([0, 1, 2]))


def test_an_event_that_a_reaction_triggers_knows_its_time():
    text = "species X = 0; => X; 2*time; hit = 9; seen := 1*hit + 0.0; at X >= 1: hit = time"
    times = run(text, until=4, steps=3, runs=1000)["seen"][:, -1]
    assert stats.kstest(times**2, "expon").pvalue > 1e-4


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ("1/(1 - time)", r"'J' has no bound .*time = (0\.9999|1)"),
        ("1/(1 - time)^2", r"'J' has no bound .*time = (0\.9999|1)"),
        ("1/(1.1 - time)^6", r"'J' has no bound .*time = 1\.(0999|1)"),
        ("tan(time)", r"'J' has no bound .*time = 1\.5707"),
        ("1 - time", r"'J' \(at time = 1.* is negative"),
        ("0.01*cos(4*time)", "is negative"),
        ("sqrt(1 - time)", "not a number"),
    ],
)
def test_a_law_that_leaves_its_range_is_an_error(law, message):
    with pytest.raises(ffs.InputError, match=message):
        run(f"species X = 0; J: => X; {law}", until=1.6, runs=1)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("k' = X", "rate rule for 'k'.*reads a species"),
        ("k' = time; at X > 2: k = 0", "rate rule for 'k'.*solution is not known"),
        ("E: at sin(time) == 0.5: k = 2", "event E: its trigger tests .* for equality"),
    ],
)
def test_what_cannot_be_followed_is_refused_by_name(rule, message):
    with pytest.raises(ffs.InputError, match=message):
        ffs.load(f"species X = 0; => X; k; k = 1; {rule}")


def test_time_that_the_dynamics_do_not_read_adds_no_clock():
    model = ffs.load("species X = 0; => X; 1 + a*sin(time); a = 0; age = 0; age' = 1")
    assert not model.network.reads_time


@pytest.mark.parametrize("step", ["", "at time > 2: X = 0"])
def test_a_varying_input_has_no_mean_time(step):
    with pytest.raises(ffs.InputError, match=r"depends on time.*ffs probability"):
        ffs.switching_rate(ffs.load(f"species X = 0; => X; 1 + time; X => ; X; {step}"), "X < 2", "X > 9")


def test_digits_depend_neither_on_workers_nor_on_writing_the_model_out():
    model = ffs.load("species X = 5; => X; 9*(1 + sin(time)); X => ; X; at time > 2: X = 0")
    first = run(model, 4, 8, 40)["X"]
    assert first.equals(run(model, 4, 8, 40, workers=2)["X"])
    assert first.equals(run(Reduced(model).sbml(), 4, 8, 40)["X"])


@kernel
def bound(code, low, high):
    enclose(code, 0, len(code), low, high)


ends = st.lists(st.floats(-8, 8) | st.integers(-3, 3).map(float), min_size=1, max_size=2)
ARITY = dict.fromkeys(("add", "mul", "div", "pow", "min", "max", "lt", "le", "eq", "and", "or"), 2) | {
    "if": 3
}


@given(ends, ends, ends)
def test_bounds_hold_for_every_operation(x, y, z):
    inputs, ranges = [var(name) for name in "xyz"], np.array([[min(e), max(e)] for e in (x, y, z)]) + 0.0
    formulas = [apply(op, *inputs[: ARITY.get(op, 1)]) for op in OPERATIONS]
    formulas += [apply("pow", inputs[0], n) for n in (-2, -1, 2, 3, 5, 6)]
    assembler = Assembler({node: i for i, node in enumerate(inputs)}, 3)
    places = assembler.emit(*formulas)
    code, registers = assembler.program()
    low, high = np.tile(registers, (2, 1))
    low[:3], high[:3] = ranges.T
    bound(code, low, high)
    grid = np.meshgrid(*(np.linspace(*ends, 13).clip(*ends) for ends in ranges))
    for formula, place, values in zip(
        formulas, places, evaluate(formulas, dict(zip("xyz", grid, strict=True))), strict=True
    ):
        values = values[np.isfinite(values)]
        slack = 1e-12 * (1 + np.abs(values))
        assert ((low[place] <= values + slack) & (values - slack <= high[place])).all(), formula
