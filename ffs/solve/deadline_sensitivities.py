"""d ln(probability) / d ln(parameter) from the master equation, by solving it again on both sides of each value.

Unlike a sampled one, such a derivative also sees a parameter that sets the time of an event.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ffs.exact.budget import Budget
from ffs.exact.deadlines import Chance, solve_deadlines
from ffs.model.answer import Sensitivity
from ffs.model.errors import InputError
from ffs.model.model import Model
from ffs.model.reduction import relevant_part
from ffs.problem.deadline import Deadline, pose_deadlines
from ffs.sbml.parameters import Parameters
from ffs.solve.variants import sets_counts

_STEP = 1e-3  # in ln(parameter). A smaller one would magnify the errors of the solves, and a larger one bend the slope
_ERROR = 1e-5  # of each solve
_ROUGH = 0.2  # a disagreement between the slopes on the two sides that shows a jump
_NONE = Sensitivity(None, None)


def deadline_sensitivities(
    deadlines: Sequence[Deadline], centre: dict[float, Chance], parameters: Parameters, budget: Budget
) -> dict[float, dict[str, Sensitivity]]:
    """Return the sensitivities of each deadline, whose chances are `centre`. Each solve has the work of `budget`.

    Raises `TooLarge` if that does not suffice.
    """
    found: dict[float, dict[str, Sensitivity]] = {deadline.time: {} for deadline in deadlines}
    for name in parameters.values:
        for time, one in _slopes(deadlines, centre, parameters, name, budget).items():
            found[time][name] = one
    return found


def _slopes(
    deadlines: Sequence[Deadline],
    centre: dict[float, Chance],
    parameters: Parameters,
    name: str,
    budget: Budget,
) -> dict[float, Sensitivity]:
    first, times = deadlines[0], [deadline.time for deadline in deadlines]
    if sets_counts(first, relevant_part(first.model.network, first.formulas), parameters, name):
        return dict.fromkeys(times, _NONE)
    sides = []
    for step in (-_STEP, _STEP):
        try:
            moved = _posed(first, parameters.scaled(name, math.exp(step), keep_counts=True))
        except InputError:
            return dict.fromkeys(times, _NONE)
        if _essence(moved) == _essence(first):
            sides.append(centre)
            continue
        target = moved.transition.target
        own = Budget(budget.work, budget.deadline)
        solution = solve_deadlines(moved.model.network, target, moved.origin, times, own, _ERROR)
        if solution.limit and any(chance.error > _STEP for chance in solution.chances.values()):
            raise solution.limit
        sides.append(solution.chances)
    return {time: _slope(sides[0][time], centre[time], sides[1][time]) for time in times}


def _posed(deadline: Deadline, model: Model) -> Deadline:
    return pose_deadlines(model, deadline.to_state, deadline.time, deadline.start)[0]


def _essence(deadline: Deadline) -> tuple[object, ...]:
    """Return all that the probability depends on."""
    part = deadline.without_spectators()
    network = part.transition.network
    return network.reactions, network.events, network.switches, part.transition.target, part.origin.tolist()


def _slope(below: Chance, centre: Chance, above: Chance) -> Sensitivity:
    if below is above:
        return Sensitivity(0.0, 0.0)
    if not all(chance.error < 1 and chance.reached for chance in (below, centre, above)):
        return _NONE
    value = math.log(above.reached / below.reached) / (2 * _STEP)
    bend = abs(math.log(above.reached / centre.reached) + math.log(below.reached / centre.reached)) / _STEP
    noise = (below.error + above.error) / (2 * _STEP)
    if bend > _ROUGH * (abs(value) + 1) + 2 * (noise + centre.error / _STEP):
        return _NONE
    # The third derivative is taken to exceed the second as the second does the first.
    return Sensitivity(value, noise + bend**2 / (abs(value) + 1))
