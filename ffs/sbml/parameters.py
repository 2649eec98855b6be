"""The parameters of a loaded model, and the same model with one of them changed."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace

from ffs.model.model import Model
from ffs.sbml.build import build_model
from ffs.sbml.counted import sort_rate_rules
from ffs.sbml.document import Document, local_parameters
from ffs.sbml.flatten import parse_sbml
from ffs.sbml.markup import quantity
from ffs.sbml.overrides import resolve_overrides
from ffs.sbml.scope import Scope


class Parameters:
    """`values` holds each that --set can change. A local one is `reaction.id`. With `only`, it holds no others."""

    def __init__(self, model: Model, only: Collection[str] | None = None) -> None:
        self._source = model.source
        document = Document(parse_sbml(model.source.sbml))
        sort_rate_rules(document, model.source.rate_rules_as_reactions)
        self._overrides, self._concentrations = resolve_overrides(document, model.source.set)
        scope = Scope(document, model.source.set, model.source.system_size, [])
        timers = document.rate_rules.keys() & document.event_targets  # their values are only where they start
        self.values: dict[str, float] = {
            name: scope.initial[name].value
            for name in document.parameters
            if name not in document.rules and name not in timers and scope.initial[name].op == "const"
        }
        for reaction, element in document.reactions.items():
            for name, local in local_parameters(element).items():
                full = f"{reaction}.{name}"
                self.values[full] = self._overrides.get(full, quantity(local, "value", 0.0))
        if only is not None:
            self.values = {name: value for name, value in self.values.items() if name in only}
        formulas = document.starts.keys() | document.rules.keys()
        self.may_set_amounts = not formulas.isdisjoint({*document.species, *document.compartments})
        self._amounts = {
            name: count / scope.scale.species[name]
            for name, count in scope.counts.items()
            if name in document.reacting or name in document.event_targets
        }

    def scaled(self, name: str, factor: float, *, keep_counts: bool) -> Model:
        """With `keep_counts`, the species that change start as they did, even if the parameter sets them."""
        return self.with_factors({name: factor}, keep_counts=keep_counts)

    def with_factors(self, factors: Mapping[str, float], *, keep_counts: bool = True) -> Model:
        """Return the model with several parameters scaled at once."""
        changes = {name: factor * self.values[name] for name, factor in factors.items()}
        changes |= self._amounts if keep_counts else {}
        kept = {id: value for id, value in self._overrides.items() if id not in changes}
        given = {f"[{id}]" if id in self._concentrations else id: value for id, value in kept.items()}
        root = parse_sbml(self._source.sbml)  # anew, for reading a tree changes it
        return build_model(root, replace(self._source, set=given | changes))
