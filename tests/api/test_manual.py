import re
import runpy

import pytest
from matplotlib import pyplot

from ffs.model.notices import Code


@pytest.fixture
def run_page(root, tmp_path, monkeypatch):
    """Runs a page's Python in a folder of its own, and gives its variables."""
    (tmp_path / "models").symlink_to(root / "models")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pyplot, "show", lambda: None)

    def run_page(page):
        variables = {}
        for block in re.findall(r"```python\n(.*?)```", (root / page).read_text(encoding="utf-8"), re.S):
            exec(block, variables)
        return variables

    yield run_page
    pyplot.close("all")


def test_the_readme_samples_a_rare_flip_unaided_and_fills_each_panel(run_page):
    estimate = run_page("README.md")["estimate"]
    assert estimate.converged and estimate.learned and estimate.mean_time > 1e15
    assert [bool(ax.lines) for ax in pyplot.gcf().axes] == [True] * 3


def test_the_tutorial_runs_and_its_two_answers_agree(run_page, tmp_path):
    page = run_page("docs/tutorial.md")
    sampled, exact = page["sampled"], page["exact"]
    assert page["run"].U.min() > page["run"].V.max()
    assert exact.method == "master equation" and exact.mean_time == pytest.approx(4.5593e15, rel=1e-4)
    assert sampled.converged and abs(sampled.mean_time / exact.mean_time - 1) < 4 * sampled.relative_error
    assert (tmp_path / "runs/tutorial/report.html").exists()


def test_the_page_on_dividing_cells_gives_the_lifetimes_in_its_table(run_page):
    page = run_page("docs/dividing.md")
    assert [page["before"].generations, page["after"].generations] == pytest.approx([52_900, 4320], rel=2e-3)


def test_the_tables_of_notices_and_of_the_api_are_in_step_with_the_code(root):
    for page, text in runpy.run_path(root / "docs/tables.py")["current_pages"]().items():
        assert page.read_text(encoding="utf-8") == text, "run `python docs/tables.py`"
    listed = re.findall(r"^\| `([a-z-]+)`", (root / "docs/notices.md").read_text(encoding="utf-8"), re.M)
    assert listed == list(Code)


def test_the_architecture_names_only_what_exists(root):
    page = (root / "docs/architecture.md").read_text(encoding="utf-8")
    named = re.findall(r"`((?:\w+/)+(?:\w+\.py)?)(?::(\w+(?:\.\w+)?))?`", page)
    assert len(named) > 30
    for path, name in named:
        (found,) = {place / path for place in (root, root / "ffs") if (place / path).exists()}
        for part in name.split(".") if name else ():
            assert re.search(rf"(def|class) {part}\b", found.read_text(encoding="utf-8")), f"{path}:{name}"


def test_the_page_on_mechanisms_finds_its_three_routes(run_page):
    routes = run_page("docs/mechanism.md")["estimate"].mechanism.routes
    assert len(routes) == 3 and routes[0].moves[0].name == "H"
    assert any(route.firings[0].reaction == "burst" for route in routes)
