"""The written files: valid, alike in both formats, current, and with states that can be used."""

import re
from pathlib import Path
from xml.etree import ElementTree

import antimony
import libsbml
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from model_gen import Settings, mean_levels, to_antimony, to_sbml
from model_gen.files import CATALOGUE
from model_gen.rules import build
from model_gen.settings import CHOICES, RANGES
from model_gen.states import states

MODELS = Path(__file__).parents[2] / "models"
UNUSUAL = Settings(operator="OL3-", looping="per-volume", dilution="singly", detailed_balance=True, rnap=33)
FORKED = Settings(operator="OL3-", replication_forks=True, cooperative_pair="first")


@pytest.mark.parametrize("name", CATALOGUE)
def test_the_committed_models_are_current(name):
    for suffix, convert in ((".xml", to_sbml), (".ant", to_antimony)):
        current = (MODELS / f"{name}{suffix}").read_text() == convert(CATALOGUE[name])
        assert current, "run: python -m model_gen --all models"


@pytest.mark.parametrize("variant", [Settings(), UNUSUAL, FORKED, Settings(loop=None, nsb=None, clamp_ci=30)])
def test_libsbml_has_no_complaint_units_included(variant):
    document = libsbml.readSBMLFromString(to_sbml(variant))
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, True)
    document.checkConsistency()
    assert document.getErrorLog().toString() == ""


def summary(text):
    document = libsbml.readSBMLFromString(text)
    model, formula = document.getModel(), libsbml.formulaToL3String
    return {
        "units": (model.getSubstanceUnits(), model.getExtentUnits(), model.getTimeUnits()),
        "volume": model.getCompartment("cell").getSize(),
        **{
            s.getId(): (s.getInitialAmount(), s.getHasOnlySubstanceUnits(), s.getBoundaryCondition())
            for s in model.getListOfSpecies()
        },
        **{p.getId(): (p.isSetValue() and p.getValue(), p.getUnits()) for p in model.getListOfParameters()},
        **{f"{a.getSymbol()} =": formula(a.getMath()) for a in model.getListOfInitialAssignments()},
        **{f"{r.getVariable()} :=": formula(r.getMath()) for r in model.getListOfRules()},
        **{
            r.getId(): (
                [(ref.getSpecies(), ref.getStoichiometry()) for ref in r.getListOfReactants()],
                [(ref.getSpecies(), ref.getStoichiometry()) for ref in r.getListOfProducts()],
                r.getReversible(),
                formula(r.getKineticLaw().getMath()),
            )
            for r in model.getListOfReactions()
        },
    }


@pytest.mark.parametrize("variant", [Settings(), UNUSUAL, FORKED])
def test_antimony_gives_the_same_model(variant):
    sbml, text = to_sbml(variant), to_antimony(variant)
    antimony.clearPreviousLoads()
    assert antimony.loadAntimonyString(text) >= 0, antimony.getLastError()
    assert summary(antimony.getSBMLString(antimony.getMainModuleName())) == summary(sbml)

    commented = "\n".join(re.findall(r"^//@ (.*)", text, re.MULTILINE))
    embedded = re.search(r"<switch.*</switch>", sbml, re.DOTALL).group()
    assert ElementTree.canonicalize(commented, strip_text=True) == ElementTree.canonicalize(
        embedded, strip_text=True
    )


def test_changing_a_named_energy_changes_the_rates():
    roadrunner = pytest.importorskip("roadrunner")
    document = libsbml.readSBMLFromString(to_sbml(Settings(operator="OL3-")))
    document.getModel().getParameter("dG_loop").setValue(-2)
    document.getModel().getParameter("dG_nsb").setValue(-4)
    runner = roadrunner.RoadRunner(libsbml.writeSBMLToString(document))
    for reaction in build(Settings(operator="OL3-", loop=-2, nsb=-4)).reactions:
        assert runner[reaction.constant.text] == pytest.approx(reaction.constant.value)


