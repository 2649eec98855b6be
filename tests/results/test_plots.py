import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import ffs


@pytest.fixture(autouse=True)
def no_figures():
    pyplot.close("all")
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def results(rare_gene, sampled, solved):
    return [sampled, solved, ffs.landscape(rare_gene, "n"), ffs.sweep(rare_gene, {"K": [92, 94]}, seed=1)]


def test_pyplot_knows_a_new_figure(results):
    figures = [result.plot() for result in results]
    assert [pyplot.figure(number) for number in pyplot.get_fignums()] == figures


def test_given_axes_are_drawn_on_and_nothing_else(results):
    for result in results:
        figure = Figure()
        ax, other = figure.subfigures(1, 2)[0].subplots(2)
        assert result.plot(ax=ax) is figure
        assert ax.lines and not other.lines and not figure.get_suptitle() and not figure.legends
    assert not pyplot.get_fignums()


def test_panels_can_be_chosen(sampled, solved):
    def titles(figure):
        return [ax.get_title() for ax in figure.axes]

    assert titles(solved.plot(panels=["paths", "convergence"])) == ["Transition paths", "Convergence"]
    assert titles(sampled.plot(ax=Figure().subplots(2))) == ["Crossing probability", "Convergence"]
    assert titles(sampled.plot("time", "n", ax=Figure().subplots())) == ["Transition paths"]
    assert all(ax.texts for ax in sampled.plot(panels=["committor", "sensitivities"]).axes)
    assert solved.plot(panels="crossing").axes[0].texts


def test_wrong_axes_and_panels_are_named(results, sampled):
    for result in results:
        with pytest.raises(ffs.InputError, match="Give Matplotlib axes"):
            result.plot(ax=Figure())
        with pytest.raises(ffs.InputError, match="4 axes"):
            result.plot(ax=Figure().subplots(2, 2))
    with pytest.raises(ffs.InputError, match="Choose from: crossing"):
        sampled.plot(panels="path")


def test_writing_files_leaves_pyplot_alone(rare_gene, tmp_path):
    ffs.switching_rate(rare_gene, "low", "high", out=tmp_path / "run")
    ffs.sweep(rare_gene, {"K": [94]}, out=tmp_path / "sweep")
    assert (tmp_path / "sweep/sweep.png").exists() and not pyplot.get_fignums()
