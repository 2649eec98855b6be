"""The evidence is what a committor is fitted to: the starts of trials, and the propensities at states around them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse

from ffs.backends.contract import Backend, Ints, Outcome, StopRule, Stream, Watch
from ffs.model.algebra import linear_forms
from ffs.model.expr import Floats, evaluate, names, walk
from ffs.model.network import Network
from ffs.problem.clocked import ClockedTransition
from ffs.problem.transition import Transition
from ffs.sampler.committor.layer import UNITS, Moves
from ffs.sampler.committor.model import Committor, in_chunks
from ffs.sampler.committor.returns import trials_from
from ffs.sampler.committor.settings import FitSettings
from ffs.sampler.estimator.genealogy import Genealogy

_SLOW = 6  # slow directions, in which distances between states are measured
_STEPS = 3  # the most times in a cell cycle that a variable may change, and still count as set by the age
# The backward equation is not used at a state where the share of events that can affect the target is below this
# fraction of its median.
_IDLE = 1e-2
_OFF_PATH_REACTIONS = 10  # the mean number of reactions by which a state is moved off the trials' paths
_TEMPER = 0.25  # those are drawn by this power of their propensities: 0 would draw all alike, and 1 simulate
_SELDOM = 0.1  # a reaction is not among them if it fires fewer times than this along a transition path
_RARE = 1e-6  # a reaction is rare if its chance of being the next is below this wherever it can fire


class Evidence:
    """This gathers the data of a fit from the genealogies `trees`, and from short simulations around them.

    States are held as *inputs*: the variables that the model reads, centred and scaled, followed by a 1. The model
    reads those that can affect the target and that vary, and those that the `known` committors read.

    Attributes:
        starts: The distinct states from which trials started. `counts` has the number of trials from each.
        visited: The states at which the backward equation is imposed. `moves` has their reactions, and `rows` the
            state of each move.
        ends: States in the target, where q is 1.
        basin: States in the basin of the first state.
        before: The starts of short simulations, in a model with events. `after` has their ends.
        changes: The change of each input by each reaction, as `[reaction, input]`.
        slow: The slow directions, as `[input, direction]`.
        counted: A mask of the inputs that span several molecules, unlike the state of a gene.
        drawn: A mask of the inputs that no reaction changes, if the start before a deadline is drawn at random.
        wide: A mask of the inputs whose standard deviation is more than two molecules.
        least: The inputs of the state in which all counts are 0.
        absent: Linear forms that are 0 throughout the basin and rise along the route, as `[input, form]`.
        damping: The quadratic form that penalises a change from the previous model.
        roughness: The quadratic form that penalises a change of q by a frequent reaction.
    """

    def __init__(
        self,
        backend: Backend,
        transition: Transition,
        trees: Sequence[Genealogy],
        known: Sequence[Committor],
        settings: FitSettings,
        stream: Stream,
    ) -> None:
        self._transition = transition
        self._random = stream.generator()
        self._relevant = np.array(transition.causes(transition.target)[: settings.variables])
        self._hash = self._random.random(len(self._relevant))
        states = np.concatenate([tree.states for tree in trees])
        parents, outcomes, stages = np.concatenate(
            [[tree.parents, tree.outcomes, tree.stages] for tree in trees], axis=1
        )
        starts = self._merge_starts(trees, states, settings.rows)
        arrived = np.flatnonzero(outcomes == Outcome.TARGET)
        on_the_way = (outcomes != Outcome.TARGET) & (outcomes != Outcome.HOME) & (stages > 0)
        # Errors pile up in a weight event by event, so the equation is imposed mostly where trials are long.
        nodes = np.flatnonzero(on_the_way | (parents < 0))
        lengths = np.concatenate([tree.events for tree in trees])[nodes]
        odds = (lengths + np.median(lengths) + 1) ** 0.75
        walk_starts = states[self._random.choice(nodes, settings.rows // 2, p=odds / odds.sum())]
        walks = self._walk(backend, walk_starts, settings, stream)
        around = self._move_off_path(walks[1], settings)
        visited = around[np.sort(self._distinct(around)[0])]
        visited, shares, fast = self._list_moves(visited, 8 * settings.rows)
        untried = self._entered(visited, settings.rows // 10)
        ends = states[self._random.permutation(arrived)[: settings.rows // 20]]
        ends = np.vstack([ends, untried])

        varies = np.ptp(np.concatenate([x[:, self._relevant] for x in (starts, visited, ends)]), axis=0) > 0
        varies &= ~_set_by_timer(transition.network, visited)[self._relevant]
        read = [model.weights[self._relevant].any(axis=1) for model in known]
        self._used = self._relevant[np.any([varies, *read], axis=0)]
        self._centre = np.median(starts[:, self._used], axis=0)  # so that absent species stay 0
        self._scale = np.maximum(starts[:, self._used].std(axis=0), 1.0)
        self.starts, self.visited, self.ends = map(self.inputs, (starts, visited, ends))
        # The equation knows nothing of events, such as a division. Walks across them must stand in for it.
        self.before, self.after = map(self.inputs, walks if transition.network.events else walks[:, :0])
        self.changes = np.pad(
            transition.network.changes[:, self._used].toarray() / self._scale, ((0, 0), (0, 1))
        )

        self.counted = np.ptp(self.starts, axis=0) * np.append(self._scale, 0.0) > 3.5
        has_draws = isinstance(transition, ClockedTransition) and transition.draws > 0
        self.drawn = ~self.changes.any(axis=0) & (np.ptp(self.starts, axis=0) > 0) & has_draws
        self.wide = np.append(self._scale > 2, False)
        self.least = np.append(-self._centre / self._scale, 1.0)
        self.slow = _slow_axes(self.starts, self._change_form(shares))
        self.basin = self.inputs(self._random.choice(states[parents < 0], settings.rows // 20))
        self._example = starts[0]  # supplies the variables that are not inputs
        self._steep = self._steep_forms()
        self.absent = self._absent()
        self.damping = settings.damping * self.starts.T @ (self.counts[:, None] * self.starts)
        self.damping += self._except_steep(self._change_form(1 + 100 * shares)) + 1e-3 * np.eye(
            len(self.damping)
        )
        belief = settings.flat + settings.path * (
            settings.flat_if_frequent * shares + settings.flat_if_fast * fast
        )
        self.roughness = self._except_steep(self._change_form(belief))

    def inputs(self, states: np.ndarray) -> Floats:
        """Return the states as inputs."""
        return np.column_stack([(states[:, self._used] - self._centre) / self._scale, np.ones(len(states))])

    def places(self, states: np.ndarray) -> Floats:
        """Return the coordinates of the states along the slow directions."""
        return in_chunks(lambda some: self.inputs(some) @ self.slow, states)

    def in_target(self, inputs: Floats) -> np.ndarray:
        """Return a mask of the `inputs` that lie in the target."""
        states = np.tile(self._example * 1.0, (len(inputs), 1))
        states[:, self._used] = inputs[:, :-1] * self._scale + self._centre
        return self._transition.holds(self._transition.target, states)

    def goals(self, returns: Floats) -> Floats:
        """Return ln of the mean return at each of `starts`, given ln of the return at each node of the trees."""
        with np.errstate(divide="ignore"):
            return np.log(self._merge @ np.nan_to_num(np.exp(returns)) / self.counts)

    def parameters(self, model: Committor) -> Floats:
        """Return the model's parameters in terms of the inputs, as `[input, unit]` with a last row of heights."""
        slopes = model.weights[self._used]
        offsets = model.weights[-1] + self._centre @ slopes
        return np.vstack([slopes * self._scale[:, None], offsets, np.append(0.0, model.heights)])

    def committor(self, parameters: Floats) -> Committor:
        """Return the model that has these `parameters`."""
        weights = np.zeros((len(self._transition.network.variables) + 1, UNITS))
        weights[self._used] = parameters[:-2] / self._scale[:, None]
        weights[-1] = parameters[-2] - self._centre @ weights[self._used]
        return Committor(weights, parameters[-1, 1:], self._events)

    def _distinct(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the first row of each distinct state, and each state's number among those."""
        keys = sum(
            factor * states[:, variable] for factor, variable in zip(self._hash, self._relevant, strict=True)
        )
        return np.unique(keys, return_index=True, return_inverse=True)[1:]

    def _merge_starts(self, trees: Sequence[Genealogy], states: np.ndarray, most: int) -> np.ndarray:
        """Return at most `most` distinct starts of trials, and set up the matrix that sums the trials of each."""
        trials = np.concatenate([trials_from(tree) for tree in trees])
        nodes = np.flatnonzero(trials)
        first, row = self._distinct(states[nodes])
        # An error of q costs most where trials are long, so those starts are kept first. Their order stays random.
        lengths = np.concatenate([_next_lengths(tree) for tree in trees])[nodes[first]]
        kept = self._random.permutation(np.argsort(self._random.exponential(1 / lengths))[:most])
        self._merge = sparse.csr_array((trials[nodes] * 1.0, (row, nodes)), (len(first), len(states)))[kept]
        self.counts = self._merge.sum(axis=1)
        return states[nodes[first[kept]]]

    def _walk(self, backend: Backend, states: np.ndarray, settings: FitSettings, stream: Stream) -> Floats:
        """Run short simulations from the states, and return their starts and their ends.

        Trials are recorded only where they stop, so these walks supply states between the interfaces.
        """
        count = min(len(states), 2**21 // len(self._transition.network.reactions))
        longest = 4 + max(settings.path / 200, min(settings.path / 2, 1000))
        lengths = longest ** self._random.random(count) * (np.arange(count) % 4 > 0)
        rule = StopRule(Watch(target=self._transition.end), lengths.astype(np.int64))
        walks = backend.advance(states[:count] * 1.0, rule, stream.child(0))
        self._events = int(walks.events.sum())
        return np.array([states[:count], walks.states])[:, walks.outcomes == Outcome.TIRED]

    def _move_off_path(self, states: Floats, settings: FitSettings) -> Floats:
        """Move some states on by a few reactions, of which the slow are nearly as likely as the fast.

        A slow reaction seldom fires in a walk, and if the model underrates where it leads, no trial goes there either.
        Rare ones are left out: they lead to other routes, of which the equation alone would give a false idea.
        """
        network = self._transition.network
        random = self._random
        states = states.copy()
        rows = np.flatnonzero(random.random(len(states)) < settings.off_path_share)
        while len(rows):
            rates = network.usable_rates(states[rows])
            odds = rates**_TEMPER * (rates * settings.path > _SELDOM * rates.sum(axis=1, keepdims=True))
            after = states[rows] + network.steps((odds / random.exponential(size=odds.shape)).argmax(axis=1))
            moved = odds.any(axis=1) & ~self._transition.holds(self._transition.end, after)
            states[rows[moved]] = after[moved]
            rows = rows[moved & (random.random(len(rows)) > 1 / _OFF_PATH_REACTIONS)]
        return states

    def _list_moves(self, states: Floats, most: int) -> tuple[Floats, Floats, Floats]:
        """List at most `most` moves from the states, in `moves` and `rows`.

        Returns the states that were used, each reaction's share of the events there, and the share that it would
        have if its reactants were present.
        """
        network = self._transition.network
        matters = abs(network.changes[:, self._relevant]).sum(axis=1) > 0
        rates = network.usable_rates(states)
        enabled = network.usable_rates(states[:64].clip(1)) * matters
        everything = rates.sum(axis=1)
        rates *= matters
        totals = rates.sum(axis=1)
        fast = (enabled / (enabled + totals[:64, None] + 1e-300)).sum(axis=0) / 64
        # Where every relevant reaction is very slow, the excursion ends before one fires. The equation omits that.
        activity = totals / (everything + 1e-300)
        usable = activity > _IDLE * np.median(np.append(activity, 0))
        usable &= (activity > _RARE) | ~self._transition.holds(self._transition.home, states)
        usable &= np.cumsum(np.count_nonzero(rates, axis=1)) <= most
        states = states[usable]
        rates = rates[usable]
        self.rows, reactions = np.nonzero(rates)
        chances = rates[self.rows, reactions] / totals[usable][self.rows]
        arrives = self._arrive(states, self.rows, reactions)
        likeliest = np.zeros(len(matters))
        np.maximum.at(likeliest, reactions, chances)
        self._rare = (likeliest > 0) & (likeliest < _RARE)
        firsts = np.searchsorted(self.rows, np.arange(len(states) + 1))
        self.moves = Moves(firsts, reactions.copy(), np.log(chances), arrives)
        return states, np.bincount(reactions, chances, len(matters)) / max(len(states), 1), fast

    def _arrive(self, states: Floats, rows: Ints, reactions: Ints) -> Ints:
        """Return 1 for each move that ends in the target. Only the variables that its condition reads are moved."""
        network, target = self._transition.network, self._transition.target
        read = names(target)
        columns = [network.index[name] for name in read]
        before = states[:, columns]
        steps = network.changes[:, columns].toarray()

        def holds(moves: Ints) -> Floats:
            after = before[rows[moves]] + steps[reactions[moves]]
            return np.broadcast_to(evaluate([target], dict(zip(read, after.T, strict=True)))[0], len(moves))

        return (in_chunks(holds, np.arange(len(rows))) != 0).astype(np.int64)

    def _entered(self, visited: Floats, most: int) -> Floats:
        """Return at most `most` states at which moves enter the target.

        The bias reads the model at such states, and would never take a move that the model underrates.
        """
        moves = self._random.permutation(np.flatnonzero(self.moves.arrives))[:most]
        return visited[self.rows[moves]] + self._transition.network.steps(self.moves.reactions[moves])

    def _change_form(self, weights: Floats) -> Floats:
        """Return the quadratic form of a unit's weights that sums `weights x (its change by a reaction)^2`."""
        return self.changes.T @ (weights[:, None] * self.changes)

    def _read_by_target(self) -> Floats:
        """Return the linear forms in the target's condition, as `[input, form]`."""
        target = self._transition.target
        variables = self._transition.network.variables
        forms = linear_forms([target])
        read = [forms[node].weights for node in walk([target], forms.__contains__) if node in forms]
        rows = np.array([[*(weights.get(variables[i], 0.0) for i in self._used), 0.0] for weights in read])
        rows = rows.reshape(-1, len(self._used) + 1)
        return (rows[rows.any(axis=1)] * np.append(self._scale, 0.0)).T

    def _steep_forms(self) -> Floats:
        """Return the forms on which q may depend steeply: what the target reads, and what rare reactions make."""
        made = np.diag(np.append(self._scale, 0.0))[:, (self.changes[self._rare] > 0).any(axis=0)]
        forms = np.hstack([self._read_by_target(), made])
        return forms[:, np.sort(np.unique(forms, axis=1, return_index=True)[1])]

    def _absent(self) -> Floats:
        """Return those of the steep forms that are constant in the basin and only rise from it, shifted to 0 there."""
        rest, later = self.basin @ self._steep, self.starts @ self._steep
        rising = (later.min(axis=0) > rest[0] - 1e-9) & (np.ptp(later, axis=0) > 3.5)
        absent = rising & (np.ptp(rest, axis=0) < 1e-9)
        return np.vstack([self._steep[:-1, absent], -rest[0, absent]])

    def _except_steep(self, form: Floats) -> Floats:
        """Return the quadratic `form`, changed so that it does not penalise the steep directions."""
        free = self._steep
        return form - form @ free @ linalg.pinvh(free.T @ form @ free) @ free.T @ form


def _next_lengths(tree: Genealogy) -> Floats:
    """Return, for each node, the mean events of a segment in the stage after its own, and at least 1."""
    lengths = tree.segment_events
    return lengths[np.minimum(tree.stages + 1, len(lengths) - 1)].clip(1)


def _set_by_timer(network: Network, states: Floats) -> np.ndarray:
    """Return a mask of the variables that events change at fixed ages, such as a gene's copy number.

    q is continuous at such a step, so the age says all. A model that read them could hide whatever follows one.
    """
    found = np.zeros(len(network.variables), bool)
    for timer in network.running:
        steps = np.count_nonzero(np.diff(states[np.argsort(states[:, timer])], axis=0), axis=0)
        found |= (steps > 0) & (steps <= _STEPS)
    assigned = {name for event in network.events for name, _ in event.assignments}
    changed = {name for reaction in network.reactions for name, _ in reaction.change}
    return found & np.isin(network.variables, list(assigned - changed - set(network.timers)))


def _slow_axes(inputs: Floats, diffusion: Floats) -> Floats:
    """Return the slow directions, as `[input, direction]`, as in time-lagged independent component analysis.

    They are those whose variance is largest against the `diffusion` that reactions cause along them.
    The slowest has a standard deviation of 1, and the others less.
    """
    times, axes = linalg.eigh(np.cov(inputs.T, bias=True), diffusion + 1e-12 * np.eye(len(diffusion)))
    times = times[-_SLOW:].clip(1.0)
    return axes[:, -_SLOW:] / (times * times[-1]) ** 0.25
