"""Differential equations that are read as reactions have the same drift, and the reactions that were meant."""

from pathlib import Path

import libsbml
import numpy as np
import pytest
from sbml.sbml_samples import codes, essence

import ffs
from ffs.model.conservation import conserved_totals

INPUTS = Path(__file__).with_name("inputs")


def read(text, **options):
    return ffs.load(text, rate_rules_as_reactions=True, **options)


def drift(model, **counts):
    network = model.network
    state = np.array(
        [counts.get(name, x) for name, x in zip(network.variables, network.initial, strict=True)]
    )
    return dict(zip(network.variables, network.propensities(state) @ network.changes, strict=True))


def changes(model):
    def text(reaction):
        return " ".join(f"{step:+}{name}" for name, step in sorted(reaction.change))

    return sorted(map(text, model.network.reactions))


def test_signed_terms_make_and_remove():
    with pytest.raises(ffs.InputError, match="--rate-rules-as-reactions"):
        ffs.load(INPUTS / "signed-terms.ant")
    model = read(INPUTS / "signed-terms.ant")
    (notice,) = model.notices
    assert notice.important and "(make_X: => X; 12), (lose_X: X =>; 0.5*X)" in notice.message
    chances = ffs.landscape(model, "X").data.probability
    assert (chances * chances.X).sum() == pytest.approx(24)
    assert (chances * (chances.X - 24) ** 2).sum() == pytest.approx(24)
    assert essence(ffs.load(model.source.sbml, **model.source.options)) == essence(model)


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("A' = -k*A; B' = A*k", ["-1A +1B"]),
        ("A' = -k*A; B' = j*A", ["+1B", "-1A"]),  # although k equals j
        ("A' = -(k + j)*A; B' = k*A; C' = j*A", ["-1A +1B", "-1A +1C"]),
        ("A' = -0.5*A; B' = 0.3*A; C' = 0.2*A", ["-1A +1B", "-1A +1C"]),
        ("A' = -2*k*A; B' = k*A; C' = k*A", ["-1A +1B", "-1A +1C"]),
        ("A' = 1 - A; B' = 10*A", ["+1A", "+1B", "-1A"]),  # translation, and no burst
        ("A' = k; B' = k", ["+1A", "+1B"]),
        ("A' = k*A - k*A", ["+1A", "-1A"]),
        ("A' = -k*A*B; B' = -B*A*k", ["-1A -1B"]),
        ("A' = -2*k*A^2", ["-2A"]),
        ("A' = 0.6*B - 0.2*A^2; B' = 0.1*A*A - 0.3*B", ["+2A -1B", "-2A +1B"]),
        ("A' = -2*k*A*(A - 1); B' = k*A*(A - 1)", ["-2A +1B"]),
        ("v := k*A/(j + A); A' = -v; B' = A*k/(A + j)", ["-1A +1B"]),
        ("A' = -k*(A - B); B' = k*(A - B)", ["+1A -1B", "-1A +1B"]),
        ("A' = A*(1 - k*B); B' = B*(k*A - 1)", ["+1A", "-1A +1B", "-1B"]),
        ("A' = (20 - A)/k", ["+1A", "-1A"]),
        ("A' = k*(20 - A)/(21 - A) - j*A", ["+1A", "-1A"]),  # 20 - A counts the other form of A
        ("a = -2; A' = 5 + a*A", ["+1A", "-1A"]),
        ("A' = piecewise(5 - A, B > 3, 0)", ["+1A", "-1A"]),
        ("A' = A*ln(20/A)", ["+1A", "-1A"]),
    ],
)
def test_terms_that_cancel_are_one_reaction(rules, expected):
    model = read(f"species A = 9, B = 4, C = 1; k = 0.5; j = 0.5; {rules}")
    assert changes(model) == expected
    assert "fires-when-empty" not in codes(model)


@pytest.mark.parametrize(
    ("text", "counted"),
    [
        ("x = 1; y = 0; x' = 9/(1 + y^2) - x; y' = 9/(1 + x^2) - y; age = 0; age' = 1", "xy"),
        ("species $x = 1, $y = 0; u = 1; u' = -u; x' = u - x; y' = 2*x", "xy"),  # as COPASI exports them
        ("species x = 1, $u = 1; y = 0; u' = -u; x' = u - x; y' = 2*x", "xy"),
        ("species x = 1; compartment V = 1; V' = V; y = 0; y' = x; => x; 1", "xy"),
        ("species $x = 3, y = 0; x' = -y*x; x => y; x", "xy"),
    ],
)
def test_inputs_are_not_counted(text, counted):
    model = read(text)
    assert sorted(model.network.species) == list(counted)
    assert all(len(reaction.change) == 1 for reaction in model.network.reactions)


