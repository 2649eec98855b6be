"""`ffs reduce`: the file means what the model means, here and in other tools."""

import json
import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from repeats import long, long_except
from scipy import stats

import ffs
from ffs.backends import NAMES
from ffs.cli import main
from ffs.model.expr import apply, const, evaluate, var, walk
from ffs.sbml import parse_condition, parse_formula
from ffs.sbml.write_math import infix
from ffs.sbml.write_tables import compress

TOLERANCE = 1e-9  # what docs/backends.md promises for each entry of a table

# P is made in pairs, repressed by its dimer, and lost as a monomer. Two Q annihilate.
DIMERS = """
model dimers
  substanceOnly species P = 40, P2 = 10, Q = 0, Free = 1, Bound = 0, $Source = 1
  pair: 2 P => P2; 5 * P * (P - 1)
  part: P2 => 2 P; 400 * P2
  make: Free => Free + 2 P; k * Free * Source
  lose: P => ; P
  bind: Free + P2 => Bound; 0.1 * Free * P2
  free: Bound => Free + P2; 2 * Bound
  grow: => Q; 3
  meet: 2 Q => ; 0.5 * Q * (Q - 1)
  k = 40; edge = 30
  total := P + 2 * P2 + 2 * Bound
  EXTRA
end
//@ <switch xmlns="urn:ffs:switch" version="1" generationTime="7.5">
//@   <fast reaction="pair"/> <fast reaction="part"/>
//@   <state id="low" condition="P + 2*P2 &lt;= edge">
//@     <start species="P" amount="0"/> <start species="P2" amount="0"/>
//@   </state>
//@   <state id="high" condition="total &gt;= 120"/>
//@   <orderParameter from="low" to="high" formula="-ln(edge + P2) + total"/>
//@ </switch>
"""
EVENTS = """
  dose: at time >= 2, priority = 1: k = k / 2
  reset: at Q > 4, persistent = false, t0 = false, fromTrigger = false: Q = 0
  late: => Q; piecewise(1, time > 3, 0)
  unit time_unit = 60 second
"""


def reduce(folder, *options, extra="", suffix=".xml", text=DIMERS):
    source, out = folder / "model.ant", folder / f"reduced{suffix}"
    source.write_text(text.replace("EXTRA", extra))
    assert main(["reduce", str(source), "--out", str(out), *options]) == 0
    return ffs.load(source), out


