"""`python -m ffs.run`: its output, its exit codes, bad input and the named warnings."""

import math

import pytest

from benchmarks.problems import EXACT, SLOW_PROMOTER, TOGGLE

POISSON = "species X = 0\n=> X; 100\nX => ; X\n"
SBML = '<?xml version="1.0" encoding="UTF-8"?>\n<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" '


def assert_refused(output, *words):
    assert (output.code, output.out) == (2, "")
    assert output.err.startswith("error: ") and output.err.count("error: ") == 1
    assert "Traceback" not in output.err
    for word in words:
        assert word in output.err


def assert_no_result(output, code):
    assert output.code == 3
    assert code in output.warnings
    assert all(output.transition[key] is None for key in ("rate", "mean_time", "relative_error", "interval"))
    assert output.transition["converged"] is False


def is_right(transition, exact):
    return abs(math.log(transition["mean_time"] / exact)) < 3 * transition["relative_error"]


def test_json_has_both_directions_and_every_promised_field(command, gene):
    output = command("run", gene, "--method", "ffs", "--seed", 7, "--workers", 1, "--json")
    assert output.code == 0
    assert {"model": str(gene), "backend": "native", "seed": 7}.items() <= output.json.items()
    assert [(t["from"], t["to"]) for t in output.json["transitions"]] == [("low", "high"), ("high", "low")]
    for t in output.json["transitions"]:
        assert t["rate"] * t["mean_time"] == pytest.approx(1)
        assert t["interval"][0] < t["mean_time"] < t["interval"][1]
        assert 0 < t["relative_error"] <= 0.1
        assert t["generations"] is None and t["converged"] is True and t["warnings"] == []
        assert isinstance(t["events"], int) and t["events"] > 0 and t["seconds"] > 0


def test_a_drawn_seed_is_reported_and_repeats_the_run(command, gene):
    words = (
        "run",
        gene,
        "--from",
        "low",
        "--to",
        "high",
        "--method",
        "ffs",
        "--error",
        0.3,
        "--workers",
        1,
        "--json",
    )
    first = command(*words)
    assert command(*words, "--seed", first.json["seed"]).transition["rate"] == first.transition["rate"]


def test_the_table_is_for_a_person(command, gene):
    output = command("run", gene, "--from", "low", "--to", "high", "--seed", 1, "--workers", 1)
    assert (output.code, output.err) == (0, "")
    assert "mean time" in output.out and "95% interval" in output.out and "seed 1" in output.out


def test_running_out_of_time_exits_with_3(run, gene):
    assert_no_result(run(gene, "low", "high", "--max-seconds", 1e-6), "out-of-time")


def test_an_order_parameter_and_interfaces_may_start_with_a_minus_sign(run, root):
    path = root / "models" / "examples" / "schloegl.ant"
    output = run(path, "high", "low", "--order-parameter", "-X", "--interfaces", "-75,-62,-50,-40,-30")
    assert (output.code, output.transition["method"]) == (0, "forward flux")
    assert is_right(output.transition, EXACT["schloegl-down"].mean_time)


@pytest.mark.long
def test_a_learned_formula_can_be_saved_and_read_back(run, written):
    problem, path = EXACT["toggle-2d"], written(TOGGLE)
    question = (path, problem.first, problem.second, "--error", 0.2, "--show-order-parameter")
    formula = run(*question).transition["order_parameter"]
    again = run(*question, "--order-parameter", f"@{written(formula, '.txt')}")
    assert (again.code, again.transition["order_parameter"]) == (0, formula)
    assert is_right(again.transition, problem.mean_time)


