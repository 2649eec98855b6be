"""Edge cases on every backend: sizes that change within an instant, the limits of float64, saved results."""

import pytest
import xarray

import ffs

RESIZING = "compartment c = 2; species X in c = 10; X => ; 0 * X; at time >= 1, priority=2: c = 1; "


@pytest.mark.parametrize(
    ("dose", "size", "expected"),
    [
        ("X = 10", None, 10),
        ("X = X + 1", None, 11),
        ("fromTrigger=false: X = X + 1", None, 21),
        ("X = X + 0.26", 10, 103),
    ],
)
def test_a_concentration_is_set_in_the_volume_that_an_earlier_event_left(dose, size, expected, backend):
    model = ffs.load(
        f"{RESIZING} at time >= 1, priority=1{',' if ':' in dose else ':'} {dose}", system_size=size
    )
    assert ffs.simulate(model, until=2, steps=1, backend=backend, workers=1)["X"][0, -1] == expected


@pytest.mark.parametrize("backend", ["roadrunner", "gillespy2"], indirect=True)
def test_a_count_that_reaches_2_to_the_53_is_an_error(backend):
    model = ffs.load("species X = 1; => X; 1", set={"X": 2**53 - 3})
    with pytest.raises(ffs.InputError, match=r"'X' has reached 2\^53"):
        ffs.simulate(model, until=100, steps=1, seed=1, backend=backend, workers=1)


@pytest.mark.parametrize("seed", [None, 2**40 + 1, 2**64 + 1])
def test_trajectories_are_saved_with_a_seed_that_repeats_them(seed, tmp_path):
    def simulate(seed):
        return ffs.simulate(ffs.load("species X = 1; => X; 1"), until=50, steps=5, seed=seed, workers=1)

    paths = simulate(seed)
    paths.to_netcdf(tmp_path / "paths.nc", engine="scipy")
    saved = xarray.load_dataset(tmp_path / "paths.nc")
    assert saved.equals(paths) and simulate(saved.seed).equals(paths)


def test_every_backend_runs_the_network_as_it_was_read(backend, root):
    def simulate(model, runs):
        return ffs.simulate(model, until=30, steps=30, runs=runs, seed=1, backend=backend, workers=1)

    inputs = root / "tests" / "sbml" / "inputs"
    assert set(simulate(ffs.load(inputs / "promoter.ant"), 5)["G"].values.flat) == {0, 1}
    ends = simulate(ffs.load(inputs / "copasi-nanomolar.xml"), 50)["LacI_protein"][:, -1]
    assert ends.mean() == pytest.approx(30.11, abs=4 * (30.11 / 50) ** 0.5)
    filling = ffs.load("species X = 0; J: => X; 7 - 0.07 * X^2", one_way="J")  # -9e-16 at 10
    assert simulate(filling, 1)["X"][0, -1] == 10
    with pytest.raises(ffs.InputError, match="not a number"):
        simulate(ffs.load("species X = 0, Y = 1; => Y; X/X"), 1)
