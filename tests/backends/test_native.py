"""The methods of the native kernel against the master equation, and its parts against numpy."""

import ctypes
import functools
import json
import math
import os
import shutil
import subprocess
import sys

import numba
import numpy as np
import pytest
from box import transitions
from hypothesis import given, settings
from hypothesis import strategies as st
from llvmlite import ir
from repeats import long
from scipy import sparse, stats
from scipy.sparse.linalg import expm_multiply, spsolve

from ffs.backends.contract import Outcome, StopRule, Stream, Watch
from ffs.backends.native import METHODS, NativeBackend, simd
from ffs.backends.native.bytecode import Assembler, execute
from ffs.backends.native.emitting import REAL, SPAN, WHOLE, Emitter, MachineCode, whole
from ffs.backends.native.factoring import factor
from ffs.backends.native.random import emit_exponential, emit_uniform, seeds, uniform
from ffs.backends.native.simd import Data
from ffs.backends.native.step import shape_of
from ffs.model.algebra import Linear
from ffs.model.errors import InputError
from ffs.model.expr import OPERATIONS, apply, const, evaluate, substitute, table, var
from ffs.model.network import Network, Reaction
from ffs.model.ridge import Ridges, as_routes

Z_LIMIT, P_LIMIT = 4.5, 1e-5  # about 100 comparisons then raise a false alarm once in 1000 seeds
MANY = 10**9
X, Y = var("X"), var("Y")


def reaction(law, **change):
    sides = (tuple((name, abs(n)) for name, n in change.items() if n * sign > 0) for sign in (-1, 1))
    return Reaction("r", *sides, law)


def network_of(initial, *reactions):
    named = (Reaction(f"r{i}", r.reactants, r.products, r.propensity) for i, r in enumerate(reactions))
    return Network(tuple(initial), tuple(map(float, initial.values())), tuple(named))


def promoter(sites, copies, *extra):
    """Copies of a ring of promoter states, which X drives round. Each state makes X at its own rate."""
    reactions = [reaction(X, X=-1), reaction(0.7 * Y, Y=-1), reaction(0.05 * X * (X - 1), X=-2, Y=1), *extra]
    for i in range(sites):
        here, ahead, behind = (f"G{j % sites}" for j in (i, i + 1, i - 1))
        reactions += [
            reaction((0.2 + 0.1 * i) * var(here) * X, **{here: -1, ahead: 1}),
            reaction((1.5 - 0.2 * i) * var(here), **{here: -1, behind: 1}),
            reaction((0.5 + i) / copies * var(here), X=1),
        ]
    return network_of({"X": 2, "Y": 0, "G0": copies} | {f"G{i}": 0 for i in range(1, sites)}, *reactions)


HILLS = [reaction(const(0.3 * k) / (k + X * X), **{"XY"[k % 2]: 1}) for k in range(1, 11)]
A, B, C, D = map(var, "ABCD")
NETWORKS = {  # with the number of particles that each channel needs
    "free": (
        network_of(
            {"X": 2, "Y": 0}, reaction(const(4) / (1 + Y), X=2), reaction(X, X=-1, Y=1), reaction(Y, Y=-1)
        ),
        [0, 0, 0],
    ),
    "bursts": (
        network_of(
            {"X": 2, "Y": 0},
            *(reaction(const(0.8**k) / (1 + X * X), X=k, Y=k % 2) for k in range(1, 7)),
            reaction(0.5 * X, X=-1),
            reaction(Y, Y=-1),
        ),
        [1, 0, 0],
    ),
    "configured": (promoter(4, 2), [1, 1, 0, 0, 0]),
    "configured-wide": (promoter(3, 1, *HILLS), [1, 1] + [0] * 13),
    "paired": (
        network_of(
            {"X": 2, "Y": 0, "A": 2, "B": 1, "C": 0, "D": 0},
            reaction(0.9 * A * B, A=-1, B=-1, C=1),
            reaction(0.4 * A * B, A=-1, B=-1, C=1, Y=1),
            reaction(0.8 * C, A=1, B=1, C=-1),
            reaction(0.1 * A * (A - 1) * X, A=-2, D=1),
            reaction(0.6 * D, A=2, D=-1),
            reaction((0.3 + A + 0.5 * C) * (0.2 + B), X=1),
            reaction(0.3 * A * A, Y=1),
            reaction(X, X=-1),
            reaction(Y, Y=-1),
        ),
        [2, 2, 2, 2, 1, 0, 0, 0],
    ),
}