def run_alone(code, *arguments):
    """The JSON that the code prints last, in a process that never imports ffs."""
    done = subprocess.run([sys.executable, "-c", code, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


@pytest.fixture(scope="module", params=[".xml", ".ant"])
def reduced(request, tmp_path_factory):
    return reduce(tmp_path_factory.mktemp("reduce"), "--table-size", "300", suffix=request.param)


def test_the_file_reads_back_as_the_same_model(reduced):
    model, copy = reduced[0], ffs.load(reduced[1])
    assert copy.network.species == model.network.species
    assert [(r.id, dict(r.change)) for r in copy.network.reactions] == [
        (r.id, dict(r.change)) for r in model.network.reactions
    ]
    assert (copy.generation_time, copy.pools, copy.network.initial) == (7.5, (), model.network.initial)
    assert {k: s.start for k, s in copy.states.items()} == {k: s.start for k, s in model.states.items()}
    assert copy.states["high"].condition == "total >= 120"

    states = np.random.default_rng(0).integers(0, 3, (300, 4)).astype(float)
    states[:, model.network.index["P_pool"]] = np.arange(300)

    def everything(m):
        formulas = [r.propensity for r in m.network.reactions]
        formulas += [m.observables[name] for name in model.observables]
        formulas += [parse_condition(m, state.condition) for state in m.states.values()]
        formulas += [parse_formula(m, m.order_parameters["low", "high"]), parse_formula(m, "P2")]
        return m.network.evaluate(formulas, states)

    np.testing.assert_allclose(everything(copy), everything(model), rtol=TOLERANCE)


def test_the_sbml_is_valid_and_averages_by_assignment_rules(tmp_path):
    _, out = reduce(tmp_path, "--table-size", "100", extra=EVENTS)
    problems, assigned, others = run_alone(
        """
import json, sys, libsbml
document = libsbml.readSBMLFromFile(sys.argv[1])
document.checkConsistency()
errors = [document.getError(i) for i in range(document.getNumErrors())]
rules = list(document.getModel().getListOfRules())
print(json.dumps([[e.getMessage() for e in errors if e.isError() or e.isFatal()],
    [r.getVariable() for r in rules if r.isAssignment()], sum(not r.isAssignment() for r in rules)]))
""",
        out,
    )
    assert (problems, others) == ([], 0)
    assert {"P", "P2", "total"} <= set(assigned)


@pytest.mark.parametrize("suffix", [".xml", ".ant"])
def test_events_switches_and_the_time_unit_survive(tmp_path, suffix):
    model, out = reduce(tmp_path, "--table-size", "300", extra=EVENTS, suffix=suffix)
    copy = ffs.load(out)
    states = np.random.default_rng(0).integers(0, 8, (200, len(model.network.variables))).astype(float)
    states[:, [model.network.index[switch.variable] for switch in model.network.switches]] %= 2
    for ours, theirs in zip(model.network.events, copy.network.events, strict=True):
        assert replace(theirs, trigger=ours.trigger) == ours
        np.testing.assert_array_equal(*model.network.evaluate([ours.trigger, theirs.trigger], states).T)
    assert copy.network.switches == model.network.switches
    assert copy.network.initial == model.network.initial
    assert copy.network.reactions[-1] == model.network.reactions[-1]
    assert copy.time_unit == model.time_unit == "minute"


@pytest.mark.parametrize("backend", NAMES)
def test_passing_the_end_of_a_table_is_an_error(tmp_path, backend):
    _, out = reduce(tmp_path, "--table-size", "70", "--set", "k=400")
    with pytest.raises(ffs.InputError, match=r"'P_pool' has left its table.*69"):
        ffs.simulate(ffs.load(out), until=50, steps=1, seed=1, backend=backend, workers=1)


@pytest.mark.parametrize("suffix", [".xml", ".ant"])
def test_a_name_with_quotes_and_markup_stays_a_name(tmp_path, suffix):
    name = 'a"; Q = 9; <b>& \\'
    sbml = ffs.load(DIMERS.replace("EXTRA", "")).source.sbml
    escaped = name.replace("&", "&amp;").replace('"', "&quot;").replace("<", "&lt;")
    text = sbml.replace("<model ", f'<model name="{escaped}" ')
    model, out = reduce(tmp_path, "--table-size", "70", text=text, suffix=suffix)
    copy = ffs.load(out)
    assert model.name == name
    assert copy.name == (name if suffix == ".xml" else "a'; Q = 9; <b>& '")
    assert copy.network.initial == model.network.initial


@pytest.mark.parametrize(
    ("out", "options", "message"),
    [
        ("old.xml", ["--table-size", "60"], "--table-size from 61"),
        ("old.xml", ["--table-size", "99999999"], "--table-size from 61"),
        ("old.ant", ["--table-size", "70"], "Write it as .xml"),
        ("old.txt", [], ".xml or .ant"),
        ("model.xml", [], "the model itself"),
    ],
)
def test_a_refusal_names_its_remedy_and_overwrites_nothing(tmp_path, capsys, out, options, message):
    sbml = ffs.load(DIMERS.replace("EXTRA", "")).source.sbml
    (tmp_path / out).write_text("precious")
    (tmp_path / "model.xml").write_text(sbml.replace('"Q"', '"at"').replace(" Q ", " at "))  # a keyword
    before = {path: path.read_text() for path in tmp_path.iterdir()}
    assert main(["reduce", str(tmp_path / "model.xml"), "--out", str(tmp_path / out), *options]) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_text() for path in tmp_path.iterdir()} == before


@settings(max_examples=15)
@given(st.integers(1, 600), st.floats(-2, 2), st.floats(0, 0.9), st.floats(0.001, 3), st.integers(0, 3))
def test_a_compressed_table_is_right_at_every_entry_and_nan_beyond(size, power, ripple, decay, zeros):
    counts = np.arange(size)
    values = (counts >= zeros) * (1.0 + counts) ** power * (1 + ripple * (-np.exp(-decay)) ** counts)
    (again,) = evaluate([compress(var("n"), values)], {"n": np.arange(-1, size + 1)})
    np.testing.assert_allclose(again, [np.nan, *values, np.nan], rtol=TOLERANCE)


def test_a_smooth_table_becomes_a_short_formula():
    assert len(walk([compress(var("n"), np.sqrt(np.arange(2**15)))])) < 1000


LEAVES = st.sampled_from([var("P"), var("Q")]) | st.floats(-1e3, 1e3).map(const)


def _grown(parts):
    two = st.sampled_from(["add", "mul", "div", "pow", "min", "max", "lt", "le", "eq"])
    one = st.sampled_from(["abs", "floor", "sqrt", "exp", "ln", "arctan"])
    conditions = st.builds(apply, st.sampled_from(["lt", "le"]), parts, parts)
    return st.one_of(
        st.builds(apply, two, parts, parts),
        st.builds(apply, one, parts),
        st.builds(apply, st.just("not"), conditions),
        st.builds(apply, st.sampled_from(["and", "or"]), conditions, conditions),
        st.builds(apply, st.just("if"), conditions, parts, parts),
    )


@pytest.fixture(scope="module")
def plain():
    return ffs.load("species P = 1, Q = 1; J: P => Q; P")


@settings(max_examples=150)
@given(st.recursive(LEAVES, _grown, max_leaves=8))
def test_infix_reads_back_as_the_same_formula(plain, formula):
    again = parse_formula(plain, infix(formula, {var("P"): "P", var("Q"): "Q"}))
    first, second = plain.network.evaluate([formula, again], np.array([[0, 1], [2, 2], [7, 3]])).T
    np.testing.assert_allclose(second, first, rtol=1e-9)


# Each prints the columns of independent runs, as [run][time][column].
TELLURIUM = """
import json, sys, tellurium
path, until, steps, runs, *columns = sys.argv[1:]
model = (tellurium.loada if path.endswith(".ant") else tellurium.loadSBMLModel)(open(path).read())
model.setIntegrator("gillespie")
model.integrator.variable_step_size = False
model.integrator.seed = 1
def run():
    model.reset()
    return model.simulate(0, float(until), int(steps) + 1, columns).tolist()
print(json.dumps([run() for _ in range(int(runs))]))
"""
COPASI = """
import json, sys, basico, COPASI
path, until, steps, runs, *columns = sys.argv[1:]
model = basico.load_model(path).getModel()
model.setModelType(COPASI.CModel.ModelType_stochastic)  # or it would correct the laws a second time
model.setCompileFlag(True)
model.compileIfNecessary()
def run(seed):
    table = basico.run_time_course(duration=float(until), intervals=int(steps), method="directMethod",
        use_seed=True, seed=seed, max_steps=10**9, use_numbers=True, use_sbml_id=True)
    return table[columns].values.tolist()
print(json.dumps([run(seed + 1) for seed in range(int(runs))]))
"""
TOOLS = {"tellurium": TELLURIUM, "basico": COPASI}


def require(tool):
    if find_spec(tool) is None:
        pytest.skip(f"{tool} is not installed")


def assert_same_means(path, tool, model, columns, until, steps, runs):
    """The runs' time averages, without their first tenth. Returns the ratio of the means."""
    theirs = np.array(run_alone(TOOLS[tool], path, until, steps, runs, *columns))
    data = ffs.simulate(model, until=until, steps=steps, runs=4 * runs, seed=1, workers=1)
    ours = np.stack([data[name].transpose("run", "time").values for name in columns], axis=-1)
    theirs, ours = (values[:, steps // 10 :].mean(axis=1) for values in (theirs, ours))
    assert (stats.ttest_ind(theirs, ours).pvalue > 1e-4).all()
    return theirs.mean(axis=0) / ours.mean(axis=0)


@pytest.mark.parametrize(
    ("tool", "suffix"), [long("tellurium", ".xml"), ("tellurium", ".ant"), ("basico", ".xml")]
)
def test_other_tools_give_our_means(tmp_path, tool, suffix):
    require(tool)
    model, out = reduce(tmp_path, "--table-size", "300", suffix=suffix)
    ratios = assert_same_means(out, tool, model, ["total", "Q"], 200, 200, 20)
    np.testing.assert_allclose(ratios, 1, atol=0.04)


@pytest.mark.parametrize("tool", long_except(TOOLS, "basico"))
def test_other_tools_show_nan_past_the_end_of_a_table(tmp_path, tool):
    require(tool)
    _, out = reduce(tmp_path, "--table-size", "70", "--set", "k=400")
    ((start, end),) = run_alone(TOOLS[tool], out, 5, 1, 1, "P_pool", "P2")
    assert start[1] > 0
    assert end[0] >= 70
    assert np.isnan(end[1])


@pytest.mark.long
@pytest.mark.parametrize("tool", TOOLS)
def test_other_tools_give_the_mean_ci_of_the_lysogen(root, tmp_path, tool):
    """480 generations, as CI varies by a fifth and forgets in about one: 4% is then 3 standard errors."""
    require(tool)
    source, out = root / "models" / "wt_loop.xml", tmp_path / "reduced.xml"
    assert main(["reduce", str(source), "--out", str(out)]) == 0
    (ratio,) = assert_same_means(out, tool, ffs.load(source), ["CI_total"], 40 * 2040, 200, 12)
    print(f"mean CI in {tool} / mean CI here = {ratio:.4f}")
    assert abs(ratio - 1) < 0.04
