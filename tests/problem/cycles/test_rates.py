"""Rates over a cycle: against known values, against dense matrices, and sampled against solved."""

import json
import math

import numpy as np
import pytest
from cells import CLOCKS, ELAPSED, SHARED, STABLE, dividing, replicating
from scipy import linalg, stats

import ffs
from ffs.backends import make_backend
from ffs.backends.contract import Bias, Outcome, StopRule, Stream, Watch
from ffs.cli import main
from ffs.model.expr import apply, var
from ffs.sbml import parse_condition

LOW, HIGH = "n <= 20", "n >= 90"
DIVISION, REPLICATION = 1.28736e11, 3.68187e12
PLASMID = "substanceOnly species n = 22\n=> n; 6*n*max(1 - n/44, 0)\n"


def rate(text, first=LOW, second=HIGH, method="exact", **options):
    return ffs.switching_rate(
        ffs.load(text), first, second, method=method, workers=1, **{"seed": 1} | options
    )


def agrees(sampled, exact):
    return sampled.converged and abs(math.log(sampled.mean_time / exact)) < 4 * sampled.relative_error


@pytest.mark.parametrize("clock", CLOCKS)
def test_division_has_one_mean_time_however_it_is_written(clock):
    found = rate(dividing(clock), method="auto")
    assert found.method == "master equation" and found.converged
    assert found.mean_time == pytest.approx(DIVISION, rel=5e-6)
    assert found.generation_time == pytest.approx(1)


@pytest.mark.parametrize("clock", ELAPSED)
def test_replication(clock):
    assert rate(replicating(clock)).mean_time == pytest.approx(REPLICATION, rel=2e-6)


def dense_mean_time(generator, division, first, second):
    """For a period of 1, with the region visited last as part of the state. Flips must be frequent."""
    size = len(generator)

    def labelled(moves):
        return np.block([[moves * ~second, moves * second], [moves * first, moves * ~first]])

    moves = labelled(generator - np.diag(np.diag(generator)))
    whole = moves - np.diag(moves.sum(axis=1))
    flow = linalg.expm(np.block([[whole, np.eye(2 * size)], [np.zeros((2 * size, 4 * size))]]))[: 2 * size]
    carried, spent = flow[:, : 2 * size], flow[:, 2 * size :]
    start = linalg.null_space((carried @ labelled(division) - np.eye(2 * size)).T)[:, 0]
    arrivals = (start @ spent @ moves)[size:].sum() - (start @ spent)[size:] @ moves[size:, size:].sum(axis=1)
    return (start @ spent)[:size].sum() / (arrivals + (start @ carried)[:size] @ division @ second)


def halving(counts):
    return stats.binom.pmf(counts, counts[:, None], 0.5)


@pytest.mark.parametrize(("first", "second"), [(14, 19), (30, 3)])
def test_a_switch_agrees_with_dense_matrices_even_where_the_entry_matters(first, second):
    n = np.arange(96)
    generator = np.diag(2 + 22 * n[:-1] ** 4 / (15**4 + n[:-1] ** 4), 1)
    sign = 1 if first < second else -1
    exact = dense_mean_time(generator, halving(n), sign * n <= sign * first, sign * n >= sign * second)
    text = dividing(reactions="substanceOnly species n = 20\n=> n; 2 + 22*n^4/(15^4 + n^4)\n")
    found = rate(text, f"{sign}*n <= {sign * first}", f"{sign}*n >= {sign * second}")
    assert found.mean_time == pytest.approx(exact, rel=1e-6)
    assert found.relative_error < 1e-5


def test_a_promoter_that_is_far_slower_than_the_cycle_is_solved_at_once():
    n, speed = np.arange(45), 1e-5
    generator = np.kron([[0, speed], [2 * speed, 0]], np.eye(45)) + np.kron(np.diag([1, 5]), np.eye(45, k=1))
    exact = dense_mean_time(
        generator, np.kron(np.eye(2), halving(n)), np.tile(n <= 1, 2), np.tile(n >= 29, 2)
    )
    reactions = f"species n = 1, on = 0, off = 1; => n; off + 5*on; off => on; {speed}*off; on => off; {2 * speed}*on\n"
    assert rate(dividing(reactions=reactions), "n <= 1", "n >= 29").mean_time == pytest.approx(
        exact, rel=1e-4
    )


def test_a_flip_that_only_a_division_can_make():
    """After a division n is Poisson: 0 comes once in e^20 generations, and again at once in e^-10 of those."""
    found = rate(dividing(), "n >= 20", "n <= 0")
    assert found.generations == pytest.approx(math.exp(20) / (1 - math.exp(-10)), rel=1e-6)
    assert [found.phases.begun[0], found.phases.ended[0]] == pytest.approx([1, 1])


