"""A document as SBML Level 3."""

from __future__ import annotations

from collections import Counter
from typing import Any
from xml.sax.saxutils import escape

import libsbml

from model_gen.document import Document
from model_gen.network import COMPARTMENT, UNITS, Reaction, weighted_sum


def sbml_text(document: Document) -> str:
    sbml = libsbml.SBMLDocument(3, 2)
    model, network = sbml.createModel(), document.network
    paragraphs = "".join(f"<p>{escape(paragraph)}</p>" for paragraph in document.notes)
    _set(
        model,
        Id=document.id,
        Name=document.name,
        Notes=f'<body xmlns="http://www.w3.org/1999/xhtml">{paragraphs}</body>',
        Annotation="".join(line.strip() for line in document.annotation.splitlines()),
        SubstanceUnits="item",
        ExtentUnits="item",
        TimeUnits="second",
        VolumeUnits="um3",
    )
    for id, factors in UNITS.items():
        definition = _set(model.createUnitDefinition(), Id=id)
        for base, exponent, multiplier in factors:
            kind = libsbml.UnitKind_forName(base)
            _set(definition.createUnit(), Kind=kind, Exponent=exponent, Scale=0, Multiplier=multiplier)
    cell = _set(model.createCompartment(), Id=COMPARTMENT, Size=network.volume, Units="um3")
    _set(cell, SpatialDimensions=3, Constant=True)

    for species in network.species:
        _set(
            model.createSpecies(),
            Id=species.id,
            Name=species.name,
            Compartment=COMPARTMENT,
            InitialAmount=document.initial[species.id],
            SubstanceUnits="item",
            HasOnlySubstanceUnits=True,
            BoundaryCondition=species.constant,
            Constant=species.constant,
        )
    for parameter in network.parameters:
        element = _set(model.createParameter(), Id=parameter.id, Name=parameter.name, Units=parameter.unit)
        _set(element, Constant=True)
        if isinstance(parameter.definition, str):
            _set(model.createInitialAssignment(), Symbol=parameter.id, Math=_math(parameter.definition))
        else:
            _set(element, Value=parameter.definition)
    for id, weights in network.totals.items():
        name = id.replace("_total", " monomers in every form")
        _set(model.createParameter(), Id=id, Name=name, Units="item", Constant=False)
        _set(model.createAssignmentRule(), Variable=id, Math=_math(weighted_sum(weights)))
    for reaction in network.reactions:
        _add_reaction(model, reaction)
    return str(libsbml.writeSBMLToString(sbml))


def _add_reaction(model: Any, reaction: Reaction) -> None:
    element = _set(model.createReaction(), Id=reaction.id, Reversible=False)
    sides = ((element.createReactant, reaction.reactants), (element.createProduct, reaction.products))
    for create, side in sides:
        for species, count in Counter(side).items():
            _set(create(), Species=species, Stoichiometry=count, Constant=True)
    _set(element.createKineticLaw(), Math=_math(reaction.law))


def _math(formula: str) -> Any:
    return libsbml.parseL3Formula(formula)


def _set(element: Any, **attributes: object) -> Any:
    """libSBML reports a failure only by a return code."""
    for attribute, value in attributes.items():
        code = getattr(element, f"set{attribute}")(value)
        if value is None or code != libsbml.LIBSBML_OPERATION_SUCCESS:
            raise RuntimeError(f"libSBML refused {attribute}={value!r} with code {code}")
    return element
