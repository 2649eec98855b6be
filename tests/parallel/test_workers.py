"""Worker processes, and what the outside backends need of the machine."""

import os
import signal
import subprocess
import sys
import time
from operator import methodcaller

import numpy as np
import pytest

from ffs.backends import make_backend
from ffs.backends.contract import StopRule, Stream, Watch
from ffs.model.errors import InputError
from ffs.model.expr import const, var
from ffs.model.network import Network, Reaction
from ffs.parallel.start import start_workers

psutil = pytest.importorskip("psutil")

X = var("X")
NETWORK = Network(
    ("X",), (0.0,), (Reaction("make", (), (("X", 1),), const(9)), Reaction("lose", (("X", 1),), (), X))
)
PATIENCE = 60  # seconds; only a process that never ends uses them up

# No __main__ guard. The work never ends.
SCRIPT = """
import sys
from operator import methodcaller
import numpy as np
from ffs.backends.contract import StopRule, Stream, Watch
from ffs.model.expr import const
from ffs.model.network import Network, Reaction
from ffs.parallel.start import start_workers

network = Network(("X",), (0.0,), (Reaction("make", (), (("X", 1),), const(1)),))
def task(events):
    return methodcaller("advance", np.zeros((1, 1)), StopRule(Watch(), events), Stream(1))
try:
    with start_workers(network, sys.argv[1], 1) as workers:
        print(workers.submit(task(7)).result().events[0], flush=True)
        [workers.submit(task(10**15)) for _ in range(3)][0].result()
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.fixture(params=["roadrunner", "gillespy2"])
def backend(request):
    pytest.importorskip(request.param)
    return request.param


def advance(seed):
    return methodcaller("advance", np.zeros((20, 1)), StopRule(Watch(X), 10**6, upper=15), Stream(seed))


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_processes_give_the_results_of_one_backend_and_pass_errors_on(backend):
    here = make_backend(backend, NETWORK)
    expected = [advance(seed)(here).elapsed for seed in range(6)]
    before = set(psutil.Process().children())
    with start_workers(NETWORK, backend, 2) as workers:
        failure = workers.submit(methodcaller("record", -np.ones((1, 1)), np.arange(2.0), Stream(1)))
        futures = [workers.submit(advance(seed)) for seed in range(6)]
        with pytest.raises(InputError, match="'lose'"):
            failure.result()
        for future, elapsed in zip(futures, expected, strict=True):
            np.testing.assert_array_equal(future.result().elapsed, elapsed)
        started = set(psutil.Process().children()) - before
    assert len(started) == 2
    assert all(map(has_ended, started))


def test_a_worker_that_dies_is_an_error_and_not_a_hang(backend):
    before = set(psutil.Process().children())
    with start_workers(NETWORK, backend, 1) as workers:
        workers.submit(advance(0)).result(PATIENCE)  # a process starts with its first task
        (worker,) = set(psutil.Process().children()) - before
        worker.kill()
        with pytest.raises(RuntimeError, match="worker process ended"):
            workers.submit(advance(1)).result(PATIENCE)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL], ids=["interrupted", "killed"])
def test_no_process_outlives_a_script(backend, how, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, tmp_path / "script.py", backend]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    family = []
    with subprocess.Popen(command, **pipes, preexec_fn=_hear_interrupts) as script:
        try:
            assert script.stdout.readline() == "7\n"
            family = psutil.Process(script.pid).children(recursive=True)
            idle = family[-1].cpu_times().user
            wait_until(lambda: family[-1].cpu_times().user > idle + 0.1)
            script.send_signal(how)
            assert script.wait(PATIENCE) == (130 if how == signal.SIGINT else -how)
            wait_until(lambda: all(map(has_ended, family)))
            assert script.stderr.read() == ""
        finally:
            for process in [script, *(p for p in family if not has_ended(p))]:
                process.kill()


def _hear_interrupts():
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a job in the background starts deaf to them


@pytest.mark.parametrize("name", ["roadrunner", "gillespy2"])
def test_a_missing_extra_names_its_command(name, monkeypatch):
    monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(InputError, match=rf'pip install "\.\[{name}\]"'), start_workers(NETWORK, name, 2):
        pass


def test_a_missing_or_failing_compiler_names_its_command(monkeypatch, tmp_path):
    pytest.importorskip("gillespy2")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=r"apt install g\+\+"), start_workers(NETWORK, "gillespy2", 2):
        pass
    (tmp_path / "g++").write_text("#!/bin/sh\necho too old >&2; exit 1\n")
    (tmp_path / "g++").chmod(0o755)
    with pytest.raises(InputError, match="too old"):
        make_backend("gillespy2", NETWORK)
    assert os.listdir(tmp_path / "ffs") == []


def where_and_what(backend, seed):
    return os.getpid(), advance(seed)(backend)


def busy_in_python(backend):
    began = time.thread_time()
    while time.thread_time() < began + 0.05:
        pass
    return advance(0)(backend)


def test_threads_that_wait_for_the_interpreter_get_a_helper_which_serves_any_network(monkeypatch):
    monkeypatch.setattr("ffs.parallel.workers._PYTHON_SECONDS", 0.02)
    other = Network(("X",), (0.0,), NETWORK.reactions[:1])
    with start_workers(NETWORK, "native", 2) as workers, start_workers(other, "native", 2) as others:
        expected = [pool.submit(where_and_what, 1).result() for pool in (workers, others)]
        assert {place for place, _ in expected} == {os.getpid()}
        for _ in range(5):
            workers.submit(busy_in_python).result()
        wait_until(lambda: workers.submit(where_and_what, 1).result()[0] != os.getpid())
        found = [pool.submit(where_and_what, 1).result() for pool in (workers, others)]
    (helper,) = {place for place, _ in found}
    assert helper != os.getpid() and not psutil.pid_exists(helper)
    for (_, here), (_, there) in zip(expected, found, strict=True):
        np.testing.assert_array_equal(here.elapsed, there.elapsed)
