"""One sampler drives three solvers to the same switching rate."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest
from repeats import long, long_except

from ffs.backends import NAMES

OUTSIDE = [name for name in NAMES if name != "native"]


def transition(model, start, end, backend, error, *options):
    if backend != "native":
        pytest.importorskip(backend)
    words = [
        model,
        "--from",
        start,
        "--to",
        end,
        "--backend",
        backend,
        "--error",
        error,
        "--seed",
        1,
        *options,
    ]
    command = [sys.executable, "-m", "ffs.run", *map(str, words), "--method", "ffs", "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr + done.stdout
    (result,) = json.loads(done.stdout)["transitions"]
    print(backend, {key: result[key] for key in ("mean_time", "relative_error", "events", "seconds")})
    assert result["relative_error"] <= error
    return result


def passage_time(births, start, end):
    """Of a count that is made at `births[n]` and lost at `n`."""
    weights = np.cumprod([1.0, *(births[: end - 1] / np.arange(1, end))])
    return (np.cumsum(weights) / (births[:end] * weights))[start:].sum()


@pytest.mark.parametrize("backend", long_except(NAMES, "native"))
def test_the_self_regulating_gene_has_its_exact_rate(root, backend):
    n = np.arange(162.0)
    exact = passage_time(10 + 190 * n**2.2 / (94**2.2 + n**2.2), 10, 162)
    assert exact == pytest.approx(12713.1, rel=1e-5)
    result = transition(root / "models/examples/gene.ant", "low", "high", backend, 0.1)
    assert abs(result["rate"] - 1 / exact) <= 3 * result["relative_error"] * result["rate"]


@pytest.mark.parametrize("options", [["--order-parameter", "class"], long([])], ids=["given", "learned"])
@pytest.mark.parametrize("backend", OUTSIDE)
def test_keywords_are_names_and_workers_change_nothing(tmp_path, backend, options):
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
def test_lambda_agrees_with_the_native_backend(root, backend, model, start, end, options):
    path = root / "models" / f"{model}.xml"
    results = (
        transition(path, start, end, "native", 0.05, *options),
        transition(path, start, end, backend, 0.25, *options, "--max-seconds", 600),
    )
    gap = math.log(results[0]["rate"] / results[1]["rate"])
    assert abs(gap) <= 3 * math.hypot(*(result["relative_error"] for result in results))
