"""Concentrations, names and spellings, in conditions and options."""

import json

import pytest
from sbml.sbml_samples import codes, decay, math, rates, unit, value

import ffs
from ffs.sbml import formula_notices, parse_condition, parse_formula

NAMED = """compartment c = 2; species s1 in c = 3, s2 in c = 1, s3 in c = 0, s4 in c = 0
s1 is "LacI protein"; s2 is "Pi"; s3 is "twin"; s4 is "twin"; r1 is "loss of LacI"; p1 is "rate"; p2 is "s2"
r1: s1 => ; c * p1 * s1; s2 => s3 + s4; c * s2; p1 = 2; p2 = 7; total := s1 + s2"""


@pytest.fixture(scope="module")
def model():
    return ffs.load(NAMED)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("s1 ≥ 5 and s2 ≤ 2", "s1 >= 5 && s2 <= 2"),
        ("s1 > 5 OR s2 ≠ 2", "s1 > 5 || s2 != 2"),
        ("(s1 > 5) & (s2 < 2) | (s3 <> 1)", "(s1 > 5 && s2 < 2) || s3 != 1"),
        ("s1 > 5 or s2 > 1 and s3 > 1", "s1 > 5 || (s2 > 1 && s3 > 1)"),
        ("not s1 > 5 and s2 > 1", "!(s1 > 5) && s2 > 1"),
        ("not (s1 + s2) * 2 > 5", "!((s1 + s2) * 2 > 5)"),
        ("not(s1 > 5) * 2 > s2", "!(s1 > 5) * 2 > s2"),
        ("not not [s1] > 5", "!!(s1 > 10)"),
        ("and(s1 > 1, not(s2 > 1))", "s1 > 1 && !(s2 > 1)"),
        ("s1**2 \u2212 s2 > 3", "s1^2 - s2 > 3"),
        ("'LacI protein' > rate * Pi", "s1 > 2 * s2"),
        ("[LacI protein] + [ s2 ] >= 4", "s1 + s2 >= 8"),
        ("total < 4", "s1 + s2 < 8"),
        ("(" * 100 + "s1 > 1" + ")" * 100, "s1 > 1"),
    ],
    ids=lambda text: ascii(text[:25]),
)
def test_spellings(model, typed, meant):
    assert parse_condition(model, typed) is parse_condition(model, meant)


@pytest.mark.parametrize(
    ("text", "message"),
    [("twin > 1", "name of s3, s4"), ("LacI protein > 1", "in quotes"), ("rat > 1", "'rate'")],
)
def test_names_that_do_not_serve(model, text, message):
    with pytest.raises(ffs.InputError, match=message):
        parse_condition(model, text)


def test_names_in_options():
    model = ffs.load(
        NAMED,
        set={"rate": 3, "[LacI protein]": 5},
        one_way=["loss of LacI"],
        states={"a": ("Pi > 1", {"Pi": 9})},
    )
    assert (rates(model)[0], model.source.one_way, model.states["a"].start[1]) == (30, ("r1",), 9)
    assert ffs.simulate(model, until=1e-9, steps=1, workers=1)["s1"].long_name == "s1 (LacI protein)"
    for given, message in (({"[p1]": 1}, "only a species"), ({"s1": 2, "[s1]": 2}, "set twice")):
        with pytest.raises(ffs.InputError, match=message):
            ffs.load(NAMED, set=given)


@pytest.mark.parametrize("size", [3, 10, 30, 70, 602.2])
def test_a_concentration_meets_its_threshold_exactly(size):
    model = ffs.load("compartment c = 0.1; species X in c = 0; X => ; c * X", system_size=size)
    for count in range(1, 40):
        limit = f"{count / (0.1 * size):.15g}"
        assert [
            value(model, parse_condition(model, f"[X] {op} {limit}"), X=count)
            for op in ("<", "<=", ">", ">=")
        ] == [0, 1, 0, 1]


def test_a_concentration_follows_its_compartment():
    model = ffs.load(
        "compartment c = 2; substanceOnly species X in c = 8; X => ; X; at X < 2: c = 4", set={"[X]": 6}
    )
    assert [value(model, parse_formula(model, "[X]"), c=size) for size in (2, 4)] == [6, 3]


