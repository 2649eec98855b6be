"""Whatever could change the dynamics is honoured or refused; and what surrounds a model does not change it."""

import io
import zipfile

import pytest
from sbml.sbml_samples import CORE, DECAY, decay, essence, math, rates, raw_math

import ffs
from ffs.sbml import flatten

OTHER = 'xmlns:o="urn:other"'
LOCAL = '<localParameter id="k" value="3"/>'
EVENT = f"<listOfEvents><event {{}}><trigger>{math('X < 5')}</trigger>{{}}</event></listOfEvents>"
REFUSED = {
    "'stoichiometry' in the namespace 'urn:other'": decay(reference=f'{OTHER} o:stoichiometry="2"'),
    "two values for stoichiometry": decay(
        reference=f'stoichiometry="1" {CORE.split()[0].replace("=", ":s=")} s:stoichiometry="2"'
    ),
    "'listOfRules' in the namespace 'urn:other'": decay(after=f"<o:listOfRules {OTHER}/>"),
    "'ci' in no namespace": decay(raw_math('<ci xmlns="">X</ci>')),
    "sbml holds 'listOfEvents'": decay().replace("</model>", "</model><listOfEvents/>"),
    "event holds 'delay'": decay(after=EVENT.format('delay="5"', "")),
    "delay holds the text '5'": decay(after=EVENT.format("", "<delay>5</delay>")),
    "delay holds the text 'k'": decay(after=EVENT.format("", f"<delay>{raw_math('k')}</delay>")),
    "priority holds 'cn'": decay(after=EVENT.format("", "<priority><cn>1</cn></priority>")),
    "event holds 'math'": decay(after=EVENT.format("", math("1"))),
    "'k' is given twice": decay(inside_law=f"<listOfLocalParameters>{LOCAL * 2}</listOfLocalParameters>"),
    "BioNetGen's own XML.*net file": f"<sbml {CORE}><model><ListOfParameters/><ListOfMoleculeTypes/></model></sbml>",
    "BioNetGen model.*net file": "begin model\nbegin parameters\n k 1\nend parameters\nend model\n",
    "COPASI's own format": "<COPASI/>",
    "outside 0 to 2\\^53": decay(species=f'initialAmount="{2**53 + 1}"'),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(message):
    with pytest.raises(ffs.InputError, match=message):
        ffs.load(REFUSED[message])


@pytest.mark.parametrize("holder", ["annotation", "notes"])
def test_nothing_is_read_from_a_remark(holder):
    remark = f'<{holder}><o:a {OTHER}>{LOCAL}<speciesReference species="Q"/>{math("decay")}</o:a></{holder}>'
    law = raw_math(
        f"<semantics><apply><times/><ci>k</ci><ci>X</ci></apply><annotation-xml>{remark}</annotation-xml></semantics>"
    )
    assert essence(ffs.load(decay(law, inside_law=remark))) == essence(ffs.load(decay()))


def test_a_compartment_with_no_dimensions_needs_no_size():
    for size in ("", 'size="0"'):
        model = ffs.load(decay(size=f'spatialDimensions="0" {size}', species='initialAmount="10"'))
        assert (rates(model), model.notices) == ([5], ())


@pytest.mark.parametrize(
    ("member", "location"), [("a\\m.xml", "./a/m.xml"), ("/m.xml", "m.xml"), ("./m 1.xml", "m%201.xml")]
)
def test_spellings_of_a_path_in_an_archive(member, location, tmp_path):
    with zipfile.ZipFile(tmp_path / "m.omex", "w") as archive:
        archive.writestr("./manifest.xml", f'<m><content location="{location}" format="x/sbml"/></m>')
        archive.writestr(member, decay())
        archive.writestr("other.xml", decay("X"))
    assert rates(ffs.load(tmp_path / "m.omex")) == [5]


def test_a_hundred_includes_and_no_more(tmp_path):
    for i in range(101):
        (tmp_path / f"{i}.ant").write_text(f"model m{i}() p = 1; end\n")

    def load(count):
        (tmp_path / "main.ant").write_text(
            "".join(f'import "{i}.ant"\n' for i in range(count)) + f"model main\n{DECAY}end\n"
        )
        return ffs.load(tmp_path / "main.ant")

    assert rates(load(100)) == [5]
    with pytest.raises(ffs.InputError, match="more than 100 files"):
        load(101)


def test_without_antimony_sbml_is_read_and_antimony_says_what_it_needs(tmp_path, monkeypatch):
    (tmp_path / "antimony.py").write_text("raise ModuleNotFoundError('antimony')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(flatten, "_convert", flatten._convert.__wrapped__)
    assert rates(ffs.load(decay())) == [5]
    with pytest.raises(ffs.InputError, match=r"pip install antimony.*as SBML"):
        ffs.load(DECAY)


def test_a_console_that_lacks_a_letter(command, monkeypatch, request):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr("sys.stdout", console)
    assert command("check", request.path.with_name("inputs") / "greek.ant")[0] == 0
    console.seek(0)
    assert "NF-\\u03baB switch" in console.read()
