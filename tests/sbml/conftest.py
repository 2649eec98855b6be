import pytest
from conversion import convert_in_child


@pytest.fixture(autouse=True)
def converter_in_a_child(monkeypatch):
    """The tests of reading take the whole way that a user's file takes."""
    monkeypatch.setattr("ffs.sbml.flatten._convert", convert_in_child)
