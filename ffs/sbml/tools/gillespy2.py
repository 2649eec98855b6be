"""A GillesPy2 model as SBML, with the propensities of GillesPy2's own stochastic solvers.

Its `export_SBML` would change the model: it turns counts into concentrations and `log` into `log10`, drops boundary
conditions, and loses every formula that holds the letters "or", as "repressor" does.
"""

from __future__ import annotations

from typing import Any

from ffs.model.expr import Expr, apply, const, var
from ffs.model.network import Counts
from ffs.sbml import infix
from ffs.sbml.functions import TIME
from ffs.sbml.messages import quoted, within
from ffs.sbml.tools.writing import CountingModel, Species


def gillespy2_to_sbml(source: Any) -> str:
    """Return the model as SBML. The model itself is left as it is."""
    quantities = {*source.listOfSpecies, *source.listOfParameters, "vol"}
    model = CountingModel(
        source.name or "model", [*quantities, *source.listOfReactions, *source.listOfEvents]
    )
    functions: dict[str, infix.Function] = {"log": lambda x: apply("ln", x)}

    def lookup(word: str) -> Expr:
        if word in quantities:
            return var(word)
        return TIME if word == "t" else infix.BUILT_IN.get(word.lower(), var(word))

    def formula(text: Any) -> Expr:
        with within(f"the formula {quoted(str(text))}"):
            return infix.parse(str(text), lookup, functions)

    def define(definition: Any) -> infix.Function:
        def call(*operands: Expr) -> Expr:
            given = dict(zip(definition.args, operands, strict=True))
            return infix.parse(
                definition.function_string, lambda word: given.get(word) or lookup(word), functions
            )

        return call

    functions |= {name: define(item) for name, item in source.listOfFunctionDefinitions.items()}
    for name, species in source.listOfSpecies.items():
        is_held = bool(species.boundary_condition or species.constant)
        model.add_species(Species(name, name, const(species.initial_value), is_held))
    values = {"vol": source.volume} | {name: p.expression for name, p in source.listOfParameters.items()}
    for name, value in values.items():
        model.add_parameter(name, formula(value))
    for rule in source.listOfAssignmentRules.values():
        model.add_rule(_name(rule.variable), formula(rule.formula))
    for rule in source.listOfRateRules.values():
        model.add_rule(_name(rule.variable), formula(rule.formula), is_rate=True)
    for name, reaction in source.listOfReactions.items():
        propensity = formula(reaction.propensity_function)
        model.add_reaction(name, _counts(reaction.reactants), _counts(reaction.products), propensity)
    for name, event in source.listOfEvents.items():
        texts = {"trigger": event.trigger.expression, "delay": event.delay, "priority": event.priority}
        model.add_event(
            name,
            {tag: formula(text) for tag, text in texts.items() if text is not None},
            {_name(item.variable): formula(item.expression) for item in event.assignments},
            {
                "initialValue": bool(event.trigger.value),
                "persistent": bool(event.trigger.persistent),
                "useValuesFromTriggerTime": bool(event.use_values_from_trigger_time),
            },
        )
    return model.sbml()


def _name(quantity: Any) -> str:
    """GillesPy2 takes a species or a parameter either as an object or by its name."""
    return getattr(quantity, "name", quantity)


def _counts(side: Any) -> Counts:
    return tuple((_name(species), count) for species, count in side.items())