def holds(condition, totals):
    clauses = [clause.split() for clause in condition.split(" && ")]
    return all(totals[id] >= int(n) if sign == ">=" else totals[id] <= int(n) for id, sign, n in clauses)


def extremes(name):
    low, high, _ = RANGES[name]
    return st.sampled_from([low, high]) | st.floats(low, high) | st.just(getattr(Settings, name))


VARIANTS = (
    st.fixed_dictionaries(
        {
            **{name: st.sampled_from(choices) for name, choices in CHOICES.items()},
            **{name: extremes(name) for name in ("cro_burst", "rnap", "volume", "nsb_sites")},
            **{name: extremes(name) | st.none() for name in ("loop", "nsb")},
            **{name: st.booleans() for name in ("cro", "replication_forks", "detailed_balance")},
            "clamp_ci": st.none() | st.integers(0, 2000),
        }
    )
    .filter(lambda chosen: not (chosen["detailed_balance"] and chosen["cooperative_pair"] == "first"))
    .map(lambda chosen: Settings(**chosen))
)


@settings(max_examples=3)
@given(VARIANTS)
def test_a_few_variants_conserve_what_they_should_and_start_inside_each_state(variant):
    assert_well_formed(variant)


@pytest.mark.long
@settings(max_examples=15)
@given(VARIANTS)
@example(Settings(replication_forks=True, cooperative_pair="first", polymerase="finite", dilution="all"))
def test_any_variant_conserves_what_it_should_and_starts_inside_each_state(variant):
    assert_well_formed(variant)


def assert_well_formed(variant):
    network = build(variant)
    ci, cro = network.totals.values()
    rights = {s.id: 1 for s in network.species if s.id.startswith(("O_", "OLR"))}
    lefts = {s.id: 1 for s in network.species if s.id.startswith("OL")}
    polymerases = {"Rp": 1, **{s.id: s.polymerases for s in network.species if s.polymerases}}

    assert len({reaction.id for reaction in network.reactions}) == len(network.reactions)
    for reaction in network.reactions:
        assert set(reaction.reactants + reaction.products) <= {s.id for s in network.species}
        turnover = reaction.id.startswith(("translate", "lose"))
        conserved = [rights, lefts, polymerases]
        conserved += [ci] * (not turnover or variant.clamp_ci is not None)
        conserved += [cro] * (not turnover or not variant.cro)
        for weights in conserved:
            before, after = (
                [weights.get(id, 0) for id in ids] for ids in (reaction.reactants, reaction.products)
            )
            assert sum(before) == sum(after), reaction.id

    found = states(variant, network)
    assert [state.id for state in found] == ["lysogen", "anti_immune"][: 1 + variant.cro]
    for state in found:

        def total(weights, start=state.start):
            return sum(weight * start.get(id, 0) for id, weight in weights.items())

        totals = {"CI_total": total(ci), "Cro_total": total(cro)}
        assert [other.id for other in found if holds(other.condition, totals)] == [state.id]
        assert all(n >= 0 and n == int(n) for id, n in state.start.items() if id not in ("Rp", "D"))
        assert (total(rights), total(lefts)) == (3, 0 if variant.loop is None else 3)
        if variant.clamp_ci is not None:
            assert totals["CI_total"] == variant.clamp_ci
        if variant.polymerase == "finite":
            assert total(polymerases) == network.reservoirs["Rp"]
            assert state.start["Rp"] >= 0


def test_thresholds_follow_the_levels_of_the_variant():
    for variant in (Settings(), Settings(operator="121"), Settings(loop=None, nsb=-4.1)):
        ci, cro = (round(level) for level in mean_levels(variant).values())
        assert [state.condition for state in states(variant, build(variant))] == [
            f"CI_total >= {round(0.8 * ci)} && Cro_total <= 20",
            f"CI_total <= {max(ci // 100, 2)} && Cro_total >= {round(0.6 * cro)}",
        ]
