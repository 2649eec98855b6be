"""`ffs.simulate`."""

from dataclasses import replace

import numpy as np
import pytest

import ffs
from ffs.api import trajectories
from ffs.backends import runaway
from ffs.model.model import State

BIRTH = "species X = 0; => X; 5; half := X / 2"


def test_the_dataset_has_counts_observables_and_provenance():
    paths = ffs.simulate(ffs.load(BIRTH), until=1, steps=10, runs=3, seed=7)
    assert dict(paths.sizes) == {"run": 3, "time": 11}
    assert paths.time[3] == 0.3
    assert paths.X.dtype == np.int64
    assert np.array_equal(paths.half, paths.X / 2)
    assert (paths.seed, paths.backend) == (7, "native")


@pytest.mark.parametrize("text", [BIRTH, BIRTH + "; at (X > 3): X = 0; at (time > 1): X = 2"])
def test_the_digits_do_not_depend_on_the_workers(backend, text):
    settings = {"until": 2, "steps": 4, "runs": 20, "seed": 1, "backend": backend}
    one, two = (ffs.simulate(ffs.load(text), workers=count, **settings) for count in (1, 2))
    assert one.identical(two)
    assert len(np.unique(one.X, axis=0)) > 10


def test_a_run_that_spans_many_blocks_is_one_poisson_process(monkeypatch):
    monkeypatch.setattr(trajectories, "_BLOCK_VALUES", 16)
    paths = ffs.simulate(ffs.load(BIRTH), until=2000, steps=100, runs=5, seed=1)
    gains = np.diff(paths.X).ravel()
    assert gains.min() > 50  # none is skipped or repeated where blocks meet
    assert gains.mean() == pytest.approx(100, abs=4 * np.sqrt(100 / 500))
    assert gains.var() == pytest.approx(100, abs=4 * 100 * np.sqrt(2 / 500))


@pytest.mark.parametrize("name", ["gene", "hill", "schloegl", "toggle"])
def test_each_example_starts_inside_each_of_its_states(root, name):
    model = ffs.load(root / f"models/examples/{name}.ant")
    assert len(model.states) == 2
    for state, region in model.states.items():
        paths = ffs.simulate(model, until=0.1, steps=1, start=state, seed=1)
        first = np.array([paths[species][0, 0] for species in model.network.species])
        assert first.tolist() == list(region.start)
        assert model.network.evaluate([ffs.sbml.parse_condition(model, region.condition)], first)


def test_a_species_named_run_is_renamed():
    with pytest.warns(UserWarning, match="'run' is reported as 'run__'"):
        paths = ffs.simulate(
            ffs.load("species run = 4, run_ = 9; run => ; run; => run_; 1"), until=1, steps=1
        )
    assert (paths.run__[0, 0], paths.run_[0, 0]) == (4, 9)


def test_a_species_named_time_is_renamed():
    sbml = ffs.load("species thyme = 4; thyme => ; thyme").source.sbml.replace("thyme", "time")
    with pytest.warns(UserWarning, match="'time' is reported as 'time_'"):
        paths = ffs.simulate(ffs.load(sbml), until=100, steps=1, seed=1)
    assert (paths.time_[0].values.tolist(), paths.time.values.tolist()) == ([4, 0], [0, 100])


def test_a_model_in_which_nothing_can_fire_says_so_once():
    paths = ffs.simulate(ffs.load("species X = 0; X => ; X"), until=1, steps=2)
    assert paths.notices.count("nothing-can-fire") == 1
    assert not paths.X.any()


def test_a_start_from_which_nothing_can_fire_says_so():
    model = replace(ffs.load("species X = 5; X => ; X"), states={"empty": State("X < 1", (0,))})
    with pytest.warns(UserWarning, match="No reaction can fire"):
        ffs.simulate(model, until=1, steps=2, start="empty")


@pytest.mark.parametrize(
    "wrong",
    [
        {"until": 0},
        {"until": float("nan")},
        {"until": float("inf")},
        {"until": "1"},
        {"steps": 0},
        {"steps": 2.5},
        {"steps": 10**12},
        {"runs": -1},
        {"runs": 10**18},
        {"seed": -1},
        {"start": "nowhere"},
        {"backend": "euler"},
        {"workers": 0},
    ],
    ids=str,
)
def test_a_bad_setting_is_named(wrong):
    with pytest.raises(ffs.InputError, match=next(iter(wrong))):
        ffs.simulate(ffs.load(BIRTH), **{"until": 1, "steps": 1, **wrong})


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(trajectories, "_SILENT_SECONDS", 0)
    monkeypatch.setattr(runaway, "EVENT_LIMIT", 4 * 10**6)


@pytest.mark.parametrize("rest", ["X", "X^2", "X; at (X < 5): Y = 1"])
def test_an_explosion_is_refused(impatient, backend, rest):
    model = ffs.load(f"species X = 1, Y = 0; grow: X => 2 X; {rest}")
    with (
        pytest.warns(UserWarning, match="taking a while"),
        pytest.raises(ffs.InputError, match=r"explodes.*'grow'"),
    ):
        ffs.simulate(model, until=100, steps=1, backend=backend, workers=1, seed=1)


@pytest.mark.parametrize("text", ["=> X; 1e9", "X => 2 X; X; 2 X => X; X*(X - 1)/1e5"])
def test_a_busy_model_is_not_taken_for_an_explosion(impatient, text):
    network, pieces = ffs.load(f"species X = 1; {text}").network, []
    runaway.check_for_runaway(network, np.array(network.initial), 1e9, lambda: pieces.append(None))
    assert pieces  # the scout set out, and came back without raising