def test_a_model_need_not_start_in_the_first_state():
    found = ffs.switching_rate(ffs.load(replicating("age"), set={"n": 200}), LOW, HIGH, method="exact")
    assert found.mean_time == pytest.approx(REPLICATION, rel=2e-6)


def test_a_trap_and_an_unreachable_state_are_named():
    with pytest.warns(UserWarning, match="absorbing-state"):
        rate(dividing(reactions="species n = 6; => n; n*max(1 - n/30, 0)\n"), "n == 6", "n >= 25")
    with pytest.warns(UserWarning, match="target-not-reached"):
        rate(dividing(reactions=PLASMID), "n >= 22 && n < 44", "n >= 50")


def test_a_periodic_input_has_the_rate_that_a_late_deadline_shows():
    model = ffs.load("species n = 5; => n; 5 + 2*sin(2*pi*time/3); n => ; n")
    found = ffs.switching_rate(model, "n <= 5", "n >= 30", method="exact")
    early, late, last = (
        row.probability for row in ffs.probability(model, "n >= 30", [15, 18, 3e9], method="exact")
    )
    assert found.mean_time == pytest.approx(3 / (late - early), rel=1e-4)
    assert last == pytest.approx(-math.expm1(-3e9 / found.mean_time), rel=1e-4)
    assert found.generations is None and found.phases.end[-1] == pytest.approx(3)


@pytest.mark.parametrize(
    ("law", "period"),
    [
        ("piecewise(2, rem(time, 4) < 1, 1)", 4),
        ("2 + sin(time) + cos(2*time/3)", 6 * math.pi),
        ("1 + rem(floor(time/5), 2)", 10),
        ("1 + time - floor(time)", 1),
    ],
)
def test_the_period_follows_from_the_form_of_the_law(law, period):
    found = rate(f"species n = 0; => n; {law}; n => ; n", "n <= 1", "n >= 7")
    assert found.phases.end[-1] == pytest.approx(period)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{STABLE}n => ; n*(2 + sin(time) + sin(sqrt(2)*time))", "never settles or repeats.*probability"),
        (f"{STABLE}n => ; n*(1 + time)", "never settles or repeats.*probability"),
        (
            dividing(
                reactions="species n = 20; => n; 20*V; V = 1; V' = 0.693*V\n", division=f"V = V/2, {SHARED}"
            ),
            "V_start keeps changing",
        ),
        (
            dividing(reactions="species n = 20; => n; k; k = uniform(10, 30)\n"),
            "random initial values, k differs",
        ),
    ],
)
def test_what_never_repeats_has_no_rate(text, message):
    with pytest.raises(ffs.InputError, match=message):
        rate(text, method="auto")


def test_a_count_of_generations_a_random_start_and_an_early_step_change_nothing():
    text = "species n = poisson(20); => n; k; k = 5; g = 0; age = uniform(0, 1); age' = 1\nat time >= 2.5: k = 20\n"
    found = rate(text + f"at age >= 1: age = 0, g = g + 1, {SHARED}")
    assert found.mean_time == pytest.approx(DIVISION, rel=5e-6)


@pytest.mark.parametrize("clock", ELAPSED)
def test_deadlines_within_the_first_cycles_and_after_very_many(clock):
    rows = ffs.probability(ffs.load(dividing(clock)), HIGH, [0.5, 1, 1e11], method="exact")
    assert rows[0].probability == pytest.approx(stats.poisson(10).sf(69), rel=1e-6)
    assert rows[1].probability == pytest.approx(stats.poisson(20).sf(69), rel=1e-6)
    assert rows[2].probability == pytest.approx(-math.expm1(-1e11 / DIVISION), rel=1e-5)


def test_a_deadline_from_a_random_start():
    model = ffs.load(dividing(reactions="species n = poisson(20); => n; 20\n"))
    assert ffs.probability(model, HIGH, 1, method="exact")[0].probability == pytest.approx(
        stats.poisson(40).sf(89), rel=1e-6
    )


@pytest.mark.parametrize(
    ("draw", "least", "slope", "chance"),
    [
        ("binomial(60, 0.5)", 58, 5, stats.binom(60, 0.5).sf(57)),
        ("poisson(300)", 420, 0.6, stats.poisson(300).sf(419)),
        ("floor(gamma(5, 2))", 60, 0.7, stats.gamma(5, scale=2).sf(60)),
        ("binomial(20, 0.5) + binomial(20, 0.5)", 38, 5, stats.binom(40, 0.5).sf(37)),
        # In these the rare draw matters only through the one after it.
        ("binomial(40, 0.5 + 0.35 * bernoulli(1e-7))", 40, 20, 0.5**40 + 1e-7 * 0.85**40),
        ("binomial(40, uniform(0.3, 0.6))", 40, 20, (0.6**41 - 0.3**41) / 41 / 0.3),
    ],
)
def test_weights_undo_the_tilt_of_a_draw(draw, least, slope, chance):
    network = ffs.load(f"species n = 0; age = 0; age' = 1\nat age >= 1: age = 0, n = {draw}").network
    states, n = np.tile(network.initial, (4000, 1)), var("n")
    rule = StopRule(Watch(slope * (n - least), target=apply("le", least, n)), 1, bias=Bias(states))
    trials = make_backend("native", network).advance(states, rule, Stream(1))
    found = trials.weights * (trials.states[:, 0] >= least)
    assert found.std() / math.sqrt(4000) < 0.2 * chance
    assert found.mean() == pytest.approx(chance, abs=4.5 * found.std() / math.sqrt(4000))


