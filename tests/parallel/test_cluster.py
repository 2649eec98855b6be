"""A real scheduler and real worker processes, on loopback."""

import json
import logging
import os
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import ffs
from ffs.cli import main

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.usefixtures("no_report")


@pytest.fixture(scope="module")
def client(rate):
    rate()  # compile first
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_one_seed_gives_the_same_digits_anywhere(client, plane_file, rate, digits, wait_for, tmp_path):
    def run(**options):
        return digits(rate(ffs.load(plane_file), ("U_high", "V_high"), error=0.1, **options))

    expected = run(workers=1)
    assert run(workers=2) == expected
    assert run(scheduler=client) == expected

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run, scheduler=client.scheduler.address, out=tmp_path)
        wait_for(lambda: running.done() or any(tmp_path.glob("*/checkpoints/*/plan")), pause=0.005)
        pids, busy = client.run(os.getpid), []
        wait_for(lambda: busy.extend(w for w, keys in client.processing().items() if keys) or busy, pause=0)
        os.kill(pids[busy[0]], signal.SIGKILL)
        assert not running.done()
        assert running.result() == expected


def test_a_probability_has_the_same_digits_there(client):
    model, options = ffs.load("species X = 0; => X; 1 + time"), {"method": "ffs", "seed": 1}
    here, there = (
        ffs.probability(model, "X >= 16", 2, **options, **x)[0] for x in ({}, {"scheduler": client})
    )
    assert (there.probability, there.method) == (here.probability, "forward flux")


def test_a_sweep_and_the_command_line(client, gene_file, capsys):
    command = [
        "sweep",
        str(gene_file),
        "--vary",
        "K=-5,50,102",
        "--from",
        "low",
        "--to",
        "high",
        "--method",
        "ffs",
        "--json",
    ]
    found = []
    for place in (["--workers", "1"], ["--scheduler", client.scheduler.address]):
        assert main([*command, "--error", "0.2", "--seed", "1", *place]) == 3
        found.append([row | {"seconds": 0} for row in json.loads(capsys.readouterr().out)["rows"]])
    assert found[0] == found[1]
    assert [row["status"] for row in found[0]] == ["failed", "monostable", "ok"]


def test_a_tasks_errors_arrive_as_themselves(client, rate):
    with pytest.raises(ffs.InputError, match="order parameter is not a number"):
        rate(order_parameter="n + sqrt(25 - n)", scheduler=client)
    with pytest.warns(UserWarning, match="absorbing-state"):
        dying = ffs.load("species X = 3; birth: X => 2 X; X; death: X => ; 2 * X")
        rate(dying, ("X <= 3", "X >= 50"), scheduler=client)


def test_a_worker_with_other_code_is_refused(client, rate, monkeypatch):
    monkeypatch.setattr("ffs.parallel.cluster.workers.fingerprint", lambda backend: "other")
    with pytest.raises(ffs.InputError, match="A worker runs other versions"):
        rate(scheduler=client)


def test_a_scheduler_that_cannot_be_used(rate, monkeypatch):
    monkeypatch.setattr("ffs.parallel.cluster.connection._CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(ffs.InputError, match="No Dask scheduler answers"):
            rate(scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    with pytest.raises(ffs.InputError, match="Give an address"):
        rate(scheduler=8786)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ffs.InputError, match=r"pip install \"\.\[dask\]"):
        rate(scheduler="anywhere")


def test_a_scheduler_that_dies_ends_the_run_with_a_message(
    rate, spawn, tmp_path, wait_for, caplog, monkeypatch
):
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    card = tmp_path / "scheduler.json"
    loopback = ["--host", "127.0.0.1", "--port", 0, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    scheduler = spawn("-m", "distributed.cli.dask_scheduler", *loopback, "--scheduler-file", card)
    wait_for(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
    address = json.loads(card.read_text())["address"]
    with (
        ThreadPoolExecutor(1) as pool,
        distributed.Client(address, set_as_default=False, timeout=5) as watcher,
    ):
        running = pool.submit(rate, scheduler=address, max_seconds=120)
        wait_for(lambda: watcher.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))
        watcher.close()
        scheduler.kill()
        with pytest.raises(ffs.InputError, match="The cluster could not run a task"):
            running.result()
    assert not [record.getMessage() for record in caplog.records if record.exc_info]
