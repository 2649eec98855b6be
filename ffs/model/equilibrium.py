"""The equilibrium of a group of fast reactions, given the one total that they conserve.

Under detailed balance it is a product of Poisson laws with means c_i, conditioned on N = sum(w_i n_i).
Its normalisation obeys N Z(N) = sum(w_i c_i Z(N - w_i)), and the mean of a product of falling factorials
n_i (n_i - 1) ... of orders a_i is prod(c_i^a_i) Z(N - m) / Z(N), where m = sum(w_i a_i).
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ffs.model.conservation import null_space
from ffs.model.errors import InputError
from ffs.model.expr import Expr, Floats, table, var
from ffs.model.laws import falling, powers
from ffs.model.network import Counts, Reaction
from ffs.model.wording import listed

MIN_TABLE, MAX_TABLE = 2**15, 2**22
HEADROOM = 8  # a table reaches this many times the largest starting pool
MAX_WEIGHT, MAX_MEMBERS = 64, 500
REMEDY = "Mark other reactions fast, or give --no-coarse-grain."

T = TypeVar("T")


def connected(items: Iterable[T], links: Iterable[Iterable[T]]) -> list[list[T]]:
    """The items in groups, such that the items of each link share a group."""
    group = {item: [item] for item in items}
    order = list(group)
    for link in links:
        parts = sorted({id(group[item]): group[item] for item in link}.values(), key=len)
        for part in parts[:-1]:
            parts[-1].extend(part)
            group.update(dict.fromkeys(part, parts[-1]))
    result = defaultdict(list)
    for item in order:
        result[id(group[item])].append(item)
    return list(result.values())


class SeveralTotals(Exception):
    """A group of fast reactions has an equilibrium, but no one table can hold it, since it conserves several totals."""


class Equilibrium:
    """Raises `SeveralTotals`, or refuses by name a group whose equilibrium is not of this form."""

    def __init__(self, members: Sequence[str], reactions: Sequence[Reaction]) -> None:
        self._names = listed(reaction.id for reaction in reactions)
        if len(members) > MAX_MEMBERS:
            raise self._refusal(f"link more than {MAX_MEMBERS} species, the limit")
        rates = _rate_constants(reactions)
        if miss := imbalance(reactions):
            raise self._refusal(f"break detailed balance round a cycle, by {miss:.2g} kT a reaction")
        totals = null_space(members, (reaction.change for reaction in reactions))
        if len(totals) > 1:
            raise SeveralTotals
        if not totals or len(totals[0]) < len(members) or min(totals[0].values()) < 0:
            raise self._refusal(f"conserve no total of {listed(members)}")
        self.weights = totals[0]
        if max(self.weights.values()) > MAX_WEIGHT:
            raise self._refusal(f"build a complex of more than {MAX_WEIGHT} units, the limit")
        self.activities = self._activities(rates)
        self._check_mixing(rates)

    def _refusal(self, cause: str) -> InputError:
        return InputError(
            f"The fast reactions {self._names} cannot be coarse-grained: they {cause}. {REMEDY}"
        )

    def _activities(self, rates: Mapping[tuple[Counts, Counts], float]) -> dict[str, float]:
        """The c_i, scaled so that the largest c_i^(1 / w_i) is 1."""
        logs = _log_activities(list(self.weights), rates)[0]
        weights = np.array(list(self.weights.values()))
        logs -= weights * (logs / weights).max()
        if logs.min() < -300:
            raise self._refusal("have equilibrium constants too extreme to compute with")
        # Rounded, so that the result does not depend on the linear algebra library's last digits.
        return {name: float(f"{math.exp(log):.13g}") for name, log in zip(self.weights, logs, strict=True)}

    def _check_mixing(self, rates: Iterable[tuple[Counts, Counts]]) -> None:
        """Every state with a given total must be reachable from every other.

        By induction on the total, states that share a species are linked, so it is enough that the species
        are. Past the square of the largest weight they always are.
        """
        heaviest = max(self.weights.values())
        possible = {0}
        moves = defaultdict(list)
        for left, right in rates:
            moves[sum(self.weights[name] * count for name, count in left)].append(
                [n for n, _ in left + right]
            )
        by_weight = defaultdict(list)
        for name, weight in self.weights.items():
            by_weight[weight].append(name)
        for total in range(1, heaviest * (heaviest + 2) + 1):
            present = [w for w in by_weight if total - w in possible]
            possible.update([total] if present else [])
            pairs = [(v, w) for v in present for w in present if v <= w and total - v - w in possible]
            links = [by_weight[v] + by_weight[w] for v, w in pairs] + moves[total]
            if len(connected((name for w in present for name in by_weight[w]), links)) > 1:
                raise self._refusal(f"cannot reach every way of sharing a total of {total} among the species")


def mass_action_constant(reaction: Reaction) -> float | None:
    """Return the rate constant, or None unless the law is a positive constant times the ways to pick the reactants."""
    constant, factors = powers(reaction.propensity)
    return constant if factors == falling(reaction.reactants) and 0 < constant < math.inf else None


def imbalance(reactions: Sequence[Reaction]) -> float:
    """Return by how many kT a reaction these reversible reactions break detailed balance, or 0 if they keep it."""
    species = dict.fromkeys(name for r in reactions for name, _ in r.reactants + r.products)
    miss = _log_activities(list(species), _rate_constants(reactions))[1]
    return miss if miss > 1e-6 else 0.0


def _log_activities(
    species: Sequence[str], rates: Mapping[tuple[Counts, Counts], float]
) -> tuple[Floats, float]:
    """Return the ln c_i that best fit the equilibrium constants, and the largest miss."""
    column = {name: i for i, name in enumerate(species)}
    changes = np.zeros((len(rates), len(column)))
    for row, (left, right) in zip(changes, rates, strict=True):
        for sign, side in ((-1, left), (1, right)):
            for name, count in side:
                row[column[name]] += sign * count
    log_ratios = [math.log(k) - math.log(rates[right, left]) for (left, right), k in rates.items()]
    logs = np.linalg.lstsq(changes, log_ratios)[0].astype(np.float64)
    return logs, float(np.abs(changes @ logs - log_ratios).max())


def _rate_constants(reactions: Sequence[Reaction]) -> dict[tuple[Counts, Counts], float]:
    rates: dict[tuple[Counts, Counts], float] = defaultdict(float)
    sides = [(tuple(sorted(r.reactants)), tuple(sorted(r.products))) for r in reactions]
    for reaction, key in zip(reactions, sides, strict=True):
        if not (constant := mass_action_constant(reaction)):
            raise InputError(
                f"The fast reaction {reaction.id} cannot be coarse-grained: its law is not stochastic mass "
                f"action, a positive constant times X*Y or X*(X - 1). {REMEDY}"
            )
        rates[key] += constant
    for reaction, (left, right) in zip(reactions, sides, strict=True):
        if (right, left) not in rates:
            raise InputError(
                f"The fast reaction {reaction.id} cannot be coarse-grained: no fast reaction reverses it, "
                f"so there is no detailed balance. {REMEDY}"
            )
    return dict(rates)


class Ratios:
    """The tables Z(N - m) / Z(N) of one pool. Z is held as mantissas and exponents, as it underflows."""

    def __init__(self, pool: str, equilibrium: Equilibrium, largest_start: float) -> None:
        size = max(MIN_TABLE, 2 ** math.ceil(math.log2(HEADROOM * largest_start + 1)))
        if 2 * largest_start > MAX_TABLE:
            raise InputError(
                f"The pool {pool} starts at {largest_start:g} molecules; the limit is {MAX_TABLE // 2:,}. "
                "Give a smaller --system-size, or --no-coarse-grain."
            )
        self.pool, self.equilibrium = pool, equilibrium
        self._mantissas, self._exponents = _partition(equilibrium, min(size, MAX_TABLE))
        self._tables: dict[int, Expr] = {}

    def moment(self, orders: Iterable[tuple[str, int]]) -> tuple[float, Expr]:
        """The mean of a product of falling factorials, as a constant and a table."""
        constant, shift = 1.0, 0
        for name, order in orders:
            constant *= self.equilibrium.activities[name] ** order
            shift += self.equilibrium.weights[name] * order
        if shift not in self._tables:
            self._tables[shift] = table(self._ratio(shift), var(self.pool))
        return constant, self._tables[shift]

    def _ratio(self, shift: int) -> Floats:
        mantissas, exponents = self._mantissas, self._exponents
        values = np.zeros(len(mantissas))
        with np.errstate(all="ignore"):
            ratios = mantissas[:-shift] / mantissas[shift:]
            values[shift:] = np.ldexp(ratios, exponents[:-shift] - exponents[shift:])
        values[mantissas == 0] = 0.0  # a total that no state has
        return values


def _partition(equilibrium: Equilibrium, size: int) -> tuple[Floats, NDArray[np.int32]]:
    sums: dict[int, float] = defaultdict(float)
    for name, weight in equilibrium.weights.items():
        sums[weight] += weight * equilibrium.activities[name]
    terms, pad = [(-weight, factor) for weight, factor in sums.items()], max(sums)
    mantissas, exponents = [0.0] * pad + [1.0], [0] * (pad + 1)
    ldexp, frexp, exponent = math.ldexp, math.frexp, 0
    for total in range(1, size):
        value = 0.0
        for back, factor in terms:
            value += factor * ldexp(mantissas[back], exponents[back] - exponent)
        mantissa, step = frexp(value / total)
        exponent += step
        mantissas.append(mantissa)
        exponents.append(exponent)
    return np.array(mantissas[pad:]), np.array(exponents[pad:], np.int32)
