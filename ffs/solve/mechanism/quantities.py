"""The species and observables that a method's network still tells, and their levels in the first state."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ffs.model.expr import Expr, Floats, names
from ffs.model.network import Network
from ffs.model.reduction import causes
from ffs.problem.passage import Passage
from ffs.solve.paths import path_formulas


class Quantities:
    """This evaluates the species and observables that a reduced network still tells. Arrays run over `names`.

    Attributes:
        all_names: Those of the whole model.
        means: In the first state's basin.
        variances: Likewise.
        is_species: A mask of those that count molecules.
        is_cause: A mask of those that read anything that can influence the passage, unlike a mere reporter.
    """

    def __init__(self, passage: Passage, network: Network, basin: Floats, weights: Floats) -> None:
        """Take the network that the method ran on, and weighted states of it in the first state's basin."""
        self.passage, self.network = passage, network
        whole, lumping = path_formulas(passage.model), passage.lumping
        known = network.index.keys() - set(passage.skipped)  # skipped sites are seen only at certain moments
        self.formulas: dict[str, Expr] = {
            name: lumping.formula(formula)
            for name, formula in whole.items()
            if lumping.keeps(formula) and known >= set(names(lumping.formula(formula)))
        }
        self.all_names, self.names = list(whole), list(self.formulas)
        values = self(basin)
        self.means = np.average(values, 0, weights)
        self.variances = np.average((values - self.means) ** 2, 0, weights)
        self.is_species = np.array([name in passage.model.network.species for name in self.names], bool)
        influential = set(causes(network, passage.conditions))
        self.is_cause = np.array([bool(influential & set(names(f))) for f in self.formulas.values()], bool)

    def __call__(self, states: Floats) -> Floats:
        """Return the values at `states[..., variable]`, as `[..., name]`."""
        return self.network.evaluate(self.formulas.values(), states)

    def exits_taken(self, states: Floats) -> Floats:
        """Return `[exit, state]`, for states in the second state."""
        transition = replace(self.passage.transition, network=self.network)
        return transition.exits_taken(states) * 1.0
