"""`python -m ffs simulate`."""

import signal
import subprocess
import sys

import numpy as np
import pytest

import ffs
from ffs.cli import main

MODEL = "species N = 4e15, X = 0; N => X; 1e-15*N; third := X / 3"


@pytest.fixture
def simulate(tmp_path, capsys):
    def run(*options, text=MODEL):
        (tmp_path / "model.ant").write_text(text)
        code = main(
            ["simulate", str(tmp_path / "model.ant"), "--until", "2", "--steps", "4", *map(str, options)]
        )
        return code, *capsys.readouterr()

    return run


def table(text):
    header, *lines = text.splitlines()
    return dict(zip(header.split(","), np.loadtxt(lines, delimiter=",").T, strict=True))


def test_the_csv_holds_the_runs_that_python_gives(simulate):
    code, out, _ = simulate("--runs", 40, "--seed", 3)
    paths = ffs.simulate(ffs.load(MODEL), until=2, steps=4, runs=40, seed=3)
    assert code == 0
    assert out.startswith("run,time,N,X,third\n0,0,4000000000000000,0,0\n0,0.5,")
    assert np.array_equal(table(out)["run"], np.repeat(np.arange(40), 5))
    assert np.array_equal(table(out)["N"], paths.N.values.ravel())


def test_the_summary_is_that_of_the_runs(simulate):
    summary = table(simulate("--runs", 50, "--seed", 3, "--summary")[1])
    made = ffs.simulate(ffs.load(MODEL), until=2, steps=4, runs=50, seed=3).X
    assert list(summary)[:5] == ["time", "N-mean", "N-sd", "X-mean", "X-sd"]
    assert summary["X-mean"] == pytest.approx(made.mean("run").values)
    assert summary["X-sd"] == pytest.approx(made.std("run", ddof=1).values)
    assert summary["N-sd"] == pytest.approx(summary["X-sd"])


def test_one_run_has_no_standard_deviation(simulate):
    assert simulate("--summary", text="species X = 3; X => ; X")[1].splitlines()[1] == "0,3,"


def test_a_drawn_seed_is_reported_and_repeats_the_run(simulate):
    _, out, err = simulate("--runs", 5)
    assert simulate("--runs", 5, "--seed", err.split("seed: ")[1].split()[0])[1] == out


def test_notices_go_to_standard_error(simulate):
    code, out, err = simulate("--notices", text="species X = 1; pair: 2 X => ; X^2")
    assert (code, out.splitlines()[-1]) == (0, "0,2,1")
    assert "pair" in err
    assert "No reaction can fire" in err


def test_out_is_replaced_only_by_a_complete_result(simulate, tmp_path):
    target = tmp_path / "paths.csv"
    assert simulate("--seed", 1, "--out", target)[:2] == (0, "")
    assert target.read_text() == (kept := simulate("--seed", 1)[1])
    code, _, err = simulate("--out", target, text="species X = 1; drain: X => ; 1000")
    assert (code, target.read_text()) == (2, kept)
    assert "'drain'" in err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["model.ant", "paths.csv"]


@pytest.mark.parametrize("name", ["model.ant", "absent/paths.csv", "."])
def test_an_out_that_cannot_be_used_is_refused(simulate, tmp_path, name):
    code, _, err = simulate("--out", tmp_path / name)
    assert (code, err.count("\n")) == (2, 1)
    assert (tmp_path / "model.ant").read_text() == MODEL


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("event", ["", "; at (X < 0): X = 0"])
def test_ctrl_c_ends_an_endless_run_and_leaves_no_file(tmp_path, event):
    (tmp_path / "model.ant").write_text(f"species X = 0; => X; 1e9{event}")
    script = (
        "import sys, ffs.cli, ffs.api.trajectories; ffs.api.trajectories._SILENT_SECONDS = 1;"
        "code = ffs.cli.main(sys.argv[1:]); assert 'xarray' not in sys.modules; sys.exit(code)"
    )
    options = ["simulate", "model.ant", "--until", "1e6", "--steps", "1", "--seed", "1", "--out", "paths.csv"]
    with subprocess.Popen(
        [sys.executable, "-c", script, *options], cwd=tmp_path, stderr=subprocess.PIPE
    ) as process:
        try:
            assert any(b"[slow]" in line for line in process.stderr)
            process.send_signal(signal.SIGTERM)  # handled as Ctrl-C, which a background job would not receive
            assert process.wait(120) == 130
        finally:
            process.kill()
    assert [path.name for path in tmp_path.iterdir()] == ["model.ant"]
