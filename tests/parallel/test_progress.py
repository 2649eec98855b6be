import io
import re
import sys
import time

import numba
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ffs
from ffs.parallel import progress


@given(st.lists(st.tuples(st.sampled_from(["surveying", "learning", "sampling"]), st.floats(-1, 2))))
def test_the_meter_never_falls_and_never_claims_the_end(reports):
    meter, seen = progress.Meter("sampling"), [0.0]
    for report in reports:
        meter.report(*report)
        seen.append(meter.done)
    assert seen == sorted(seen) and seen[-1] < 1


def test_only_the_last_activity_fills_the_bar():
    meter = progress.Meter("sampling")
    for activity in "abcdefgh":
        meter.report(activity, 1.0)
    assert 0.3 < meter.done <= 0.4
    meter.report("sampling", 1.0)
    assert meter.done == 0.99


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def wait_for(self, text):
        deadline = time.monotonic() + 60
        while text not in self.getvalue():
            assert time.monotonic() < deadline, self.getvalue()
            time.sleep(0.01)


@pytest.fixture
def screen(monkeypatch):
    """Replaces standard error, when called: pytest puts its own back after the fixtures."""
    monkeypatch.setattr(progress, "_DELAY", 0.0)
    monkeypatch.setattr(progress, "_TICK", 0.005)

    def screen(kind=Terminal):
        monkeypatch.setattr(sys, "stderr", kind())
        return sys.stderr

    return screen


def test_the_bar_says_when_it_is_compiling(screen):
    terminal = screen()

    def slow():
        pass

    @numba.extending.overload(slow)
    def _():
        terminal.wait_for("{a}[2J: compiling")
        return lambda: None

    with progress.progress_bar("{a}\x1b[2J") as report:
        numba.njit(lambda: slow())()
        report("sampling", 0.5)
        terminal.wait_for("sampling  50%")
    assert "\x1b[2J" not in terminal.getvalue()


CALLS = {
    "rate": lambda rare_gene, **more: ffs.switching_rate(
        rare_gene, "low", "high", method="ffs", seed=1, workers=1, **more
    ),
    "sweep": lambda rare_gene, **more: ffs.sweep(rare_gene, {"K": [90, 92, 94]}, seed=1, **more),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_calls_show_a_rising_bar_on_a_terminal_only(call, rare_gene, screen, monkeypatch):
    terminal, report = screen(), progress.Meter.report

    def wait_until_drawn(meter, *news):
        report(meter, *news)
        terminal.wait_for(f"{meter.activity} {100 * meter.done:3.0f}%")

    with monkeypatch.context() as patch:
        patch.setattr(progress.Meter, "report", wait_until_drawn)
        call(rare_gene)
    shown = [int(percent) for percent in re.findall(r"(\d+)%", terminal.getvalue())]
    assert shown == sorted(shown) and shown[-1] > 90
    for kind, wanted in ((Terminal, False), (io.StringIO, True)):
        silent = screen(kind)
        call(rare_gene, progress=wanted)
        assert not silent.getvalue()


def test_a_notebook_shows_the_bar_clears_it_and_shows_a_plot_once(root):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    waiting = """import threading, ffs.parallel.progress
drawn, write = threading.Event(), ffs.parallel.progress._Cell.write
ffs.parallel.progress._Cell.write = lambda cell, text: (write(cell, text), "%" in text and drawn.set())
with ffs.parallel.progress.progress_bar("a -> b") as report:
    report("sampling", 0.5)
    drawn.wait(60)"""
    solving = 'e = ffs.switching_rate(ffs.load("models/examples/gene.ant"), "low", "high", progress=False)'
    cells = [waiting, f"{solving}\ne.plot()", 'e.plot(panels="paths");']
    notebook, seen = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells))), []

    class Client(nbclient.NotebookClient):
        def process_message(self, message, *rest):
            seen.append(message["content"].get("data", {}).get("text/plain", ""))
            return super().process_message(message, *rest)

    Client(notebook, resources={"metadata": {"path": root}}).execute()
    assert any("a -> b: sampling  50%" in text for text in seen)
    bar, *plots = (cell.outputs for cell in notebook.cells)
    assert len(bar) == 1 and not any(bar[0].data.values())
    assert [["image/png" in output.get("data", {}) for output in outputs] for outputs in plots] == [
        [True]
    ] * 2
