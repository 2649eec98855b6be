import math

import numpy as np
import pytest

from ffs.backends.diagnosis import diagnose
from ffs.model.expr import apply, table, var
from ffs.model.network import Network, Reaction

X, P = var("X"), var("P")
GONE = apply("if", apply("le", 1, X), table([1, 2], P), math.nan)


@pytest.mark.parametrize(
    ("law", "state", "expected"),
    [
        (X - P, (1, 3), r"'bad' \(at X = 1, P = 3\) is negative \(-2\)"),
        (X / P, (1, 0), "'bad'.* is infinite"),
        (X / P, (0, 0), "'bad'.* is not a number"),
        (apply("if", P, X, math.nan), (1, 0), "'bad'.* is not a number"),
        (GONE, (0, 9), "'bad'.* too little 'X'"),
        (GONE, (1, 2), "pool 'P' has left its table.* ends at 1.*'bad'"),
        (X * table([1, 2], P), (0, 2), "pool 'P' has left its table"),
    ],
)
def test_each_cause_is_told_apart(law, state, expected):
    reactions = Reaction("good", (), (("X", 1),), P), Reaction("bad", (("X", 1),), (), law)
    with pytest.raises(ValueError, match=expected):
        raise diagnose(Network(("X", "P"), state, reactions), np.array(state, float))