def test_a_missing_file(command, tmp_path):
    assert_refused(command("run", tmp_path / "absent.xml"), "absent.xml")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        (SBML + 'version="2"><model id="m"><listOfSpe', "truncated"),
        ("<html><body/></html>", "not SBML"),
        ("name,age\nAda,36\n", "cannot read"),
    ],
    ids=["empty", "truncated", "html", "csv"],
)
def test_an_empty_truncated_or_foreign_file(command, written, text, cause):
    assert_refused(command("run", written(text, ".xml")), cause)


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (("--from", "m <= 10", "--to", "high"), "'m'"),
        (("--from", "lo", "--to", "high"), "low, high"),
        (("--from", "low", "--to", "high", "--order-parameter", "n + ghost"), "ghost"),
        (("--set", "ghost=1"), "ghost"),
        (("--set", "h"), "ID=NUMBER"),
        (("--from", "n <= 50", "--to", "n >= 5"), "overlap"),
        (("--from", "n <= 50", "--to", "n >= 40"), "overlap"),
        (("--from", "low", "--to", "low"), "overlap"),
        (("--to", "high"), "--from"),
        (("--order-parameter", "n"), "--from"),
        (("--from", "low", "--to", "high", "--interfaces", "30,20"), "above the one before"),
        (
            ("--from", "low", "--to", "high", "--order-parameter", "n", "--interfaces", "-5,20"),
            "below the whole",
        ),
        (("--error", "0"), "fraction"),
        (("--seed", "-1"), "seed"),
    ],
)
def test_bad_options(command, gene, words, named):
    assert_refused(command("run", gene, "--workers", 1, *words), named)


@pytest.mark.parametrize("states", [(), ("--from", "A <= 0", "--to", "A >= 5")])
def test_a_model_in_which_nothing_can_fire(command, written, states):
    assert_refused(
        command("run", written("species A = 0\nA => 2 A; A\n"), *states), "No reaction can fire", "--set"
    )


@pytest.mark.parametrize(
    ("first", "second", "code"),
    [("A >= 10 && B <= 20", "B >= 30", "target-not-reached"), ("A >= 30", "B >= 19", "start-not-reached")],
)
def test_a_state_that_is_never_reached(run, written, first, second, code):
    path = written("species A = 20, B = 0\nA => B; A\nB => A; 3 * B\n")
    assert_no_result(run(path, first, second), code)


@pytest.mark.parametrize("second", ["X >= 60", "X >= 200"])
def test_a_start_that_is_not_metastable(run, written, second):
    output = run(written(POISSON), "X <= 5", second)
    assert output.code == 3 and "not-metastable" in output.warnings


def test_given_interfaces_do_not_make_such_a_run_endless(run, written):
    output = run(written(POISSON), "X <= 5", "X >= 60", "--order-parameter", "X", "--interfaces", "10,30")
    assert output.code == 3 and "not-metastable" in output.warnings


def test_an_absorbing_state(run, written):
    path = written("species X = 3\nX => 2 X; X\nX => ; 1.2 * X\n")
    assert_no_result(run(path, "X >= 1 && X <= 3", "X >= 40"), "absorbing-state")


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "text", "order"),
    [
        ("toggle-2d", TOGGLE + "species Z = 20\n=> Z; 20\nZ => ; Z\n", "Z"),
        pytest.param("toggle-2d", TOGGLE, "U - V", marks=pytest.mark.long),
        pytest.param("toggle-2d", TOGGLE, "V", marks=pytest.mark.long),
        ("slow-promoter", SLOW_PROMOTER, "n"),
    ],
    ids=["irrelevant", "backwards", "half-blind", "blind-to-the-promoter"],
)
def test_a_poor_order_parameter_never_gives_a_confident_wrong_number(run, written, name, text, order):
    problem = EXACT[name]
    output = run(written(text), problem.first, problem.second, "--order-parameter", order, "--error", 0.2)
    if output.code == 0:
        assert is_right(output.transition, problem.mean_time)
    else:
        assert output.code == 3 and output.warnings - {"out-of-time"}


def test_an_order_parameter_that_misses_the_real_paths_is_named(run, written):
    """B can reach the target, so its trials succeed and agree, but A gets there 1e7 times sooner."""
    problem = EXACT["two-routes"]
    output = run(written(problem.source), problem.first, problem.second, "--order-parameter", "B")
    assert output.code == 3 and "poor-order-parameter" in output.warnings
