"""The long-run share of cells in each state."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ffs
from ffs.model.model import State
from ffs.results.estimate import Estimate
from ffs.results.occupancies import occupancies_of_two, occupancy_json, occupancy_table
from ffs.states.annotating import with_states

STATES = {"a": "A >= 1", "b": "B >= 1", "c": "C >= 1"}


def hopping(**rates):
    """One molecule that hops among three forms, at the rates given as `AB=...`."""
    laws = (f"{a} => {b}; {rate!r} * {a}" for (a, b), rate in rates.items())
    text = "\n".join(["species A = 1, B = 0, C = 0", *laws])
    starts = {name: {form: float(form == name.upper()) for form in "ABC"} for name in STATES}

    return with_states(ffs.load(text), {n: State(STATES[n], tuple(starts[n].values())) for n in STATES})


def passage(first, second, log10, error):
    return Estimate(
        model="m",
        from_state=first,
        to_state=second,
        relative_error=error,
        _log10=(log10, log10 - 1, log10 + 1),
        backend="native",
        seed=0,
    )


@settings(max_examples=5)
@given(st.lists(st.floats(-6, 0), min_size=6, max_size=6))
def test_they_are_the_stationary_distribution_of_a_chain(logs):
    rates = dict(zip(("AB", "AC", "BA", "BC", "CA", "CB"), (10.0**x for x in logs), strict=True))
    ab, ac, ba, bc, ca, cb = rates.values()
    trees = np.array([ba * ca + bc * ca + cb * ba, ab * cb + ac * cb + ca * ab, ac * bc + ab * bc + ba * ac])
    found = ffs.lifetimes(hopping(**rates), method="exact").occupancies
    assert list(found.values()) == pytest.approx(trees / trees.sum(), rel=1e-5)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_state_that_is_never_left_gets_all_cells_and_two_such_leave_it_open():
    assert ffs.lifetimes(hopping(AB=1.0, BA=1.0, BC=0.1)).occupancies == {"a": 0, "b": 0, "c": 1}
    assert ffs.lifetimes(hopping(AB=1.0, AC=1.0)).occupancies is None


def test_they_hold_where_the_times_are_beyond_a_float():
    found = occupancies_of_two([passage("a", "b", 400.0, 0.03), passage("b", "a", 900.0, 0.04)])
    assert occupancy_json(found)["log10_occupancies"] == pytest.approx({"a": -500, "b": 0})
    assert found["a"].relative_error == pytest.approx(math.hypot(0.03, 0.04))
    assert occupancy_table(found)[1][:2] == ["a", "1.0e-500"]


def test_two_states_get_them_in_the_table_the_json_and_the_report(command, root, tmp_path):
    words = ("run", root / "models/examples/schloegl.ant", "--out", tmp_path / "run")
    low = 297.963 / (297.963 + 1103.42)
    assert command(*words, "--json").json["occupancies"] == pytest.approx(
        {"low": low, "high": 1 - low}, rel=1e-4
    )
    assert f"{low:.4f}" in command(*words).out
    assert f"{low:.4f}" in (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert "occupancies" not in command(*words[:2], "--from", "low", "--to", "high", "--json").json
