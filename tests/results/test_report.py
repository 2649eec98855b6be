import base64
import html
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

import ffs
from ffs.cli import main
from ffs.model.notices import Notice
from ffs.results.report import Entry, page

NAME, LOW, HIGH = "<script>console.error('model')</script>", "=1+1", "<script>$\\oops$</script>"


@pytest.fixture(scope="module")
def out(quick_gene, tmp_path_factory, rate):
    named = quick_gene.source.sbml.replace("<model ", f'<model name="{html.escape(NAME)}" ')
    model = ffs.load(named, states={LOW: "n <= 10", HIGH: "n >= 162"}, set={"K": 102.5})
    folder = tmp_path_factory.mktemp("report")
    rate(model, (LOW, HIGH), out=folder, order_parameter="n")
    return folder


class Outline(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.text += data


def test_names_stay_text_and_the_parts_come_in_order(out):
    estimate = replace(ffs.load_run(out)[LOW, HIGH], warnings=(Notice("doubt", "<script> is short"),))
    report = Outline(page([Entry(estimate, "the command")]))
    parts = [NAME, f"The mean time from {LOW} to {HIGH} is", "NOT FINAL", "<script> is short", "Interfaces"]
    places = [
        report.text.index(part) for part in [*parts, "Methods", f"numpy {np.__version__}", "the command"]
    ]
    assert places == sorted(places)
    card = Outline(estimate._repr_html_())
    assert HIGH in card.text and "<script> is short" in card.text
    assert "script" not in report.tags + card.tags


def test_the_command_in_the_report_repeats_the_run(out, monkeypatch, capsys):
    command = re.findall("<pre>(.*?)</pre>", (out / "report.html").read_text())[-1]
    monkeypatch.chdir(out)
    assert main(["run", *shlex.split(html.unescape(command))[3:], "--json"]) == 0
    (again,) = json.loads(capsys.readouterr().out)["transitions"]
    assert again["mean_time"] == ffs.load_run(out)[LOW, HIGH].mean_time


@pytest.fixture
def browser(tmp_path):
    """Calls Chromium's DevTools protocol over a pipe. Every host name is made unresolvable."""
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        pytest.skip("there is no Chromium to show the report in")
    options = "--headless --no-sandbox --disable-gpu --disable-background-networking --remote-debugging-pipe"
    words = [
        program,
        *options.split(),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={tmp_path}",
    ]
    shell = ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh"]
    with subprocess.Popen(
        [*shell, *words], stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
    ) as child:
        yield DevTools(child)
        os.killpg(child.pid, signal.SIGKILL)


class DevTools:
    def __init__(self, child):
        self._child, self._buffer, self._session, self.events = child, b"", {}, []
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", **target, flatten=True)

    def call(self, method, **params):
        request = {"id": 1, "method": method, "params": params, **self._session}
        self._child.stdin.write(json.dumps(request).encode() + b"\0")
        self._child.stdin.flush()
        return self.until(lambda message: "id" in message)["result"]

    def until(self, wanted):
        while True:
            while b"\0" not in self._buffer:
                chunk = self._child.stdout.read1()
                assert chunk, "the browser ended"
                self._buffer += chunk
            text, self._buffer = self._buffer.split(b"\0", 1)
            self.events.append(json.loads(text))
            if wanted(self.events[-1]):
                return self.events[-1]

    def visit(self, file):
        """The addresses that the page asks for, and what it logs."""
        for domain in ("Page", "Network", "Log", "Runtime"):
            self.call(f"{domain}.enable")
        self.events.clear()
        self.call("Page.navigate", url=file.as_uri())
        while self.value("location.protocol + document.readyState") != "file:complete":
            pass
        logs = ("Log.entryAdded", "Runtime.exceptionThrown", "Runtime.consoleAPICalled")
        asked = [e["params"]["request"]["url"] for e in self.events if "request" in e.get("params", {})]
        elsewhere = [url for url in asked if url != file.as_uri() and not url.startswith("data:")]
        return elsewhere, [event for event in self.events if event.get("method") in logs]

    def value(self, expression):
        return self.call("Runtime.evaluate", expression=expression, returnByValue=True)["result"]["value"]


def test_a_browser_shows_the_plots_asks_for_nothing_and_logs_nothing(out, browser, tmp_path):
    assert browser.visit(out / "report.html") == ([], [])
    assert browser.value("[...document.images].map(image => image.naturalWidth > 1000)") == [True]
    assert browser.value("document.scripts.length") == 0
    assert all(name in browser.value("document.body.innerText") for name in (NAME, LOW, HIGH))
    picture = browser.call("Page.captureScreenshot", captureBeyondViewport=True)["data"]
    (out / "screen.png").write_bytes(base64.b64decode(picture))  # for a person to look at

    faulty = tmp_path / "faulty.html"
    faulty.write_text(f'<img src="absent.png">{NAME}')
    assert all(browser.visit(faulty)), "the check itself can fail"


def cells(markup):
    """Return the rows of all tables."""
    rows = re.findall("<tr>(.*?)</tr>", markup, re.S)
    return [[html.unescape(cell) for cell in re.findall("<t[dh][^>]*>(.*?)</t[dh]>", row)] for row in rows]


def test_the_report_shows_the_levels_of_named_states_and_heads_no_run_time_as_seconds(root, tmp_path):
    model = ffs.load(root / "models/examples/schloegl.ant")
    ffs.switching_rate(model, "low", "high", out=tmp_path)
    rows = cells((tmp_path / "report.html").read_text(encoding="utf-8"))
    at = rows.index(["state", "X"])
    assert rows[at + 1 : at + 3] == [[name, f"{model.states[name].start[0]:g}"] for name in ("low", "high")]
    assert not [cell for row in rows for cell in row if "seconds" in cell]
    assert ffs.load_run(tmp_path)["low", "high"]._levels.keys() == {"low", "high"}


def test_the_levels_of_bare_conditions_are_those_at_the_ends_of_the_paths(quick_gene, monkeypatch):
    monkeypatch.setattr("ffs.results.report._picture", lambda _: [])
    rows = cells(page([Entry(ffs.switching_rate(quick_gene, "n <= 10", "n >= 30"), "")]))
    levels = {row[0]: float(row[1]) for row in rows if "where passages" in row[0]}
    assert levels.keys() == {"n <= 10, where passages begin", "n >= 30, where passages end"}
    assert levels["n <= 10, where passages begin"] in (10, 11) and levels["n >= 30, where passages end"] == 30
