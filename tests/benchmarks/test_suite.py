"""The suite's generator: its models are well formed, and each way to enlarge one has the stated effect."""

import itertools

import numpy as np
import pytest
from repeats import long, long_except

import ffs
from benchmarks.suite import enlarge, generator, hard, problem
from benchmarks.suite.exact import load, solve
from benchmarks.suite.families import FAMILIES
from benchmarks.suite.switch import Switch, reactions
from ffs.sbml import parse_condition

VARIANTS = [variant for variants in FAMILIES.values() for variant in variants]
GENE = Switch({"X": 2}, reactions("=> X; 2 + 3 * X / (9 + X)", "X => ; 1"), "X <= 2", "X >= 17")
PAIRS = Switch({"Y": 4}, reactions("=> Y; 3", "Y => ; 0.2", "Y + Y => Y; 0.2"), "Y <= 4", "Y >= 12")
CHANNELS = Switch(
    {"C": 7, "O": 1}, reactions("C => O; 0.2", "O => C; 1", "O + O => C + O; 0.3"), "O <= 1", "O >= 7"
)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FFS_SUITE_CACHE", str(tmp_path))


def starts_in_first_only(model, first, second):
    regions = [parse_condition(model, text) for text in (first, second)]
    return model.network.evaluate(regions, model.network.initial).tolist() == [1, 0]


@pytest.mark.parametrize("variant", VARIANTS, ids=lambda variant: variant.__name__)
def test_every_variant_starts_in_its_first_state(variant):
    for seed, size in enumerate((7, 25, 90)):
        switch = variant(np.random.default_rng(seed), size)
        model = load(switch)
        assert [notice.code for notice in model.notices] == ["system-size"]  # nothing is reinterpreted
        assert len(model.network.species) == len(switch.start) < generator.LARGE[0]
        assert starts_in_first_only(model, switch.first, switch.second)


@pytest.mark.parametrize(("switch", "species"), [(GENE, "X"), (PAIRS, "Y"), (CHANNELS, "O")])
@pytest.mark.parametrize("count", [2, 3])
def test_dividing_a_species_keeps_the_time(switch, species, count):
    larger = enlarge.divided(np.random.default_rng(count), switch, species, count)
    assert len(load(larger).network.species) == len(switch.start) + count - 1
    assert solve(larger) == pytest.approx(solve(switch), rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_reporters_names_and_order_keep_the_time_and_speed_divides_it(seed):
    rng = np.random.default_rng(seed)
    larger = enlarge.divided(rng, CHANNELS, "C", 2)
    for lifetime in (0.1, 30, 1):
        larger = enlarge.with_reporter(rng, larger, lifetime)
    larger = enlarge.anonymous(enlarge.shuffled(rng, enlarge.faster(larger, 0.04)))
    assert load(larger).network.species == ("S1", "S2", "S3", "S4", "S5", "S6")
    assert solve(larger) == pytest.approx(solve(CHANNELS) / 0.04, rel=1e-4)


@pytest.mark.parametrize("parts", list(itertools.combinations_with_replacement([GENE, PAIRS, CHANNELS], 2)))
def test_rates_add_side_by_side(parts):
    time = solve(parts[0])
    parts = parts[0], enlarge.faster(parts[1], solve(parts[1]) / time / 2)
    both = enlarge.side_by_side(parts)
    assert time / both.relaxation > 1e3
    assert solve(both) == pytest.approx(time / 1.5, rel=0.005)


@pytest.mark.parametrize(
    ("opening", "first", "fair"),
    [
        (1e-6, "P <= 5 && C == 1", True),
        (1e-6, "P <= 5", False),  # the protein often dips while the promoter stays open, and soon rises again
        (1e-2, "P <= 5 && C == 1", False),  # not metastable
    ],
)
def test_fairness(opening, first, fair):
    lines = f"C => O; {opening}", "O => C; 0.1", "=> P; 2 + 6 * O", "P => ; 1"
    switch = Switch({"C": 1, "O": 0, "P": 2}, reactions(*lines), first, "P >= 17", relaxation=10)
    assert generator.is_fair(generator.Part(switch, solve(switch), "")) == fair


@pytest.mark.parametrize("seed", [1, 8, long(32), long(38)])
def test_a_problem_is_what_it_says_and_is_not_solved_twice(seed, monkeypatch):
    found = problem(seed)
    model = found.load()
    assert len(model.network.species) == found.species
    assert (10 <= found.species <= 50) == generator.is_large(seed)
    assert 1e3 <= found.mean_time / found.relaxation <= 1e40
    assert starts_in_first_only(model, found.first, found.second)
    monkeypatch.delattr("benchmarks.suite.exact.solve")
    assert problem(seed) == found


@pytest.mark.parametrize("found", long_except(hard(), *hard()[:2]), ids=lambda problem: problem.name)
def test_the_hard_models_have_their_stated_times(found):
    model = found.load()
    estimate = ffs.switching_rate(model, found.first, found.second, method="exact")
    assert len(model.network.species) == found.species
    assert estimate.mean_time == pytest.approx(found.mean_time, rel=1e-3)
