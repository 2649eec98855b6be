import math

import pytest
from sbml.sbml_samples import CORE, codes, decay, essence, rates, raw_math, unit, value
from sbml.sbml_samples import math as mathml

import ffs
from ffs import InputError
from ffs.model.expr import var, walk
from ffs.model.network import Switch

AVOGADRO = 6.02214179e23
CONCENTRATION = 'initialConcentration="10" hasOnlySubstanceUnits="false"'
LOCAL = '<listOfLocalParameters><localParameter id="{}" value="3"/></listOfLocalParameters>'


def rule(variable, formula):
    element = f'<assignmentRule variable="{variable}">{mathml(formula)}</assignmentRule>'
    return f"<listOfRules>{element}</listOfRules>"


def test_concentrations_are_amounts_over_size():
    model = ffs.load(decay("c * k * X", species=CONCENTRATION, size='size="2"'))
    assert (model.network.initial, rates(model)) == ((20,), [10])
    assert ffs.load("compartment c = 0.7; species X in c = 10/0.7 - 1e-13").network.initial == (10,)


def test_a_size_is_needed_only_for_concentrations():
    assert codes(ffs.load(decay(size=""))) == []
    assert codes(ffs.load(decay(size="", species=CONCENTRATION))) == ["no-size"]


def test_system_size_scales_counts_and_laws():
    model = ffs.load("species A = 0.5, $S = 2; A + S => ; 3 * A * S; => A; 7", system_size=100)
    assert (model.network.initial, rates(model)) == ((50,), pytest.approx([300, 700]))
    assert value(model, model.observables["S"]) == 200


def test_rounding_is_reported():
    model = ffs.load("species A = 0.26; A => ; A", system_size=10)
    assert (model.network.initial, codes(model)) == ((3,), ["system-size", "rounded"])


@pytest.mark.parametrize(
    "source",
    [
        "species A = 0.5; A => ; A",
        decay(model='substanceUnits="mole"', species=CONCENTRATION),
        decay(model='substanceUnits="u"', before=unit("u", "mole", -9)),
        decay(model='substanceUnits="gram"'),
    ],
    ids=range(4),
)
def test_continuous_amounts_need_a_system_size(source):
    with pytest.raises(InputError, match="--system-size"):
        ffs.load(source)
    assert ffs.load(source, system_size=8).network.initial[0] in (4, 80)


@pytest.mark.parametrize(
    ("definition", "count", "code"),
    [
        (unit("u", "mole"), 10, "moles-as-molecules"),
        (unit("u", "item", 3), 10_000, "units"),
        (unit("u", "mole", -21), round(1e-20 * AVOGADRO), "units"),
    ],
    ids=range(3),
)
def test_units_of_amount(definition, count, code):
    model = ffs.load(decay(model='substanceUnits="u"', before=definition))
    assert (model.network.initial, rates(model), codes(model)) == (
        (count,),
        [pytest.approx(count / 2)],
        [code],
    )


def test_conversion_factors():
    source = decay("X * (X - 1)", model='conversionFactor="k"')
    assert ffs.load(source, set={"k": 2}).network.reactions[0].change == (("X", -2),)
    with pytest.raises(InputError, match=r"decay.* 0\.5 molecules"):
        ffs.load(source)
    molar = decay("X / k", model='conversionFactor="k" substanceUnits="item" extentUnits="mole"')
    model = ffs.load(molar, set={"k": 6.022e23})
    assert (model.network.reactions[0].change, rates(model)) == ((("X", -1),), [pytest.approx(10, rel=1e-4)])


def test_time_unit():
    assert ffs.load(decay(model='timeUnits="u"', before=unit("u", "second", 0, 60))).time_unit == "minute"
    assert ffs.load(decay()).time_unit is None


def test_functions_rules_and_initial_assignments_in_any_order():
    model = ffs.load("""function square(x) x * x end
        function shifted(x, y) square(y) + x end
        species X = 2 * n, y; r := shifted(y, n); y := 2 * X; n = m + 1; m = 2
        J: => X; r
        => X; 2 * J""")
    assert (model.network.species, rates(model), rates(model, X=0)) == (("X",), [21, 42], [9, 18])
    assert {name: value(model, formula) for name, formula in model.observables.items()} == {"y": 12, "r": 21}


def test_set_replaces_values_and_flows_through_initial_assignments():
    source = "species X = 2 * n; n = m + 1; m = 2; X => ; k * X"
    assert ffs.load(source, set={"m": 4, "k": 1}).network.initial == (10,)
    assert ffs.load(source, set={"n": 4, "k": 1}).network.initial == (8,)
    assert ffs.load(source, set={"X": 4, "k": 1}).network.initial == (4,)


def test_local_parameters_shadow_and_can_be_set():
    shadowed = decay(inside_law=LOCAL.format("k"))
    assert rates(ffs.load(shadowed, set={"k": 7})) == [30]
    assert rates(ffs.load(shadowed, set={"decay.k": 7})) == [70]
    assert rates(ffs.load(decay("h * X", inside_law=LOCAL.format("h")), set={"h": 7})) == [70]


