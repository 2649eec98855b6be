"""`python -m paper`, in its quick form."""

import shutil

import pytest
from repeats import long

from paper import cli, document, runner
from paper.effort import Effort
from paper.store import RESULTS, Store


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


def quick(folder, *more):
    return cli.main(["--quick", "--workers", "1", "--out", str(folder), *more])


@pytest.fixture(
    scope="module", params=[("levels", "depletion", "induction", "stability"), long(())], ids=["some", "all"]
)
def jobs(request):
    """The beginnings of the names of the quick jobs to run. With none, all run."""
    return request.param


def only(jobs):
    return ("--only", *jobs) if jobs else ()


@pytest.fixture(scope="module")
def finished(tmp_path_factory, jobs):
    folder = tmp_path_factory.mktemp("paper")
    before = contents(RESULTS), document.PAGE.read_bytes()
    assert quick(folder, *only(jobs)) == 0
    assert (contents(RESULTS), document.PAGE.read_bytes()) == before
    return folder


@pytest.fixture
def no_drawing(monkeypatch):
    monkeypatch.setattr(cli.figures, "save_all", lambda store, folder: None)


def test_the_quick_form_runs_its_jobs_and_says_what_it_left(finished, jobs):
    store = Store(finished, quick=True)
    assert all(store.has(job.table, job.name) for job in runner.select(list(jobs), quick=True))
    assert (finished / "figures" / "bistability.png").read_bytes().startswith(b"\x89PNG")
    assert "| wt | -3.7 | -2.8 | lysogen | not computed |" in (finished / "tables.md").read_text()


def test_the_committed_results_are_those_of_the_present_model(finished):
    """The quick form has four runs, too few for an error of its own: scale the full one's instead."""
    fresh, kept = Store(finished, quick=True).read("levels"), Store().read("levels").set_index("job")
    assert len(fresh) == 4
    for row in fresh.itertuples():
        full = kept.loc[row.job]
        assert row.level == pytest.approx(
            full.level, abs=4 * full.level_error * (1 + full.runs / row.runs) ** 0.5
        )
    exact = Store(finished, quick=True).read("depletion")
    assert exact.merge(Store().read("depletion")).equals(exact)


def test_only_what_is_missing_is_run_and_gets_the_same_digits(finished, jobs, tmp_path, capsys, no_drawing):
    folder = shutil.copytree(finished, tmp_path / "copy")
    (folder / "induction.csv").unlink()
    assert quick(folder, *only(jobs)) == 0
    assert capsys.readouterr().err.startswith("[1/1] induction/")
    assert contents(folder) == contents(finished)


def test_an_interruption_keeps_the_finished_jobs(tmp_path, monkeypatch):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(Effort, "simulate", interrupt)
    assert quick(tmp_path, "--only", "depletion", "promoters") == 130
    assert list(contents(tmp_path)) == ["depletion.csv"]


def test_a_lifetime_that_runs_out_of_time_is_recorded_as_such(tmp_path, no_drawing):
    assert quick(tmp_path, "--only", "mutants", "--max-seconds", "0.001") == 0
    (row,) = Store(tmp_path, quick=True).read("lifetimes").itertuples()
    assert not row.converged
    assert not Store(tmp_path, quick=True).has("lifetimes", row.job), "the next command must try it again"
    assert f"(**not final**: {row.warnings})" in (tmp_path / "tables.md").read_text()


def test_quick_and_full_results_are_not_mixed(finished, capsys):
    before = contents(finished)
    assert cli.main(["--out", str(finished), "--only", "depletion"]) == 2
    assert "--out" in capsys.readouterr().err
    assert contents(finished) == before


def test_an_unknown_job_is_refused(tmp_path, capsys):
    assert quick(tmp_path, "--only", "table9") == 2
    assert "table9" in capsys.readouterr().err
