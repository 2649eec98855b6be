"""A volume and a unit of concentration give the system size."""

import pytest
from sbml.sbml_samples import codes, decay, rates, unit

import ffs

AVOGADRO = 6.02214e23
NANOMOLAR = decay(
    species='initialConcentration="10"', model='substanceUnits="nmol"', before=unit("nmol", "mole", -9)
)
UNITLESS = "compartment cell = 4; species X in cell = 10; 2 X => ; cell*0.5*X^2"
TWO = "compartment cell = 4, core = 1; species X in cell = 10, Y in core = 10; X => Y; cell*X"


@pytest.mark.parametrize(
    "volume",
    [
        "1pL",
        "1 pl",
        " 1000 fL ",
        "1e-12 L",
        "1E-12l",
        "1000 um^3",
        "1e3 \u00b5m\u00b3",
        "1e3\u00a0\u03bcm**3",
        "1e-6 \u00b5L",
        "1e\u221215 m3",
        "1 picoliter",
        "1 Picolitres",
        "1000 cubic microns",
        "c=1pL",
    ],
)
def test_every_spelling_of_a_picolitre_holds_602_molecules_per_nanomolar(volume):
    model = ffs.load(NANOMOLAR, volume=volume)
    assert model.source.system_size == pytest.approx(1e-21 * AVOGADRO, rel=1e-6)
    assert model.network.initial == (6022,)
    assert ffs.load(model.source.sbml, **model.source.options).network.initial == (6022,)


@pytest.mark.parametrize(
    "name", ["nM", "0.001 \u00b5M", "nmol/L", "pmol / ml", "nanomolar", "0.602214 molecules/fL"]
)
def test_the_size_of_the_compartment_in_the_file_drops_out(name):
    model = ffs.load(UNITLESS, volume="1 pL", concentration_unit=name)
    assert model.network.initial == (6022,)
    assert rates(model, X=100) == pytest.approx([0.5 * 100**2 / 602.214], rel=1e-5)


def test_a_given_unit_overrules_the_files():
    assert ffs.load(NANOMOLAR, volume="1 fL", concentration_unit="uM").network.initial == (6022,)


def test_the_files_unit_of_volume_counts():
    units = unit("nmol", "mole", -9).replace("</listOfUnitDefinitions>", "")
    units += unit("ml", "litre", -3).replace("<listOfUnitDefinitions>", "")
    model = 'substanceUnits="nmol" volumeUnits="ml"'
    micromolar = decay(species='initialConcentration="10"', size='size="7"', model=model, before=units)
    assert ffs.load(micromolar, volume="1 fL").network.initial == (6022,)


def test_of_several_compartments_the_largest_is_meant_unless_one_is_named():
    model = ffs.load(TWO, volume="1 pL", concentration_unit="nM")
    assert model.network.initial == (6022, 1506)
    assert "core is 250 fL" in model.notices[0].message and model.notices[0].important
    named = ffs.load(TWO, volume="core=1 pL", concentration_unit="nM")
    assert named.network.initial == (24089, 6022)
    assert "which-volume" not in codes(named)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        *(({"volume": v}, "is not a volume") for v in ["1", 1e-15, "0 pL", "-1pL", "2 um", "1 ML", "1,5 pL"]),
        ({"volume": "1pL"}, "--concentration-unit nM"),
        ({"volume": "1pL", "concentration_unit": "nm"}, "not a unit of concentration"),
        ({"volume": "cel=1pL", "concentration_unit": "nM"}, "Did you mean 'cell'"),
        ({"volume": "1pL", "system_size": 3}, "Give one of them"),
        ({"concentration_unit": "nM"}, "needs a volume"),
    ],
)
def test_what_gives_no_size_is_refused(options, said):
    with pytest.raises(ffs.InputError, match=said):
        ffs.load(UNITLESS, **options)


@pytest.mark.parametrize("file", ["switches/BIOMD0000000027.xml", "biomodels/BIOMD0000000026.xml"])
def test_published_models_in_a_picolitre(shared, command, file):
    code, *printed = command("check", shared / file, "--volume", "1pL")
    assert code == 0 and "602.214 molecules" in "".join(printed)
