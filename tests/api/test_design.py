"""`design` finds the value that gives a wanted time, or says that there is none."""

import json
import math

import numpy as np
import pytest

import ffs
from ffs.solve.root import Trial, nearest, propose

BIRTH_DEATH = (
    "species X = 5\n=> X; k + leak\nX => ; X / life\nk = 5; leak = 0.5; life = 1; idle = 2; nothing = 0"
)
STATES = "X <= 5", "X >= 24"


def time_at(text, states=STATES, **loading):
    return ffs.switching_rate(ffs.load(text, **loading), *states, method="exact").mean_time


def design(text, adjust, mean_time, states=STATES, **options):
    return ffs.design(
        ffs.load(text), *states, adjust=adjust, mean_time=mean_time, seed=1, workers=1, **options
    )


@pytest.mark.parametrize("k", [2.0, 5.0, 9.0])
def test_it_finds_the_value_from_which_the_time_came(k):
    found = design(BIRTH_DEATH, "k", time_at(BIRTH_DEATH, set={"k": k}))
    assert found.converged and len(found.runs) <= 5
    assert found.value == pytest.approx(k, rel=1e-6)


@pytest.mark.long
def test_a_sampled_value_is_within_its_error():
    found = design(BIRTH_DEATH, "k", time_at(BIRTH_DEATH, set={"k": 3.5}), method="ffs")
    assert found.converged and found.estimate.method == "forward flux" and len(found.runs) <= 5
    assert abs(found.value - 3.5) < 4 * found.error < 0.1


def test_a_negative_value_keeps_its_sign():
    text = BIRTH_DEATH.replace("X; k", "X; exp(-energy)") + "; energy = -1.6"
    assert design(text, "energy", time_at(text, set={"energy": -1.2})).value == pytest.approx(-1.2, rel=1e-6)


def test_the_system_size_needs_no_derivative():
    found = design(BIRTH_DEATH, "system_size", time_at(BIRTH_DEATH, system_size=1.4))
    assert abs(found.value - 1.4) < found.error < 0.01


def test_there_is_none_where_the_switch_ends_first(root):
    """The drift 3 x^2 - 0.6 x^3 + 0.5 - 2.95 x loses its upper root as k1 falls to about 2.5."""
    model = ffs.load(root / "models/examples/schloegl.ant")
    with pytest.warns(UserWarning, match=r"no-such-value.*k1 = 2\.5\d*, the switch stops being bistable"):
        found = ffs.design(model, "low", "high", adjust="k1", mean_time=1e9)
    assert found.value is None and not found.converged and found.estimate.mean_time < 1e9


@pytest.mark.parametrize(
    ("adjust", "mean_time", "said"), [("idle", 10.0, "does not depend on idle"), ("leak", 1e15, "levels off")]
)
def test_there_is_none_where_the_time_does_not_get_there(adjust, mean_time, said):
    with pytest.warns(UserWarning, match=said):
        assert design(BIRTH_DEATH, adjust, mean_time).value is None


@pytest.mark.parametrize(
    ("adjust", "mean_time", "said"),
    [
        ("kk", 1.0, "Cannot adjust"),
        ("nothing", 1.0, "first guess"),
        ("k", 0, "above 0"),
        ("k", math.nan, "above 0"),
    ],
)
def test_bad_input_is_refused(adjust, mean_time, said):
    with pytest.raises(ffs.InputError, match=said):
        design(BIRTH_DEATH, adjust, mean_time)


def test_the_command_keeps_a_report_and_resumes(command, written, tmp_path, monkeypatch, no_report):
    out = tmp_path / "design"
    words = (
        "design",
        written(BIRTH_DEATH),
        "--from",
        STATES[0],
        "--to",
        STATES[1],
        "--out",
        out,
        "--adjust",
        "k",
    )
    code, text, _ = command(*words, "--mean-time", "1e6", "--uncertain", "life=1%", "--json")
    first = json.loads(text)
    assert code == 0 and first["converged"] and first["parameter"] == "k"
    assert time_at(BIRTH_DEATH, set={"k": first["value"]}) == pytest.approx(1e6, rel=1e-5)
    low, high = first["transitions"][0]["parameter_interval"]
    assert low < 1e6 < high
    assert f"k = {first['value']:.4f}"[:-1] in (out / "report.html").read_text()

    monkeypatch.setattr("ffs.solve.exact_passage.solve_passage", None)
    assert json.loads(command(*words, "--mean-time", "1e6", "--json").out)["value"] == first["value"]
    assert command(*words[:-1], "life", "--mean-time", "1e6").code == 2


@pytest.mark.parametrize("seed", range(20))
def test_the_search_needs_few_noisy_values_and_its_error_holds(seed):
    random = np.random.default_rng(seed)
    size, power, root = random.uniform(10, 60), random.uniform(-2, 2), random.uniform(-0.5, 0.5)

    def trial(x):
        slope = size * math.exp(power * (x - root))
        return Trial(
            x,
            (slope - size) / power + 0.1 * random.normal(),
            0.1,
            slope * (1 + 0.1 * random.normal()),
            0.1 * slope,
        )

    trials = [trial(0.0)]
    while abs(nearest(trials).y) > 0.2 and len(trials) < 7:
        trials.append(trial(propose(trials).x))
    found = propose(trials)
    assert len(trials) < 7 and abs(found.x - root) < 4 * found.error
