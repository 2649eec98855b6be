"""Rates and probabilities of models with delays, and the methods that must refuse them."""

import numpy as np
import pytest
from delays.delay_samples import INPUTS, assert_near, bioscrape, gene, with_bioscrape_delay
from scipy import stats

import ffs
from ffs.model.answer import FORWARD_FLUX, Answer, Quantity
from ffs.problem.passage import pose_passage
from ffs.solve.delays import sample_with_delays
from ffs.solve.job import Job
from ffs.solve.sampling import Sampler
from ffs.solve.settings import Settings

TURNOVER = "substanceOnly species X = 5; => X; 5; X => ; X\n"
long = pytest.mark.long


def rate(model, first, second, **options):
    model = model if isinstance(model, ffs.Model) else ffs.load(model)
    found = ffs.switching_rate(model, first, second, seed=1, workers=1, **options)
    assert found.converged
    return found


def chance(model, to, by, **options):
    (found,) = ffs.probability(model, to, by, seed=1, workers=1, **options)
    assert found.converged
    return found


def chain(threshold, lag, steps):
    """Return the gene of `gene` with a chain of that many steps in place of its lag."""
    made = [f"M{i}" for i in range(steps)]
    moves = [f"{old} => {new}; {steps / lag}*{old}" for old, new in zip(made, [*made[1:], "X"], strict=True)]
    start = f"substanceOnly species X = 5, {', '.join(f'{name} = 0' for name in made)}"
    return "\n".join([start, f"=> M0; 5 + 45*X^4/({threshold}^4 + X^4)", *moves, "X => ; X"])


def test_the_product_that_stands_only_in_an_annotation():
    found = chance(bioscrape(), "P >= 10", 20)
    assert found.interval[0] <= stats.poisson(30).sf(9) <= found.interval[1] and found.probability > 0.99
    found = chance(bioscrape(), "P >= 35", 20, error=0.02)
    assert_near(found.probability, found.relative_error, stats.poisson(30).sf(34))


@long
def test_a_rare_count_of_delayed_products():
    found = chance(bioscrape(), "P >= 60", 20)
    assert_near(found.probability, found.relative_error, stats.poisson(30).sf(59))


@pytest.mark.parametrize(
    "delay",
    [
        "type=fixed delay=0.5",
        pytest.param("type=fixed delay=4", marks=[long, pytest.mark.xfail(reason="warns not-converging")]),
        pytest.param("type=gamma k=2.5 theta=0.4", marks=long),
    ],
)
def test_a_delay_does_not_change_a_constant_supply(delay):
    """A Poisson process whose points are moved independently is the same Poisson process."""
    found = rate(with_bioscrape_delay("5", delay), "X <= 5", "X >= 25")
    assert found.method == "forward flux"
    assert_near(found.mean_time, found.relative_error, rate(TURNOVER, "X <= 5", "X >= 25").mean_time)


@long
@pytest.mark.parametrize("written", ["law", "annotation"])
def test_the_delayed_gene_agrees_with_plain_simulation(written):
    model = INPUTS / "delayed-gene.ant"
    if written == "annotation":
        model = with_bioscrape_delay("5 + 45*X^4/(26^4 + X^4)", "type=fixed delay=0.5")
    found = rate(model, "X <= 5", "X >= 48")
    assert_near(found.mean_time, found.relative_error, 1.556e5, 0.03)


@long
def test_a_flip_too_rare_to_simulate_is_the_limit_of_chains_of_steps():
    """The logarithm of a chain's time nears that of the delay as a series in 1 / steps."""
    steps = np.array([2, 4, 8])
    times = [rate(chain(34, 0.5, n), "X <= 5", "X >= 48", method="ffs", error=0.04) for n in steps]
    weights = np.linalg.inv(np.vander(1 / steps))[-1]
    limit = np.exp(weights @ np.log([one.mean_time for one in times]))
    error = np.linalg.norm(weights * [one.relative_error for one in times])
    found = rate(gene(34), "X <= 5", "X >= 48")
    print(f"chains: {times}; their limit: {limit:.3g} +- {error:.0%}; the delay: {found}")
    assert found.mean_time > 1e8
    assert_near(found.mean_time, found.relative_error, limit, error)


