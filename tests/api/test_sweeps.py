import csv
import io
import json

import numpy as np
import pytest

import ffs
from ffs.cli import main
from ffs.solve import choice

QUICK = {"method": "ffs", "error": 0.2, "seed": 1, "workers": 1}


def exact_time_up(K):
    n = np.arange(162)
    births = 10 + 190 * n**2.2 / (K**2.2 + n**2.2)
    steps = [1 / births[0]]
    for count in n[1:]:
        steps.append((1 + count * steps[-1]) / births[count])
    return sum(steps[10:])


@pytest.fixture
def no_plot(monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)


def test_bad_points_are_recorded_and_the_others_are_right(quick_gene, tmp_path):
    with pytest.warns(UserWarning, match="2 of 4 results are not ok"):
        result = ffs.sweep(quick_gene, {"K": [-5, 50, 101, 103]}, "low", "high", out=tmp_path, **QUICK)
    data = result.data.squeeze()
    assert data["status"].values.tolist() == ["failed", "monostable", "ok", "ok"]
    assert "synthesis" in data["message"].sel(K=-5).item()
    for K in (101, 103):
        point = data.sel(K=K)
        assert abs(np.log(point["mean_time"] / exact_time_up(K))) < 4 * point["relative_error"]
        assert point["low"] < point["mean_time"] < point["high"]

    rows = list(csv.DictReader(io.StringIO((tmp_path / "sweep.csv").read_text())))
    assert rows[0]["mean_time"] == ""
    assert len({row["seed"] for row in rows}) == 4
    stored = ffs.load_run(tmp_path / rows[3]["folder"])["low", "high"]
    assert float(rows[3]["mean_time"]) == stored.mean_time == data["mean_time"].sel(K=103)
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")
    bars = [bar for bar in result.plot().axes[0].collections[0].get_segments() if len(bar)]
    assert bars[-1].ravel() == pytest.approx([103, stored.interval[0], 103, stored.interval[1]], rel=1e-12)
    assert len(bars) == 2


def test_a_second_state_that_is_not_metastable_is_noticed(quick_gene):
    with pytest.warns(UserWarning):
        data = ffs.sweep(quick_gene, {"K": [125]}, "low", "high", **QUICK).data
    assert data["status"].item() == "monostable"
    assert data["message"].item().startswith("From high")


@pytest.mark.usefixtures("no_plot")
def test_a_sweep_resumes_grows_and_refuses_a_change(quick_gene, gene_file, tmp_path, computed):
    def sweep(values, model=quick_gene, **options):
        return ffs.sweep({"g": model}, {"K": values}, "low", "high", **QUICK | options).data

    sweep([102], out=tmp_path)
    resumed = sweep([101, 102], out=tmp_path, seed=None)
    assert len(set(computed)) == len(computed)
    assert resumed.drop_vars("seconds").equals(sweep([101, 102]).drop_vars("seconds"))
    with pytest.raises(ffs.InputError, match="seed was 1 and is now 2"):
        sweep([102], out=tmp_path, seed=2)
    with pytest.raises(ffs.InputError, match="differs in parameter h"):
        sweep([102], gene_file.read_text().replace("h = 2.2", "h = 2.3"), out=tmp_path)


def test_a_fault_in_one_point_does_not_end_the_sweep(quick_gene, monkeypatch):
    def answer_all(problems, *args):
        return choice.answer_all(problems, *args) if problems[0].model.source.set["K"] == 102 else 1 / 0

    monkeypatch.setattr("ffs.api.computation.answer_all", answer_all)
    with pytest.warns(UserWarning):
        data = ffs.sweep(quick_gene, {"K": [101, 102]}, "low", "high", **QUICK).data.squeeze()
    assert data["status"].values.tolist() == ["failed", "ok"]
    assert "ZeroDivisionError" in data["message"].sel(K=101).item()


def test_several_files_with_names_that_stay_text(gene_file, tmp_path, capsys):
    (tmp_path / "=1+1.ant").write_text(gene_file.read_text().replace('"low"', '"&lt;script&gt;$\\x$"'))
    models = [str(tmp_path / "=1+1.ant"), str(tmp_path / "absent.xml")]
    command = [
        "sweep",
        *models,
        "--error",
        "0.2",
        "--seed",
        "1",
        "--workers",
        "1",
        "--out",
        f"{tmp_path}/out",
    ]
    assert main([*command, "--csv"]) == 3
    printed = capsys.readouterr().out
    assert printed == (tmp_path / "out" / "sweep.csv").read_text()
    rows = list(csv.DictReader(io.StringIO(printed)))
    assert [(row["model"], row["status"]) for row in rows] == [("'=1+1", "ok")] * 2 + [
        ("absent", "failed")
    ] * 2
    assert rows[0]["from"] == "<script>$\\x$"
    main([*command, "--json"])
    assert json.loads(capsys.readouterr().out)["rows"][0]["model"] == "=1+1"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--vary K", "not an id with values"),
        ("--vary K=1:2", "not an id with values"),
        ("--vary K=0:1:3:log", "not an id with values"),
        ("--vary K=1,nan", "finite numbers"),
        ("--vary K=1,1", "given twice"),
        ("--vary K=1 --vary K=2", "varied twice"),
        ("--vary K=1 --set K=2", "both set and varied"),
        ("--vary Q=1,2", "Cannot set 'Q'"),
        ("--vary K=1:2:1000 --vary h=1:2:1000", "1000000 points"),
        ("--from low", "go together"),
    ],
)
def test_bad_input_makes_nothing(words, cause, gene_file, tmp_path, capsys):
    assert main(["sweep", str(gene_file), *words.split(), "--out", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_states_that_are_not_named_are_found_at_each_point(gene_file, tmp_path):
    unnamed = gene_file.read_text().replace("//@", "//")
    with pytest.warns(UserWarning):
        ffs.sweep(unnamed, {"K": [50, 100]}, out=tmp_path, **QUICK)
    rows = list(csv.DictReader(io.StringIO((tmp_path / "sweep.csv").read_text())))
    assert [row["status"] for row in rows] == ["monostable"] * 2 + ["ok"] * 2

    row = rows[-1]  # its folder alone is enough to repeat it
    model = ffs.load(tmp_path / row["folder"] / "model.xml", set={"K": 100})
    again = ffs.switching_rate(model, row["from"], row["to"], **QUICK | {"seed": int(row["seed"])})
    assert again.mean_time == float(row["mean_time"])


@pytest.mark.parametrize(
    ("values", "scale"),
    [("1:4:3:log", "log"), ("4:1:4:log", "log"), ("1:4:3", "linear"), ("0,1,100", "linear")],
)
def test_values_in_equal_ratios_get_a_logarithmic_axis(
    values, scale, command, written, tmp_path, monkeypatch
):
    drawn = []
    monkeypatch.setattr("ffs.results.figures.png", lambda figure, dpi: drawn.append(figure) or b"")
    model = written("species X = 0; => X; 1 + k; k = 1")
    words = "--to", "X >= 3", "--by", 1, "--out", tmp_path / "sweep"
    assert command("sweep", model, "--vary", f"k={values}", *words).code == 0
    assert drawn[0].axes[0].get_xscale() == scale
