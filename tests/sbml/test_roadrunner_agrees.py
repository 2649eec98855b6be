"""Random small documents mean here what they mean to libRoadRunner."""

import random

import numpy as np
import pytest
from sbml.sbml_samples import CORE, math
from sbml.timelines import START, TIMES, follow, random_timeline

import ffs
from ffs.backends.events.firing import initial_state, turn_on

roadrunner = pytest.importorskip("roadrunner")

SIZE = 1e9  # molecules per unit, so that rounding to whole ones is slight
AVOGADRO = 6.02214179e23
UNITS = {"item": (0, 1.0), "dimensionless": (0, 1.0), "mole": (-15, 1e-15 * AVOGADRO)}


def tag(name, *children, **attributes):
    written = "".join(
        f' {key}="{str(x).lower() if isinstance(x, bool) else x}"' for key, x in attributes.items()
    )
    return f"<{name}{written}>{''.join(children)}</{name}>" if any(children) or attributes else ""


def document(seed):
    """The text, and the system size that it needs. Reactions run only where `on` is 1."""
    draw = random.Random(seed)
    coin, number = lambda: draw.random() < 0.5, lambda: draw.choice([0.25, 0.5, 1, 1.5, 2, 3])
    known = ["k", "h", "c", "d"]

    def formula(names):
        a, b = draw.choice(names), draw.choice(names)
        return draw.choice(
            [f"{a} * {b}", f"{a} + {number()} * {b}", f"{a} / (1 + {b})", f"f({a}, {b})", f"{number()}"]
        )

    compartments = [
        tag("compartment", id=c, size=number(), spatialDimensions=draw.choice([3, 3, 2, 0]), constant=False)
        for c in "cd"
    ]
    species, homes, starts = [], {}, []
    for name in ["X", "Y", "Z", "R"]:
        homes[name] = draw.choice("cd")
        start = {draw.choice(["initialAmount", "initialConcentration"]): number()} if name != "R" else {}
        held = name == "R" or (name == "Z" and coin())
        flags = {"hasOnlySubstanceUnits": coin(), "boundaryCondition": held, "constant": False}
        species.append(tag("species", id=name, compartment=homes[name], **start, **flags))
        if name != "R" and draw.random() < 0.3:
            starts.append(tag("initialAssignment", math(formula(known)), symbol=name))
        known += [name] * (name != "R")
    rules = []
    for name in ["r", "R"]:
        rules.append(tag("assignmentRule", math(formula(known)), variable=name))
        known.append(name)

    reactions = []
    for i in range(3):
        a, b = draw.sample("XYZ", 2)
        net = coin()
        law = f"on * ({formula(known)}) * (k * {a}{f' - h * {b}' * net})"
        local = tag(
            "listOfLocalParameters", *(tag("localParameter", id=p, value=number()) for p in "kh" if coin())
        )
        sides = (
            tag(side, tag("speciesReference", species=name, stoichiometry=draw.randint(1, 2), constant=True))
            for side, name in (("listOfReactants", a), ("listOfProducts", b))
        )
        reactions.append(
            tag("reaction", *sides, tag("kineticLaw", math(law), local), id=f"J{i}", reversible=coin())
        )
    events = [
        tag(
            "event",
            tag("trigger", math("time >= 1"), initialValue=True, persistent=True),
            tag("priority", math(str(priority))),
            tag(
                "listOfEventAssignments",
                tag("eventAssignment", math(f"1 + {formula(known)}" if coin() else "2"), variable=target),
            ),
            useValuesFromTriggerTime=coin(),
        )
        for priority, target in enumerate(draw.sample(["c", "d", "X", "Y", "Z", "k"], 4))
    ]
    kind = draw.choice(list(UNITS))
    unit = tag("listOfUnits", tag("unit", kind=kind, scale=UNITS[kind][0], exponent=1, multiplier=1))
    parameters = [tag("parameter", id=p, value=number(), constant=False) for p in ("k", "h", "on")]
    model = tag(
        "model",
        tag(
            "listOfFunctionDefinitions",
            tag("functionDefinition", math("lambda(k, X, k^2 / (2 + X))"), id="f"),
        ),
        tag("listOfUnitDefinitions", tag("unitDefinition", unit, id="u")),
        tag("listOfCompartments", *compartments),
        tag("listOfSpecies", *species),
        tag("listOfParameters", *parameters, tag("parameter", id="r", constant=False)),
        tag("listOfInitialAssignments", *starts),
        tag("listOfRules", *draw.sample(rules, 2)),
        tag("listOfReactions", *reactions),
        tag("listOfEvents", *events),
        substanceUnits="u",
    )
    return f"<sbml {CORE}>{model}</sbml>"