def test_powers_are_read_as_mass_action_on_request():
    rule = "species X = 10; X' = 20 + 0.09*X^2 - 0.0006*X^3 - 3.6*X"
    assert drift(read(rule), X=1)["X"] == pytest.approx(20 + 0.09 - 0.0006 - 3.6)
    assert drift(read(rule, mass_action=True))["X"] == pytest.approx(20 + 0.09 * 90 - 0.0006 * 720 - 36)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("compartment V = 1; V' = V; species X in V = 1; X' = -X", "size changes"),
        ("compartment V = 1; V' = X; species X = 1; => X; 1", "assignment rule"),
    ],
)
def test_what_has_no_reading_is_refused(text, words):
    with pytest.raises(ffs.InputError, match=words):
        read(text)


def random_equations(random):
    """Antimony for a random network's rate equations, and the volume that holds each species."""
    names = list("ABCDE"[: random.integers(2, 6)])
    sizes = dict(zip(names, random.choice([1.0, 0.5, 3.0], len(names)), strict=True))
    lines = [f"compartment in{n} = {sizes[n]}; species {n} in in{n} = 4" for n in names]
    terms, is_named = {name: [] for name in names}, random.random() < 0.5
    for i in range(random.integers(3, 10)):
        left, right = (list(random.choice(names, random.integers(3))) for _ in range(2))
        steps = {name: right.count(name) - left.count(name) for name in names}
        constant, other = round(random.uniform(0.1, 3), 3), random.choice(names)
        lines.append(f"k{i} = {constant}")
        control = random.choice(["1", f"{other}^2/(4 + {other}^2)", f"1/(1 + {other})", f"(2 + {other})"])
        for name, step in steps.items():
            factors = random.permutation([f"k{i}" if is_named else str(constant), *left, control])
            terms[name] += [f"{step:+}*{'*'.join(f'({f})' for f in factors)}/in{name}"] * bool(step)
    rules = {name: " ".join(random.permutation(terms[name])) or "0" for name in names}
    return "\n".join([*lines, *(f"{name}' = {rule}" for name, rule in rules.items())]), sizes


@pytest.mark.parametrize("seed", range(50))
def test_a_random_network_has_the_drift_that_libsbml_gives_its_equations(seed):
    random = np.random.default_rng(seed)
    text, sizes = random_equations(random)
    size = random.choice([1, 10, 602])
    model = read(text, system_size=size)
    equations = libsbml.readSBMLFromString(model.source.sbml).getModel()
    for _ in range(3):
        counts = dict(zip(sizes, random.integers(2, 20 * size, len(sizes)).tolist(), strict=True))
        for name, count in counts.items():
            equations.getSpecies(name).setInitialConcentration(count / size / sizes[name])
        libsbml.SBMLTransforms.clearComponentValues(equations)
        found = drift(model, **counts)
        for name in sizes:
            slope = libsbml.SBMLTransforms.evaluateASTNode(equations.getRateRule(name).getMath(), equations)
            assert found[name] == pytest.approx(slope * size * sizes[name], rel=1e-9, abs=1e-9 * size)
    libsbml.SBMLTransforms.clearComponentValues(equations)
    assert "fires-when-empty" not in codes(model)


def test_totals_that_the_equations_conserve_are_conserved():
    enzyme = "on := a*E*S; off := b*C; cat := c*C; S' = off - on; E' = off + cat - on; C' = on - off - cat; P' = cat"
    model = read(f"species S = 50, E = 5, C = 0, P = 0; a = 1; b = 1; c = 1; {enzyme}")
    assert len(conserved_totals(model.network)) == 2 and len(model.network.reactions) == 3


def test_every_command_reads_the_equations(command, written, tmp_path):
    rule = written("species X = 0; a = 3; X' = a - X")
    reactions = written("species X = 0; a = 3; => X; a; X => ; X")
    passage = ("--from", "X <= 3", "--to", "X >= 20", "--workers", 1)
    option = "--rate-rules-as-reactions"
    expected = command("run", reactions, *passage, "--json").transition["mean_time"]
    for _ in range(2):  # the second time resumes
        found = command("run", rule, *passage, option, "--json", "--out", tmp_path / "run")
        assert found.transition["mean_time"] == expected and "IMPORTANT" in found.err
    assert [one.mean_time for one in ffs.load_run(tmp_path / "run").values()] == [expected]
    for words in (
        ("check",),
        ("simulate", "--until", 1, "--steps", 1, "--workers", 1),
        ("landscape", "--of", "X"),
        ("probability", "--to", "X >= 9", "--by", 2, "--workers", 1),
        ("sweep", *passage, "--vary", "a=3,4"),
        ("reduce", "--out", tmp_path / "reduced.xml"),
    ):
        refused = command(words[0], rule, *words[1:])
        assert refused.code and option in refused.out + refused.err.replace("\n", " ")
        assert command(words[0], rule, *words[1:], option).code == 0


def test_a_parameter_of_the_equations_has_the_sensitivity_that_it_has_in_reactions():
    models = read("species X = 0; a = 3; X' = a - X"), ffs.load("species X = 0; a = 3; => X; a; X => ; X")
    first, second = (ffs.switching_rate(m, "X <= 3", "X >= 20", sensitivities=True) for m in models)
    assert first.sensitivities == second.sensitivities != {}
