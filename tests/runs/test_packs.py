import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from ffs.backends.contract import Record
from ffs.model.expr import apply, table, var
from ffs.results.tables import to_csv
from ffs.runs.files import Damaged
from ffs.runs.packs import Pack, Packer

ARRAYS = arrays.arrays(
    st.sampled_from([np.float64, np.float32, np.int64, np.int32, np.bool_]),
    arrays.array_shapes(max_dims=3, min_side=0, max_side=3),
)
FORMULA = apply("min", table([1.5, np.nan], var("x")) * 0.1, np.inf) + var("x")
LEAVES = (
    ARRAYS
    | ARRAYS.map(np.transpose)
    | st.sampled_from([None, True, FORMULA, np.float64(0.1), np.int64(3)])
    | st.integers()
    | st.floats()
)
VALUES = st.recursive(LEAVES, lambda x: st.tuples(x, x) | st.builds(Record, x, x) | st.lists(x), max_leaves=5)


def exactly(value):
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.size and value.flags.fnc, value.tobytes()
    return type(value), [*map(exactly, value)] if isinstance(value, tuple | list) else repr(value)


@given(values=st.lists(VALUES, max_size=3))
def test_values_come_back_to_the_last_bit(values, tmp_path_factory):
    folder, packer = tmp_path_factory.getbasetemp() / "packs", Packer()
    for i, value in enumerate(values):
        packer.add(str(i), value)
    pack = Pack(folder / f"{packer.save(folder, 0.0)}.npz")
    assert exactly([pack[key] for key in pack.outlines]) == exactly(values)


@pytest.mark.parametrize("named", [["builtins", "print"], ["ffs.sampler.tuning.passages", "tune"]])
def test_a_pack_builds_only_the_samplers_records(named, tmp_path):
    packer = Packer()
    packer.outlines["x"] = ["record", *named, {}]
    with pytest.raises(Damaged):
        Pack(tmp_path / f"{packer.save(tmp_path, 0.0)}.npz")["x"]


@given(st.text() | st.text('=+-@ \t\r\n",1'), st.floats(allow_nan=False))
def test_in_a_csv_text_is_no_formula_and_numbers_are_exact(text, number):
    ((cell, digits, unknown),) = csv.reader(io.StringIO(to_csv([[text, number, None]])))
    assert not cell.lstrip().startswith(("=", "+", "-", "@"))
    assert (float(digits), unknown) == (number, "")
