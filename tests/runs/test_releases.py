"""Folders that the releases wrote. Reports, plots and finished batches are left out of the samples, to save room.

`version-1`, `found-states`, `misread` and `sweep-1` are of the first release, and the others of the second.
"""

import csv
import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import ffs

pytestmark = pytest.mark.usefixtures("no_report")
DATA = Path(__file__).with_name("data")
UP = ("low", "high")


@pytest.fixture
def copied(tmp_path):
    return lambda name: shutil.copytree(DATA / name, tmp_path / name)


@pytest.fixture
def nothing_is_computed(monkeypatch):
    def answer_all(problems, *_):
        assert not problems

    monkeypatch.setattr("ffs.api.computation.answer_all", answer_all)


def table(folder):
    with (folder / "sweep.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    "result",
    sorted(DATA.glob("**/passage-*/result.json")),
    ids=lambda path: str(path.parent.relative_to(DATA)),
)
def test_a_stored_result_opens_with_every_number_that_it_had(result):
    stored = json.loads(result.read_text(encoding="utf-8"))["estimate"]
    estimate = ffs.load_run(result.parents[1])[stored["from_state"], stored["to_state"]]
    plain = {name: value for name, value in stored.items() if not isinstance(value, list | dict)}
    assert {name: getattr(estimate, name) for name in plain} == plain
    assert list(estimate.interval or ()) == list(stored["interval"] or ())
    assert [warning.code for warning in estimate.warnings] == [one["code"] for one in stored["warnings"]]
    json.dumps(estimate.to_json(), allow_nan=False)


def test_a_sampled_result_of_version_2_is_read_back_whole(copied, nothing_is_computed):
    folder = copied("version-2")
    stored = json.loads((folder / "passage-1/result.json").read_text(encoding="utf-8"))
    estimate = ffs.switching_rate(ffs.load(folder / "model.xml"), *UP, order_parameter="n", out=folder)
    assert (stored["version"], estimate.mean_time) == (2, stored["estimate"]["mean_time"])
    assert estimate.log10_mean_time == pytest.approx(math.log10(estimate.mean_time))
    assert estimate.interfaces["step"].prod() == pytest.approx(estimate.crossing_probability)
    assert (estimate.paths["n"].max("step") == 22).all()


def test_a_folder_of_version_2_is_finished_and_taken_further(copied, rate, digits):
    folder = copied("version-2")
    model = ffs.load(folder / "model.xml")
    assert ffs.switching_rate(model, "high", "low", out=folder).converged  # it is listed, but has no result
    with pytest.warns(UserWarning, match="other-version"):
        further = rate(model, order_parameter="n", out=folder)
    assert digits(further) == digits(rate(model, order_parameter="n")) == digits(ffs.load_run(folder)[UP])
    assert json.loads((folder / "passage-1/result.json").read_text(encoding="utf-8"))["version"] == 3


def test_stored_sensitivities_are_read_back(copied, nothing_is_computed):
    folder = copied("solved-2")
    estimate = ffs.switching_rate(
        ffs.load(folder / "model.xml"), "n >= 2", "n <= 0", sensitivities=True, out=folder
    )
    assert estimate.mean_time == pytest.approx(1 / (2 * 0.5) + 1 / 0.5)
    assert estimate.sensitivities["k"].value == pytest.approx(-1)


def test_stored_lifetimes_are_read_back(copied):
    folder = copied("lifetimes-2")
    stored = (folder / "passage-1/result.json").read_bytes()
    young = ffs.lifetimes(ffs.load(folder / "model.xml"), "young", out=folder).escapes["young"]
    assert young.mean_time == pytest.approx(1 / 4e-6)
    assert {name: one.share for name, one in young.exits.items()} == pytest.approx({"a": 0.75, "b": 0.25})
    assert (folder / "passage-1/result.json").read_bytes() == stored


def test_a_folder_of_probabilities_takes_another_deadline(copied):
    folder = copied("probabilities-1")
    (old,) = ffs.load_probabilities(folder)
    rows = ffs.probability(ffs.load(folder / "model.xml"), "X >= 16", [2, 4], out=folder).rows
    assert rows[0] == old and rows == ffs.load_probabilities(folder).rows
    assert rows[1].probability == pytest.approx(stats.poisson(12).sf(15), rel=1e-5)


def test_a_sweep_of_rates_takes_another_point(copied, gene_file):
    folder = copied("sweep-1")
    (old,) = table(folder)
    ffs.sweep({"gene": gene_file}, {"K": [102, 103]}, *UP, workers=1, out=folder)
    kept, added = table(folder)
    assert list(kept.items())[: len(old)] == list(old.items())  # new columns come last
    assert added["status"] == "ok" and float(added["mean_time"]) > float(old["mean_time"])


def test_a_sweep_of_probabilities_takes_another_point(copied):
    folder = copied("sweep-2")
    old = table(folder)
    model = folder / old[0]["folder"] / "model.xml"
    sweep = ffs.sweep(
        {"model": model}, {"k": [1, 2, 3]}, to_state="X >= 16", by=[1, 2], workers=1, out=folder
    )
    assert table(folder)[:4] == old
    means = np.outer([1, 2, 3], [1.5, 4])
    assert sweep.data["probability"].values[0] == pytest.approx(stats.poisson(means).sf(15), rel=1e-5, abs=0)


def test_a_result_that_did_not_converge_is_computed_anew_only_by_another_method(
    tmp_path, written, monkeypatch
):
    model = ffs.load(written("species X = 0\n=> X; 100\nX => ; X\n"))

    def run(method):
        return ffs.switching_rate(
            model, "X <= 5", "X >= 60", method=method, seed=1, workers=1, out=tmp_path / "run"
        )

    with pytest.warns(UserWarning, match="not-metastable"):
        failed = run("ffs")
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="not-metastable"):
        patch.setattr("ffs.solve.choice._METHODS", {})
        assert run("ffs").seconds == failed.seconds
    with pytest.warns(UserWarning):
        assert run("exact").method == "master equation" != failed.method