@functools.cache
def backend_for(name, method):
    backend = NativeBackend(NETWORKS[name][0], [method])
    assert backend.method == method
    return backend


@functools.cache
def chain_of(name):
    network = NETWORKS[name][0]
    states, rates = transitions(network, dict.fromkeys(network.species, 2) | {"X": 28, "Y": 16})
    return states, sparse.csr_array(rates - sparse.diags_array(rates.sum(axis=1)))


@pytest.fixture(params=METHODS)
def method(request):
    return request.param


@pytest.fixture(params=NETWORKS)
def name(request):
    return request.param


def starts(network, count):
    return np.tile(network.initial, (count, 1))


def assert_mean(samples, expected):
    assert abs(samples.mean() - expected) < Z_LIMIT * samples.std() / math.sqrt(len(samples))


def assert_law(samples, states, probabilities):
    index = {tuple(state): i for i, state in enumerate(states)}
    seen = np.bincount([index[tuple(sample)] for sample in samples], minlength=len(states))
    expected = probabilities / probabilities.sum() * len(samples)
    assert not seen[expected == 0].any()
    rare = expected < 10
    seen, expected = (np.append(x[~rare], x[rare].sum()) for x in (seen, expected))
    if expected[-1] < 10:
        seen, expected = (np.append(x[:-2], x[-2:].sum()) for x in (seen, expected))
    assert len(seen) == 1 or stats.chisquare(seen, expected).pvalue > P_LIMIT


def assert_same(one, other):
    for a, b in zip(one, other, strict=True):
        np.testing.assert_array_equal(a, b)


def test_the_networks_have_the_structures_that_they_stand_for(name):
    network, orders = NETWORKS[name]
    assert [channel.order for channel in factor(network).channels] == orders


@pytest.mark.parametrize(
    "law", [1 - var("G0"), var("G0") / (1 + var("G1")), var("G0") * var("G1") * var("G2")]
)
def test_a_law_that_is_not_mass_action_leaves_its_species_free(law):
    assert factor(promoter(3, 1)).bound and not factor(promoter(3, 1, reaction(law, Y=1))).bound


def test_the_law_at_each_time(name, method):
    states, generator = chain_of(name)
    times = np.array([0, 0.3, 3.0])
    record = backend_for(name, method).record(starts(NETWORKS[name][0], 20_000), times, Stream(1))
    for i in (1, 2):
        law = expm_multiply(generator.T * times[i], np.eye(1, len(states))[0])
        assert_law(record.states[:, i], states, np.maximum(law, 0))


