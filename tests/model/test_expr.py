import math
import operator
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ffs.model import laws
from ffs.model.algebra import factors, linear
from ffs.model.expr import apply, const, evaluate, names, substitute, table, var, walk

MEANINGS = {"add": operator.add, "mul": operator.mul, "min": min, "max": max, "lt": operator.lt}
LEAVES = st.one_of(st.sampled_from("xyz"), st.sampled_from([-2.0, -1.0, 0.0, 0.5, 1.0, 3.0]))
TREES = st.recursive(
    LEAVES,
    lambda inner: st.one_of(
        st.tuples(st.sampled_from([*MEANINGS, "add", "mul"]), inner, inner),
        st.tuples(st.just("div"), inner, st.sampled_from([-4.0, 2.0])),
        st.tuples(st.just("if"), inner, inner, inner),
    ),
    max_leaves=12,
)
POINTS = st.fixed_dictionaries(dict.fromkeys("xyz", st.integers(0, 5).map(float)))


def build(tree):
    if isinstance(tree, tuple):
        return apply(tree[0], *map(build, tree[1:]))
    return var(tree) if isinstance(tree, str) else const(tree)


def direct(tree, point):
    if not isinstance(tree, tuple):
        return point.get(tree, tree)
    meanings = {**MEANINGS, "div": operator.truediv, "if": lambda c, a, b: a if c else b}
    return float(meanings[tree[0]](*(direct(part, point) for part in tree[1:])))


def at(formula, point):
    return float(evaluate([formula], point)[0])


@given(TREES, POINTS)
def test_folding_and_substitution_keep_the_value(tree, point):
    formula = build(tree)
    assert at(formula, point) == direct(tree, point)
    assert substitute(formula, {var(n): const(x) for n, x in point.items()}) is const(direct(tree, point))


@given(TREES)
def test_equal_formulas_are_one_object_walked_operands_first(tree):
    formula = build(tree)
    assert build(tree) is formula is pickle.loads(pickle.dumps(formula))
    order = walk([formula])
    assert len(order) == len(set(order))
    assert all(order.index(a) < i for i, node in enumerate(order) for a in node.args)


@given(TREES, POINTS)
def test_every_rewriting_keeps_the_value(tree, point):
    formula, expected = build(tree), pytest.approx(direct(tree, point))
    constant, parts = factors(formula)
    assert at(apply("mul", constant, *parts), point) == expected
    assert at(laws.tidy(formula), point) == expected
    if form := linear(formula):
        assert at(form.expr(), point) == expected


@given(TREES, POINTS)
def test_what_is_proved_of_a_law_holds(tree, point):
    formula, value = build(tree), direct(tree, point)
    assert not laws.vanishes(formula, "x", int(point["x"])) or value == 0
    if parts := laws.split(formula, (), ()):
        assert at(parts[0], point) - at(parts[1], point) == pytest.approx(value)


def test_a_table_is_not_a_number_past_either_end():
    lookup = table([5, 6], var("x"))
    assert evaluate([lookup], {"x": [-1, 0, 1, 2]})[0] == pytest.approx(
        [math.nan, 5, 6, math.nan], nan_ok=True
    )
    assert substitute(lookup, {var("x"): const(2)}) is const(math.nan)


def test_shared_parts_do_not_multiply():
    formula = var("x")
    for _ in range(100):
        formula = formula * formula + formula
    assert (names(formula), at(formula, {"x": 0})) == (["x"], 0)
    assert len(walk([formula])) < 1000
