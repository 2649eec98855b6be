import html
import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest

import ffs
from ffs.model.notices import Notice
from ffs.model.wording import in_units
from ffs.results import works
from ffs.results.methods import methods
from ffs.results.report import Entry, page


def cited(estimate):
    return [re.search(r"(\w+)(,| and)", work)[1] for work in works.cited(methods(estimate, 0.1, {}))]


def test_each_run_cites_what_it_used(sampled, solved):
    steered, unbiased = (replace(sampled, notices=notices) for notices in ((Notice("steered", ""),), ()))
    assert cited(unbiased) == ["Gillespie", "Allen", "Allen"]
    assert cited(steered) == ["Gillespie", "Allen", "Allen", "Kuwahara"]
    assert cited(replace(sampled, method="plain simulation")) == ["Gillespie"]
    assert cited(solved) == ["Munsky", "Grassmann"]
    assert cited(replace(solved, mean_time=None)) == []
    assert "importance sampling" in methods(steered, 0.1, {})
    assert "importance sampling" not in methods(unbiased, 0.1, {})


def test_the_flux_and_the_crossing_probability_are_those_of_a_one_step_process(rare_gene):
    levels = [20, 30, 40, 50, 60, 75, 90]
    e = ffs.switching_rate(
        rare_gene, "low", "high", order_parameter="n", interfaces=levels, seed=1, workers=1
    )
    up, down = rare_gene.network.propensities(np.arange(162.0)[:, None]).T
    floor = 10  # the state's edge. It is below the basin's median, so the whole state is its core
    scale = np.cumsum([0, 1, *np.cumprod(down[floor + 1 :] / up[floor + 1 :])])
    crossing = scale[levels[0] - floor] / scale[162 - floor]
    flux = 1 / (ffs.switching_rate(rare_gene, "low", "high").mean_time * crossing)
    assert abs(math.log(e.crossing_probability / crossing)) < 3.5 * e.crossing_error < 0.4
    assert abs(math.log(e.flux / flux)) < 3.5 * e.flux_error < 0.4


@pytest.mark.parametrize("burst", [1, 7])
def test_the_columns_check_against_each_other_and_give_the_mean_time(burst):
    model = ffs.load(f"species X = 0\n=> {burst} X; 5\nX => ; X\n")
    states = f"X <= {5 * burst}", f"X >= {22 * burst}"
    e = ffs.switching_rate(model, *states, method="ffs", error=0.2, seed=1, workers=1)
    given = e.to_json()
    assert given["mean_time"] == pytest.approx(
        given["entry_time"] + (1 - given["direct_share"]) / (given["flux"] * given["crossing_probability"])
    )
    t = {name: column.values for name, column in e.interfaces.items()}
    assert np.cumprod([1, *t["step"]]) == pytest.approx(
        [*t["probability"], e.crossing_probability], rel=1e-9, abs=0
    )
    assert t["successes"] / t["trials"].clip(1) * t["weight"] + t["jumped"] == pytest.approx(t["step"])
    assert (t["jumped"] >= 0).all() and (burst == 1 or t["jumped"].any())

    report = page([Entry(e, "")])
    rows = [re.findall("<td>(.*?)</td>", row) for row in report.split("<h3>Interfaces")[1].split("<tr>")[2:]]
    assert [float(row[2]) for row in rows] == pytest.approx(np.cumprod([1, *t["step"]]), rel=5e-4, abs=0)
    assert f"({e.flux:.4g} * {e.crossing_probability:.4g})" in report


def test_the_json_has_the_table_of_a_new_or_a_stored_result(sampled, solved, root):
    for estimate in (sampled, *ffs.load_run(root / "tests/runs/data/version-1").values()):
        rows = json.loads(json.dumps(estimate.to_json(), allow_nan=False))["interfaces"]
        for name in ("level", "probability", "trials", "successes", "events"):
            assert [row[name] for row in rows] == estimate.interfaces[name].values.tolist() != []
    assert "interfaces" not in solved.to_json()


def test_the_estimate_the_json_and_the_report_give_conditions_and_methods(rare_gene, tmp_path):
    e = ffs.switching_rate(rare_gene, "low", "n >= 170", out=tmp_path)
    given, report = e.to_json(), html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert e.conditions == given["conditions"] == {"low": "n <= 10", "n >= 170": "n >= 170"}
    assert "low is the state in which n <= 10." in e.methods and "n >= 170 is the state" not in e.methods
    assert e.methods == given["methods"] and e.methods in report
    assert e.references == given["references"] and "doi:10.1287/opre.33.5.1107" in e.references[1] in report
    assert given["flux"] is None and given["crossing_probability"] is None


def test_a_result_of_version_1_gains_conditions_and_methods_but_no_flux(root):
    e = ffs.load_run(root / "tests/runs/data/version-1")["low", "high"]
    assert e.conditions == {"low": "n <= 10", "high": "n >= 162"}
    assert "over 7 interfaces" in e.methods and "sampler 271109d8a0cc" in e.methods
    assert e.flux is None and "<h3>Interfaces" in page([Entry(e, "")])


@pytest.mark.parametrize("method", ["ffs", "plain"])
def test_the_report_repeats_plain_simulation_as_it_was_asked_for(method, tmp_path):
    model = ffs.load("species X = 5\n=> X; 5\nX => ; X\n")
    e = ffs.switching_rate(model, "X <= 5", "X >= 12", method=method, seed=1, workers=1, out=tmp_path)
    assert e.method == "plain simulation" and f"--method {method} " in (tmp_path / "report.html").read_text()
    assert any(notice.code == "plain-simulation" for notice in e.notices) == (method == "ffs")


@pytest.mark.parametrize(
    ("unit", "words"), [(None, "2 time units"), ("minute", "2 minutes"), ("2040 seconds", "2 x 2040 seconds")]
)
def test_a_time_reads_with_its_unit(unit, words):
    assert in_units("2", unit) == words
