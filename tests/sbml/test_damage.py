"""A damaged file is read or refused. It never raises anything but InputError."""

import contextlib
import copy
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ffs
from ffs.cli.check import examine

RICH = """function hill(x, n) x^n / (1 + x^n) end
unit substance = 10 item
compartment c = 2
species A in c = 2, B in c = 1, $S in c = 3, Y in c = 0, U in c = 1, W in c = 1
bind: U -> W; 3 * U - W
pair: 2 A + S -> B; k * A^2 * S - B
make: => n Y; piecewise(r, time < 4, 1)
lose: Y => ; sqrt(Y) * log(2, 8)
r := hill(B, 2); k = 2 * h; h = 1.5; n = 2
E: at Y > 3, priority=1: A = A + 1, h = 2
"""
VALUES = [
    "",
    "0",
    "-1",
    "0.3",
    "1e400",
    "1e-320",
    "1e300",
    "NaN",
    "true",
    "false",
    "A",
    "c",
    "r",
    "pair",
    "hill",
]
DAMAGE = st.tuples(
    st.integers(0, 10**6), st.sampled_from(["drop", "copy", "unset", "set", "set"]), st.sampled_from(VALUES)
)


@pytest.fixture(scope="module")
def sbml():
    model = ffs.load(RICH, fast=["bind"], states={"low": ("Y < 1", {"A": 2})}, generation_time=3)
    assert examine(model)["events"] == ["E"]
    return model.source.sbml


@settings(max_examples=200)
@given(st.lists(DAMAGE, min_size=1, max_size=3), st.sampled_from([None, 7.0]))
def test_any_damage(sbml, damages, system_size):
    root = ElementTree.fromstring(sbml)
    for position, kind, text in damages:
        places = [(p, c, a) for p in root.iter() for c in p for a in [*c.attrib] or [None]] or [
            (root, root, None)
        ]
        parent, child, attribute = places[position % len(places)]
        if kind == "drop" and child is not root:
            parent.remove(child)
        elif kind == "copy":
            parent.append(copy.deepcopy(child))
        elif attribute is None:
            child.text = text
        elif kind == "unset":
            del child.attrib[attribute]
        else:
            child.set(attribute, text)
    with contextlib.suppress(ffs.InputError):
        model = ffs.load(ElementTree.tostring(root, encoding="unicode"), system_size=system_size)
        assert all(count >= 0 for count in examine(model)["species"].values())