def test_mass_action_is_a_plain_product_however_written():
    x, y = var("X"), var("Y")
    for law in ("3 * X * (X - 1) * Y", "c * 24 * (X / c) * (X / c - 1 / c) * Y / c / 2"):
        model = ffs.load(
            f"compartment c = 2; substanceOnly species X in c = 4, Y in c = 1; X + X + Y => ; {law}"
        )
        (reaction,) = model.network.reactions
        assert (reaction.reactants, reaction.propensity) == ((("X", 2), ("Y", 1)), 3 * x * (x - 1) * y)


@pytest.mark.parametrize(
    "law",
    [
        "2 * A / (3 + A)",
        "A^2.5 / (4^2.5 + A^2.5)",
        "1 / (1 + (4 / A)^2)",
        "A * (1 - B / (2 + B))",
        "min(A, 5)",
    ],
)
def test_ordinary_laws_get_no_guard_and_no_notice(law):
    model = ffs.load(f"species A = 3, B = 1; A -> B; {law}")
    (reaction,) = model.network.reactions
    assert codes(model) == []
    assert not {"if", "le"} & {node.op for node in walk([reaction.propensity])}


def test_an_exponent_that_events_set_causes_no_warning():
    assert codes(ffs.load("species A = 1; A => ; A^n / (1 + A^n); n = 2; at A > 3: n = 3")) == []


def test_a_law_that_vanishes_at_zero_waits_for_enough_molecules():
    model = ffs.load("species X = 3; 2 X => ; X^2")
    assert [rates(model, X=x) for x in range(3)] == [[0], [0], [4]]
    assert codes(model) == ["too-few-molecules"]


def test_a_law_that_fires_when_empty_is_invalid_just_there():
    model = ffs.load("species X = 3, E = 1; X => ; 2 * E")
    assert (rates(model, X=1), rates(model, X=0, E=0), codes(model)) == ([2], [0], ["fires-when-empty"])
    assert math.isnan(rates(model, X=0)[0])


def test_a_law_that_rarely_fires_when_empty_is_guarded_too():
    model = ffs.load("species X = 3, E = 1; X => ; piecewise(1, E == 12345, X)")
    assert math.isnan(rates(model, X=0, E=12345)[0])


def test_dummies():
    model = ffs.load("species ES = 0, X = 1; ES => X; 2; X => ES; X")
    assert (model.network.species, rates(model), codes(model)) == (("X",), [2, 1], ["dummy"])
    for real in ("ES => X; 2", "ES => X; 2; X => ES; X; r := ES", "ES + X => 2 X; X; X => ES; X"):
        assert ffs.load(f"species ES = 1, X = 1; {real}").network.species == ("ES", "X")


@pytest.mark.parametrize(
    ("reaction", "expected"),
    [
        ("A -> B; 2 * A - 3 * B", [8, 15]),
        ("2 A -> B; 2 * (A * (A - 1) - B / 5)", [24, 2]),
        ("A -> B; (2 * A - B) / (1 + A + B)", [0.8, 0.5]),
        ("A -> B; A * (1 - B / (A * 2))", [4, 2.5]),
        (" -> A; 7 - A", [7, 4]),
    ],
)
def test_net_laws_are_split(reaction, expected):
    model = ffs.load(f"substanceOnly species A = 4, B = 5; J: {reaction}")
    forward, backward = model.network.reactions
    assert (rates(model), codes(model)) == (pytest.approx(expected), ["split"])
    assert (forward.reactants, forward.products) == (backward.products, backward.reactants)


def test_events_assign_molecules_and_settings():
    model = ffs.load(
        "species X = 1; X => ; k * X; k = 2; E: at X >= 2, t0=false, priority=3: X = 0.5, k = k + X",
        system_size=10,
    )
    (event,) = model.network.events
    assert (model.network.settings, model.network.initial, event.initially_true) == (("k",), (10, 2), False)
    assert [value(model, event.trigger, X=x) for x in (19, 20)] == [0, 1]
    assert {name: value(model, new, X=20) for name, new in event.assignments} == {"X": 5, "k": 4}
    assert value(model, event.priority) == 3


@pytest.mark.parametrize(
    ("condition", "strict", "expected"),
    [
        ("time >= 4", False, [1, 2]),
        ("time > 4", True, [1, 2]),
        ("time < 4", False, [2, 1]),
        ("8 - 2 * time >= 0", True, [2, 1]),
    ],
)
def test_comparisons_of_time_become_switches(condition, strict, expected):
    model = ffs.load(decay(f"piecewise(2, {condition}, 1) * X"))
    (name,) = model.network.settings
    assert model.network.switches == (Switch(name, 4, strict),)
    assert [rates(model, X=1, **{name: on})[0] for on in (0, 1)] == expected


def test_an_instant_lies_between_two_switches():
    model = ffs.load("species X = 1; at time == 2: X = 3")
    first, second = (switch.variable for switch in model.network.switches)
    trigger = model.network.events[0].trigger
    assert [value(model, trigger, **{first: a, second: b}) for a, b in ((0, 0), (1, 0), (1, 1))] == [0, 1, 0]


