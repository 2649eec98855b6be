"""Cycles as people write them, followed by plain simulation."""

import math

import numpy as np
import pytest
from cells import CLOCKS, SHARED, STABLE, dividing
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ffs
from ffs.backends import make_backend
from ffs.backends.contract import Stream
from ffs.backends.events import initial_states
from ffs.backends.events.firing import turn_on
from ffs.model.expr import apply, const, var
from ffs.model.network import CLOCK, Event, Network, Switch
from ffs.sbml.write import Reduced


def follow(text, until, steps, runs=1, **options):
    return ffs.simulate(
        ffs.load(text), until=until, steps=steps, runs=runs, **{"seed": 1, "workers": 1} | options
    )


def is_poisson(counts, mean):
    law, lots = stats.poisson(mean), np.random.default_rng(0).random(counts.size)
    return stats.kstest(law.cdf(counts.ravel()) - lots * law.pmf(counts.ravel()), "uniform").pvalue > 1e-4


@pytest.mark.parametrize("clock", CLOCKS)
def test_just_after_a_division_the_count_is_poisson(clock):
    counts = follow(dividing(clock), 20, 40, 2000).n.values
    assert is_poisson(counts[:, -1], 20)
    assert is_poisson(counts[:, -2], 30)


def test_one_seed_gives_the_same_digits_on_any_number_of_workers(root):
    model = ffs.load(root / "models/dividing/division.ant")
    one, two = (ffs.simulate(model, until=5, steps=7, runs=40, seed=5, workers=n) for n in (1, 2))
    assert one.equals(two)


def test_a_volume_is_reported_and_dilutes_what_it_holds():
    text = "compartment V = 1; V' = ln(2)*V; species x in V = 8; c := x\nat V >= 2: V = V/2"
    run = follow(text, 3.5, 14).isel(run=0)
    assert run.V.values == pytest.approx(2 ** (run.time.values % 1), rel=1e-12)
    assert run.c.values == pytest.approx(8 / run.V.values)


def test_a_quantity_runs_on_from_where_it_is_when_its_rate_changes():
    text = "species n = 0; V = 1; g = 1; V' = g*V\nat time >= 1: V = V/2\nat time >= 1: g = 2\nat time >= 2: g = 0"
    assert follow(text, 3, 3).V.values[0] == pytest.approx([1, math.e / 2, math.e**3 / 2, math.e**3 / 2])


def test_random_division_times_are_a_renewal_process():
    text = "species n = 0; T = exponential(2); age = 0; age' = 1\nat age >= T: age = 0, T = exponential(2), n = n + 1"
    assert is_poisson(follow(text, 10, 1, 2000).n.values[:, -1], 20)


def test_a_species_may_count_the_steps_of_the_cycle():
    text = f"{STABLE}species s = 0, k = 0; => s; 5\nat s >= 5: s = 0, k = k + 1, {SHARED}"
    run = follow(text, 4, 1, 2000).isel(time=-1)
    assert is_poisson(5 * run.k.values + run.s.values, 20)


def test_a_trigger_may_read_both_a_count_and_an_age():
    """It fires at the later of the age 1 and the first reaction."""
    text = "species x = 0; => x; 1; age = 0; age' = 1; t = 0; seen := t\n"
    text += "at age >= 1 && x >= 1 && t == 0: t = age, age = 0"
    times = follow(text, 40, 1, 2000).seen.values[:, -1]
    late = times[times > 1 + 1e-9]
    assert times.min() == pytest.approx(1) and stats.kstest(late - 1, "expon").pvalue > 1e-4
    assert stats.binomtest(len(late), 2000, math.exp(-1)).pvalue > 1e-4


def test_no_brief_turn_of_a_trigger_is_stepped_over():
    assert follow("species n = 0\nat sin(time) > 0.999999999: n = n + 1", 100, 1).n.values[0, -1] == 16