MANY_FORMS = functools.reduce(
    functools.partial(apply, "or"), [apply("le", 6 + 2 * k + k * k // 8, X + k * Y) for k in range(11)]
)
BENT = Ridges(
    Linear({"X": 0.31, "Y": 0.53}), ((0.4, Linear({"X": 0.7, "Y": -0.9}, -1.3)), (-0.2, Linear({"Y": 1.1})))
)
RULES = {
    "regions": StopRule(Watch(home=apply("le", X + Y, 0), target=apply("le", 6, X)), MANY),
    "levels": StopRule(Watch(order=X + 2 * Y), MANY, lower=1, upper=8),
    "many-forms": StopRule(Watch(home=apply("le", X + Y, 0), target=MANY_FORMS), MANY),
    "learned": StopRule(Watch(order=BENT.expr()), MANY, lower=0.6, upper=2.9),
}


@pytest.mark.parametrize("kind", RULES)
def test_where_and_when_trials_stop(name, method, kind):
    network, rule, (states, generator) = NETWORKS[name][0], RULES[kind], chain_of(name)
    level, home, target = network.evaluate([rule.watch.order, rule.watch.home, rule.watch.target], states).T
    stops = (home != 0) | (target != 0) | (level < rule.lower) | (level >= rule.upper)
    going = np.flatnonzero(~stops)
    inner = generator[going][:, going]
    stay = spsolve(sparse.csc_array(-inner.T), np.eye(1, len(going))[0])  # the mean time spent in each state
    trials = backend_for(name, method).advance(starts(network, 10_000), rule, Stream(2))
    assert_law(trials.states, states, np.where(stops, np.maximum(stay @ generator[going], 0), 0))
    assert_mean(trials.elapsed, stay.sum())
    assert_mean(trials.events, -stay @ inner.diagonal())


def test_the_rules_have_the_shapes_that_they_stand_for(method):
    backend = backend_for("free", method)
    assert backend._guards(RULES["many-forms"].watch, False).forms.steps.shape[1] > simd.WIDTH
    assert len(as_routes(RULES["learned"].watch.order)[0].bends) == 2


@settings(max_examples=12)
@given(
    name=st.sampled_from(list(NETWORKS)),
    method=st.sampled_from(METHODS),
    counts=st.tuples(st.integers(0, 300), st.integers(0, 300)),
    turn=st.integers(0, 3),
)
def test_propensities_equal_a_direct_evaluation(name, method, counts, turn):
    """One event's mean wait is one over their sum, and each reaction fires in proportion."""
    network = NETWORKS[name][0]
    state = np.concatenate([counts, np.roll(network.initial[2:], turn)])
    propensities = network.propensities(state)
    trials = backend_for(name, method).advance(np.tile(state, (10_000, 1)), StopRule(Watch(), 1), Stream(3))
    np.testing.assert_allclose(trials.elapsed, 1 / propensities.sum(), rtol=1e-12)
    steps = [[dict(r.change).get(species, 0) for species in network.species] for r in network.reactions]
    ends, which = np.unique(state + steps, axis=0, return_inverse=True)
    assert_law(trials.states, ends, np.bincount(which, propensities))


@pytest.mark.parametrize("methods", [["tree"], long(METHODS)])
def test_a_tree_of_several_tiers_chooses_in_proportion(methods):
    names = [f"S{i}" for i in range(600)]
    network = network_of(
        dict.fromkeys(names, 0), *(reaction(const(i % 7), **{s: 1}) for i, s in enumerate(names))
    )
    backend = NativeBackend(network, methods)
    counts = backend.advance(starts(network, 1), StopRule(Watch(), 10**6), Stream(4)).states[0]
    rates = np.arange(600) % 7
    assert not counts[rates == 0].any()
    assert stats.chisquare(counts[rates > 0], 1e6 * rates[rates > 0] / rates.sum()).pvalue > P_LIMIT


@numba.njit
def run_program(code, registers):
    execute(code, 0, len(code), registers)


ARITY = dict.fromkeys(["add", "mul", "if"], 3) | dict.fromkeys(
    ["div", "pow", "min", "max", "lt", "le", "eq", "and", "or"], 2
)
INPUTS = [var(letter) for letter in "abc"]
FORMULAS = {op: apply(op, *INPUTS[: ARITY.get(op, 1)]) for op in OPERATIONS}
FORMULAS |= {f"power-{n}": apply("pow", INPUTS[0], n) for n in (2, 3, 4)} | {
    "table": table([3, 1, 4], INPUTS[0])
}


@pytest.mark.parametrize("operation", FORMULAS)
def test_every_operation_means_what_numpy_says(operation):
    assembler = Assembler({node: i for i, node in enumerate(INPUTS)}, 3)
    (place,) = assembler.emit(FORMULAS[operation])
    code, registers = assembler.program()
    values = [0.0, 1.0, 2.0, 3.0, 0.3, -0.6, -2.5, 17.25, 800.0, math.inf, math.nan]
    cases = np.array([(a, b, 7.0) for a in values for b in values])
    found = []
    for case in cases:
        registers[:3] = case
        run_program(code, registers)
        found.append(registers[place])
    (expected,) = evaluate([FORMULAS[operation]], dict(zip("abc", cases.T, strict=True)))
    np.testing.assert_allclose(found, expected, rtol=1e-13)


@pytest.mark.parametrize("operation", FORMULAS)
def test_every_operation_means_the_same_in_a_compiled_step(operation):
    """One event's mean wait shows the law. Operations that need a library are tabulated, for one species."""
    odd = (X - 3) / (X - 5) * (X - 7) / (X - 7)  # among others 0, infinity and NaN
    arguments = [odd, 2 - X / 4, X * X]
    formula = substitute(FORMULAS[operation], dict(zip(INPUTS, arguments, strict=True)))
    law = apply(
        "if", apply("lt", apply("abs", formula), 1e3), 2e3 + formula, 1 + apply("eq", formula, formula)
    )
    network, states = network_of({"X": 0}, reaction(law, X=1)), np.arange(12.0)[:, None]
    backend = NativeBackend(network)
    assert backend.method == "direct"
    trials = backend.advance(states, StopRule(Watch(), 1), Stream(1))
    np.testing.assert_allclose(1 / trials.elapsed, network.propensities(states)[:, 0], rtol=1e-14)


def test_a_costly_law_of_two_species_is_left_to_another_method():
    network = network_of({"X": 1, "Y": 1}, reaction(apply("exp", -X * Y), X=1))
    assert NativeBackend(network).method == "tree"


def test_exponential_variates_equal_numpys_logarithm():
    function = ir.Function(ir.Module(), ir.FunctionType(WHOLE, [REAL.as_pointer()]), "variates")
    emit = Emitter(function.append_basic_block())
    data = Data(function.args[0], REAL)
    emit.write(data, 0, emit_exponential(emit, emit.read(data, 0)))
    emit.ret(WHOLE(0))
    code, powers = MachineCode(function), 2.0 ** -np.arange(1, 53)
    edges = np.concatenate([[0], powers, 1 - powers, 1 - powers * math.sqrt(2)])
    u = np.floor(np.append(edges, np.random.default_rng(5).random(2**14 - len(edges))) * 2**52) / 2**52
    found, call = u.copy(), ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)(code.address)
    for at in range(0, len(u), SPAN):
        call(found[at:].ctypes.data)
    np.testing.assert_allclose(found, -np.log1p(-u), rtol=1e-14)


@numba.njit
def next_uniforms(words, found):
    for lane in range(len(found)):
        found[lane], words[0, lane], words[1, lane] = uniform(words[0, lane], words[1, lane])


def test_both_kernels_draw_the_same_random_numbers():
    """A trial that one hands to the other goes on in the same stream."""
    function = ir.Function(ir.Module(), ir.FunctionType(WHOLE, [REAL.as_pointer()]), "draw")
    emit = Emitter(function.append_basic_block())
    data = Data(function.args[0], REAL)
    u, stream = emit_uniform(emit, [emit.bitcast(emit.read(data, SPAN * i), whole(0).type) for i in (0, 1)])
    for i, value in enumerate((*stream, u)):
        emit.write(data, SPAN * i, emit.bitcast(value, u.type))
    emit.ret(WHOLE(0))
    code, words, expected = MachineCode(function), seeds(Stream(1), SPAN).T.copy(), np.zeros(SPAN)
    found = np.vstack([words.view(np.float64), expected])
    for _ in range(50):
        ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)(code.address)(found.ctypes.data)
        next_uniforms(words, expected)
        assert (found[2] == expected).all()


