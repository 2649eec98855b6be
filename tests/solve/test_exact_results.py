"""Choosing the method, and what an exact estimate holds."""

import html
import math
import re
import shlex

import numpy as np
import pytest
from multiple_precision import one_step_weights

import ffs

SAMPLED = {"forward flux", "plain simulation"}
POISSON = "species n = 10\n=> n; 10\nn => ; n\n"


def test_the_committor_and_the_paths_are_those_of_a_one_step_process(solve):
    weights = np.array(one_step_weights(lambda n: 10, lambda n: n, 30), float)[10:]
    committor = np.append(0, np.cumsum(1 / weights[:-1]))
    committor /= committor[-1]
    duration = (weights * committor * (1 - committor)).sum() / (10 * weights[0] * committor[1])

    results = [solve(POISSON, "n <= 10", "n >= 30", seed=seed) for seed in range(4)]
    table = results[0].committor
    assert table["committor"].values[table["n"] >= 10] == pytest.approx(committor, rel=1e-10)
    durations = []
    for paths in (result.paths for result in results):
        assert paths["weight"].sum() == pytest.approx(1)
        for counts, times, levels in zip(
            *(paths[name].values for name in ("n", "time", "level")), strict=True
        ):
            counts, levels, times = (x[~np.isnan(times)] for x in (counts, levels, times))
            assert (
                (counts[0], counts[-1]) == (10, 30) and (counts[1:] > 10).all() and (np.diff(times) > 0).all()
            )
            assert levels == pytest.approx(committor[counts.astype(int) - 10])
            durations.append(times[-1] - 1 / 20)  # less the last stay in the first state
    assert abs(np.mean(durations) - duration) < 4 * np.std(durations) / math.sqrt(len(durations))


def test_paths_take_each_route_by_its_flux(solve):
    text = "species A = 0, B = 0\n=> A; 1e-3 * (A + B == 0)\n=> B; 3e-3 * (A + B == 0)\nA => ; A\nB => ; B"
    by_a = [solve(text, "A + B == 0", "A + B == 1", seed=seed).paths["A"].max("step") for seed in range(8)]
    assert abs(np.mean(by_a) - 0.25) < 4 * math.sqrt(0.25 * 0.75 / np.size(by_a))


def test_a_run_folder_keeps_it_whole_and_its_command_repeats_it(command, root, tmp_path, monkeypatch, solve):
    model, passage = root / "tests/runs/data/plane.ant", ("U_high", "V_high")
    result = solve(model, *passage, method="auto", out=tmp_path)
    stored = ffs.load_run(tmp_path)[passage]
    assert stored.method == "master equation" and stored.to_json() == result.to_json()
    for table in ("paths", "committor", "convergence", "interfaces"):
        assert getattr(stored, table).equals(getattr(result, table))
    assert stored.plot().axes[0].get_title() == "Committor"
    monkeypatch.chdir(tmp_path)
    words = shlex.split(
        html.unescape(re.findall("<pre>(.*?)</pre>", (tmp_path / "report.html").read_text())[-1])
    )
    assert command("run", *words[3:], "--json").transition["mean_time"] == result.mean_time
    with pytest.raises(ffs.InputError, match="holds a result by master equation"):
        solve(model, *passage, method="ffs", out=tmp_path)


@pytest.mark.parametrize(
    ("words", "methods"),
    [
        ((), {"master equation"}),
        (("--method", "ffs"), SAMPLED),
        (("--order-parameter", "n"), SAMPLED),
        (("--method", "plain"), {"plain simulation"}),
    ],
)
def test_each_method_finds_the_same_time(command, gene, words, methods):
    fixed = ("--from", "low", "--to", "high", "--error", 0.3, "--seed", 1, "--workers", 1, "--json")
    output = command("run", gene, *fixed, *words)
    code, found = output.code, output.transition
    assert code == 0 and found["method"] in methods
    assert abs(math.log(found["mean_time"] / 12713.13873)) < 3 * found["relative_error"] + 1e-9


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("--method", "best"), "auto, exact, action, ffs, plain"),
        (("--method", "exact", "--order-parameter", "n"), "takes no order parameter"),
        (("--method", "exact", "--backend", "roadrunner"), "outside backend"),
        (("--method", "plain", "--interfaces", "20,30"), "takes no order parameter"),
        (("--backend", "roadrunner", "--sensitivities"), "--backend native"),
    ],
)
def test_options_that_conflict_are_refused_before_anything_is_written(command, gene, tmp_path, words, said):
    code, _, message = command(
        "run", gene, "--from", "low", "--to", "high", "--out", tmp_path / "run", *words
    )
    assert code == 2 and said in message and not (tmp_path / "run").exists()


def test_a_sweep_is_solved_and_still_knows_a_monostable_point(gene):
    with pytest.warns(UserWarning, match="not ok"):
        data = ffs.sweep(gene, {"K": [50, 94, 125]}, "low", "high").data.squeeze()
    assert data["status"].values.tolist() == ["monostable", "ok", "monostable"]
    assert data["mean_time"][1] == pytest.approx(12713.1, rel=5e-6) and data["method"][1] == "master equation"