def test_concentrations_of_fast_species_add_up_to_their_pool():
    model = ffs.load("compartment c = 2; species A in c = 2, B in c = 0; f: A -> B; c * (A - B)", fast="f")
    assert parse_condition(model, "[A] + [B] >= 3") is parse_condition(model, "A_pool >= 6")


@pytest.mark.parametrize(
    ("condition", "code", "words"),
    [
        ("s1 <= 4", "condition-units", "s1 <= 4 (that is, [s1] <= 2)"),
        ("[s1] >= 4", "in-molecules", "s1 >= 8"),
        ("total > 2", "condition-units", "s1 + s2 > 4"),
        ("log([s1]) > 1", "log-base", "ln(x) or log10(x)"),
        ("[s2] > 1", "name-clash", "not as the name of p2"),
        ("[s1] > pi", "name-clash", "not as Pi"),
        ("[Pi] > 1", "names", "s2 (Pi)"),
    ],
)
def test_notices_of_conditions(model, condition, code, words):
    assert words in {notice.code: notice.message for notice in formula_notices(model, [condition])}[code]


def test_a_plain_condition_on_counts_needs_no_notice():
    model = ffs.load(decay())
    assert not formula_notices(model, ["X <= 4 && log(2, X) > ln(X) + log10(X)"], ["X"])
    assert [notice.code for notice in formula_notices(model, ["X <= 0.5"])] == ["fractional-threshold"]


def test_setting_an_amount_where_the_file_has_concentrations_is_noted():
    assert "set-amount" in codes(ffs.load(NAMED, set={"s1": 4}))
    assert "set-amount" not in codes(ffs.load(NAMED, set={"[s1]": 4}))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-> U; 156/(1 + V^2.5); -> V; 15.6/(1 + U); U -> ; U; V -> ; V; U = 150; V = 0", True),
        ("2 X -> 3 X; 3*X^2 - 0.6*X^3; -> X; 0.75; X -> ; 2.95*X; X = 1", True),
        ("Y -> 2 X; 8*Y; 2 X -> X + Y; X^2; X + Y -> Y; X*Y; X -> ; 1.5*X; X = 6; Y = 4", True),
        ("-> X; 5 + 190*X^2/(94^2 + X^2); X -> ; X; X = 5", False),
        ("G + P -> B; 0.01*G*P; B -> G + P; B; G -> G + P; 90*G; P -> ; P; G = 1; B = 0; P = 0", False),
        ("-> X; 3; X -> ; X; X = 3", False),
        ("substanceOnly species X = 1; -> X; 4/(1 + X^2); X -> ; X", False),
        ("S -> I; 0.09*S*I; I -> R; I; R -> S; R; S = 11; I = 16; R = 16", False),
        ("S -> I; 3*S*I; I -> S; I; S = 1; I = 1", True),
        ("-> S; 4; S -> ; S; A -> B; 0.01*A*(S/14)^8; S = 4; A = 1; B = 0", False),
    ],
    ids=range(10),
)
def test_what_looks_like_concentrations(text, expected):
    assert ("looks-like-concentrations" in codes(ffs.load(text))) == expected
    assert "looks-like-concentrations" not in codes(ffs.load(text, system_size=1))


CUBIC_MICRONS = unit("v", "metre", -6).replace('exponent="1"', 'exponent="3"')


@pytest.mark.parametrize(
    ("law", "size", "code"),
    [
        ("c * X", 'size="1e-15"', "units"),
        ("c * X", 'size="2" units="v"', "units"),
        ("5e-23", 'size="1"', "units"),
        ("c * X", 'size="1"', "moles-as-molecules"),
        ("1e-9", 'size="1"', "moles-as-molecules"),
        ("10", 'size="1e-15"', "moles-as-molecules"),
    ],
)
def test_moles_that_start_at_zero(law, size, code):
    text = decay(
        math(law),
        species='initialConcentration="0"',
        size=size,
        model='substanceUnits="mole"',
        before=CUBIC_MICRONS,
    )
    assert codes(ffs.load(text))[0] == code


@pytest.mark.parametrize("words", ["X = 4", "X= 4", "X =4", "[X]=4", "k=2,X=4", "k=-2, X=4 --set k = 2"])
def test_spellings_of_set(words, command, tmp_path):
    (tmp_path / "m.xml").write_text(decay())
    code, out, _ = command("check", "--set", *words.split(), tmp_path / "m.xml", "--json")
    assert (code, json.loads(out)["species"]) == (0, {"X": 4})
