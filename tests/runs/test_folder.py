import errno
import json
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from repeats import long, long_except

import ffs
from ffs.cli import main
from ffs.runs import files

pytestmark = pytest.mark.usefixtures("no_report")
UP = ("low", "high")


@pytest.fixture(scope="module")
def reference(rate, digits):
    return {error: digits(rate(error=error)) for error in (0.2, 0.07)}


@pytest.fixture(scope="module")
def finished(tmp_path_factory, rate):
    folder = tmp_path_factory.mktemp("finished")
    rate(out=folder)
    return folder


@pytest.fixture
def out(tmp_path, finished):
    return shutil.copytree(finished, tmp_path / "run")


def test_a_finished_run_loads_back_and_is_not_run_again(out, rate, digits, reference, computed):
    assert digits(ffs.load_run(out)[UP]) == reference[0.2]
    assert digits(rate(out=out, seed=None)) == reference[0.2]
    assert not computed
    assert {path.parent.parent.name for path in out.rglob("tuning")} == {"traps"}  # a search has no plan


def test_a_tighter_error_only_adds_batches(tmp_path, rate, digits, reference, computed):
    loose = rate(out=tmp_path)
    tight = rate(out=tmp_path, error=0.07)
    assert digits(tight) == digits(ffs.load_run(tmp_path)[UP]) == reference[0.07]
    assert tight.replicates > loose.replicates
    assert len(set(computed)) == len(computed)
    with pytest.warns(UserWarning, match="tighter-result"):
        assert digits(rate(out=tmp_path)) == reference[0.07]


def test_tuning_resumes_with_what_it_had_learned(plane_file, tmp_path, rate, digits, computed, monkeypatch):
    def run(**options):
        return rate(ffs.load(plane_file, set={"a": 110}), ("U_high", "V_high"), **options)

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("ffs.runs.checkpoints.Checkpoints.plan", lambda self, tune: interrupt(tune()))
        run(out=tmp_path)
    assert "fit" in dict(computed)
    computed.clear()
    resumed = run(out=tmp_path)
    assert set(dict(computed)) == {"run_batch"}
    assert digits(resumed) == digits(run(workers=2))


def test_running_out_of_time_loses_no_result(out, rate, digits, reference):
    with pytest.warns(UserWarning, match="out-of-time"):
        late = rate(out=out, error=0.001, max_seconds=1e-9)
    assert not late.converged
    assert late.mean_time == ffs.load_run(out)[UP].mean_time
    assert digits(ffs.load_run(out)[UP]) == reference[0.2]


def test_a_run_with_no_estimate_loads_and_resumes(tmp_path, rate, digits, reference):
    with pytest.warns(UserWarning, match="out-of-time"):
        nothing = rate(out=tmp_path, max_seconds=1e-9)
    assert digits(ffs.load_run(tmp_path)[UP]) == digits(nothing)
    assert digits(rate(out=tmp_path)) == reference[0.2]


def test_both_directions_share_a_folder_and_its_seed(gene_file, tmp_path, capsys):
    command = [
        "run",
        str(gene_file),
        "--method",
        "ffs",
        "--error",
        "0.2",
        "--workers",
        "1",
        "--out",
        str(tmp_path),
        "--json",
    ]
    assert main([*command, "--from", "high", "--to", "low", "--seed", "5"]) == 0
    assert main(command) == 0
    first, second = map(json.loads, capsys.readouterr().out.splitlines())
    assert second["seed"] == 5
    assert second["transitions"][1] == first["transitions"][0]
    assert set(ffs.load_run(tmp_path)) == {UP, UP[::-1]}


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 2}, "seed was 1 and is now 2"),
        ({"backend": "roadrunner"}, "backend was 'native' and is now 'roadrunner'"),
        ({"order_parameter": "2*n"}, r"order parameter was 'n' and is now '2\*n'"),
        ({"interfaces": [30, 60]}, "interfaces was not given"),
        ({"states": ("low", "n >= 150")}, "to was 'high' and is now 'n >= 150'"),
        ({"set": {"K": 95}}, "set K was not given and is now 95"),
        ({"edit": ("K = 102", "K = 95")}, "differs in parameter K"),
        ({"edit": ("n => ; n", "n => ; 2*n")}, "differs in reaction decay"),
        ({"edit": ("&gt;= 162", "&gt;= 160")}, "differs in the annotation"),
    ],
)
def test_a_different_run_is_refused_by_name(change, named, out, gene_file, rate, contents):
    options, before = dict(change), contents(out)
    text = gene_file.read_text().replace(*options.pop("edit", ("", "")))
    with pytest.raises(ffs.InputError, match=named):
        rate(ffs.load(text, set=options.pop("set", None)), out=out, **options)
    assert contents(out) == before


def test_a_comment_does_not_make_a_different_model(out, rate, computed):
    text = (out / "model.xml").read_text().replace("<listOfSpecies>", "<!-- a remark -->\n<listOfSpecies>")
    assert rate(ffs.load(text), out=out).converged
    assert not computed


@pytest.mark.parametrize("name", ["thesis.tex", "report.html", "run.json"])
def test_other_files_are_left_alone(name, tmp_path, rate):
    (tmp_path / name).write_text('{"mine": 1}')
    for place in (tmp_path, tmp_path / name, tmp_path / name / "below"):
        with pytest.raises(ffs.InputError, match="folder"):
            rate(out=place)
    assert [path.name for path in tmp_path.iterdir() if path.name != ".ffs-lock"] == [name]
    assert (tmp_path / name).read_text() == '{"mine": 1}'


