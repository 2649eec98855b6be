"""The sampler on models with fast binding, against the master equation."""

import math

import pytest

import ffs

GENE = """species X = 5, F = 1, B = 0
=> X; 5 * F + 70 * B
X => ; {decay}
F + 2 X => B; {speed} * F * X * (X - 1)
B => F + 2 X; {speed} * 2400 * B
"""


def rate(speed, target, decay="X", **options):
    model = ffs.load(GENE.format(speed=speed, decay=decay))
    exact = ffs.switching_rate(model, "X <= 5", target, method="exact").mean_time
    result = ffs.switching_rate(
        model, "X <= 5", target, **{"method": "ffs", "seed": 1, "workers": 1} | options
    )
    assert result.converged, result.warnings
    assert abs(math.log(result.mean_time / exact)) < 3.5 * result.relative_error, exact
    return result


def skipped(result):
    return "round-trips" in {notice.code for notice in result.notices}


def test_faster_binding_takes_no_more_events():
    fast, faster = (rate(speed, "X >= 60", error=0.03) for speed in (10, 1e7))
    assert skipped(fast) and skipped(faster) and "Novotny 1995" in faster.methods
    assert faster.events < 10 * fast.events


def test_a_condition_that_binding_alone_can_meet():
    assert skipped(rate(10, "X >= 12 && B == 1", error=0.02))


@pytest.mark.parametrize(
    "speed, options",
    [(0.01, {}), (5, {"method": "plain"}), (5, {"order_parameter": "X + 2 * B"}), (5, {"decay": "X^1.05"})],
    ids=["slow", "plain", "given", "laws that would be slow to evaluate"],
)
def test_every_reaction_is_fired(speed, options):
    assert not skipped(rate(speed, "X >= 12", error=0.1, **options))
