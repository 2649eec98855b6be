"""The command line in this process, and models as files."""

import itertools
import json
import signal
from typing import NamedTuple

import pytest

from ffs.cli import main


class Output(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))

    @property
    def transition(self):
        (transition,) = self.json["transitions"]
        return transition

    @property
    def warnings(self):
        return {warning["code"] for warning in self.transition["warnings"]}


@pytest.fixture
def command(capsys):
    def call(*words):
        return Output(main([str(word) for word in words]), *capsys.readouterr())

    handler = signal.getsignal(signal.SIGTERM)
    yield call
    signal.signal(signal.SIGTERM, handler)


@pytest.fixture
def written(tmp_path):
    numbers = itertools.count()

    def write(text, suffix=".ant"):
        path = tmp_path / f"model{next(numbers)}{suffix}"
        path.write_text(text)
        return path

    return write


@pytest.fixture
def run(command):
    """One direction, as JSON. The time limit only turns an endless run into a failure."""

    def call(path, first, second, *words):
        fixed = ("--method", "ffs", "--seed", 1, "--workers", 1, "--max-seconds", 120, "--json")
        return command("run", path, "--from", first, "--to", second, *fixed, *words)

    return call


@pytest.fixture(scope="session")
def gene(root):
    return root / "models" / "examples" / "gene.ant"
