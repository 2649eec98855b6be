"""Fixtures that tests of every area share."""

import gc
import importlib.util
import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import pytest
from conversion import convert_here
from hypothesis import settings

import ffs
from ffs.backends import NAMES
from ffs.cli import main
from ffs.parallel.workers import Threads
from ffs.sbml import flatten

ROOT = Path(__file__).resolve().parent.parent

# Property tests draw the same examples on every run, and no test depends on the speed of the machine.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

flatten._convert = convert_here


def pytest_collection_finish():
    """Spare the garbage collector from walking through every imported library, again and again."""
    gc.freeze()


@pytest.fixture(scope="session")
def root():
    """The project's root folder."""
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """The folder that holds `dsmts/` and `biomodels/`, which are not distributed with the project."""
    folder = Path(os.environ.get("FFS_SHARED", ROOT.parent / "shared"))
    if not folder.is_dir():
        pytest.skip(f"{folder} is absent: set FFS_SHARED to the folder that holds dsmts/ and biomodels/")
    return folder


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
    """Run a command in this process, and give its exit code, its output and its errors."""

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


@pytest.fixture(scope="session")
def solve():
    """Warnings are left in the estimate."""

    def solve(model, first, second, **options):
        model = model if isinstance(model, ffs.Model) else ffs.load(model)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return ffs.switching_rate(model, first, second, **{"method": "exact", "seed": 1} | options)

    return solve


@pytest.fixture(scope="session")
def rare_gene(root):
    return ffs.load(root / "models/examples/gene.ant", set={"K": 110})  # rare enough for interfaces


@pytest.fixture(scope="session")
def sampled(rare_gene):
    return ffs.switching_rate(rare_gene, "low", "high", method="ffs", error=0.2, seed=1, workers=1)


@pytest.fixture(scope="session")
def solved(rare_gene):
    return ffs.switching_rate(rare_gene, "low", "high", seed=1)


@pytest.fixture(scope="session")
def gene_file():
    return ROOT / "tests/runs/data/gene.ant"


@pytest.fixture(scope="session")
def quick_gene(gene_file):
    return ffs.load(gene_file)


@pytest.fixture(scope="session")
def plane_file():
    """A switch in two dimensions that has no order parameter, so that one is learned."""
    return ROOT / "tests/runs/data/plane.ant"


@pytest.fixture(scope="session")
def rate(quick_gene):
    """A run that takes a fraction of a second."""

    def rate(model=quick_gene, states=("low", "high"), **options):
        return ffs.switching_rate(
            model, *states, **{"method": "ffs", "error": 0.2, "seed": 1, "workers": 1} | options
        )

    return rate


@pytest.fixture(scope="session")
def digits():
    """All of an estimate but its running time, in a form that compares to the last bit."""

    def digits(estimate):
        tables = (estimate.interfaces, estimate.convergence, estimate.paths)
        numbers = [{name: table[name].values.tolist() for name in table.variables} for table in tables]
        return json.dumps([estimate.to_json() | {"seconds": 0}, estimate.order_parameter, numbers])

    return digits


@pytest.fixture
def no_report(monkeypatch):
    """Drawing takes longer than these runs do."""
    monkeypatch.setattr("ffs.results.report.page", lambda *_: "")


@pytest.fixture
def computed(monkeypatch):
    """The name and stream of each task that is really run, not replayed."""
    tasks, submit = [], Threads.submit

    def spy(self, task, *args):
        tasks.append((task.__name__, args[-1]))
        return submit(self, task, *args)

    monkeypatch.setattr(Threads, "submit", spy)
    return tasks


@pytest.fixture
def spawn(root):
    """Start Python with these arguments. What is still running when the test ends is killed."""
    children = []

    def spawn(*words, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        children.append(subprocess.Popen([sys.executable, *map(str, words)], cwd=root, text=True, **pipes))
        return children[-1]

    yield spawn
    for child in children:
        child.kill()
        child.communicate()


@pytest.fixture(scope="session")
def wait_for():
    def wait_for(condition, pause=0.02):
        deadline = time.monotonic() + 300
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(pause)

    return wait_for


@pytest.fixture(scope="session")
def contents():
    return lambda folder: {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.fixture(params=NAMES)
def backend(request):
    """The name of each backend in turn."""
    name = request.param
    if name != "native" and importlib.util.find_spec(name) is None:
        pytest.skip(f"the {name} extra is not installed")
    if name == "gillespy2" and shutil.which("g++") is None:
        pytest.skip("GillesPy2 needs g++")
    return name
