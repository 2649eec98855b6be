"""Sampled landscapes, against those of the master equation."""

import functools

import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import ffs
from ffs.exact.budget import Budget
from ffs.results.landscape_plot import draw
from ffs.sampler.histogram import Histogram

POISSON = "species X = 8\n=> X; 8\nX => ; X"
BURSTS = "species m = 1, X = 30\n=> m; 6\nm => ; 5 * m\n=> X; 25 * m\nX => ; X"
SLOW_MRNA = "species m = 3, X = 30\n=> m; 1.5\nm => ; m / 2\n=> X; 10 * m\nX => ; X"
# Its second basin holds about 1e-8 of the cells, behind a barrier that no plain trajectory crosses.
LOPSIDED = "species X = 5\n=> X; 5 + 100 * X^4 / (62^4 + X^4) + 40 * X^8 / (70^8 + X^8)\nX => ; X"
# Here the second basin settles hundreds of times as fast as the first.
UNEVEN = LOPSIDED.replace("=> X; 5", "pace := 1 + (X / 20)^4\n=> X; pace * (5").replace(
    "\nX => ; X", ")\nX => ; pace * X"
)


@pytest.mark.parametrize(
    "text",
    [POISSON, BURSTS, SLOW_MRNA, LOPSIDED, UNEVEN],
    ids=["Poisson", "bursts", "mRNA", "two basins", "two paces"],
)
@pytest.mark.long
def test_it_is_within_a_factor_of_one_and_a_half_down_to_1e_15(text):
    model = ffs.load(text)
    exact = ffs.landscape(model, "X").data.probability
    exact = exact[exact > 1e-15]
    result = ffs.landscape(model, "X", method="ffs", seed=1, workers=1)
    sampled = result.data.sel(X=exact.X)
    logs = np.log(sampled.probability / exact)
    assert result.method == "weighted ensemble" and not result.notices
    assert abs(logs).max() < np.log(1.5)
    assert np.sqrt(((logs / sampled.relative_error) ** 2).mean()) < 2.5  # neighbours err together


def test_the_cells_beside_a_gap_between_basins_are_not_stretched_over_it():
    values = {name: (name, [0, 10, 20, 300, 310], {"long_name": name}) for name in "XY"}
    probability = xarray.DataArray(np.eye(5) / 5, values)
    (mesh,) = draw(probability, None, Figure().subplots(), []).axes[0].collections
    assert np.diff(mesh.get_coordinates()[0, :, 0]).tolist() == [10] * 32


def test_a_model_that_is_too_large_is_sampled_and_its_table_has_errors(command, written, monkeypatch):
    monkeypatch.setattr("ffs.api.landscapes.Budget", functools.partial(Budget, memory=1e3))
    code, text, said = command(
        "landscape", written("species A = 9, B = 0\nA => B; A\nB => A; B"), "--of", "A / 2", "--seed", 1
    )
    head, *rows = text.splitlines()
    values, probabilities, errors = np.loadtxt(rows, delimiter=",").T
    assert (code, head) == (0, "A / 2,probability,relative_error") and "Sampled with seed 1" in said
    assert values == pytest.approx(np.arange(10) / 2)
    assert abs(probabilities[0] * 2**9 - 1) < 4 * errors[0] < 0.4


@pytest.mark.long
def test_a_reaction_that_never_fired_is_named():
    model = ffs.load(f"{POISSON}\nburst: => 40 X; 1e-11")
    (notice,) = ffs.landscape(model, "X", method="ffs", seed=1).notices
    assert notice.code == "unfired" and notice.message.startswith("burst hardly fired")


@pytest.mark.long
def test_a_count_that_grows_without_bound_has_no_landscape():
    with pytest.raises(ffs.InputError, match="without bound"):
        ffs.landscape(ffs.load("species X = 0\n=> X; 2\nX => ; X > 0"), "X", method="ffs", seed=1)


@pytest.mark.long
def test_the_mechanism_is_drawn_on_a_landscape_and_told_in_its_report(root):
    model = ffs.load(root / "models/examples/schloegl.ant")
    result = ffs.landscape(model, ["X", "2 * X + 1"], mechanism=True, seed=1)
    ax = result.plot(ax=Figure().subplots()).axes[0]
    (route,) = result.escapes["low"].mechanism.routes
    (star,) = (line for line in ax.lines if line.get_label() == "transition state from low")
    middle = route.transition_state["X"]
    assert star.get_xydata() == pytest.approx(np.array([[middle, 2 * middle + 1]]))
    assert route.description in result._page() and "long-run share of cells" in result._page()


@given(st.lists(st.tuples(st.integers(-50, 50), st.integers(-50, 50)), min_size=1, max_size=12))
def test_a_histogram_keeps_its_sums_as_it_grows(points):
    histogram = Histogram(1, 2)
    for point in points:
        place = histogram.places(np.array(point)[:, None])
        histogram.flat[0, place] += 1
    places = np.flatnonzero(histogram.flat[0])
    found = dict(zip(map(tuple, histogram.cells(places).T.tolist()), histogram.flat[0, places], strict=True))
    assert found == {point: points.count(point) for point in points}
