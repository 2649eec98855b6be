import numpy as np
import pytest

import ffs
from ffs.problem.drift import Drift

ENZYME = """
species S = 80, E = 20, C = 0, P = 0
S + E => C; 0.1*S*E
C => S + E; C
C => P + E; 2*C
P => S; 9*P^2/(30^2 + P^2) + 0.2*P
"""


def test_a_birth_and_death_process_rests_at_its_poisson_mean():
    drift = Drift(ffs.load("species X = 3; => X; 40; X => ; 2*X").network)
    point = drift.root(np.array([3.0]))
    assert point == pytest.approx([20])
    assert drift.covariance(point)[0] == pytest.approx([20])
    assert drift.flow(np.array([3.0]), 1).y[0, -1] == pytest.approx(20 - 17 * np.exp(-2), rel=1e-5)


def test_conserved_totals_are_those_of_the_origin():
    drift = Drift(ffs.load(ENZYME).network, [100, 5, 5, 0])
    point = drift.root(drift.flow(drift.reduced(drift.origin), 5).y[:, -1])
    S, E, C, P = drift.full(point)
    assert len(drift.free) == 2
    np.testing.assert_allclose([E + C, S + C + P], [10, 105])
    np.testing.assert_allclose(3 * C, 0.1 * S * E)


def test_derivatives_match_differences_at_many_points():
    drift = Drift(ffs.load(ENZYME).network)
    random = np.random.default_rng(0)
    points = drift.reduced([40, 10, 10, 30]) + random.uniform(-3, 3, (4, 2))
    weights = random.normal(size=(4, 4))

    def differences(function):
        return np.stack(
            [(function(points + h) - function(points - h)) / 2e-4 for h in 1e-4 * np.eye(2)], axis=-1
        )

    pairs = [
        (drift.jacobian(points), drift.drift),
        (drift.jacobian(points, weights), lambda y: drift.rates(y) * weights @ drift.changes),
        (drift.gradient(points, weights), lambda y: (drift.rates(y) * weights).sum(axis=1)),
        (drift.hessian(points, weights), lambda y: drift.gradient(y, weights)),
    ]
    for exact, function in pairs:
        np.testing.assert_allclose(exact, differences(function), atol=1e-7)


def test_a_fixed_point_on_a_face_is_found():
    drift = Drift(ffs.load("species X = 0; => X; 60/(1 + (20/X)^2); X => ; X").network)
    assert drift.root(np.array([2.0])) == pytest.approx([0], abs=1e-9)
    assert drift.jacobian(np.zeros(1))[0] == pytest.approx([-1])