def test_sampling_agrees_on_the_time_and_on_the_phases(root, tmp_path):
    model = ffs.load(root / "models/dividing/division.ant")
    exact = ffs.switching_rate(model, LOW, HIGH, method="exact")
    ffs.switching_rate(model, LOW, HIGH, method="ffs", seed=1, workers=1, out=tmp_path)
    sampled = ffs.load_run(tmp_path)[LOW, HIGH]
    assert agrees(sampled, DIVISION) and sampled.generations == sampled.mean_time
    for column in ("begun", "ended"):  # the bound of Dvoretzky, Kiefer and Wolfowitz, for a chance of 1e-4
        gap = np.abs(np.cumsum(sampled.phases[column] - exact.phases[column])).max()
        assert gap < math.sqrt(math.log(2e4) / (2 * sampled.ancestors))
    for estimate in (exact, sampled):
        assert estimate.plot().axes[0].get_title() == "When flips begin"


@pytest.mark.long
def test_a_loss_by_one_rare_partition_is_sampled():
    passage = dividing(reactions=PLASMID), "n >= 22", "n <= 0"
    assert agrees(rate(*passage, method="ffs"), rate(*passage).mean_time)


@pytest.mark.long
def test_the_way_on_after_a_late_copy_of_the_gene_is_not_hidden():
    """Pilots arrive before the copy. A committor that read the copies kept to that way, which is 1e7 times rarer."""
    text = "substanceOnly species n = 24; => n; 24.01*copies/T; n => ; 0.144*n/T; T = 20.1; copies = 1\n"
    text += f"age = 0; age' = 1\nat age >= 0.77*T: copies = 2\nat age >= T: age = 0, copies = 1, {SHARED}"
    passage = "n <= 32", "n >= 117"
    assert agrees(rate(text, *passage, method="ffs", seed=2), rate(text, *passage).mean_time)


@pytest.mark.long
def test_random_cycles_are_sampled_and_counted_in_generations():
    """A species that counts ten steps gives the cycle the same law, and can be solved."""
    reactions, passage = "species n = 4; => n; 2\n", ("n <= 4", "n >= 40")
    exact = rate(f"{reactions}species s = 0; => s; 5\nat s >= 10: s = 0, {SHARED}", *passage)
    text = f"{reactions}T = 2; age = 0; age' = 1\nat age >= T: age = 0, T = gamma(10, 0.2), {SHARED}"
    sampled = rate(text, *passage, method="auto")
    assert sampled.method == "forward flux" and agrees(sampled, exact.mean_time)
    assert [exact.generation_time, sampled.generation_time] == pytest.approx([2, 2], rel=0.006)
    with pytest.raises(ffs.InputError, match="length of its cycle is not fixed"):
        rate(text, *passage)


def test_a_concentration_is_reached_by_growth_alone():
    """No reaction follows the fall of [x], and the division undoes it."""
    text = "compartment V = 1; V' = ln(2)*V; substanceOnly species x in V = 8\nat V >= 2: V = V/2"
    model = ffs.load(text)
    rule = StopRule(Watch(target=parse_condition(model, "[x] <= 5")), 100)
    trials = make_backend("native", model.network).advance(np.array([model.network.initial]), rule, Stream(1))
    assert (trials.outcomes[0], trials.elapsed[0]) == (Outcome.TARGET, pytest.approx(math.log2(8 / 5)))


def test_the_states_of_a_dividing_toggle_are_found(root):
    found = ffs.find_states(ffs.load(root / "models/dividing/toggle.ant"), seed=1)
    assert sorted(round(math.copysign(1, s.levels["U"] - s.levels["V"])) for s in found.states.values()) == [
        -1,
        1,
    ]


def test_the_command_gives_generations_and_phases(root, capsys):
    assert (
        main(["run", str(root / "models/dividing/replication.ant"), "--from", LOW, "--to", HIGH, "--json"])
        == 0
    )
    (found,) = json.loads(capsys.readouterr().out)["transitions"]
    assert found["generations"] == pytest.approx(REPLICATION, rel=2e-6)
    assert sum(row["begun"] for row in found["phases"]) == pytest.approx(1)
