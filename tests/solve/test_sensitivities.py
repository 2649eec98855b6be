"""Sensitivities against central differences of whole solves."""

import math

import pytest
from repeats import long

import ffs

DERIVED = """
species n = 10 * s, E = E0
=> n; basal + top * hill
decay: n => ; E * loss * n / 5
basal = 10 * s
top = 19 * basal
hill := n^h / ((s * K)^h + n^h)
s = 1; h = 2.4; K = 91; loss = 1; unused = 3; E0 = 5
"""
COARSE = """
species A = 6, D = 2
pair: 2 A => D; on * A * (A - 1)
part: D => 2 A; off * D
=> A; made + gain * D
A => ; A
total := A + 2 * D
on = 10; off = 200; made = 5; gain = 0.2
"""
EVENTS = """
species n = 10
=> n; k
n => ; loss * n
k = low; low = 10; high = 16; loss = 1
at n >= 25: k = high
at n <= 15: k = low
"""
THREE_BASINS = """
species X = 0, Y = 0
=> X; (X < 12) * piecewise(a, X < 3, b, X >= 6 && X < 9, 1 + c * Y)
X => ; (X > 0) * piecewise(1e-15, X > 9 || (X > 3 && X <= 6), 2)
=> Y; (4 - Y) * (1 + X) * d
Y => ; Y
a = 1e-15; b = 2e-15; c = 0.25; d = 0.1
"""
HIDDEN = "species G = 0, n = 0\n=> G; up * (1 - G)\nG => ; 0.01 * G\n=> n; 2 + gain * G\nn => ; n\nup = 0.01; gain = 5"


@pytest.mark.parametrize(
    ("text", "options", "states", "values"),
    [
        (DERIVED, {}, ("n <= 10", "n >= 150"), {"s": 1, "h": 2.4, "K": 91, "basal": 10, "top": 190, "E0": 5}),
        (
            COARSE,
            {"fast": ["pair", "part"]},
            ("total <= 8", "total >= 50"),
            {"on": 10, "off": 200, "gain": 0.2},
        ),
        (EVENTS, {}, ("n <= 10", "n >= 36"), {"low": 10, "high": 16, "loss": 1}),
        long(THREE_BASINS, {}, ("X <= 0", "X >= 12"), {"a": 1e-15, "b": 2e-15, "c": 0.25, "d": 0.1}),
        (HIDDEN, {}, ("n <= 2", "n >= 8"), {"up": 0.01, "gain": 5}),
    ],
    ids=["assignments-and-rules", "coarse-grained", "events", "three-basins", "the-entry-matters"],
)
def test_they_match_central_differences(solve, text, options, states, values):
    found = solve(ffs.load(text, **options), *states, sensitivities=True).sensitivities
    start = {"n": 10} if text is DERIVED else {}  # which `s` would make fractional
    for name, value in values.items():
        up, down = (
            solve(ffs.load(text, set={name: value * math.exp(step), **start}, **options), *states).mean_time
            for step in (1e-5, -1e-5)
        )
        assert found[name].value == pytest.approx(math.log(up / down) / 2e-5, rel=1e-5, abs=1e-6), name
        assert found[name].error < 1e-4
    sizes = [abs(one.value) for one in found.values()]
    assert sizes == sorted(sizes, reverse=True)


def test_the_command_ranks_the_parameters_of_the_gene(command, gene, tmp_path):
    words = (
        "run",
        gene,
        "--set",
        "h=2.4",
        "--set",
        "K=91",
        "--from",
        "low",
        "--to",
        "n >= 150",
        "--out",
        tmp_path,
    )
    assert "sensitivities" not in command(*words, "--json").transition
    output = command(*words, "--sensitivities", "--json")
    code, found = output.code, output.transition["sensitivities"]
    assert code == 0 and list(found) == ["K", "h", "s"]
    assert [found[name]["value"] for name in "Kh"] == pytest.approx([57.429, 49.693], abs=1e-3)
    assert (
        "+57.43" in command(*words, "--sensitivities")[1]
        and "+57.43" in (tmp_path / "report.html").read_text()
    )
    (stored,) = ffs.load_run(tmp_path).values()
    assert stored.sensitivities["K"].value == found["K"]["value"]
    assert stored.plot().axes[1].get_title() == "Sensitivities"


def test_scaling_every_rate_scales_the_time_through_local_parameters(solve, shared):
    model = ffs.load(shared / "biomodels" / "BIOMD0000000485.xml")
    found = solve(model, "X <= 5", "X >= 90", sensitivities=True)
    assert found.mean_time == pytest.approx(297.963, rel=5e-6)
    rates = [
        one.value for name, one in found.sensitivities.items() if name.rpartition(".")[2].startswith("k")
    ]
    assert len(rates) == 4 and sum(rates) == pytest.approx(-1, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "second", "options"),
    [
        ("species X = 0\n=> X; k * (N - X)\nX => ; X", "X >= 12", {}),
        ("species X = 0\n=> X; k * (N - X)\nX => ; X", "X >= 12", {"system_size": 2}),
        ("species X = 0, F = N\nF => X; k * F\nX => F; X", "X >= 12", {}),
        ("species X = 0, F = N\nF => X; k * F\nX => F; X", "X >= 12", {"system_size": 2}),
        ("species X = 0\n=> X; 30 * k\nX => ; X", "X >= N", {}),
        ("species X = 0\n=> X; piecewise(40 * k, X < N, 1)\nX => ; X", "X >= 22", {}),
    ],
    ids=["total", "rounded-total", "conserved", "rounded-conserved", "condition", "step"],
)
def test_a_whole_number_has_no_derivative(solve, text, second, options):
    result = solve(ffs.load(f"{text}\nk = 0.2; N = 20", **options), "X <= 3", second, sensitivities=True)
    assert result.sensitivities["N"] == (None, None) and result.sensitivities["k"].value < 0
    assert "no-derivative" in {notice.code for notice in result.notices}
