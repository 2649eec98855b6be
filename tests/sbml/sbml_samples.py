"""Small SBML models as text, and what tests ask of a loaded one."""

import libsbml
import numpy as np

CORE = 'xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"'
COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'
DECAY = "species X = 10\ndecay: X => ; k * X\nk = 0.5\n"


def math(formula):
    text = libsbml.writeMathMLToString(libsbml.parseL3Formula(formula))
    return text[text.index("<math") :]


def raw_math(body):
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{body}</math>'


def decay(
    law="k * X",
    *,
    species='initialAmount="10" hasOnlySubstanceUnits="true"',
    size='size="1"',
    model="",
    before="",
    after="",
    reaction='reversible="false"',
    reference='stoichiometry="1"',
    inside_law="",
    root=CORE,
):
    """X is lost by one reaction. Each keyword replaces or adds one piece."""
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<sbml {root}>
<model id="m" {model}>{before}
<listOfCompartments><compartment id="c" {size} constant="true"/></listOfCompartments>
<listOfSpecies>
<species id="X" compartment="c" boundaryCondition="false" constant="false" {species}/>
</listOfSpecies>
<listOfParameters><parameter id="k" value="0.5" constant="true"/></listOfParameters>
<listOfReactions><reaction id="decay" {reaction}>
<listOfReactants><speciesReference species="X" {reference} constant="true"/></listOfReactants>
<kineticLaw>{law if law.startswith("<") else math(law)}{inside_law}</kineticLaw>
</reaction></listOfReactions>{after}
</model>
</sbml>
"""


def unit(name, kind, scale=0, multiplier=1):
    return (
        f'<listOfUnitDefinitions><unitDefinition id="{name}"><listOfUnits>'
        f'<unit kind="{kind}" exponent="1" scale="{scale}" multiplier="{multiplier}"/>'
        "</listOfUnits></unitDefinition></listOfUnitDefinitions>"
    )


def point(model, **counts):
    state = np.array(model.network.initial)
    for name, count in counts.items():
        state[model.network.index[name]] = count
    return state


def rates(model, **counts):
    return model.network.propensities(point(model, **counts)).tolist()


def value(model, formula, **counts):
    return model.network.evaluate([formula], point(model, **counts))[0]


def codes(model):
    return [notice.code for notice in model.notices]


def essence(model):
    """Equal for two models that have the same dynamics, in the same order."""
    network = model.network
    return network.variables, network.initial, network.reactions, network.events, network.switches
