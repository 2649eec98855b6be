"""Whether a law is one reaction or two."""

import random
import re

import numpy as np
import pytest
from sbml.chains import generator, stationary_law
from sbml.sbml_samples import codes, math, rates

import ffs
from ffs.backends.native.step import shape_of
from ffs.model.expr import walk

PARAMETERS = {"k": 2, "g": 0.5, "one": 1, "T": 10, "K": 4}


def sbml(reactions, **start):
    """Reactions in Antimony's syntax, without the time that its translator takes. `$A` is a boundary species."""
    body, species = "", {name: False for name in start}
    for i, line in enumerate(reactions.split("|")):
        left, arrow, right, law = re.fullmatch(r"(.*)([-=]>)(.*);(.*)", line).groups()
        body += f'<reaction id="r{i}" reversible="{str(arrow == "->").lower()}">'
        for tag, side in (("listOfReactants", left), ("listOfProducts", right)):
            terms = re.findall(r"(\d*) *(\$?)([A-Z]\w*)", side)
            species |= {name: bool(held) for _, held, name in terms}
            references = (f'<speciesReference species="{x}" stoichiometry="{n or 1}"/>' for n, _, x in terms)
            body += f"<{tag}>{''.join(references)}</{tag}>"
        body += f"<kineticLaw>{math(law)}</kineticLaw></reaction>"
    amounts = "".join(
        f'<species id="{name}" compartment="c" initialAmount="{start.get(name, 0)}" '
        f'hasOnlySubstanceUnits="true" boundaryCondition="{str(held).lower()}"/>'
        for name, held in species.items()
    )
    parameters = "".join(f'<parameter id="{name}" value="{x}"/>' for name, x in PARAMETERS.items())
    return (
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model>'
        f'<listOfCompartments><compartment id="c" size="1"/></listOfCompartments><listOfSpecies>{amounts}'
        f"</listOfSpecies><listOfParameters>{parameters}</listOfParameters>"
        f"<listOfReactions>{body}</listOfReactions></model></sbml>"
    )


LOSS = "| X -> ; X"
# At X = 3, and Y = 1 or A = 5 where they occur: the propensities of the first reaction, and the notice.
READINGS = {
    f"-> X; k*(T - X) {LOSS}": ([14], "implicit-species"),
    f"-> X; one*(T - X) {LOSS}": ([7], "implicit-species"),
    f"-> X; T - X {LOSS}": ([7], "implicit-species"),
    "-> X; k*(T - X)": ([14], "implicit-species"),
    "=> X; T - X": ([7], "implicit-species"),
    f"X -> 2 X; k*X*(1 - X/T) {LOSS}": ([4.2], "implicit-species"),
    f"-> X; k*(T - X)/(K + T - X) {LOSS}": ([14 / 11], None),
    f"-> X; k*(T - X - Y) {LOSS} | X -> Y; X | Y -> ; Y": ([12], None),
    "A -> X; k*A*(T - X) | X -> A; X": ([70], "implicit-species"),
    f"-> X; k*(T - X) + g*X*(T - X) {LOSS}": ([24.5], "implicit-species"),
    f"-> X; k*(T - 2*X)*(T - 2*X - 1) {LOSS}": ([24], None),
    f"-> X; k*(K - Y) {LOSS} | -> Y; K - Y | Y -> ; Y": ([6], "implicit-species"),
    f"-> X; k*(6 - Y) {LOSS} | A -> Y; A | Y -> A; Y": ([10], None),
    "-> X; k*(T - X) - g*X": ([14, 1.5], "implicit-in-net-law"),
    "-> X; one*(T - X) - g*X": ([7, 1.5], "implicit-in-net-law"),
    "A -> X; k*A*(T - X) - g*X": ([70, 1.5], "split"),
    "A -> X; 3*A - X": ([15, 3], "split"),
    "A -> X; k*(A - X)": ([10, 6], "split"),
    "$A -> X; k*(A - X)": ([10, 6], "split"),
    "A => X; 3*A - X": ([15, 3], "irreversible-split"),
    "=> X; k - g*X": ([2, 1.5], "irreversible-split"),
    "E => X; k - g*X": ([2, 1.5], "irreversible-split"),
    "A => X + Y; g*A - X": ([2.5, 3], "irreversible-split"),
    "A => X + Y; k*A - X": ([7], None),
    "=> X; -X": ([-3], None),
    "-> X; k - g*X": ([2, 1.5], "split"),
    "-> X; c*(T - one*X)": ([10, 3], "split"),
    f"-> X; T - one*X {LOSS}": ([10, 3], "ambiguous-split"),
    f"-> X; k*T*Y - k*X*Y {LOSS}": ([20, 6], "ambiguous-split"),
    f"-> X; k*(9.5 - X) {LOSS}": ([19, 6], "ambiguous-split"),
    f"-> X; k*(2 - X) {LOSS}": ([4, 6], "ambiguous-split"),
    f"-> X; k*(T - X) {LOSS} | -> X; 1": ([20, 6], "ambiguous-split"),
    f"-> 2 X; k*(T - X) {LOSS}": ([20, 6], "ambiguous-split"),
}


