import libsbml
import pytest
from sbml.sbml_samples import decay, essence

import ffs
from ffs import InputError
from ffs.model.model import State
from ffs.sbml import flatten

DIMERS = "species A = 4, A2 = 3, Y = 7\nbind: 2 A -> A2; A * (A - 1) - 2 * A2\n=> A; Y\n"
SWITCH = """<switch xmlns="urn:ffs:switch" version="1" generationTime="30">
  <fast reaction="bind"/>
  <state id="low" condition="A + 2*A2 &lt;= 5"><start species="A2" amount="0"/></state>
  <state id="high" condition="A_pool &gt;= 50"/>
  <orderParameter from="low" to="high" formula="A"/>
</switch>"""


def commented(xml):
    return "".join(f"//@ {line}\n" for line in xml.splitlines())


def test_antimony_comments_carry_the_annotation():
    model = ffs.load(commented(SWITCH) + DIMERS)
    assert (model.network.species, model.network.initial) == (("A_pool", "Y"), (10, 7))
    assert model.states == {"low": State("A + 2*A2 <= 5", (4, 7)), "high": State("A_pool >= 50")}
    assert (model.order_parameters, model.generation_time) == ({("low", "high"): "A"}, 30)


def test_keywords_stand_for_the_annotation():
    states = {"low": ("A + 2*A2 <= 5", {"A2": 0}), "high": "A_pool >= 50"}
    given = ffs.load(DIMERS, fast=["bind"], states=states, generation_time=30)
    written = ffs.load(commented(SWITCH) + DIMERS)
    assert (essence(given), given.states, given.generation_time) == (essence(written), written.states, 30)


def test_the_source_gives_the_same_model_and_is_valid_sbml():
    sbml = ffs.load(commented(SWITCH) + DIMERS).source.sbml
    model = ffs.load(sbml, states={"high": "Y > 9", 'a "<b>"': "Y < 1"}, set={"Y": 2}, system_size=1)
    source = model.source
    again = ffs.load(source.sbml, set=source.set, system_size=source.system_size)
    assert list(model.states) == ["low", "high", 'a "<b>"']
    assert (essence(again), again.states, again.source) == (essence(model), model.states, source)
    document = libsbml.readSBMLFromString(source.sbml)
    document.checkConsistency()
    assert document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == 0


def test_the_source_is_the_same_bytes_each_time():
    first = ffs.load(commented(SWITCH) + DIMERS).source.sbml
    flatten._convert.cache_clear()
    assert ffs.load(commented(SWITCH) + DIMERS).source.sbml == first


def test_other_annotations_are_kept():
    other = '<mine xmlns="urn:mine" a="1"/>'
    assert other in ffs.load(decay(before=f"<annotation>{other}</annotation>"), generation_time=2).source.sbml


def test_the_fast_attribute_of_sbml_marks_a_reaction():
    sbml = ffs.load(DIMERS).source.sbml.replace('id="bind"', 'id="bind" fast="true"')
    assert ffs.load(sbml).network.species == ("A_pool", "Y")
    assert ffs.load(sbml, coarse_grain=False).network.species == ("A", "A2", "Y")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('version="1"', 'version="2"', "version is '2'.*Upgrade"),
        ('"bind"', '"bnid"', "'bnid' is marked fast.*'bind'"),
        ("generationTime", "generation", "no attribute 'generation'"),
        ('"30"', '"-1"', "generation time is -1"),
        ("<fast ", "<fats ", "'fats'.*'fast'"),
        ('species="A2"', 'species="Z"', "state 'low'.*'Z'"),
        ('amount="0"', 'amount="0.5"', "whole number"),
        (' amount="0"', "", "lacks its attribute amount"),
        ('id="high"', 'id="low"', "twice"),
        ("&lt;", "<", "begin with //@.*malformed"),
    ],
)
def test_faults_are_named(old, new, message):
    with pytest.raises(InputError, match=message):
        ffs.load(commented(SWITCH.replace(old, new)) + DIMERS)


@pytest.mark.parametrize(("states", "message"), [({"a": 3}, "as a condition"), ({"a": "Z > 1"}, "'Z'")])
def test_bad_states_are_refused_at_once(states, message):
    with pytest.raises(InputError, match=message):
        ffs.load(DIMERS, states=states)


def test_the_lambda_model_is_the_same_in_both_formats(root):
    sbml, antimony = (ffs.load(root / "models" / f"wt_loop.{suffix}") for suffix in ("xml", "ant"))
    assert sbml.states.keys() == antimony.states.keys() == {"lysogen", "anti_immune"}
    for name in sbml.states:
        rates = [
            dict(
                zip(
                    (r.id for r in m.network.reactions),
                    m.network.propensities(m.states[name].start),
                    strict=True,
                )
            )
            for m in (sbml, antimony)
        ]
        assert rates[0] == pytest.approx(rates[1], rel=1e-9)
