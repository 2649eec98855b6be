"""Rate rules that read only each other and the time are inputs, and one that settles has the rate of its limit."""

import math
from pathlib import Path

import numpy as np
import pytest
from sbml.sbml_samples import codes, rates
from scipy import linalg, special

import ffs
from ffs.problem.protocol import after_protocol

INPUTS = Path(__file__).with_name("inputs")
GENE = "substanceOnly species X = 0; X => ; X; "


def course(rules, times):
    """The values of `u`, as a simulation reports them."""
    model = ffs.load(f"{GENE}=> X; 1e-3*abs(u); {rules}")
    return ffs.simulate(model, until=times[-1], steps=len(times) - 1, seed=1, workers=1)["u"].values[0]


def mean_time(text):
    return ffs.switching_rate(ffs.load(text), "X <= 3", "X >= 20", method="exact").mean_time


def test_a_boundary_species_is_an_input_as_a_parameter_is():
    model = ffs.load(INPUTS / "input-rate-rule.ant")
    counts = ffs.simulate(model, until=4, steps=1, runs=4000, seed=1, workers=1)["X"].values[:, -1]
    mean = 10 / 0.7 * (math.exp(-1.2) - math.exp(-4))
    assert abs(counts.mean() - mean) < 4 * math.sqrt(mean / len(counts))
    assert not any(notice.important for notice in model.notices)


def test_another_species_is_an_input_only_with_an_important_notice():
    text = f"{GENE}=> X; u; species u = 10; u' = -0.3*u"
    assert ffs.load(text).notices[0].important
    assert "noiseless-species" not in codes(ffs.load(text.replace("species u", "species $u")))
    assert "u" in ffs.load(text, rate_rules_as_reactions=True).network.species


@pytest.mark.parametrize(
    ("rules", "until", "exact"),
    [
        ("u = 0; g = 10; g' = -g; u' = g - 0.3*u", 200, lambda t: (np.exp(-0.3 * t) - np.exp(-t)) / 0.07),
        ("u = 0; g = 1e-9; h = 0; g' = -g; h' = g - h; u' = h - u", 50, lambda t: 5e-10 * t * t * np.exp(-t)),
        ("u = 2; v = 0; u' = v; v' = 1 - u", 200, lambda t: 1 + np.cos(t)),
        ("u = 2; u' = cos(time)", 200, lambda t: 2 + np.sin(t)),
        ("u = 2; u' = -u^2", 1e4, lambda t: 2 / (1 + 2 * t)),
        ("u = 9; u' = -u/(1 + u)", 20, lambda t: special.lambertw(9 * np.exp(9 - t)).real),
        ("u = 0; v = 0; u' = v; v' = 1 + 0*u", 30, lambda t: t * t / 2),
        ("u = 1; v = 0; u' = v; v' = u", 5, np.cosh),
        ("u = 0; u' = exp(-(time - 100)^2)", 200, lambda t: math.sqrt(math.pi) / 2 * special.erfc(100 - t)),
        (
            "u = 0; u' = piecewise(2, time < 5, 0) - u",
            20,
            lambda t: 2 * (np.exp(np.minimum(t, 5) - t) - np.exp(-t)),
        ),
        ("k = 3; species $S = 2; u = 0; u' = k*S", 5, lambda t: 6 * t),
    ],
)
def test_an_input_follows_its_equations(rules, until, exact):
    times = np.linspace(0, until, 401)
    assert course(rules, times) == pytest.approx(exact(times), abs=2e-7 * exact(times).max())


def test_events_dose_a_linear_system_of_inputs():
    rules = "compartment c = 2; species $g in c = 0, $u in c = 1; R = 0; g' = R - g; u' = g - 0.3*u + 0.1\n"
    rules += (
        "at time >= 1.05: g = g + 5\nat time >= 3.05: R = 2\nat time >= 3.05: u = u/2\nat time >= 6.05: R = 0"
    )
    system = np.array([[-1, 0, 1, 0], [1, -0.3, 0, 0.1], [0, 0, 0, 0], [0, 0, 0, 0]])  # of g, u, R and 1
    doses = {21: (1, [5, 0, 0, 0]), 61: ([1, 0.5, 1, 1], [0, 0, 2, 0]), 121: ([1, 1, 0, 1], 0)}
    state, step, expected = np.array([0.0, 1, 0, 1]), linalg.expm(0.05 * system), []
    for i in range(201):
        factor, added = doses.get(i, (1, 0))
        state = state * factor + added
        expected.append(2 * state[1])  # in molecules
        state = step @ state
    assert course(rules, np.linspace(0, 10, 101)) == pytest.approx(expected[::2], abs=1e-5)


def test_reactions_and_triggers_follow_an_integrated_input():
    text = "substanceOnly species X = 0; => X; u; u = 2; v = 0; u' = v; v' = 1 - u; t = 0; seen := t\n"
    model = ffs.load(text + "at u < 0.5: t = time")
    paths = ffs.simulate(model, until=20, steps=1, runs=400, seed=1, workers=1)
    mean = 20 + math.sin(20)
    assert abs(paths["X"][:, -1].mean() - mean) < 4 * math.sqrt(mean / 400)
    assert paths["seen"].values[:, -1] == pytest.approx(2 * math.pi * (2 + 1 / 3), abs=1e-6)


