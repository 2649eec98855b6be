import codecs
import gzip
import importlib.util
import subprocess
import sys
import zipfile

import libsbml
import pytest
from sbml.sbml_samples import COMP, CORE, DECAY, codes, decay, essence, rates

import ffs
from ffs import InputError
from ffs.sbml import files

NAMED = decay(model='name="Schlögl"')
MANIFEST = """<omexManifest xmlns="http://identifiers.org/combine.specifications/omex-manifest">
<content location="./other.xml" format="http://identifiers.org/combine.specifications/sbml"/>
<content location="./in/m.xml" format="http://identifiers.org/combine.specifications/sbml" master="true"/>
</omexManifest>"""
LEVEL_1 = """<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="1"><model name="m">
<listOfCompartments><compartment name="c" volume="1"/></listOfCompartments>
<listOfSpecies><specie name="X" compartment="c" initialAmount="10"/></listOfSpecies>
<listOfReactions><reaction name="decay" reversible="false">
<listOfReactants><specieReference specie="X"/></listOfReactants>
<kineticLaw formula="k * pow(X, 1)"><listOfParameters><parameter name="k" value="0.5"/></listOfParameters>
</kineticLaw></reaction></listOfReactions></model></sbml>"""


def assert_is_decay(model):
    assert (model.network.species, model.network.initial, rates(model)) == (("X",), (10,), [5])


def archive(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, text in members.items():
            packed.writestr(name, text)
    return path


def parent_of(source):
    return f"""<sbml {CORE} {COMP}><model id="top"><comp:listOfSubmodels>
<comp:submodel comp:id="a" comp:modelRef="e"/><comp:submodel comp:id="b" comp:modelRef="e"/>
</comp:listOfSubmodels></model><comp:listOfExternalModelDefinitions>
<comp:externalModelDefinition comp:id="e" comp:source="{source}" comp:modelRef="m"/>
</comp:listOfExternalModelDefinitions></sbml>"""


@pytest.mark.parametrize(
    "data",
    [
        NAMED.encode(),
        codecs.BOM_UTF8 + NAMED.encode(),
        NAMED.encode("utf-16"),
        NAMED.encode("utf-16-be"),
        NAMED.encode("utf-32"),
        NAMED.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        NAMED.encode("latin-1"),
        NAMED.replace("\n", "\r\n").encode(),
        b"\n  " + NAMED.encode(),
        gzip.compress(NAMED.encode("utf-16")),
    ],
    ids=range(10),
)
def test_every_encoding_gives_the_same_sbml(tmp_path, data):
    (path := tmp_path / "model.XML").write_bytes(data)
    model = ffs.load(path)
    assert_is_decay(model)
    assert (model.name, model.source.sbml) == ("Schlögl", NAMED)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_antimony_in_any_encoding(tmp_path, encoding):
    (path := tmp_path / "model.Ant").write_bytes(
        f"// Schlögl\n{DECAY}".replace("\n", "\r\n").encode(encoding)
    )
    assert_is_decay(ffs.load(str(path)))


@pytest.mark.parametrize(
    "members",
    [
        {"folder/m.SBML": decay(), "README.txt": "hello", "meta.xml": "<rdf/>", "__MACOSX/._m.xml": "x"},
        {"m.ant": DECAY},
        {"manifest.xml": MANIFEST, "other.xml": decay("X"), "in/m.xml": decay()},
    ],
)
def test_archives(tmp_path, members):
    assert_is_decay(ffs.load(archive(tmp_path / "model.omex", members)))


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"a.xml": decay(), "b.xml": decay()}, "several models .*a.xml.*b.xml"),
        ({"a.txt": ""}, "no SBML"),
        ({"manifest.xml": MANIFEST}, "lacks 'in/m.xml'"),
    ],
)
def test_unclear_archives(tmp_path, members, message):
    with pytest.raises(InputError, match=message):
        ffs.load(archive(tmp_path / "model.zip", members))


def test_level_1():
    assert_is_decay(ffs.load(LEVEL_1))


def test_libsbml_objects():
    document = libsbml.readSBMLFromString(decay("2 * k * X"))
    document.getModel().getParameter("k").setValue(0.25)
    assert_is_decay(ffs.load(document))
    assert_is_decay(ffs.load(document.getModel()))


def test_roadrunner_model_as_it_stands():
    roadrunner = pytest.importorskip("roadrunner")
    solver = roadrunner.RoadRunner(ffs.load("species X = 3; X => ; k * X; k = 2 * h; h = 4").source.sbml)
    solver["k"], solver["X"] = 0.5, 10
    assert_is_decay(ffs.load(solver))


