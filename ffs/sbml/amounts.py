"""Notices of how the file's numbers became molecules."""

from __future__ import annotations

from collections.abc import Iterator

from ffs.model.expr import names
from ffs.model.levels import sign_of_concentrations
from ffs.model.network import Network
from ffs.model.notices import Code, Notice
from ffs.model.wording import listed
from ffs.sbml.markup import flag
from ffs.sbml.mathml import identifiers
from ffs.sbml.scope import Scope


def amount_notices(scope: Scope, network: Network) -> Iterator[Notice]:
    scale, start = scope.scale, _start(scope, network)
    if scale.notice:
        yield Notice(scale.notice.code, scale.notice.message + (start if scale.rounds else ""))
    if volume := _volume(scope, network):
        yield Notice(Code.VOLUME, volume + ("" if scale.rounds else start))
    species = scope.document.species
    in_doubt = not scale.stated and not all(
        flag(species[n], "hasOnlySubstanceUnits") for n in network.species if n in species
    )
    if in_doubt and (sign := sign_of_concentrations(network)):
        yield Notice(
            Code.LOOKS_LIKE_CONCENTRATIONS,
            f"The amounts are taken to count molecules, but look like concentrations: {sign}. If they are, the "
            "noise is wrong: give --system-size N, the molecules per unit, or --volume with --concentration-unit. "
            "--system-size 1 confirms this reading.",
        )


def _sizes(scope: Scope, network: Network) -> dict[str, float]:
    """What each species' symbol is divided by at the start. One that nothing reads may have no known size."""
    sizes = {name: scope.size(name, scope.initial) for name in network.species if name in scope.molecules}
    return {name: size.value for name, size in sizes.items() if size.op == "const"}


def _start(scope: Scope, network: Network) -> str:
    """The start in molecules, if that differs from the file's numbers. Species that start at 0 come last."""
    sizes = _sizes(scope, network)
    differing = [name for name, size in sizes.items() if size * scope.scale.species[name] != 1]
    starts = [
        f"{name} starts at {scope.counts[name]:.15g} molecules"
        + (f" ({scope.initial[name].value:g} in the file's units)" if scope.counts[name] else "")
        for name in sorted(differing, key=lambda name: not scope.counts[name])
    ]
    return f" {listed(starts, 4)}. Conditions count molecules; [X] is a concentration." if starts else ""


def _volume(scope: Scope, network: Network) -> str | None:
    """Where a volume comes between the counts and the laws, and the user may not expect it."""
    document = scope.document
    changing = [name for name in network.species if name in document.species and names(scope.size(name))]
    diluted = {name: size for name, size in _sizes(scope, network).items() if size != 1 or name in changing}
    unscaled = [
        name
        for name, element in document.reactions.items()
        if diluted
        and diluted.keys() & (read := set(identifiers(element)))
        and not read & document.compartments.keys()
    ]
    if not diluted or (scope.scale.rounds and not unscaled):
        return None
    sizes = {}
    for name, size in diluted.items():
        verb = "changes from" if name in changing else "is"
        sizes[document.species[name].attrib["compartment"]] = f"{verb} {size:g}"
    message = (
        f"{listed(f'The volume of {name} {size}' for name, size in sizes.items())}, so in laws and rules "
        f"{listed(diluted)} stand{'s' * (len(diluted) == 1)} for an amount divided by a volume."
    )
    if rules := [
        n for n in document.rules if n in document.parameters and diluted.keys() & names(scope.values[n])
    ]:
        message += f" The file thus divides the species in {listed(rules)} by a volume, in conditions too."
    if unscaled:
        message += (
            f" The laws of {listed(unscaled)} do not multiply by a volume again. If they were written for counts, "
            "as GillesPy2's are, give their species hasOnlySubstanceUnits (substanceOnly in Antimony)."
            + scope.scale.if_counts
        )
    return message
