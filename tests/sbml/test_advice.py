"""What could change the dynamics is read or named, and each remedy that a message gives works."""

import math
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
from sbml.sbml_samples import CORE, codes, decay, rates
from sbml.sbml_samples import math as mathml

import ffs
from ffs.model.draws import draws_in

INPUTS = Path(__file__).with_name("inputs")


def said(model, code):
    return next(notice.message for notice in model.notices if notice.code == code)


def advised(message):
    """The keywords of `load` for the options that a message spells out."""
    options = {"set": {k: float(v) for k, v in re.findall(r"--set (\S+)=([\d.]*\d)", message)}}
    size = re.search(r"--system-size (\d+)", message)
    return options | {"system_size": size and float(size[1])}


def assert_mean(model, species, time, mean):
    counts = ffs.simulate(model, until=time, steps=1, runs=2000, seed=1, workers=1)[species].values[:, -1]
    assert abs(counts.mean() - mean) < 4 * counts.std() / math.sqrt(len(counts))


def test_a_draw_from_the_draft_of_distrib_is_refused_if_it_is_called():
    text = (INPUTS / "draft-distrib.xml").read_text()
    for variant in (text, text.replace('required="true"', 'required="false"')):
        with pytest.raises(ffs.InputError, match="'burst' is a random draw"):
            ffs.load(variant)
    assert ffs.load(text.replace("<apply><ci>burst</ci></apply>", "<cn>7</cn>")).network.initial == (7,)


def test_copasis_draws_are_draws():
    model = ffs.load(INPUTS / "copasi-draw.xml")
    assert draws_in(dict(model.network.events[0].assignments)["D"])[0].value[0] == "poisson"
    assert_mean(model, "D", 10, 20 * math.exp(-0.5))


@pytest.mark.parametrize(
    ("page", "law"), [("Exponential_distribution", "exponential"), ("Chi-squared_distribution", "chisquare")]
)
def test_draws_that_wikipedia_defines(page, law):
    text = (INPUTS / "copasi-draw.xml").read_text()
    model = ffs.load(text.replace("www.uncertml.org/distributions/poisson", f"en.wikipedia.org/wiki/{page}"))
    assert draws_in(dict(model.network.events[0].assignments)["D"])[0].value[0] == law
    with pytest.raises(ffs.InputError, match="weibull"):
        ffs.load(text.replace("distributions/poisson", "distributions/weibull"))


def test_the_arguments_of_an_annotated_draw_go_by_their_names():
    mark = '<distribution xmlns="http://sbml.org/annotations/distribution" definition="wiki/Binomial_distribution"/>'
    function = f'<functionDefinition id="f"><annotation>{mark}</annotation>{mathml("lambda(p, n, p*n)")}'
    start = f'<initialAssignment symbol="X">{mathml("f(0.5, 40)")}</initialAssignment>'
    before = f"<listOfFunctionDefinitions>{function}</functionDefinition></listOfFunctionDefinitions>"
    model = ffs.load(
        decay(before=before, after=f"<listOfInitialAssignments>{start}</listOfInitialAssignments>")
    )
    (drawn,) = draws_in(dict(model.network.events[0].assignments)["X"])
    assert [operand.value for operand in drawn.args[:2]] == [40, 0.5]


def test_what_another_tool_may_simulate_otherwise_is_named():
    unmarked = re.sub(
        r"<distribution\b[^>]*>(\s*</distribution>)?", "", (INPUTS / "copasi-draw.xml").read_text()
    )
    assert "RPOISSON has the name of a random draw" in said(ffs.load(unmarked), "not-read")
    note = '<annotation><t:{0} xmlns:t="urn:tool"/></annotation>'
    assert "'reactionDelay'" in said(ffs.load(decay(inside_law=note.format("reactionDelay"))), "not-read")
    assert not ffs.load(decay(inside_law=note.format("colour"))).notices


@pytest.mark.parametrize("law", ["cauchy", "laplace"])
def test_a_lone_argument_is_the_scale(law):
    short, full = (ffs.load(f"species X = 0; k = {law}({given}); => X; abs(k)") for given in ("3", "0, 3"))
    assert short.network.events == full.network.events


def test_a_package_matters_only_if_it_is_used():
    assert rates(ffs.load(INPUTS / "unused-package.xml")) == [5, 0]
    arrays = 'xmlns:a="http://www.sbml.org/sbml/level3/version1/arrays/version1" a:required="false"'
    with pytest.raises(ffs.InputError, match="package 'arrays'"):
        ffs.load(decay(root=f"{CORE} {arrays}", inside_law="<a:listOfDimensions/>"))


def test_the_changes_of_an_archive_are_named_until_they_are_made():
    message = said(ffs.load(INPUTS / "sedml-change.omex"), "sedml-changes")
    model = ffs.load(INPUTS / "sedml-change.omex", **advised(message))
    assert rates(model)[0] == 50 and not model.notices


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('newValue="50"', 'newValue="1.0"', None),
        ('source="model.xml"', 'source="other.xml"', None),
        ("changeAttribute", "computeChange", "--set k=50"),
        ("/@value", "", "Check what it does to k"),
        ("</sedML>", "", "cannot be read"),
    ],
)
def test_other_changes_of_an_archive(tmp_path, old, new, words):
    with (
        zipfile.ZipFile(INPUTS / "sedml-change.omex") as source,
        zipfile.ZipFile(tmp_path / "m", "w") as copy,
    ):
        for name in source.namelist():
            copy.writestr(name, source.read(name).decode().replace(old, new))
    model = ffs.load(tmp_path / "m")
    assert words in said(model, "sedml-changes") if words else not model.notices


