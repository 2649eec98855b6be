"""Mechanisms that compete to flip one count. Each is scaled to add about the rate that the count has by itself.

A sampler that misses one is then wrong by a third or more, far beyond its error.
"""

import functools
import math

import pytest
from repeats import long

import ffs

SWITCHES = {
    "up": ("species X = 15 | => X; 15 | X => ; X", "X <= 15", "X >= 52"),
    "down": ("species X = 40 | => X; 40 | X => ; X", "X >= 40", "X <= 5"),
}
# H and J are hidden species, and K is the rate that is scaled. Reactions are apart by "|".
UP = {
    "burst": "=> 25 X; K",
    "brief promoter": "species H = 0 | => H; K * (1 - H) | H => ; 3 * H | => X; 50 * H",
    "subcritical lineage": "species H = 0 | => H; K | => H; 0.6 * H | H => ; H | => X; 3 * H",
    "burst to the target": "=> 60 X; K",
    "trigger the other way": "species H = 0 | => H; piecewise(K * (1 - H), X <= 5, 0) | H => ; H / 2 | => X; 200 * H",
    "trigger on the way": "species H = 0 | => H; K * (X / 30)^6 * (1 - H) | H => ; H | => X; 100 * H",
    "rare pair": "species H = 0 | => H; 1e-3 | H => ; H | => 50 X; K * H * (H - 1)",
    "slow promoter": "species H = 0 | => H; K * (1 - H) | H => ; H / 20 | => X; 12 * H",
    "burst under noise": "species H = 5 | => H; 10 | H => ; 2 * H | => 45 X; K * H^10 / (14^10 + H^10)",
    "late catalyst": "species H = 0 | => H; K * (1 - H) | H => ; 0.3 * H | => X; 150 * H * X^8 / (35^8 + X^8)",
    "burst in a window": "=> 40 X; piecewise(K, X >= 33 && X <= 34, 0)",
    "two at once": "species H = 0, J = 0 | => H; 1e-5 * (1 - H) | H => ; H | => J; K * (1 - J) | J => ; J"
    " | => X; 120 * H * J",
    "hidden burst": "species H = 0 | => 10 H; K | H => ; H | => X; 6 * H",
    "slow ladder": "species H = 0 | => H; piecewise(K, H <= 0, 1e-4, H <= 3, 0) | H => ; piecewise(0.025, H >= 1, 0)"
    " | => X; piecewise(100, H >= 4, 0)",
    "lost repressor": "species H = 12 | => H; 6 | H => ; H / 2 | => 45 X; piecewise(K, H <= 1, 0)",
}
DOWN = {
    "crash": "25 X => ; piecewise(K, X >= 25, 0)",
    "subcritical lineage": "species H = 0 | => H; K | => H; 0.6 * H | H => ; H | X => ; 0.3 * X * H",
    "trigger the other way": "species H = 0 | => H; piecewise(K * (1 - H), X >= 58, 0) | H => ; H | X => ; 20 * X * H",
    "slow protease": "species H = 0 | => H; K * (1 - H) | H => ; H / 20 | X => ; 0.8 * X * H",
    "late protease": "species H = 0 | => H; piecewise(K * (1 - H), X <= 20, 0) | H => ; 3 * H | X => ; 30 * X * H",
}
MECHANISMS = {"up": UP, "down": DOWN}
QUICK = (
    "up: burst + brief promoter",
    "up: trigger on the way",
    "up: rare pair",
    "down: trigger the other way",
)


def estimate(way, *mechanisms, **options):
    text, *states = SWITCHES[way]
    apart = (part.replace("H", f"H{i}").replace("J", f"J{i}") for i, part in enumerate(mechanisms))
    return ffs.switching_rate(ffs.load(" | ".join([text, *apart]).replace(" | ", "\n")), *states, **options)


@functools.cache
def scaled(way, name):
    alone, k = estimate(way, method="exact").rate, 1e-7
    for _ in range(2):
        k *= alone / (estimate(way, MECHANISMS[way][name].replace("K", repr(k)), method="exact").rate - alone)
    return MECHANISMS[way][name].replace("K", repr(k))


def cases():
    """Each by itself, and beside the one before it."""
    for way, names in ((way, list(mechanisms)) for way, mechanisms in MECHANISMS.items()):
        for i, name in enumerate(names):
            for group in ([name], [names[i - 1], name]):
                label = f"{way}: {' + '.join(group)}"
                yield (pytest.param if label in QUICK else long)(way, group, id=label)


@pytest.mark.parametrize("way, names", list(cases()))
def test_every_mechanism_is_counted(way, names):
    mechanisms = [scaled(way, name) for name in names]
    truth = estimate(way, *mechanisms, method="exact").rate
    assert truth > 1.8 * estimate(way, method="exact").rate
    sampled = estimate(way, *mechanisms, method="ffs", error=0.05, seed=1, workers=1)
    assert sampled.converged and abs(math.log(sampled.rate / truth)) < 4.5 * sampled.relative_error


def second_counts():
    for way, mechanisms in MECHANISMS.items():
        for name in mechanisms:
            label = f"{way}: {name}"
            yield (pytest.param if label in QUICK else long)(way, name, 1, id=label)
            yield from (long(way, name, seed, id=f"{label}, {seed}") for seed in (2, 3))


@pytest.mark.parametrize("way, name, seed", list(second_counts()))
def test_a_mechanism_is_counted_that_flips_only_the_second_of_two_coupled_counts(way, name, seed):
    """Either count may flip. They are coupled too weakly to change a rate, but enough not to be sampled apart."""
    text, first, second = SWITCHES[way]
    truth = estimate(way, method="exact").rate + estimate(way, scaled(way, name), method="exact").rate
    both = [
        part.replace(f"{own} => ; {own}", f"{own} => ; {own} * (1 + 1e-12 * {other})", 1)
        for part, own, other in (
            (text.replace("X", "Y"), "Y", "X"),
            (f"{text} | {scaled(way, name)}", "X", "Y"),
        )
    ]
    states = f"{first.replace('X', 'Y')} && {first}", f"{second.replace('X', 'Y')} || {second}"
    model = ffs.load(" | ".join(both).replace(" | ", "\n"))
    sampled = ffs.switching_rate(model, *states, method="ffs", error=0.05, seed=seed, workers=1)
    assert sampled.converged and abs(math.log(sampled.rate / truth)) < 4.5 * sampled.relative_error
