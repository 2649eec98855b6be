"""Protein levels against an independent simulation of the paper's reactions, and the depletion table."""

from functools import cache

import numpy as np
import pytest
from repeats import long, long_except

import ffs
from ffs.model.expr import evaluate
from ffs.sbml import parse_condition
from model_gen import Settings, mean_levels, to_sbml

GENERATION = 2040
# From a separate C program, good to about 1%: CI_total in the lysogen, Cro_total in the anti-immune state.
INDEPENDENT = {
    "wt": (Settings(), 287, 430),
    "bare": (Settings(loop=None, nsb=None), 461, 308),
    "wt, full": (Settings(dimerisation="full"), 287, 463),
    "121, full": (Settings(dimerisation="full", operator="121"), 117, 443),
    "323, full": (Settings(dimerisation="full", operator="323"), 234, 265),
    "OR3-, full": (Settings(dimerisation="full", operator="OR3-"), 530, 455),
    "OL3-, full": (Settings(dimerisation="full", operator="OL3-"), 483, 459),
    "bare, full": (Settings(dimerisation="full", loop=None, nsb=None), 461, 347),
}
FLEETING = ("121, full", "OR3-, full")  # their anti-immune state does not hold
LASTING = [name for name in INDEPENDENT if name not in FLEETING]


@cache
def load(variant):
    return ffs.load(to_sbml(variant))


def totals(variant, start, generations, runs):
    """CI_total and Cro_total, by run and time, after two generations to forget the starting point."""
    until, steps = generations * GENERATION, generations * 4
    data = ffs.simulate(load(variant), until=until, steps=steps, runs=runs, start=start, seed=1, workers=1)
    return data.CI_total.values[:, 8:], data.Cro_total.values[:, 8:]


@pytest.mark.parametrize("name", INDEPENDENT)
def test_the_mean_field_levels(name):
    variant, ci, cro = INDEPENDENT[name]
    levels = mean_levels(variant)
    assert levels["CI_total"] == pytest.approx(ci, rel=0.04)
    # The level leaves out the CI that leaks into a looped anti-immune state, and so lies above the mean.
    if name == "wt":
        assert cro < levels["Cro_total"] < mean_levels(Settings(dimerisation="full"))["Cro_total"]
    elif name not in FLEETING:
        assert levels["Cro_total"] == pytest.approx(cro, rel=0.04)


@pytest.mark.parametrize("name", long_except(INDEPENDENT, "wt", "121, full"))
def test_ci_in_the_simulated_lysogen(name):
    variant, expected, _ = INDEPENDENT[name]
    ci, _ = totals(variant, "lysogen", generations=30, runs=16)  # a standard error under 1%
    assert ci.mean() == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize("name", long_except(LASTING, "wt", "bare, full"))
def test_cro_in_the_simulated_anti_immune_state(name):
    variant, _, expected = INDEPENDENT[name]
    ci, cro = totals(variant, "anti_immune", generations=16, runs=64)  # a standard error of about 1%
    assert cro[cro > ci].mean() == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize("operator", ["wt", long("prm252"), long("prmup-1")])
def test_the_anti_immune_region_is_no_far_tail_of_its_basin(operator):
    variant = Settings(operator=operator, loop=None)
    model = load(variant)
    data = ffs.simulate(model, until=20 * GENERATION, steps=80, runs=16, start="anti_immune", seed=1)
    states = np.stack([data[name].values[:, 8:].ravel() for name in model.network.variables], axis=1)
    inside = model.network.evaluate([parse_condition(model, model.states["anti_immune"].condition)], states)
    assert inside.mean() > 0.03


@pytest.mark.parametrize("name", long_except(FLEETING, "121, full"))
def test_a_state_that_does_not_hold_is_left_and_has_no_one_level(name):
    variant, _, expected = INDEPENDENT[name]
    ci, cro = totals(variant, "anti_immune", generations=8, runs=128)
    assert np.mean(cro[:, -1] > ci[:, -1]) < 0.25
    # Cro falls as CI returns, so its mean depends on where the state is taken to end.
    assert cro[cro > ci].mean() < expected < cro[ci <= 40].mean()


def test_clamped_ci_stays_put_and_a_low_level_induces():
    for clamp, induced in ((5, True), (300, False)):
        ci, cro = totals(Settings(clamp_ci=clamp), "lysogen", generations=4, runs=8)
        assert np.all(ci == clamp)
        assert np.all((cro[:, -1] > 100) == induced)


# The paper's split of 300 CI: dG_nsb, free dimers, nonspecifically bound dimers, percentage free.
# Its monomers are left out: they fit no one dimerisation constant, as docs/lambda-model.md shows.
@pytest.mark.parametrize(
    ("nsb", "dimers", "bound", "free"),
    [(-2.1, 75, 37, 75), (-2.8, 48, 76, 49), (-3.5, 24, 115, 24), (-4.1, 9, 132, 12)],
)
def test_the_depletion_table(nsb, dimers, bound, free):
    model = ffs.load(to_sbml(Settings(loop=None)), set={"dG_nsb": nsb})
    pool = next(pool for pool in model.pools if ("CI", 1) in pool.weights)
    means = dict(zip(dict(pool.weights), evaluate(pool.means, {pool.id: 300.0}), strict=True))
    assert means["CI"] + 2 * means["CI2"] + 2 * means["DCI2"] == pytest.approx(300)
    # The table has no error bars: allow two Poisson deviations of the count behind each figure.
    assert means["CI2"] == pytest.approx(dimers, abs=2 * dimers**0.5)
    assert means["DCI2"] == pytest.approx(bound, abs=2 * bound**0.5)
    assert 100 - means["DCI2"] / 1.5 == pytest.approx(free, abs=2 * min(bound, 150 - bound) ** 0.5 / 1.5)