def compare(seed):
    text = document(seed)
    solver = roadrunner.RoadRunner(text)
    model = ffs.load(text, system_size=SIZE, set={"on": 1})
    network, ids = model.network, solver.model.getFloatingSpeciesIds()
    changes = np.array([[dict(r.change).get(name, 0) for name in ids] for r in network.reactions])

    def check(state):
        solver["on"] = 1
        amounts = network.evaluate([model.symbols[name] for name in "XYZR"], state) / SIZE
        assert amounts == pytest.approx([solver[name] for name in "XYZR"], rel=1e-6)
        drift = solver.getFullStoichiometryMatrix() @ solver.getReactionRates()
        scale = np.abs(solver.getReactionRates()).sum() + network.propensities(state).sum() / SIZE
        assert network.propensities(state) @ changes / SIZE == pytest.approx(
            np.array(drift), abs=1e-6 * scale
        )

    check(start := initial_state(network))
    solver["on"] = 0
    solver.simulate(0, 2, 2)
    check(turn_on(network, start[None], network.switches, np.random.default_rng(0))[0])


@pytest.mark.parametrize("seed", range(30))
def test_amounts_and_rates_of_change_before_and_after_events(seed):
    compare(seed)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(30, 500))
def test_many_more(seed):
    compare(seed)


def amounts_in_time(text):
    """Return A, N, V and the age at the times of `TIMES`: by this package, and by libRoadRunner."""
    solver = roadrunner.RoadRunner(text)
    solver.integrator.relative_tolerance = solver.integrator.absolute_tolerance = 1e-11
    theirs = np.array(solver.simulate(0, TIMES[-1], len(TIMES), ["A", "N", "V", "age"]))
    model = ffs.load(text, system_size=SIZE)
    paths = ffs.simulate(model, until=TIMES[-1], steps=len(TIMES) - 1, seed=1, workers=1)
    ours = np.column_stack([paths.A[0] / SIZE, paths.N[0] / SIZE, paths.V[0], paths.age[0]])
    return ours[1:], theirs[1:]


def timeline_document(timeline):
    events = [
        tag(
            "event",
            tag("trigger", math(event.trigger), initialValue=event.initially, persistent=event.persistent),
            tag("delay", math(event.delay)) if event.delay else "",
            tag("priority", math(str(event.priority))),
            tag("listOfEventAssignments", tag("eventAssignment", math(event.value), variable=event.target)),
            useValuesFromTriggerTime=event.early,
        )
        for event in timeline.events
    ]
    free = {"compartment": "V", "initialAmount": 1, "boundaryCondition": False, "constant": False}
    rules = {"V": f"{timeline.gain} + {timeline.growth} * V", "age": "1"}
    model = tag(
        "model",
        tag("listOfCompartments", tag("compartment", id="V", size=1, spatialDimensions=3, constant=False)),
        tag("listOfSpecies", *(tag("species", id=s, hasOnlySubstanceUnits=s == "N", **free) for s in "AN")),
        tag(
            "listOfParameters",
            *(tag("parameter", id=p, value=START[p], constant=False) for p in ("k", "age", "flag")),
        ),
        tag("listOfRules", *(tag("rateRule", math(rate), variable=name) for name, rate in rules.items())),
        tag("listOfEvents", *events),
    )
    return f"<sbml {CORE}>{model}</sbml>"


@pytest.mark.parametrize("seeds", [range(40), pytest.param(range(40, 600), marks=pytest.mark.long)])
def test_delays_growing_volumes_and_events_of_one_instant(seeds):
    """libRoadRunner finds dates numerically, so rounding decides which of two comes first. SBML's rules settle it."""
    agreed = 0
    for seed in seeds:
        timeline = random_timeline(seed, together=True)
        ours, theirs = amounts_in_time(timeline_document(timeline))
        assert ours == pytest.approx(follow(timeline), rel=1e-6, abs=1e-7), seed
        agreed += np.allclose(ours, theirs, rtol=1e-6, atol=1e-7)
    assert agreed > len(seeds) / 2


@pytest.mark.parametrize("seeds", [range(20), pytest.param(range(20, 400), marks=pytest.mark.long)])
def test_delays_and_growing_volumes_with_dates_apart(seeds):
    for seed in seeds:
        timeline = random_timeline(seed, together=False)
        # libRoadRunner 2.12 at times cancels a delayed event that is not persistent, while `time >= T` still holds.
        events = [e._replace(persistent=e.persistent or "time" in e.trigger) for e in timeline.events]
        ours, theirs = amounts_in_time(timeline_document(timeline._replace(events=events)))
        assert ours == pytest.approx(theirs, rel=1e-6, abs=1e-7), seed