def test_events_that_delay_each_other_are_a_cycle():
    supply = "substanceOnly species X = 5; k = 3; => X; k; X => ; X\n"
    delayed = supply + "at 20 after (k < 4), t0 = false: k = 6; at 30 after (k > 4): k = 3"
    aged = supply + "a = 0; a' = 1; at (a >= 20): k = 6; at (a >= 50): k = 3, a = 0"
    found = rate(delayed, "X <= 3", "X >= 24")
    exact = rate(aged, "X <= 3", "X >= 24", method="exact")
    assert_near(found.mean_time, found.relative_error, exact.mean_time)


@pytest.mark.parametrize("method", ["exact", "ffs"])
def test_a_delay_that_acts_on_nothing_is_left_out(method):
    found = rate(TURNOVER + "y := delay(X, 1)", "X <= 5", "X >= 20", method=method)
    assert_near(
        found.mean_time, max(found.relative_error, 1e-6), rate(TURNOVER, "X <= 5", "X >= 20").mean_time
    )


def test_species_that_differ_only_in_their_delays_are_not_lumped():
    """Without the lag, only A + B would matter, and the chance would be over a half."""
    model = ffs.load("substanceOnly species A = 0, B = 0; => A; 1; => B; 1000*delay(A, 2)")
    found = chance(model, "A + B >= 4", 1.5, error=0.05)
    assert_near(found.probability, found.relative_error, stats.poisson(1.5).sf(3))


@pytest.mark.parametrize(
    ("text", "to", "culprit"),
    [
        ("y := delay(X, 0.5)", "y >= 25", "threshold on the delayed value of X"),
        ("species Y = 0; at 2 after (X >= 22): Y = 1", "Y == 1", "delay of event"),
    ],
)
def test_a_passage_that_is_decided_out_of_sight_is_not_trusted(text, to, culprit):
    sure = Answer(method=FORWARD_FLUX, quantity=Quantity(1e9, 0.1, (8e8, 1.2e9)))
    passage = pose_passage(ffs.load(TURNOVER + text), f"X <= 5 && !({to})", to)
    found = sample_with_delays(lambda *_: sure, Sampler.of(Job(Settings(None, 1)), passage), passage)
    (doubt,) = found.warnings
    assert doubt.code == "hidden-decision" and culprit in doubt.message


@pytest.mark.parametrize(
    "words",
    [
        "run --from X<=5 --to X>=48 --method exact",
        "run --from X<=5 --to X>=48 --method action",
        "run --from X<=5 --to X>=48 --sensitivities",
        "run --from X<=5 --to X>=48 --mechanism",
        "run --from X<=5 --to X>=48 --backend roadrunner",
        "run",
        "probability --to X>=48 --by 1 --method exact",
        "simulate --until 1 --steps 1 --backend roadrunner",
        "simulate --until 1 --steps 1 --backend gillespy2",
        "states",
        "states --vary system_size=1:2",
        "landscape --of X",
        "reduce --out {}/reduced.xml",
    ],
)
def test_what_cannot_take_a_delay_says_so(words, command, tmp_path):
    name, *rest = words.format(tmp_path).split()
    output = command(name, INPUTS / "delayed-gene.ant", *rest)
    assert output.code == 2
    assert "a delay" in output.err.strip().splitlines()[-1]


def test_steps_with_a_delayed_event_have_no_rate():
    model = ffs.load(TURNOVER + "at 5 after (time >= 2): X = X + 1")
    with pytest.raises(ffs.InputError, match=r"steps in time.*delayed event"):
        ffs.switching_rate(model, "X <= 5", "X >= 20")


def test_a_fast_species_cannot_be_delayed():
    text = "species A = 9, B = 0, C = 0; bind: A -> B; 90*A - 90*B; => C; delay(B, 1)"
    with pytest.raises(ffs.InputError, match="delay reads the fast species B"):
        ffs.load(text, fast=["bind"])


def test_a_delay_differential_equation_as_reactions():
    model = ffs.load("species X = 5; X' = 5 + delay(X, 1)/2 - X", rate_rules_as_reactions=True)
    counts = ffs.simulate(model, until=1, steps=1, runs=2000, seed=1, workers=1).X.values[:, 1]
    assert stats.ttest_1samp(counts, 7.5 - 2.5 / np.e).pvalue > 1e-3
