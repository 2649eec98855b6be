"""How the model was read: kept in a folder, and shown with the result."""

import json
import math
import re
import shlex
import shutil
from html import unescape
from pathlib import Path

import pytest
import xarray

import ffs

INPUTS = Path(__file__).parents[1] / "sbml" / "inputs"
KINASE, PASSAGE = INPUTS / "kinase.ant", ("Xp >= 70", "Xp <= 5")


@pytest.fixture
def run(command):
    return lambda *words: command("run", *words)


def test_a_folder_records_the_options_and_its_command_repeats_them(run, tmp_path, monkeypatch):
    question = [INPUTS / "pysb-schloegl.xml", "--from", "Xtot ≤ 10", "--to", "Xtot ≥ 80", "--out", tmp_path]
    code, out, _ = run(*question, "--mass-action", "--split", "auto + back", "--error", "5%", "--json")
    assert (code, round(json.loads(out)["transitions"][0]["mean_time"])) == (0, 134295)
    assert "mass action was True and is now not given" in run(*question, "--split", "r0")[2]
    command = re.search("<pre>python -m ffs.run (.*)</pre>", (tmp_path / "report.html").read_text())[1]
    assert "--split r0" in command and "--backend native --error 0.05" in command
    monkeypatch.chdir(tmp_path)
    assert "1.3429" in run(*shlex.split(unescape(command)))[1]
    (estimate,) = ffs.load_run(tmp_path).values()
    assert "__s0 (X())" in estimate.plot().axes[0].get_xlabel()


def test_important_notices_stand_beside_the_result(run, tmp_path):
    question = [INPUTS / "volume.ant", "--from", "X <= 4", "--to", "[X] >= 5", "--out", tmp_path]
    code, out, err = run(*question)
    assert re.findall(r"IMPORTANT notice \[(.*?)\]", out + err) == ["volume", "condition-units"]
    assert code == 0 and "see notice" in out
    assert (tmp_path / "report.html").read_text().count("This may change the answer") == 2
    notices = json.loads(run(*question, "--json")[1])["transitions"][0]["notices"]
    assert [notice["code"] for notice in notices if notice["important"]] == ["volume", "condition-units"]


def test_a_stored_result_of_a_misread_model_is_read_back_but_not_given_as_the_answer(tmp_path):
    shutil.copytree(Path(__file__).with_name("data") / "misread", tmp_path, dirs_exist_ok=True)
    stored = (tmp_path / "passage-1" / "result.json").read_bytes()
    assert ffs.load_run(tmp_path)[PASSAGE].mean_time < 1e5
    with pytest.warns(UserWarning, match="superseded-result"):
        model = ffs.load(tmp_path / "model.xml")
        estimate = ffs.switching_rate(
            model, *PASSAGE, order_parameter="-Xp", error=0.3, workers=1, out=tmp_path
        )
    assert abs(math.log(estimate.mean_time / 2.69e10)) < 4 * estimate.relative_error
    assert ffs.load_run(tmp_path)[PASSAGE].mean_time == estimate.mean_time
    assert (tmp_path / "passage-1" / "superseded" / "result.json").read_bytes() == stored


@pytest.mark.parametrize("seed", [None, 2**40])
def test_a_sweep_keeps_the_reading_of_its_model_and_is_saved(seed, tmp_path):
    model = ffs.load(KINASE, split=["kin"])
    sweep = ffs.sweep(model, {"Xtot": [100]}, *PASSAGE, seed=seed, workers=1)
    sweep.data.to_netcdf(tmp_path / "sweep.nc", engine="scipy")
    saved = xarray.load_dataset(tmp_path / "sweep.nc")
    assert saved.attrs["seed"] == sweep.seed
    assert saved["mean_time"].item() == pytest.approx(ffs.switching_rate(model, *PASSAGE).mean_time)
    assert "IMPORTANT" not in repr(sweep)


@pytest.mark.parametrize("loading", [{}, {"system_size": 0.333, "set": {"[Xp]": 3}}])
def test_the_total_of_an_implicit_species_has_no_derivative(loading):
    text = "-> Xp; k * (Total - Xp); Xp -> ; Xp; Xp = 4; Total = 40; k = 1"
    estimate = ffs.switching_rate(ffs.load(text, **loading), "[Xp] <= 20", "[Xp] >= 30", sensitivities=True)
    assert estimate.sensitivities["Total"].value is None
    assert estimate.sensitivities["k"].value < -1
