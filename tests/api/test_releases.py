"""Programs written against a release keep working."""

import json
from pathlib import Path

import pytest
from api.surface import NAMED_IN_THE_MANUAL, find, surface

RELEASES = sorted(Path(__file__).with_name("releases").glob("*.json"))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_name_argument_default_field_and_option_of_a_release_is_still_there(release):
    released = json.loads(release.read_text(encoding="utf-8"))
    now = surface()
    assert "(model in place 0)" in released["ffs.switching_rate"]
    assert sorted(released.keys() - now.keys()) == []
    assert [name + part for name, parts in released.items() for part in parts if part not in now[name]] == []


@pytest.mark.parametrize("path", NAMED_IN_THE_MANUAL)
def test_what_the_manual_named_imports_from_there(path):
    assert find(path).__name__ == path.rpartition(".")[2]
