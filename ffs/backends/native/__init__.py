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
from ffs.backends.native.bias_groups import BiasGroups, group, unbiased
from ffs.backends.native.direct import direct_kernel
from ffs.backends.native.factoring import Factored, factor, refine
from ffs.backends.native.graph import NODES
from ffs.backends.native.guards import Guards, compile_guards
from ffs.backends.native.lanes import Runner
from ffs.backends.native.step import shape_of
from ffs.backends.native.tree import Tree, compile_tree, tree_kernel
from ffs.model.expr import Floats
from ffs.model.network import Network

_NO_TIMES = np.zeros(0)
_NO_END = StopRule(Watch(), max_events=2**62)
_PROBE_EVENTS = 100_000
_KEPT_KERNELS = 16
METHODS = ("direct", "lanes", "tree")
# The most reactions for which evaluating every law beats the lanes, and the tree.
_FEW_IF_FACTORED, _FEW = 64, 160


class NativeBackend:
    """Threads may share one. It uses the fastest of `methods` that serves the network, and the tree for the rest."""

    biases = True

    def __init__(self, network: Network, methods: Collection[str] = METHODS) -> None:
        self._network, self._methods = network, methods
        self._cancelled = np.zeros(1, np.int64)
        self._local = threading.local()
        self._guards = functools.lru_cache(maxsize=16)(self._compile)
        self._groups = functools.lru_cache(maxsize=4)(self._group)
        count = len(network.reactions)
        small = count <= _FEW_IF_FACTORED or (count <= _FEW and self._factored is None)
        self._shape = shape_of(network) if small and "direct" in methods else None

    def method(self, timed: bool = False) -> str:
        """The direct method adds the mean wait to its clocks, so it serves no call that must draw the waits."""
        return "direct" if self._shape and not timed else "tree" if self._factored is None else "lanes"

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
        return Record(batch.record, batch.events)

    def close(self) -> None:
        """End the calls that other threads have under way, with `CancelledError`."""
        self._cancelled[0] = 1

    def _run(
        self, states: Floats, rule: StopRule, times: Floats, stream: Stream, began: Floats | float = 0.0
    ) -> Batch:
        if np.ndim(states) != 2 or np.shape(states)[1] != len(self._network.variables):
            raise ValueError("states must have one row for each trial and one column for each variable")
        method, biased = self.method(len(times) > 0), rule.bias is not None
        guards = self._guards(rule.watch, biased, method == "lanes")
        rule = rule if len(guards.units.weights) or not biased else replace(rule, bias=None)
        batch = make_batch(states, rule, times, stream, self._cancelled)
        batch.clocks[:] += began
        if method == "direct":
            self._kernel(direct_kernel, self._shape, guards, batch.biased)(batch)
        elif method == "lanes":
            reference = rule.bias and np.asarray(rule.bias.reference, np.float64).tobytes()
            if groups := self._groups(rule.watch, reference) if rule.bias else self._unbiased:
                self._runner(groups).run(guards, batch)
        if not self._cancelled[0] and (batch.outcomes == RUNNING).any():
            self._kernel(tree_kernel, self._tree, guards)(batch)
        if self._cancelled[0]:
            raise CancelledError
        for reached in (batch.states, batch.record):
            check_counts(self._network, reached)
        return batch

    def _compile(self, watch: Watch, biased: bool, lanes: bool) -> Guards:
        free = [self._network.species[i] for i in self._factored.free] if lanes and self._factored else []
        return compile_guards(self._network, watch, biased, free)

    def _kernel(self, make: Callable[..., Callable[[Batch], None]], *args: object) -> Callable[[Batch], None]:
        """`make(*args)`, kept for this thread. Holding the arguments keeps their ids theirs."""
        kernels, key = vars(self._local).setdefault("kernels", {}), tuple(map(id, args))
        if key not in kernels:
            if len(kernels) >= _KEPT_KERNELS:
                kernels.clear()
            kernels[key] = args, make(*args)
        return kernels[key][1]

    @functools.cached_property
    def _factored(self) -> Factored | None:
        factored = factor(self._network) if "lanes" in self._methods else None
        return None if factored and len(factored.bound) and not self._revisits(factored) else factored

    @functools.cached_property
    def _unbiased(self) -> BiasGroups | None:
        return self._factored and unbiased(self._factored)

    @functools.cached_property
    def _tree(self) -> Tree:
        return compile_tree(self._network)

    @functools.cached_property
    def _refined(self) -> Factored | None:
        return self._factored and refine(self._network, self._factored)

    def _group(self, watch: Watch, reference: bytes) -> BiasGroups | None:
        states = np.frombuffer(reference).reshape(-1, len(self._network.variables))
        units = self._guards(watch, True, True).units
        return self._refined and group(self._network, self._refined, units, states)

    def _runner(self, groups: BiasGroups) -> Runner:
        """A thread keeps one: its cache is large, and quickly filled again."""
        if not hasattr(self._local, "runner") or self._local.runner.groups is not groups:
            self._local.runner = Runner(groups)
        return self._local.runner

    def _revisits(self, factored: Factored) -> bool:
        """Whether configurations recur enough for a cache to pay. A fixed stream fixes the answer."""
        runner, rule = Runner(unbiased(factored)), StopRule(Watch(), _PROBE_EVENTS)
        batch = make_batch(np.array([self._network.initial]), rule, _NO_TIMES, Stream(0), self._cancelled)
        free = [self._network.species[i] for i in factored.free]
        runner.run(compile_guards(self._network, rule.watch, False, free), batch)
        return bool(runner.graph.used[NODES] < _PROBE_EVENTS / 8)