@given(st.lists(st.integers(0, 2), max_size=6))
def test_steps_are_rows_of_the_changes(chosen):
    network = network_of({"X": 1, "Y": 1}, reaction(X, X=-1, Y=2), reaction(X), reaction(Y, Y=-1))
    assert np.array_equal(network.steps(chosen), np.array([[-1, 2], [0, 0], [0, -1]])[chosen])


def test_a_trial_that_outgrows_the_tables_is_handed_over_exactly():
    network = network_of({"X": 0}, reaction(const(6000), X=1), reaction(apply("sqrt", X * X), X=-1))
    backend, end = NativeBackend(network), shape_of(network).size
    assert backend.method == "direct" and end < 5000
    # The third is when the mean is at the table's end.
    times = np.array([0, 0.5, -math.log(1 - end / 6000), 2.5])
    record = backend.record(starts(network, 300), times, Stream(6))
    for counts, mean in zip(record.states[:, 1:, 0].T, 6000 * -np.expm1(-times[1:]), strict=True):
        assert_mean(counts, mean)
        assert_mean((counts - mean) ** 2, mean)


@pytest.mark.parametrize("method", ["direct", "particles"])
def test_a_trial_keeps_its_clock_and_its_events_beyond_a_table(method):
    births = network_of({"X": 0}, reaction(apply("sqrt", (1 + X) * (1 + X)), X=1))
    end = shape_of(births).size
    trials = NativeBackend(births, [method]).advance(
        starts(births, 20), StopRule(Watch(X), MANY, upper=end + 50), Stream(7)
    )
    assert (trials.events == end + 50).all() and (trials.states == end + 50).all()
    np.testing.assert_allclose(trials.elapsed, (1 / np.arange(1, end + 51)).sum(), rtol=1e-12)