def test_an_integrated_input_can_be_written_out(command, written, tmp_path):
    text = f"{GENE}=> X; u; u = 2; u' = -u^2/(1 + u)"
    assert command("reduce", written(text), "--out", tmp_path / "out.xml").code == 0
    first, second = (rates(ffs.load(source), **{"<time>": 1.5}) for source in (text, tmp_path / "out.xml"))
    assert first == pytest.approx(second)


def test_equations_of_parameters_alone_are_not_taken_for_inputs():
    with pytest.raises(ffs.InputError, match=r"no noise.*--rate-rules-as-reactions"):
        ffs.load("x = 1; y = 0; x' = 9/(1 + y^2) - x; y' = 9/(1 + x^2) - y")


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ("u' = u^2", "ends at about time 1"),
        ("u' = piecewise(1, time % 24 < 1, 0) - u", "with an event"),
        ("u' = -u^3; at time > 1: u = 2", "must be linear"),
        ("u' = X", "reads a species.*--rate-rules-as-reactions"),
    ],
)
def test_what_is_no_input_is_refused(rules, words):
    with pytest.raises(ffs.InputError, match=f"rate rule for 'u'.*{words}"):
        ffs.load(f"{GENE}=> X; u; u = 1; {rules}")


def test_an_input_that_settles_has_the_time_of_its_limit():
    result = ffs.switching_rate(ffs.load(INPUTS / "settling-input.ant"), "X <= 3", "X >= 20")
    assert result.mean_time == pytest.approx(mean_time(f"{GENE}=> X; 3"), rel=1e-9)
    assert any("settles" in notice.message for notice in result.notices)


@pytest.mark.parametrize(
    "law",
    [
        "3 + 5*exp(-time/4)",
        "3*(1 - 0.5^time)",
        "3 + time^3*exp(-time)",
        "3*time^2/(4 + time^2)",
        "3*(1 + X)*time/(2 + time)/(1 + X)",
        "max(8 - time, 3)",
        "min(time, 3)",
        "3*tanh(time - 1)^2",
        "6/(2 + exp(5 - time))",
        "3*exp(time)/(7 + exp(time))",
        "3 + exp(-(time - 9)^2)*(1 + sin(time))",
        "3 + X*u/(1 + X + u); u = 10; u' = -0.3*u",
        "u; u = 0.1; u' = u*(3 - u)",
        "u; u = 0; g = 9; g' = -g; u' = 3 + g - u",
        "piecewise(9, u > 1, 3); u = 10; u' = -u",
        "3 + u; u = 0; u' = -0.3*u; at time >= 2: u = u + 9",
        "3 + u; u = 0; g = 0; g' = -g; u' = g - u; at time >= 2: g = 9",
        "3 + piecewise(exp(t0 - time), time >= 2, 0); t0 = 0; at time >= 2: t0 = time",
        "k + exp(-time); k = 1; at time >= 7: k = 3",
    ],
)
def test_limits(law):
    settled = after_protocol(ffs.load(f"{GENE}=> X; {law}"))
    assert not settled.network.reads_time and not settled.network.ages
    assert rates(settled, X=4) == pytest.approx([4, 3], rel=1e-7)
    assert after_protocol(settled) is settled


@pytest.mark.parametrize(
    "law",
    [
        "1 + sqrt(time)",
        "2 + sin(ln(1 + time))",
        "3/(1 + X*time)",  # at X = 0 it has another limit
        "piecewise(1, X < 5 + exp(-time), 3)",  # and this at X = 5
        "floor(4 - exp(-time))",
        "k + exp(-time); k = 1; at exp(-time) < 0.5: k = 3",
        "k + exp(-time); k = 1; at time > 1: k = exp(-time)",
    ],
)
def test_a_limit_that_is_in_doubt_is_not_taken(law):
    with pytest.raises(ffs.InputError, match="never settles"):
        mean_time(f"{GENE}=> X; {law}")


def test_a_transient_that_leaves_a_random_total_has_no_one_rate():
    with pytest.raises(ffs.InputError, match="leave of G differs from run to run"):
        mean_time(f"{GENE}species G = 1; => G; time*exp(-time); => X; 3*G")


def test_an_input_that_settles_into_a_cycle_has_the_time_of_that_cycle():
    cycle = mean_time(f"{GENE}=> X; 6 + sin(time)")
    assert mean_time(f"{GENE}=> X; (1 - exp(-time))*(6 + sin(time))") == pytest.approx(cycle, rel=1e-4)
    assert mean_time(f"{GENE}=> X; u; u = 0; u' = 6 + sqrt(2)*sin(time) - u") == pytest.approx(
        cycle, rel=1e-3
    )