def test_time_that_only_a_report_reads_leaves_the_model_stationary():
    model = ffs.load("species X = 1; X => ; X; hours := time / 60; late := time > 5")
    assert (model.network.switches, model.observables, codes(model)) == ((), {}, ["unreported"])


def test_a_long_piecewise_on_one_count_becomes_a_table():
    pieces = ", ".join(f"{n * n}, X == {n}" for n in range(1000))
    model = ffs.load(decay("k", after=rule("k", f"piecewise({pieces})")))
    assert model.network.reactions[0].propensity.op == "table"
    assert [rates(model, X=x)[0] for x in (0, 7, 999)] == [0, 49, 999**2]
    assert math.isnan(rates(model, X=1000)[0])
    assert rates(ffs.load(decay(f"piecewise({pieces}, 5)")), X=1000) == [5]


def test_optional_packages_and_prefixes_change_nothing():
    layout = 'xmlns:l="http://www.sbml.org/sbml/level3/version1/layout/version1" l:required="false"'
    model = ffs.load(decay(root=f"{CORE} {layout}", after="<l:listOfLayouts/>"))
    assert essence(model) == essence(ffs.load(decay()))


def doubling(depth):
    bodies = ["x * x + 1", *(f"f{i}(f{i}(x))" for i in range(depth))]
    definitions = (
        f'<functionDefinition id="f{i}">{mathml(f"lambda(x, {body})")}</functionDefinition>'
        for i, body in enumerate(bodies)
    )
    return decay(
        f"f{depth}(X)",
        before=f"<listOfFunctionDefinitions>{''.join(definitions)}</listOfFunctionDefinitions>",
    )


QUAL = 'xmlns:q="http://www.sbml.org/sbml/level3/version1/qual/version1" q:required="true"'
REFUSED = {
    "rate rule for 'X'": "species X = 1; X' = 1",
    "algebraic rule on 'X'": "species X = 1; 0 = X - 2",
    "decay: the lag in delay": decay("delay(X, X)"),
    "decay: rateOf": decay("rateOf(X)"),
    "event E: its delay is -2": "species X = 1; E: at -2 after X > 1: X = 3",
    "event E: .*time": "species X = 1; k = 1; E: at time == k: k = k + 1",
    "event E: X would hold 0.5": "species X = 1; E: at X > 2: X = 0.5",
    "event E: .*ambiguous": "compartment c = 1; species X in c = 1; E: at X > 2: X = 1, c = 2",
    "Reaction J is reversible": "species A = 1, B = 1; J: A -> B; 2 * A - 3",
    "Reaction K is reversible": "species A = 1, B = 1; K: A -> B; ln(A / B)",
    "Reaction J has no rate law": "species A = 1; J: A => ;",
    "J: the stoichiometry of A changes": "species A = 1; J: n A => ; A; n := A",
    "J: no value is given for k.*--set k": "species A = 1; J: A => ; k * A",
    "decay: the stoichiometry of X comes to 1.5": decay(reference='stoichiometry="1.5"'),
    "'stoichiometri'.*'stoichiometry'": decay(reference='stoichiometri="2"'),
    "'listOfRule'": decay(after="<listOfRule/>"),
    "<math> twice": decay(inside_law=mathml("1")),
    "reversible is 'no'": decay(reaction='reversible="no"'),
    "'1,5' is not a number": decay(size='size="1,5"'),
    "X would hold -1": decay(species='initialAmount="-1"'),
    "X would hold 1e\\+16": decay(species='initialAmount="1e16"'),
    "Compartment c has size 0": decay(size='size="0"', species=CONCENTRATION),
    "'x' is not defined.*'X'": decay("k * x"),
    "'f' is not defined": decay("f(X)"),
    "divide cannot take 1": decay(raw_math("<apply><divide/><cn>1</cn></apply>")),
    "'piecewise' is malformed": decay(raw_math("<piecewise><piece><cn>1</cn></piece></piecewise>")),
    "id k is used twice": decay().replace('id="c"', 'id="k"'),
    "package 'qual'": decay(root=f"{CORE} {QUAL}", after="<q:listOfTransitions/>"),
    "reaction _J0: normal.* is a random draw": "species X = 1; X => ; normal(1, 2)",
    "themselves: k": decay(after=rule("k", "2 * k")),
    "X is set by an assignment rule": decay(after=rule("X", "2")),
    "expand to more than": doubling(40),
    "nests more than 200": doubling(8),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_element(message):
    with pytest.raises(InputError, match=message):
        ffs.load(REFUSED[message])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"set": {"kk": 1}}, "Cannot set 'kk'.*'k'"),
        ({"set": {"r": 1}}, "rule computes it.*k"),
        ({"set": {"k": math.nan}}, "finite"),
        ({"set": {"k": "1"}}, "finite"),
        ({"system_size": 0}, "positive"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        ffs.load("species X = 1; X => ; r; r := k * X; k = 1", **options)