@pytest.mark.parametrize("copies", [1, 7, 40])
def test_a_state_may_have_more_particles_than_the_model_starts_with(copies):
    """Beyond the most that a lane holds, the tree takes over."""
    network = NETWORKS["paired"][0]
    state = np.array([3, 1, 0, 0, copies, copies], float)
    trials = backend_for("paired", "particles").advance(
        np.tile(state, (4000, 1)), StopRule(Watch(), 60), Stream(8)
    )
    expected = backend_for("paired", "direct").advance(
        np.tile(state, (4000, 1)), StopRule(Watch(), 60), Stream(9)
    )
    assert (trials.states @ [0, 0, 1, 1, 2, 2] == 4 * copies).all() and (trials.events == 60).all()
    for variable in range(len(network.species)):
        assert_mean(trials.states[:, variable] - expected.states[:, variable], 0)


def test_the_times_of_a_record_change_no_path(name, method):
    backend, points = backend_for(name, method), starts(NETWORKS[name][0], 40)
    coarse, fine = (backend.record(points, np.linspace(0, 8, n), Stream(9)) for n in (3, 129))
    assert_same(coarse, (fine.states[:, ::64], fine.events))


@settings(max_examples=15)
@given(seed=st.integers(0, 999), bends=st.integers(1, 15), method=st.sampled_from(METHODS))
def test_a_learned_order_parameter_stops_on_the_crossing_event(seed, bends, method):
    """A trial's path depends on its stream alone, so stopping after each number of events replays it."""
    network, backend = NETWORKS["configured"][0], backend_for("configured", method)
    random, count, steps = np.random.default_rng(seed), 24, 60

    def form():
        return Linear(
            dict(zip(network.species, random.normal(size=6).tolist(), strict=True)), random.normal()
        )

    order = Ridges(form(), tuple((random.normal(), form()) for _ in range(bends))).expr()
    points = starts(network, count)
    replay = [backend.advance(points, StopRule(Watch(), n), Stream(seed)).states for n in range(steps)]
    levels = network.evaluate([order], np.array(replay))[..., 0]
    upper = levels.max(axis=0) - 1e-9  # closer than float32 can tell
    trials = backend.advance(points, StopRule(Watch(order), steps, upper=upper), Stream(seed))
    assert (trials.outcomes == Outcome.ROSE).all()
    assert trials.events.tolist() == (levels >= upper).argmax(axis=0).tolist()
    np.testing.assert_allclose(trials.levels, levels.max(axis=0), atol=1e-9)