@settings(max_examples=40)
@given(st.data())
def test_the_kernel_fires_events_by_the_same_rules_as_numpy(data):
    small, names = st.integers(0, 3), st.sampled_from([var("a"), var("b")])
    events = []
    for i, priority in enumerate(data.draw(st.permutations([None, None, const(1), const(2)]))):
        trigger = apply("and", var("on"), apply("le", data.draw(names), data.draw(small)))
        assignment = (data.draw(st.sampled_from("ab")), data.draw(names) + data.draw(small))
        events.append(
            Event(
                f"e{i}", trigger, (assignment,), priority, True, *data.draw(st.tuples(*[st.booleans()] * 2))
            )
        )
    stepped = Network(("a", "b"), (0.0,) * 3, (), ("on",), tuple(events), (Switch("on", 1.0),))
    turn = Event("turn", apply("le", 1.0, var(CLOCK)), (("on", const(1)),))
    timed = Network(("a", "b"), (0.0,) * 4, (), ("on", CLOCK), (*events, turn))
    found = []
    for run in (
        lambda random: turn_on(stepped, initial_states(stepped, 1, random), stepped.switches, random)[0],
        lambda _: (
            make_backend("native", timed).record(np.zeros((1, 4)), np.arange(3.0), Stream(0)).states[0, -1]
        ),
    ):
        try:
            found.append(run(np.random.default_rng(0))[:2].tolist())
        except ffs.InputError as error:
            found.append(str(error)[:30])
    assert found[0] == found[1]


@pytest.mark.parametrize(
    ("cycle", "message"),
    [
        ("age >= 1): age = 0, n = normal(n/2, 1)", r"sets 'n' to \d+\.\d+\. A count must be whole"),
        (
            "age >= 1): age = 0, n = n - poisson(100)",
            r"sets 'n' to -\d+\. A count must be whole, not negative",
        ),
        ("age >= 1): age = 0, n = binomial(n + 0.5, 0.5)", r"binomial\(n, p\) needs a whole n"),
        ("age >= 0): age = 0, n = 0", "cycle of zero length"),
        ("age > 0): age = 0, n = 0", "cycle of zero length"),
        ("age >= T): age = 0, T = 0, n = 0", "cycle of zero length"),
        ("age >= T): age = 0, T = T/2, n = 0", "cycle of zero length"),
        ("time >= T): T = T + 0*n, n = 0", "cycle of zero length"),
        ("age >= T): age = 0, T = normal(1, 2), n = 0", "cycle of zero length"),
        ("s >= 0): s = 0, n = binomial(n, 0.5)", "cycle of zero length"),
    ],
)
@pytest.mark.parametrize("command", ["simulate", "auto", "ffs"])
def test_a_fault_in_the_cycle_names_the_event(cycle, message, command):
    text = f"{STABLE}species s = 0; => s; 1; T = 1; age = 0; age' = 1\nsplit: at ({cycle}"
    with pytest.raises(ffs.InputError, match=f"Event 'split'.*{message}"):
        if command == "simulate":
            follow(text, 50, 1)
        else:
            ffs.switching_rate(ffs.load(text), "n <= 20", "n >= 90", method=command, seed=1, workers=1)


@pytest.mark.parametrize("clock", ["age", "volume", "date", "countdown"])
def test_a_reduced_model_is_the_same_model(clock):
    model = ffs.load(
        dividing(clock, f"{STABLE}k = uniform(1, 2)\nn => ; k*n/9\n", "n = max(binomial(n, 0.5, 1, 99), 2)")
    )
    sbml = Reduced(model).sbml()
    first, second = (
        ffs.simulate(m, until=5, steps=9, runs=9, seed=1, workers=1).n for m in (model, ffs.load(sbml))
    )
    assert first.equals(second)
    document = pytest.importorskip("libsbml").readSBMLFromString(sbml)
    document.checkConsistency()
    assert not document.getNumErrors(2), document.getErrorLog().toString()