@pytest.mark.parametrize("reactions", READINGS)
def test_readings(reactions):
    expected, code = READINGS[reactions]
    model = ffs.load(sbml(reactions, X=3, Y=1, A=5))
    first = [
        rate for r, rate in zip(model.network.reactions, rates(model), strict=True) if r.id.startswith("r0")
    ]
    assert first == pytest.approx(expected)
    assert [c for c in codes(model) if c not in ("fires-when-empty", "too-few-molecules", "dummy")] == [
        code
    ] * bool(code)
    for notice in model.notices:
        if notice.code == code != "split":
            assert notice.important and "The answer depends on the choice" in notice.message


def test_a_chemostat_has_two_readings_and_an_option_for_each():
    chemostat = sbml(f"-> X; g*(T - X) {LOSS}", X=3)
    one, two = ffs.load(chemostat, one_way="r0"), ffs.load(chemostat, split=["r0"])
    assert (rates(one), codes(one), rates(two), codes(two)) == ([3.5, 3], ["one-way"], [5, 1.5, 3], ["split"])
    for model, variance in ((one, 10 / 3 * 2 / 3), (two, 10 / 3)):  # binomial, and Poisson
        states, law = stationary_law(model, 40)
        assert law @ (states[:, 0] - 10 / 3) ** 2 == pytest.approx(variance)


def test_options_overrule_and_are_checked():
    net = sbml("A -> X; 3*A - X | X -> ; X | A -> X; ln(A / X)", A=5, X=5)
    assert rates(ffs.load(net, one_way=["r2,r0"])) == [10, 5, 0]
    assert ffs.load(net, one_way=["r2", "r0", "r2"]).source.options["one_way"] == ["r0", "r2"]
    for options, message in (
        ({}, "--one-way r2"),
        ({"one_way": "r2", "split": "r1"}, "r1 cannot be split"),
        ({"one_way": "r2", "split": "r2"}, "cannot both"),
        ({"split": "R0"}, "not a reaction. Did you mean 'r0'"),
        ({"split": 5}, "list of reaction ids"),
    ):
        with pytest.raises(ffs.InputError, match=message):
            ffs.load(net, **options)


def test_an_implicit_species_is_seen_through_rules_functions_and_volumes():
    model = ffs.load("""function mm(v, s, K) v * s / (K + s) end
        compartment c = 4; species Xp in c = 1, $X in c; X := Total - Xp; Total = 2.5
        X -> Xp; c * (mm(3, X, 0.5) - mm(2, Xp, 1))""")
    assert rates(model) == pytest.approx([9, 4])
    assert generator(model, 99)[0].max() == 10


@pytest.mark.parametrize("size", [7, 33.3, 60.22, 100])
def test_a_total_in_concentrations_is_rounded_as_an_amount_is(size):
    model = ffs.load(sbml(f"-> X; k*(0.7 - X)/(0.71 - X) {LOSS}"), system_size=size)
    assert generator(model, 999)[0].max() == round(0.7 * size)
    assert ("rounded-total" in codes(model)) == (size in (7, 33.3))


def test_counting_pairs_is_no_net_rate_at_any_system_size():
    assert rates(ffs.load(sbml("2 X => ; k*X*(X - 1)", X=3), system_size=10)) == pytest.approx([120])


def test_a_total_holds_the_amounts_that_were_rounded_up():
    model = ffs.load(sbml(f"-> X; k*(1 - X - Y) {LOSS} | X -> Y; X", X=0.35, Y=0.65), system_size=10)
    assert (model.network.initial, rates(model)[0]) == ((4, 7), 0)


