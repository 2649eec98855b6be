"""Folders and sweeps of probabilities."""

import json
import shlex
from dataclasses import replace
from html import unescape

import pytest
from scipy import stats

import ffs
from ffs.cli import main
from ffs.sampler.estimator.tasks import Tasks

TEXT = "species X = 0; => X; k*(1 + time); k = 1"


def run(by=2, to="X >= 16", **options):
    return ffs.probability(ffs.load(TEXT), to, by, **{"method": "ffs", "seed": 3, "workers": 1} | options)


def digits(result):
    return [replace(row, seconds=0) for row in result]


def test_an_interrupted_run_resumes_to_the_same_digits_on_other_workers(tmp_path, monkeypatch):
    wait, calls = Tasks._wait, iter(range(12))
    with monkeypatch.context() as patch:

        def interrupted(tasks, future):
            if next(calls, None) is None:
                raise KeyboardInterrupt
            return wait(tasks, future)

        patch.setattr(Tasks, "_wait", interrupted)
        with pytest.raises(KeyboardInterrupt):
            run(out=tmp_path)
    assert list(tmp_path.glob("checkpoints/by-2.0/*/*/*.npz"))
    resumed = run(out=tmp_path, seed=None, workers=2)
    assert resumed[0].method == "forward flux" and digits(resumed) == digits(run())
    assert ffs.load_probabilities(tmp_path).rows == resumed.rows == run(out=tmp_path).rows


@pytest.mark.parametrize("seed", range(12))
def test_a_counted_probability_meets_the_target_by_the_error_that_it_reports(seed):
    (row,) = run(5, method="plain", error=0.02, seed=seed)
    assert row.converged and row.relative_error <= 0.02


def test_a_folder_grows_and_refuses_another_question(tmp_path):
    first = run(5, out=tmp_path)
    both = run([6, 5], out=tmp_path)
    assert both[1] == first[0] and [row.by for row in ffs.load_probabilities(tmp_path)] == [5, 6]
    assert run(5, out=tmp_path, error=0.02)[0].relative_error <= 0.02 < first[0].relative_error
    for options, message in [
        ({"to": "X > 2"}, "to was"),
        ({"seed": 4}, "seed was"),
        ({"method": "exact"}, "replace"),
    ]:
        with pytest.raises(ffs.InputError, match=message):
            run(5, out=tmp_path, **options)
    with pytest.raises(ffs.InputError, match="load_probabilities"):
        ffs.load_run(tmp_path)

    (tmp_path / "result.json").write_text("{")
    with pytest.warns(UserWarning, match="damaged-result"):
        assert digits(run(5, out=tmp_path)) == digits(first)


def test_the_command_in_the_report_repeats_the_run(tmp_path, monkeypatch, capsys):
    result = ffs.probability(ffs.load(TEXT, set={"k": 2}), "16<X", 3, method="plain", out=tmp_path, workers=1)
    page = (tmp_path / "report.html").read_text()
    assert "16<X" not in page and "data:image/png" in page
    monkeypatch.chdir(tmp_path)
    assert main([*shlex.split(unescape(page.split("<pre>")[1].split("</pre>")[0]))[3:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["probabilities"][0]["probability"] == result[0].probability


def test_a_folder_of_version_1_opens(root):
    (row,) = ffs.load_probabilities(root / "tests/runs/data/probabilities-1")
    assert (row.by, row.method, row.converged) == (2, "forward flux", True)
    assert row.interval[0] < stats.poisson(4).sf(15) < row.interval[1]


def test_a_sweep_gives_each_deadline_of_each_point(tmp_path):
    with pytest.warns(UserWarning, match="2 of 6"):
        sweep = ffs.sweep(
            TEXT, {"k": [1, 2, -1]}, to_state="X >= 16", by=[1, 2], seed=1, out=tmp_path, workers=1
        )
    found = sweep.data.sel(model="model")
    assert found["probability"].sel(k=2, by=2).item() == pytest.approx(stats.poisson(8).sf(15), rel=1e-5)
    assert found["status"].values.tolist() == [["ok", "ok"], ["ok", "ok"], ["failed", "failed"]]
    assert (tmp_path / "sweep.csv").read_text().startswith("model,k,to,by,status,probability,low,high")
    assert len(ffs.load_probabilities(tmp_path / sweep._records()[0]["folder"])) == 2
    with pytest.raises(ffs.InputError, match="probabilities was True"):
        ffs.sweep(
            "species X = 0; => X; k; X => ; X; k = 1", {"k": [1]}, "X < 1", "X >= 16", seed=1, out=tmp_path
        )


@pytest.mark.parametrize(
    "words", [["--by", "1"], ["--by", "1", "--from", "X < 1", "--to", "X > 3"], ["--start", "a"]]
)
def test_a_sweep_refuses_a_mixed_question(root, capsys, words):
    assert main(["sweep", str(root / "models/examples/gene.ant"), *words]) == 2
    assert "--" in capsys.readouterr().err