COMPARISONS = st.builds(
    lambda op, form, bound, turned: apply(op, *[form, const(bound)][::turned]),
    st.sampled_from(["lt", "le", "eq"]),
    st.sampled_from([X, Y, X - 2 * Y, var("G0"), var("G1") + X, X * Y]),
    st.sampled_from([0, 1, 2, 2.5, 3, 5, 8]),
    st.sampled_from([1, -1]),
)
CONDITIONS = st.recursive(
    COMPARISONS,
    lambda parts: (
        st.builds(apply, st.sampled_from(["and", "or"]), parts, parts)
        | st.builds(apply, st.just("not"), parts)
    ),
    max_leaves=6,
)


@functools.cache
def replayed(method):
    points = starts(NETWORKS["configured"][0], 24)
    backend = backend_for("configured", method)
    return np.array([backend.advance(points, StopRule(Watch(), n), Stream(9)).states for n in range(121)])


@settings(max_examples=150)
@given(
    home=CONDITIONS,
    target=CONDITIONS,
    core=st.sampled_from([0.5, 1.7, math.inf]),
    method=st.sampled_from(METHODS),
)
def test_any_conditions_stop_a_trial_on_the_very_event(home, target, core, method):
    network, path, order = NETWORKS["configured"][0], replayed(method), BENT.expr()
    level, at_home, arrived = np.moveaxis(network.evaluate([order, home, target], path), -1, 0)
    stops = (arrived != 0) | ((at_home != 0) & (level < core))
    stops[-1] = True
    rule = StopRule(Watch(order, home, target), len(path) - 1, core=core)
    assert (
        backend_for("configured", method).advance(path[0], rule, Stream(9)).events.tolist()
        == stops.argmax(axis=0).tolist()
    )


def test_small_steps_of_an_order_parameter_are_seen_beside_a_large_one(method):
    network = network_of({"X": 0, "Y": 0}, reaction(const(1), X=1), reaction(const(1e-30), Y=1))
    rule = StopRule(Watch(5e-4 * X + 400.5 * Y - 30), MANY, upper=-30 + 5e-4 * 6.5)
    assert (NativeBackend(network, [method]).advance(starts(network, 4), rule, Stream(1)).events == 7).all()


@pytest.mark.long
def test_a_read_only_install_works(root, tmp_path):
    """A file stands where each cache folder would go, which stops even the superuser."""
    shutil.copytree(root / "ffs", tmp_path / "ffs", ignore=shutil.ignore_patterns("__pycache__"))
    for package in list(tmp_path.rglob("__init__.py")):
        (package.parent / "__pycache__").touch()
    (home := tmp_path / "home").touch()
    before = set(tmp_path.rglob("*"))
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("NUMBA", "XDG"))}
    script = "import ffs, ffs.cli, sys; print(ffs.__file__, file=sys.stderr); sys.exit(ffs.cli.main())"
    words = ["run", root / "models" / "examples" / "gene.ant", "--seed", "1", "--workers", "1", "--json"]
    done = subprocess.run(
        [sys.executable, "-c", script, *words],
        cwd=tmp_path,
        env=environment | {"HOME": str(home)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert str(tmp_path) in done.stderr and set(tmp_path.rglob("*")) == before
    assert all(transition["converged"] for transition in json.loads(done.stdout)["transitions"])


def test_a_count_that_reaches_two_to_the_53_is_an_error():
    backend = NativeBackend(Network(("X",), (0.0,), (Reaction("make", (), (("X", 1),), const(1)),)))
    start = np.array([[2.0**53 - 5]])
    with pytest.raises(InputError, match=r"'X' has reached 2\^53"):
        backend.advance(start, StopRule(Watch(), 10), Stream(8))
    with pytest.raises(InputError, match=r"'X' has reached 2\^53"):
        backend.record(start, np.array([0.0, 100.0]), Stream(8))
