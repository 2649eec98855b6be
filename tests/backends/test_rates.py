"""One sampler drives three solvers to the same switching rate."""

import math

import numpy as np
import pytest
from repeats import long, long_except

from ffs.backends import NAMES

OUTSIDE = [name for name in NAMES if name != "native"]


@pytest.fixture
def transition(command):
    def sample(model, start, end, backend, error, *options):
        if backend != "native":
            pytest.importorskip(backend)
        words = "--from", start, "--to", end, "--backend", backend, "--error", error, "--seed", 1, *options
        output = command("run", model, *words, "--method", "ffs", "--json")
        assert output.code == 0, output.err + output.out
        assert output.transition["relative_error"] <= error
        return output.transition

    return sample


def passage_time(births, start, end):
    """Of a count that is made at `births[n]` and lost at `n`."""
    weights = np.cumprod([1.0, *(births[: end - 1] / np.arange(1, end))])
    return (np.cumsum(weights) / (births[:end] * weights))[start:].sum()


@pytest.mark.parametrize("backend", long_except(NAMES, "native"))
def test_the_self_regulating_gene_has_its_exact_rate(root, backend, transition):
    n = np.arange(162.0)
    exact = passage_time(10 + 190 * n**2.2 / (94**2.2 + n**2.2), 10, 162)
    assert exact == pytest.approx(12713.1, rel=1e-5)
    result = transition(root / "models/examples/gene.ant", "low", "high", backend, 0.1)
    assert abs(result["rate"] - 1 / exact) <= 3 * result["relative_error"] * result["rate"]


@pytest.mark.parametrize("options", [["--order-parameter", "class"], long([])], ids=["given", "learned"])
@pytest.mark.parametrize("backend", OUTSIDE)
def test_keywords_are_names_and_workers_change_nothing(tmp_path, backend, options, transition):
    model = tmp_path / "model.ant"
    model.write_text(
        'model m; species class = 5; for: => class; 5; while: class => ; class; end\nm is "<b>\'&"'
    )
    results = [
        transition(model, "class <= 5", "class >= 18", backend, 0.1, "--workers", count, *options)
        for count in (1, 2)
    ]
    assert results[0]["rate"] == results[1]["rate"]
    exact = passage_time(np.full(18, 5.0), 5, 18)
    assert abs(results[0]["rate"] - 1 / exact) <= 4 * results[0]["relative_error"] * results[0]["rate"]


@pytest.mark.long
@pytest.mark.parametrize("backend", OUTSIDE)
@pytest.mark.parametrize(
    ("model", "start", "end", "options"),
    [
        ("wt_loop", "anti_immune", "lysogen", []),
        # Stronger nonspecific binding leaves a lysogen that these solvers can afford.
        ("wt_no_loop", "lysogen", "anti_immune", ["--set", "dG_nsb=-3.3"]),
    ],
    ids=["wt_loop", "wt_no_loop"],
)
def test_lambda_agrees_with_the_native_backend(root, backend, model, start, end, options, transition):
    path = root / "models" / f"{model}.xml"
    results = (
        transition(path, start, end, "native", 0.05, *options),
        transition(path, start, end, backend, 0.25, *options, "--max-seconds", 600),
    )
    print(backend, [(result["mean_time"], result["events"], result["seconds"]) for result in results])
    gap = math.log(results[0]["rate"] / results[1]["rate"])
    assert abs(gap) <= 3 * math.hypot(*(result["relative_error"] for result in results))
