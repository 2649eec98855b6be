"""The project's own exact solver: three compiled methods, chosen by the network's structure."""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable, Collection
from concurrent.futures import CancelledError
from dataclasses import replace

import numpy as np

from ffs.backends.contract import Outcome, Record, StopRule, Stream, Trials, Watch
from ffs.backends.diagnosis import check_counts, diagnose
from ffs.backends.native.batch import RUNNING, Batch, make_batch
from ffs.backends.native.channel_bias import ChannelSteps, of_channels
from ffs.backends.native.direct import direct_kernel
from ffs.backends.native.factoring import MOST_PARTICLES, Factored, factor
from ffs.backends.native.guards import compile_guards
from ffs.backends.native.layout import Tables, lay_out, no_particles
from ffs.backends.native.step import Shape, shape_of
from ffs.backends.native.tree import Tree, compile_tree, tree_kernel
from ffs.model.expr import TRUE, Floats, apply
from ffs.model.network import Network

_NO_TIMES = np.zeros(0)
_NO_END = StopRule(Watch(), max_events=2**62)
_KEPT_KERNELS = 16
METHODS = ("direct", "particles", "tree")
# The most reactions for which evaluating every law beats particles, and the tree.
_MOST_IF_FACTORED, _MOST_DIRECT = 64, 160
_SHARING = 3  # reactions to a channel, from which particles pay


class NativeBackend:
    """Threads may share one. It uses the fastest of `methods` that serves the network, and the tree for the rest."""

    biases = True

    def __init__(self, network: Network, methods: Collection[str] = METHODS) -> None:
        self._network, self._cancelled, self._local = network, np.zeros(1, np.int64), threading.local()
        self._guards = functools.lru_cache(maxsize=16)(functools.partial(compile_guards, network))
        self._steps = functools.lru_cache(maxsize=4)(self._channel_steps)
        self._no_particles = no_particles(len(network.variables))
        self._layouts = functools.cache(self._lay_out)
        self._plain, self._factored = _structure(network, methods)
        self._initial_slots = self._factored.slots(np.array(network.initial)) if self._factored else 0
        self.method = "particles" if self._factored else "direct" if self._plain else "tree"

    def advance(self, states: Floats, rule: StopRule, stream: Stream, spans: Floats | None = None) -> Trials:
        """With `spans`, waits are drawn, and a trial that outlasts its span ends there as `RECORDED`."""
        began = 0.0 if spans is None else -spans
        batch = self._run(states, rule, _NO_TIMES if spans is None else np.zeros(1), stream, began)
        elapsed = batch.clocks - began
        return Trials(batch.states, batch.outcomes, batch.levels, elapsed, batch.events, batch.weights)

    def record(self, states: Floats, times: Floats, stream: Stream) -> Record:
        batch = self._run(states, _NO_END, np.array(times, np.float64), stream)
        invalid = batch.states[batch.outcomes == Outcome.INVALID]
        if len(invalid):
            raise diagnose(self._network, invalid[0])
        check_counts(self._network, batch.record)
        return Record(batch.record, batch.events)

    def close(self) -> None:
        """End the calls that other threads have under way, with `CancelledError`."""
        self._cancelled[0] = 1

    def _run(
        self, states: Floats, rule: StopRule, times: Floats, stream: Stream, began: Floats | float = 0.0
    ) -> Batch:
        if np.ndim(states) != 2 or np.shape(states)[1] != len(self._network.variables):
            raise ValueError("states must have one row for each trial and one column for each variable")
        guards = self._guards(rule.watch, rule.bias is not None)
        rule = rule if len(guards.units.weights) or not rule.bias else replace(rule, bias=None)
        batch = make_batch(states, rule, times, stream, self._cancelled)
        batch.clocks[:] += began
        compiled, steps = self._plain and (self._plain, self._no_particles), None
        if self._factored:
            slots = max(self._factored.slots(batch.states), self._initial_slots)
            compiled = self._layouts(batch.biased, min(slots, MOST_PARTICLES))
            steps = rule.bias and self._steps(
                rule.watch, np.asarray(rule.bias.reference, np.float64).tobytes()
            )
        if compiled:
            self._kernel(direct_kernel, *compiled, guards, steps, batch.biased, len(times) > 0)(batch)
        if not self._cancelled[0] and (batch.outcomes == RUNNING).any():
            self._kernel(tree_kernel, self._tree, guards)(batch)
        if self._cancelled[0]:
            raise CancelledError
        check_counts(self._network, batch.states)
        return batch

    def _kernel(self, make: Callable[..., Callable[[Batch], None]], *args: object) -> Callable[[Batch], None]:
        """`make(*args)`, kept for this thread. Holding the arguments keeps their ids theirs."""
        kernels, key = vars(self._local).setdefault("kernels", {}), tuple(map(id, args))
        if key not in kernels:
            if len(kernels) >= _KEPT_KERNELS:
                kernels.clear()
            kernels[key] = args, make(*args)
        return kernels[key][1]

    @functools.cached_property
    def _tree(self) -> Tree:
        return compile_tree(self._network)

    def _lay_out(self, biased: bool, slots: int) -> tuple[Shape, Tables] | None:
        assert self._factored is not None
        layout, tables = lay_out(self._network, self._factored, biased, slots)
        channels = self._factored.fine if biased else self._factored.channels
        # A channel that needs no particle has one term, and no column for its constant.
        laws = (apply("mul", c.law, TRUE if c.order else c.terms[0].constant) for c in channels)
        shape = shape_of(self._network, laws)
        return shape and (shape._replace(variables=self._factored.free, changes=(), layout=layout), tables)

    def _channel_steps(self, watch: Watch, reference: bytes) -> ChannelSteps:
        assert self._factored is not None
        states = np.frombuffer(reference).reshape(-1, len(self._network.variables))
        return of_channels(self._network, self._factored.fine, self._guards(watch, True).units, states)


def _structure(network: Network, methods: Collection[str]) -> tuple[Shape | None, Factored | None]:
    """What the direct method needs, or else what particles do, or neither."""
    count = len(network.reactions)
    shape = shape_of(network) if "direct" in methods and count <= _MOST_DIRECT else None
    if "particles" not in methods or (shape and count <= _MOST_IF_FACTORED):
        return shape, None
    factored = factor(network)
    if not factored or not shape_of(network, (channel.law for channel in factored.channels)):
        return shape, None
    return (shape, None) if shape and count < _SHARING * len(factored.fine) else (None, factored)