def test_an_unwritable_folder_is_refused_and_can_be_read(out, rate, contents):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(shutil.copytree(out, name, dirs_exist_ok=True))
        for path in (folder, *folder.rglob("*")):
            path.chmod(0o555)
        user = os.geteuid()
        os.seteuid(user or 65534)  # root could write anyway
        try:
            with pytest.raises(ffs.InputError, match=r"Cannot write in .*Permission denied"):
                rate(out=folder, error=0.07)
            assert ffs.load_run(folder)[UP].converged
        finally:
            os.seteuid(user)
        assert contents(folder) == contents(out)


@pytest.mark.parametrize("room", long_except(range(8), 0, 3, 7))
def test_a_disk_that_fills_at_any_write(room, tmp_path, rate, digits, reference, monkeypatch):
    left = iter(range(room))

    def fsync(_):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(ffs.InputError, match=r"No space left.*Free some"):
        patch.setattr(os, "fsync", fsync)
        patch.setattr("ffs.runs.checkpoints._PERIOD", 1000)  # the writes are then the same eight each time
        rate(out=tmp_path)
        rate(out=tmp_path, error=0.07)
    assert not any(tmp_path.rglob("*.partial"))
    assert digits(rate(out=tmp_path)) == reference[0.2]


def test_a_write_cut_short_leaves_the_earlier_result(out, gene_file, spawn, digits, reference):
    import resource

    question = ["--from", "low", "--to", "high", "--method", "ffs", "--error", 0.07, "--workers", 1]
    child = spawn(
        *["-m", "ffs.run", gene_file, *question, "--out", out],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
    )
    printed, complaint = child.communicate(timeout=300)
    assert (child.returncode, printed) == (2, "")
    assert complaint.startswith("error: Cannot write in") and complaint.count("\n") == 1
    assert digits(ffs.load_run(out)[UP]) == reference[0.2]


def truncate(data):
    return data[: len(data) // 2]


def change_a_digit(data):
    at = data.index(b"1", len(data) // 2) if b"1" in data[len(data) // 2 :] else data.index(b"1")
    return data[:at] + b"2" + data[at + 1 :]


@pytest.mark.parametrize("damage", [truncate, change_a_digit])
@pytest.mark.parametrize("pattern", [long("plan/*.npz"), "batches-*/*.npz", "result.json", "paths.csv"])
def test_damaged_work_is_named_and_done_again(pattern, damage, out, rate, digits, reference):
    file = next(out.rglob(pattern))
    file.write_bytes(damage(file.read_bytes()))
    if file.suffix != ".npz":
        with pytest.raises(ffs.InputError, match=f"{file.name} is missing, cut short or changed"):
            ffs.load_run(out)
    with pytest.warns(UserWarning, match=f"damaged.*{file.name}"):
        assert digits(rate(out=out, error=0.07)) == reference[0.07]


def test_work_by_other_code_is_never_mixed_in(out, rate, digits, reference, computed, monkeypatch, contents):
    kept = {path: data for path, data in contents(out).items() if path.suffix == ".npz"}
    monkeypatch.setattr("ffs.runs.checkpoints.fingerprint", lambda backend: "other")
    assert digits(rate(out=out)) == reference[0.2]
    assert not computed
    with pytest.warns(UserWarning, match="other-version"):
        rate(out=out, error=0.07)
    assert "survey" in dict(computed)
    assert kept.items() <= contents(out).items()


def test_a_folder_of_version_1_opens_whole():
    folder = Path(__file__).with_name("data") / "version-1"
    run = ffs.load_run(folder)
    assert list(run) == [UP, UP[::-1]]
    for i, estimate in enumerate(run.values(), 1):
        stored = json.loads((folder / f"passage-{i}" / "result.json").read_text())
        assert estimate.converged
        assert estimate.mean_time == stored["estimate"]["mean_time"]
        assert estimate.interfaces["level"].values.tolist() == stored["interfaces"]["level"]
        assert estimate.convergence["mean_time"][-1] == estimate.mean_time
        assert estimate.paths["weight"].sum() == pytest.approx(1)
        assert all(ax.lines for ax in estimate.plot().axes)
    assert (run[UP].paths["n"].max("step") == 162).all()


def test_a_folder_of_version_1_can_be_taken_further(tmp_path, rate, digits):
    shutil.copytree(Path(__file__).with_name("data") / "version-1", tmp_path, dirs_exist_ok=True)
    model = ffs.load(tmp_path / "model.xml")
    assert digits(rate(model, out=tmp_path, error=0.19)) == digits(rate(model, error=0.19))


def test_a_folder_of_version_1_keeps_the_states_that_it_found(tmp_path, capsys, computed):
    data = Path(__file__).with_name("data")
    shutil.copytree(data / "found-states", tmp_path, dirs_exist_ok=True)
    stored = ffs.load_run(tmp_path)
    assert main(["run", str(data / "unnamed.ant"), "--out", str(tmp_path), "--json"]) == 0
    transitions = json.loads(capsys.readouterr().out)["transitions"]
    assert [t["mean_time"] for t in transitions] == [e.mean_time for e in stored.values()] and not computed
    assert transitions[0]["conditions"] == {"X_low": "X <= 6", "X_high": "X >= 50"}


@pytest.mark.parametrize(("name", "kind"), [("run.json", "ffs run"), ("passage-1/result.json", "ffs result")])
def test_a_newer_format_is_refused_by_name(name, kind, out, rate, contents):
    (out / name).write_bytes(files.versioned_json(kind, 99, {}))
    before = contents(out)
    for use in (lambda: ffs.load_run(out), lambda: rate(out=out)):
        with pytest.raises(ffs.InputError, match=f"version 99 of the format '{kind}'.*Upgrade"):
            use()
    assert contents(out) == before