@pytest.mark.parametrize(
    ("law", "count"),
    [
        ("k*(0.3 - 0.1*X)", 3),
        ("sqrt(0.3 - 0.1*X)", 3),
        ("0.3*Y - 0.1*X*Y", 3),
        ("0.09 - 0.01*X^2", 3),
        ("0.7 - 0.1*X", 7),
    ],
)
def test_a_propensity_does_not_round_past_zero(law, count):
    model = ffs.load(sbml(f"=> X; {law} {LOSS}", Y=1), one_way="r0")
    assert rates(model, X=count)[0] == 0
    assert not rates(model, X=count + 1)[0] >= 0
    assert shape_of(model.network)


def test_a_law_that_is_negative_only_by_rounding_runs_forward():
    model = ffs.load(sbml("A -> X; A*(0.1*Y + 0.2*Y - 0.3*Y*(1 + X)/(1 + X) + X*Y^2)", A=1, X=1, Y=1))
    grid = np.array([[x, y, 1] for x in range(5) for y in range(200)])[
        :, [["X", "Y", "A"].index(s) for s in model.network.species]
    ]
    assert (model.network.propensities(grid) >= 0).all() and not codes(model)


@pytest.mark.parametrize(
    "law", ["k*(T - X)", "1 - X^4/(K^4 + X^4)", "exp(-(X - 3.3)^2)", "k*X*(X - 1)/(1 + Y)", "Y/(T + g - X)"]
)
def test_ordinary_laws_are_not_wrapped(law):
    model = ffs.load(sbml(f"=> X; {law} {LOSS}", Y=1))
    assert not {"if", "max", "abs"} & {node.op for node in walk([model.network.reactions[0].propensity])}


@pytest.mark.parametrize(
    ("reaction", "expected"),
    [
        ("2 X => Y; k*X*X/2", [20]),
        ("2 X + Y => ; Y*(X/K)^2", [2.5]),
        ("5 X => ; X^5", [120]),
        ("2 X -> 3 X; X^2 - X^3/100", [20, 0.6]),
        ("2 X => ; X^2 + k*X^2*Y", [100]),
        ("2 X => ; X^2/(K + Y)", [20 / 6]),
        ("X => ; X^2", [25]),
        ("=> Y; X^2/(25 + X^2)", [0.5]),
        ("2 X => ; X*(X - 1)", [20]),
    ],
)
def test_mass_action(reaction, expected):
    assert rates(ffs.load(sbml(reaction, X=5, Y=2), mass_action=True)) == pytest.approx(expected)


def random_network(seed):
    """Pairs of opposite reactions on a pool of molecules in three forms, and on a species that comes and goes."""
    draw = random.Random(seed)
    forms = draw.sample(["F", "A", "B"], 3)
    links = [
        (forms[0], forms[1]),
        (forms[1], forms[2]),
        *[(forms[2], forms[0])] * draw.randint(0, 1),
        ("", "P"),
    ]

    def rate(source):
        constant = draw.choice(["0.5", "2", "one", "k", "g", "1.37"])
        return "*".join(filter(None, [constant, draw.choice(["", "", "(1 + A)", "(1/(1 + B))"]), source]))

    total = draw.randint(1, 4)
    return total, [(a, b, rate(a), rate(b)) for a, b in links]


def written(total, pairs, arrow, *, net, implicit):
    def reaction(a, b, law):
        if implicit:
            a, b, law = a.replace("F", ""), b.replace("F", ""), law.replace("F", f"({total} - A - B)")
        return f"{a} {arrow} {b}; {law}"

    one_way = [(a, b, up) for a, b, up, _ in pairs] + [(b, a, down) for a, b, _, down in pairs]
    reactions = [(a, b, f"{up} - {down}") for a, b, up, down in pairs] if net else one_way
    return sbml("|".join(reaction(*r) for r in reactions), **({} if implicit else {"F": total}))


@pytest.mark.parametrize("seed", range(15))
def test_a_network_has_one_stationary_law_however_it_is_written(seed):
    """More than that it says where it is in doubt: on these networks it also chooses rightly."""

    def law(text):
        model = ffs.load(text)
        states, chances = stationary_law(model, 12)
        columns = [model.network.index[name] for name in "ABP"]
        return dict(zip(map(tuple, states[:, columns].tolist()), chances, strict=True))

    total, pairs = random_network(seed)
    expected = law(written(total, pairs, "=>", net=False, implicit=False))
    for arrow in ("=>", "->"):
        for net, implicit in ((False, False), (False, True), (True, False), (True, True)):
            assert law(written(total, pairs, arrow, net=net, implicit=implicit)) == pytest.approx(
                expected, abs=1e-9
            )
