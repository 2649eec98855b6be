import numpy as np
import pytest
from sbml.sbml_samples import codes, rates
from scipy.integrate import solve_ivp

import ffs
from ffs.model.conservation import conserved_totals


@pytest.fixture
def path(shared):
    return lambda number: shared / "biomodels" / f"BIOMD{number:010}.xml"


def counts(model, **options):
    """[run, time, species]"""
    data = ffs.simulate(model, seed=1, workers=1, **options)
    return np.stack([data[name].values for name in model.network.species], axis=-1)


def differential_equations(model, until):
    changes = np.array(
        [[dict(r.change).get(s, 0) for r in model.network.reactions] for s in model.network.species]
    )
    rise = lambda _, state: changes @ model.network.propensities(state)  # noqa: E731
    return solve_ivp(rise, (0, until), model.network.initial, method="LSODA", rtol=1e-8).y[:, -1]


def test_schloegl_runs_as_it_is_with_the_exact_passage_time(path):
    model = ffs.load(path(485))
    assert (model.network.species, "dummy" in codes(model)) == (("X",), True)
    steps = np.array([reaction.change[0][1] for reaction in model.network.reactions])
    propensities = model.network.propensities(np.arange(400.0)[:, None])
    up, down = propensities[:, steps > 0].sum(axis=1), propensities[:, steps < 0].sum(axis=1)
    weights = np.cumprod([1, *(up[:-1] / down[1:])])
    assert (np.cumsum(weights) / (weights * up))[5:90].sum() == pytest.approx(297.963, rel=1e-5)


def test_the_empty_toggle_says_so_and_runs_with_genes(path):
    assert {"nothing-can-fire", "dummy"} <= set(codes(ffs.load(path(483))))
    model = ffs.load(path(483), set={"Da": 1, "Db": 1})
    assert "nothing-can-fire" not in codes(model)
    assert counts(model, until=5, steps=5, runs=4)[:, -1, :2].max() > 0


@pytest.mark.parametrize(("species", "level"), [("species_1", 156), ("species_2", 11.7)])
def test_gardners_toggle_has_its_two_states(path, species, level):
    assert "moles-as-molecules" in codes(ffs.load(path(507)))
    model = ffs.load(path(507), system_size=100, set={species: 20})
    ends = counts(model, until=15, steps=1, runs=20)[:, -1, model.network.index[species]]
    assert ends.mean() == pytest.approx(100 * level, abs=4 * ends.std() / 20**0.5 + 0.005 * 100 * level)


@pytest.mark.parametrize("number", [233, 26, 65])
def test_models_in_moles_ask_for_a_system_size(path, number):
    with pytest.raises(ffs.InputError, match="--system-size"):
        ffs.load(path(number))


def test_wilhelms_model_warns_and_stays_non_negative(path):
    model = ffs.load(path(233), system_size=2)
    assert "too-few-molecules" in codes(model)
    assert rates(model, X=1)[1] == 0
    assert counts(model, until=5, steps=200, runs=200).min() == 0


def test_mapk_is_split_and_keeps_its_totals(path):
    model = ffs.load(path(26), system_size=2)
    assert (len(model.network.reactions), "split" in codes(model)) == (16, True)
    states = counts(model, until=50, steps=10, runs=5)
    totals = model.network.evaluate([total.expr() for total in conserved_totals(model.network)], states)
    assert (totals == [1000, 100, 200]).all()
    assert (states[:, -1] != states[:, 0]).any()


def test_the_lac_operon_follows_its_differential_equations(path):
    model = ffs.load(path(65), system_size=1e5)
    runs = 160  # one in twenty has a burst, without which the sample shows neither the mean nor the variance
    ends = counts(model, until=0.5, steps=1, runs=runs)[:, -1]
    expected = differential_equations(model, 0.5)
    error = np.sqrt(np.maximum(ends.var(axis=0, ddof=1), expected) / runs)  # no less than Poisson
    assert (np.abs(ends.mean(axis=0) - expected) < 4 * error).all()


def test_the_lac_operon_has_the_rates_that_roadrunner_reads(path):
    solver = pytest.importorskip("roadrunner").RoadRunner(str(path(65)))
    assert rates(ffs.load(path(65), system_size=1e9)) == pytest.approx(1e9 * solver.getReactionRates())
