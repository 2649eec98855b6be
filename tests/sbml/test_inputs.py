"""Files as people type them and as other tools export them, each with its right outcome."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from sbml.chains import mean_time
from sbml.sbml_samples import codes, rates, value

import ffs
from ffs.sbml import formula_notices, parse_condition

INPUTS = Path(__file__).with_name("inputs")
SCHLOEGL = {"bionetgen-schloegl.xml": "Xtot", "pysb-schloegl.xml": "__obs0", "copasi-schloegl.xml": "X"}


def important(notices):
    return " ".join(notice.message for notice in notices if notice.important)


@pytest.mark.parametrize(
    ("file", "first", "second", "expected", "said"),
    [
        ("kinase.ant", "Xp >= 70", "Xp <= 5", "2.69e+10", "depends on the choice: --split kin"),
        ("promoter.ant", "P <= 5", "P >= 40", "37921", "--split on"),
        ("gillespy2-sis.xml", "I >= 50", "I == 0", "1.28e+08", "--split infect"),
        *(
            (f, f"{x} <= 10", f"{x} >= 80", "70839", "--mass-action. The answer depends")
            for f, x in SCHLOEGL.items()
        ),
        ("unitless-toggle.ant", "U >= 3 && V <= 0.5", "V >= 3 && U <= 0.5", "12.9", "--system-size"),
        ("volume.ant", "X <= 4", "X >= 8", "0.271", "X starts at 20 molecules"),
        ("volume.ant", "[X] <= 4", "[X] >= 8", "1918", "The volume of cell is 5"),
        (
            "bionetgen-observable.xml",
            "Bound <= 0",
            "Bound >= 2",
            "1538",
            "divides the species in Bound by a volume",
        ),
        ("bionetgen-observable.xml", "S3 <= 0", "S3 >= 2", "0.496", "S3 >= 2 (that is, [S3] >= 0.5)"),
        ("gillespy2-volume.xml", "P <= 20", "P >= 45", "6.67", "The volume of vol is 2"),
        ("pysb-names.xml", "Ptot <= 10", "Ptot >= 162", "12713", None),
    ],
)
def test_passages(file, first, second, expected, said):
    model = ffs.load(INPUTS / file)
    digits = sum(map(str.isdigit, expected.partition("e")[0].lstrip("0.")))
    assert f"{mean_time(model, first, second, 25 if 'toggle' in file else 200):.{digits}g}" == expected
    notices = important(model.notices + formula_notices(model, [first, second]))
    assert said in notices if said else not notices


@pytest.mark.parametrize(("file", "x"), SCHLOEGL.items())
def test_mass_action_gives_what_the_tools_own_simulators_do(file, x):
    model = ffs.load(INPUTS / file, mass_action=True)
    assert round(mean_time(model, f"{x} <= 10", f"{x} >= 80", 200)) == 134295
    assert not important(model.notices)


def test_the_remedy_for_gillespy2s_volume_gives_what_was_meant():
    text = (INPUTS / "gillespy2-volume.xml").read_text()
    model = ffs.load(text.replace('hasOnlySubstanceUnits="false"', 'hasOnlySubstanceUnits="true"'))
    assert round(mean_time(model, "P <= 20", "P >= 45", 200)) == 68475


@pytest.mark.parametrize("file", ["copasi-molar.xml", "copasi-nanomolar.xml"])
def test_physical_units_convert_from_an_empty_start(file):
    model = ffs.load(INPUTS / file)
    assert (rates(model, LacI_protein=3), codes(model)) == (pytest.approx([30.11, 3], rel=1e-4), ["units"])


def test_a_name_comes_before_a_constant():
    model = ffs.load(INPUTS / "named-Pi.ant")
    condition = parse_condition(model, "s1 >= 20 && Pi < 5")
    assert [value(model, condition, s1=20, s2=count) for count in (4, 5)] == [1, 0]


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("ns-delay.xml", "delay holds 'math' in the namespace"),
        ("ns-rule.xml", "assignmentRule 'k' holds 'math' in the namespace 'https:"),
        ("ns-events.xml", "'listOfEvents' in the namespace"),
        ("ns-stoichiometry.xml", "stoichiometryMath holds 'math'"),
    ],
)
def test_refusals(file, message):
    with pytest.raises(ffs.InputError, match=message):
        ffs.load(INPUTS / file)


@pytest.mark.parametrize(
    ("file", "rate"), [("annotation-parameter.xml", 10), ("zero-dimensions.xml", 5), ("dot-slash.omex", 10)]
)
def test_propensities(file, rate):
    assert rates(ffs.load(INPUTS / file)) == [rate]


def test_a_prefixed_attribute_is_honoured():
    assert ffs.load(INPUTS / "ns-attribute.xml").network.species == ("Y",)


@pytest.mark.parametrize("law", ["X/X", "Y * X^2 / X", "X * (X - 1) / (2 * X)"])
def test_nothing_cancels_a_division_by_zero(law):
    assert math.isnan(*rates(ffs.load(f"species X = 0, Y = 1; => Y; {law}")))


@pytest.mark.parametrize("words", [["check"], ["states"], ["run", "--from=U >= 3", "--to=U >= 0"]])
def test_every_command_says_what_looks_like_concentrations_even_if_it_fails(words, command):
    code, out, err = command(*words, INPUTS / "unitless-toggle.ant")
    assert code == (2 if "run" in words else 0)
    assert (out + err).count("[looks-like-concentrations]") == 1
    assert "IMPORTANT" in out + err and "--system-size" in out + err


def test_check_shows_names_and_marks_notices(command):
    out = command("check", INPUTS / "pysb-schloegl.xml")[1]
    assert "__s0 (P())=10" in command("check", INPUTS / "pysb-names.xml")[1] and "__obs0 (Xtot)" in out
    report = json.loads(command("check", INPUTS / "pysb-schloegl.xml", "--json")[1])
    assert report["names"] == {"__s0": "X()", "__obs0": "Xtot"}
    marks = {notice["code"]: notice["important"] for notice in report["notices"]}
    assert marks == {"split": False, "no-stoichiometry": False, "too-few-molecules": True}


def test_a_net_law_that_a_curated_file_marks_irreversible(shared):
    model = ffs.load(shared / "switches" / "BIOMD0000000204.xml", system_size=2, set={"OCT4_SOX2": 5})
    assert "--one-way J4" in important(model.notices)
    assert np.isfinite(ffs.simulate(model, until=20, steps=1, seed=1, workers=1).to_array()).all()