@pytest.mark.parametrize("imports", ["tellurium, ffs.sbml, libsbml", "ffs.sbml, libsbml, tellurium"])
def test_tellurium_in_either_order(imports, tmp_path):
    if not importlib.util.find_spec("tellurium"):
        pytest.skip("Tellurium is not installed")
    script = f"""import {imports}
text = "species X = 3; X => ; piecewise(k * X^2, X > 1 && X < 50, 0); k = 2"
solver = tellurium.loada(text)
sources = [text, libsbml.readSBMLFromString(solver.getSBML())]
solver.k = 5
print([ffs.load(s).network.propensities([3]).item() for s in (*sources, solver)])"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=tmp_path)
    assert done.stdout.splitlines()[-1:] == ["[18.0, 18.0, 45.0]"], done.stderr


def test_plain_sbml_needs_no_heavy_library(root):
    script = """import sys, ffs; ffs.load("models/wt_loop.xml")
print({"scipy", "xarray", "antimony", "libsbml", "numba"} & set(sys.modules))"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=root)
    assert done.stdout == "set()\n", done.stderr


def test_hierarchical_models_are_flattened(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "m.xml").write_text(decay())
    (tmp_path / "top.xml").write_text(parent_of("parts/m.xml"))
    packed = archive(tmp_path / "all.zip", {"top.xml": parent_of("m.txt"), "m.txt": decay()})
    for path in (tmp_path / "top.xml", packed):
        model = ffs.load(path, set={"b__k": 2})
        assert (model.network.species, rates(model)) == (("a__X", "b__X"), [5, 20])
        assert essence(ffs.load(model.source.sbml, set=model.source.set)) == essence(model)


def test_antimony_imports(tmp_path):
    (tmp_path / "part.ant").write_text(f"model part\n{DECAY}end")
    (tmp_path / "top.ant").write_text(
        'import "part.ant"\n// import "gone.ant"\nmodel top\na: part()\nend\ntop is "nuclear import"'
    )
    model = ffs.load(tmp_path / "top.ant")
    assert (model.name, model.network.species, codes(model)) == ("nuclear import", ("a_X",), [])


@pytest.mark.parametrize("form", [parent_of, 'import "{}"\n'.format])
@pytest.mark.parametrize("reference", ["../m.xml", "{outside}", "file://{outside}", "link.xml", "urn:m"])
def test_nothing_outside_the_folder_is_read(tmp_path, form, reference):
    (outside := tmp_path / "m.xml").write_text(decay())
    (folder := tmp_path / "folder").mkdir()
    (folder / "link.xml").symlink_to(outside)
    (folder / "top").write_text(form(reference.format(outside=outside)))
    with pytest.raises(InputError, match="not a file in the model's folder"):
        ffs.load(folder / "top")


@pytest.mark.parametrize("gap", ["/**/", " \\\n"])
def test_a_disguised_import_is_not_followed(tmp_path, gap):
    (outside := tmp_path / "m.ant").write_text(DECAY)
    with pytest.raises(InputError, match="syntax error"):
        ffs.load(f'import{gap}"{outside}"\n')


def test_text_includes_no_file_and_no_file_includes_itself(tmp_path):
    with pytest.raises(InputError, match="from its file"):
        ffs.load(parent_of("m.xml"))
    (tmp_path / "m.xml").write_text(parent_of("m.xml"))
    with pytest.raises(InputError, match="includes itself"):
        ffs.load(tmp_path / "m.xml")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (None, "No such file"),
        (b" \n", "empty"),
        (decay().encode()[:400], "truncated"),
        (gzip.compress(decay().encode())[:99], "cannot be unpacked"),
        (b"PK\x03\x04 and no more", "cannot be unpacked"),
        (b"<html></html>", "not SBML"),
        (b"a,b\n1,2\n", "line 1"),
        ("é => ; 1".encode(), "ASCII"),
        (bytes(range(1, 256)) + bytes(9) + b"x", "not text"),
        (f"<sbml {CORE}/>".encode(), "0 <model>"),
        (f"<sbml {CORE}><model/></sbml>".encode(), "no species"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]>' + decay().encode(), "entities"),
        (decay(after="<notes>" + "<p>" * 9999 + "</p>" * 9999 + "</notes>").encode(), "nests more than"),
        (b"X = 1; X => ; X" + b"-1" * 100_000, "nests too deeply"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files(tmp_path, data, message):
    if data is not None:
        (tmp_path / "m.xml").write_bytes(data)
    with pytest.raises(InputError, match=message):
        ffs.load(tmp_path / "m.xml")


def test_sizes_are_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 10_000)
    padded = decay() + " " * 10_000
    (tmp_path / "m.xml").write_text(padded)
    (tmp_path / "m.gz").write_bytes(gzip.compress(padded.encode()))
    archive(tmp_path / "m.zip", {"m.xml": padded})
    for source in (padded, *tmp_path.iterdir()):
        with pytest.raises(InputError, match="the limit"):
            ffs.load(source)


def test_other_objects_are_refused():
    with pytest.raises(InputError, match="Cannot load a dict"):
        ffs.load({})
