import dataclasses
import inspect
import re

import pytest

import ffs
from ffs.model.model import State
from ffs.model.notices import Notice
from ffs.results.record import Exit, Sensitivity
from ffs.states import FoundState, Proposal

PUBLIC = [
    *(getattr(ffs, name) for name in ffs.__all__),
    Notice,
    State,
    Sensitivity,
    Exit,
    Proposal,
    FoundState,
]


def undocumented(thing):
    text = inspect.getdoc(thing) or ""
    if not text:
        yield thing.fget.__name__ if isinstance(thing, property) else thing.__name__
    names = []
    if inspect.isfunction(thing):
        names = [name for name in inspect.signature(thing).parameters if name != "self"]
    elif inspect.isclass(thing):
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        names = [field.name for field in fields] or getattr(thing, "_fields", [])
        for name, member in (
            item for kind in thing.__mro__ if "ffs" in kind.__module__ for item in vars(kind).items()
        ):
            if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, property)):
                yield from undocumented(member)
    yield from (name for name in names if name[0] != "_" and not re.search(rf"^    {name}: ", text, re.M))


@pytest.mark.parametrize("thing", PUBLIC, ids=lambda thing: thing.__name__)
def test_every_argument_and_field_is_documented(thing):
    assert list(undocumented(thing)) == []


def test_that_check_can_fail():
    assert list(undocumented(lambda rate: None)) == ["<lambda>", "rate"]
