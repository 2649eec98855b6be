"""Models as other tools hold them mean what they mean in those tools."""

import math
import shutil
from pathlib import Path

import pytest
from sbml.chains import mean_time
from sbml.sbml_samples import codes, essence, rates, value

import ffs

INPUTS = Path(__file__).with_name("inputs")
SCHLOEGL = (INPUTS / "bionetgen.net").read_text()


def schloegl(x):
    return [0.09 * x * (x - 1), 0.0006 * x * (x - 1) * (x - 2), 20, 3.6 * x]


def test_a_bionetgen_network_has_its_own_names_and_mass_action():
    model = ffs.load(INPUTS / "bionetgen.net")
    assert model.network.species == ("X",) and list(model.observables) == ["Xtot"]
    assert rates(model, X=7) == pytest.approx(schloegl(7))
    assert round(mean_time(model, "Xtot <= 10", "X() >= 80", 200)) == 134295
    assert not model.notices
    assert essence(ffs.load(model.source.sbml, **model.source.options)) == essence(model)


def test_what_is_set_in_a_network_reaches_its_expressions_and_amounts():
    model = ffs.load(SCHLOEGL, set={"c1": 0.18, "X0": 9})
    assert model.network.initial == (9,)
    assert rates(model)[0] == pytest.approx(0.18 * 9 * 8)


def test_a_network_counts_pairs_of_molecules_at_any_system_size():
    assert rates(ffs.load(SCHLOEGL, system_size=10), X=7)[0] == pytest.approx(0.09 * 7 * 6 / 10)


def test_the_laws_of_a_network_with_functions_and_compartments():
    model = ffs.load(INPUTS / "bionetgen-laws.net")
    counts = {"cell_A_b_s_p": 3, "cell_A_b_1_s_p_A_b_1_s_p": 2, "cell_P": 4}
    f = 2 * 7**2 / (25 + 7**2)
    free = (3 + math.sqrt(3**2 + 4 * 10 * 5)) / 2  # of 10 molecules of substrate, with 2 of enzyme
    expected = [10 * f, 6, 0.25 * 2 * 2 * free / (5 + free), 20 / 15, 200 / 125, 6, 0.25 * 6, 4 * f, 0.4]
    assert rates(model, **counts) == pytest.approx(expected)
    assert value(model, model.observables["Atot"], **counts) == 17


def test_a_group_that_is_one_species_shares_its_name():
    assert ffs.load(SCHLOEGL.replace("Xtot", "X")).network.species == ("X",)
    doubled = ffs.load(SCHLOEGL.replace("Xtot                 1", "X 2*1"))
    assert value(doubled, doubled.observables["X"]) == 12


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("4 1 0 c4", "4 2 0 c4", "line 18 .* no species '2'"),
        ("4 1 0 c4", "4 1 0 c5", "'c5' is not defined"),
        ("4 1 0 c4", "4 1 0 Hill c4", "wrong number of constants"),
        ("4 1 0 c4", "4 1 0 if(c4)", "if cannot take 1"),
        ("end groups", "", "ends inside"),
        ("begin groups", "begin rules", "out of place"),
    ],
)
def test_a_faulty_network_is_refused(old, new, said):
    with pytest.raises(ffs.InputError, match=said):
        ffs.load(SCHLOEGL.replace(old, new))


def test_a_pysb_model():
    pysb = pytest.importorskip("pysb", reason="PySB and BioNetGen are optional")
    if not shutil.which("perl"):
        pytest.skip("BioNetGen needs Perl")
    source = pysb.Model("dimers", _export=False)

    def add(kind, *arguments):
        source.add_component(part := kind(*arguments, _export=False))
        return part

    p = add(pysb.Monomer, "P", ["b"])
    on, off, start = (add(pysb.Parameter, *given) for given in [("on", 1 / 3), ("off", 2), ("P0", 10)])
    source.add_initial(pysb.Initial(p(b=None), start, _export=False))
    total = add(pysb.Observable, "Ptot", p())
    slowed = add(pysb.Expression, "slowed", on / (1 + total**2))
    add(pysb.Rule, "bind", p(b=None) + p(b=None) | p(b=1) % p(b=1), slowed, off)
    model = ffs.load(source, set={"P0": 12})
    assert model.network.initial == (12, 0) and "Ptot" in model.observables and not model.notices
    assert rates(model, P_b=5, P_b_1_P_b_1=3) == pytest.approx([5 * 4 / 2 / 3 / (1 + 11**2), 6], rel=1e-14)


def test_a_gillespy2_model():
    g = pytest.importorskip("gillespy2")
    source = g.Model("gene", volume=2)
    source.add_parameter([g.Parameter("k", 3), g.Parameter("twice", "2*k")])
    source.add_species([g.Species("repressor", 10), g.Species("fuel", 4, boundary_condition=True)])
    source.add_reaction(g.Reaction("pair", {"repressor": 2}, {}, rate="twice"))
    source.add_reaction(g.Reaction("make", {"fuel": 1}, {"repressor": 1}, "k * log(fuel) * repressor**2"))
    trigger = g.EventTrigger("t >= 1 and repressor >= 0")
    source.add_event(
        g.Event(
            "reset", trigger=trigger, assignments=[g.EventAssignment(variable="repressor", expression="7")]
        )
    )
    model = ffs.load(source, set={"k": 5})
    assert model.network.species == ("repressor",) and not model.notices
    assert rates(model) == pytest.approx([10 * 10 * 9 / 2, 5 * math.log(4) * 100])
    assert (
        ffs.simulate(ffs.load(source, set={"k": 0}), until=2, steps=2, seed=1, workers=1)[
            "repressor"
        ].values.ravel()[-1]
        == 7
    )


def test_a_basico_model():
    basico = pytest.importorskip("basico")
    source = basico.new_model(name="dimers", quantity_unit="#", volume_unit="1")
    basico.add_reaction("bind", "2 * A = C", model=source)
    basico.set_species("A", initial_concentration=10, model=source)
    assert rates(ffs.load(source)) == pytest.approx([0.1 * 10 * 9, 0.1])
    source.getModel().setModelType(source.getModel().ModelType_stochastic)
    assert rates(ffs.load(source)) == pytest.approx([0.1 * 10 * 10, 0.1])
    basico.remove_datamodel(source)


@pytest.fixture
def runner():
    roadrunner = pytest.importorskip("roadrunner")
    text = (
        "species X = 2*n; n = 5; half_life = 4; g = ln(2)/half_life; z = uniform(1, 2); X => ; g*X; => X; z"
    )
    return roadrunner.RoadRunner(ffs.load(text).source.sbml)


def test_a_roadrunner_model_keeps_its_initial_assignments(runner):
    model = ffs.load(runner, set={"half_life": 8, "n": 6})
    assert rates(model)[0] == pytest.approx(math.log(2) / 8 * 12)
    assert "z" in model.network.settings and "drawn-anew" in codes(model)


def test_a_value_changed_in_a_roadrunner_model_stays(runner):
    runner["g"] = 0.5
    model = ffs.load(runner, set={"half_life": 8})
    assert rates(model)[0] == 5 and "present-value" in codes(model)


def test_a_roadrunner_model_that_has_run_starts_where_it_is(runner):
    runner.simulate(0, 1, 2)
    runner["X"] = 3
    model = ffs.load(runner, set={"half_life": 8})
    assert rates(model)[0] == pytest.approx(math.log(2) / 8 * 3) and "present-value" not in codes(model)
