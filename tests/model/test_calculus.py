import numpy as np
import pytest

from ffs.model.calculus import Derivatives, Formulas, derivative
from ffs.model.expr import OPERATIONS, apply, evaluate, table, var
from ffs.model.network import Reaction
from ffs.model.smoothing import smooth_law

X, Y = var("X"), var("Y")
ARITY = dict.fromkeys(("add", "mul", "div", "pow", "min", "max", "lt", "le", "eq", "and", "or"), 2) | {
    "if": 3
}


@pytest.mark.parametrize("op", OPERATIONS)
def test_first_and_second_derivatives_match_differences(op):
    first = X * Y + 1.1 if op == "arccosh" else X * Y
    operands = [first, X + 0.3 * Y, Y * Y][: ARITY.get(op, 1)]
    formulas = Formulas([apply(op, *operands) * X], ["X", "Y"])
    points = np.random.default_rng(0).uniform(0.1, 0.9, (20, 2))
    for _ in range(2):
        slopes = Derivatives(formulas)
        exact = np.zeros((20, len(formulas.formulas), 2))
        exact[:, slopes.of, slopes.by] = slopes(points)
        differences = [
            (formulas(points + step) - formulas(points - step)) / 2e-6 for step in 1e-6 * np.eye(2)
        ]
        np.testing.assert_allclose(exact, np.stack(differences, axis=2), rtol=1e-6, atol=1e-7)
        formulas = slopes


def test_formulas_agree_with_plain_evaluation():
    formulas = [
        X * Y + 2,
        apply("if", apply("lt", X, Y), X / Y, 3),
        table([1, 4, 9], X),
        table([2, 3, 5], Y),
        Y,
    ]
    points = np.random.default_rng(1).uniform(0, 4, (3, 5, 2))
    plain = evaluate(formulas, {"X": points[..., 0], "Y": points[..., 1]})
    np.testing.assert_array_equal(Formulas(formulas, ["X", "Y"])(points), np.stack(plain, axis=-1))


def values(law, counts):
    return evaluate([law], {"X": np.array(counts, float), "Y": 2.0})[0]


def smooth(law, needed=1):
    return smooth_law(Reaction("r", (("X", needed),), (), law), {"X", "Y"})


def test_pairs_are_counted_exactly_when_many_and_as_a_poisson_mean_when_few():
    law = smooth(3 * X * (X - 1), 2)
    assert values(law, [6, 50]) == pytest.approx([90, 7350])
    assert values(law, [1e-4]) == pytest.approx(3e-8, rel=1e-3)
    assert (np.diff(values(law, np.linspace(0, 4, 200))) > 0).all()


def test_guards_are_left_out():
    guarded = apply("if", apply("lt", X, 1), np.nan, X * X * apply("le", 2, X))
    assert smooth(guarded, 2) is X * X


@pytest.mark.parametrize(
    "condition",
    [
        apply("lt", X, 3),
        apply("le", X, 3),
        apply("lt", 3, X),
        apply("le", 0.3, X / 10),
        apply("lt", 2.5, X),
        apply("eq", X, 3),
        apply("and", apply("lt", 1, X), apply("not", apply("le", 4, X))),
        apply("or", apply("eq", X, 1), apply("lt", Y * Y * Y, X * X)),
    ],
)
def test_a_piecewise_law_keeps_its_values_at_whole_counts(condition):
    law = apply("if", condition, 5 + X, 1)
    np.testing.assert_allclose(values(smooth(law), range(7)), values(law, range(7)))


def test_a_threshold_becomes_a_ramp():
    assert values(smooth(apply("if", apply("le", 3, X), 5, 1)), [2.25, 2.5]) == pytest.approx([2, 3])


def test_a_table_is_interpolated_with_its_slope():
    law = smooth(table(np.arange(100.0) ** 2, X))
    assert values(law, [7, 50.5, 100]) == pytest.approx([49, 50.5**2, 99**2 + 197], rel=1e-5)
    assert values(derivative(law, "X"), [50.3]) == pytest.approx(100.6, rel=1e-3)