def test_a_volume_that_grows_from_1_has_the_notice_of_any_other():
    assert "V changes from 1" in said(ffs.load(INPUTS / "growing-volume-no-notice.ant"), "volume")


def test_counts_that_a_tool_wrote_as_concentrations():
    file = INPUTS / "bioscrape-counts.xml"
    with pytest.raises(ffs.InputError) as refusal:
        ffs.load(file)
    model = ffs.load(file, **advised(str(refusal.value)))
    assert model.network.initial == (10,)
    assert_mean(model, "P", 30, 20 - 10 * math.exp(-6))
    hint = said(ffs.load(file, system_size=1), "rounded")
    assert ffs.load(file, system_size=1, set=advised(hint)["set"]).network.initial == (10,)


def test_amounts_that_are_rounded_away_ask_for_a_larger_size(command):
    model = ffs.load(INPUTS / "rounded-away.ant", system_size=100)
    assert "Give a larger --system-size" in said(model, "nothing-can-fire")
    with pytest.raises(ffs.InputError, match="Give a larger --system-size"):
        ffs.switching_rate(model, "B <= 0", "B >= 1")
    verdict = command("check", INPUTS / "rounded-away.ant", "--system-size", 100, "--json").json["obstacles"]
    assert "Give a larger --system-size" in verdict[0]
    size = float(re.search(r"a size of (\S+)", said(model, "rounded"))[1])
    assert codes(ffs.load(INPUTS / "rounded-away.ant", system_size=size)) == ["system-size"]


def test_counts_that_move_in_whole_steps_are_never_too_few():
    assert codes(ffs.load(INPUTS / "c-element.ant", system_size=1)) == ["system-size"]
    assert "too-few-molecules" in codes(ffs.load(INPUTS / "c-element.ant", system_size=1, set={"D": 201}))


def test_laws_of_inflow_and_outflow_are_read_alike():
    turnover = (
        "a = 2; g = 0.1; species A = 20, B = 20; inA: => A; a - g*A; inB: => B; a - g*B; A => B; A; B => ; B"
    )
    model = ffs.load(turnover)
    assert "inA, inB" in said(model, "irreversible-split") and "implicit-species" not in codes(model)
    assert not any(notice.important for notice in ffs.load(turnover, split=["inA", "inB"]).notices)


def test_the_turnover_of_a_published_switch_is_read_alike(shared):
    model = ffs.load(shared / "switches/BIOMD0000000103.xml", system_size=602)
    assert "v16, v17, v18, v22" in said(model, "irreversible-split")


def test_a_repressor_on_both_sides_is_not_needed():
    assert_mean(ffs.load(INPUTS / "both-sides.ant"), "P", 20, 10 * (1 - math.exp(-1)))
    net = ffs.load("species R = 0, P = 3; => R; 1; R -> R + P; 10/(1 + R) - 2*P")
    assert np.array_equal(rates(net), [1, 10, 6])


def test_a_law_that_leaves_out_a_gene_that_can_be_lost_has_an_important_notice():
    gene = "substanceOnly species G = 1, P = 0; G => G + P; 5"
    assert not any(notice.important for notice in ffs.load(gene).notices)
    assert "multiply the law" in said(ffs.load(f"{gene}; G => ; G"), "unread-modifier")
    assert not ffs.load(f"{gene}*G; G => ; G").notices


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (INPUTS / "foreign-file.xml", "a web page"),
        ("<!-- saved -->\n<HTML><body><br></HTML>", "a web page"),
        ("BIOMD0000000485", "an id in BioModels"),
        (Path("https://example.org/m.xml"), "is an address"),
        ("R1:\n    A > B\n    k*A\n\nk = 1\nA = 10\nB = 0\n", "PySCeS"),
        ("FIX: S\nR1: S = B\n  k*S\n", "PySCeS"),
        ("%agent: A(x)\n%init: 10 A()\n", "Kappa"),
        ("par k=1\ndx/dt=-k*x\ndone\n", "XPP"),
        ('<model xmlns="http://www.cellml.org/cellml/1.1#"/>', "CellML"),
    ],
)
def test_what_is_no_model_is_called_by_its_name(source, words):
    with pytest.raises(ffs.InputError, match=words):
        ffs.load(source)


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ("at time > 1: X = floor(1, 2)", "assigns to X"),
        ("at time > 1: X = 2 3", "assigns to X"),
        ("at floor(1, 2) after time > 1: X = 1", "delay"),
        ("at time > 1, priority = floor(1, 2): X = 1", "priority"),
    ],
)
def test_a_formula_that_antimony_leaves_out_is_refused(event, words):
    with pytest.raises(ffs.InputError, match=words):
        ffs.load(f"species X = 0; k = 1; => X; k; {event}")


def test_a_priority_goes_with_its_deleted_event():
    part = "model part()\nspecies X = 0; => X; 1; E: at time > 1, priority = 1: X = 0\nend\n"
    assert len(ffs.load(part + "A: part(); B: part(); delete B.E").network.events) == 1


def test_a_function_of_a_fraction_is_read():
    assert rates(ffs.load("species X = 0; => X; sqrt(1/4) + exp(-1/2)")) == [0.5 + math.exp(-0.5)]
