"""Each notebook is kept with its plots, and runs. Overriding its `parameters` cell makes it quick."""

import re
from importlib.util import find_spec
from pathlib import Path

import pytest
from repeats import long_except

nbformat = pytest.importorskip("nbformat")
nbclient = pytest.importorskip("nbclient")

FOLDER = Path(__file__).parents[2] / "notebooks"
NOTEBOOKS = sorted(path.name for path in FOLDER.glob("*.ipynb"))
QUICK = "ERROR, RUNS, WORKERS, KS = 0.5, 4, 1, [30]"


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def plots(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


def test_each_is_listed():
    assert re.findall(r"\((\S+\.ipynb)\)", (FOLDER / "README.md").read_text(encoding="utf-8")) == NOTEBOOKS


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_is_kept_with_plots_and_without_errors(name):
    notebook = nbformat.read(FOLDER / name, as_version=4)
    assert plots(notebook)
    assert not any(output.output_type == "error" for output in outputs(notebook))


@pytest.mark.parametrize("name", long_except(NOTEBOOKS, "1-first-switching-rate.ipynb"))
def test_a_notebook_runs_and_draws_the_plots_that_it_is_kept_with(name):
    notebook = nbformat.read(FOLDER / name, as_version=4)
    if any("import tellurium" in cell.source for cell in notebook.cells) and not find_spec("tellurium"):
        pytest.skip("Tellurium is not installed")
    kept = plots(notebook)
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", []):
            cell.source += "\n" + QUICK
    nbclient.execute(notebook, cwd=str(FOLDER), timeout=600)
    assert plots(notebook) == kept
