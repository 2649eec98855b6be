"""On a terminal the answer comes first, and each notice stands once after it."""

import contextlib
import io
import re

import pytest

from ffs.cli import main

# Its reading has the important notice `volume`, and the routine one `split`.
MODEL = """compartment cell = 5
species X in cell = 4
exchange: -> X; cell * (4 - X)
"""
COMMANDS = {
    "run": (["--from", "[X] <= 4", "--to", "[X] >= 6"], "mean time"),
    "probability": (["--to", "[X] >= 6", "--by", "1,2"], "probability"),
    "sweep": (["--from", "[X] <= 4", "--to", "[X] >= 6", "--vary", "X=3,4"], "mean time"),
    "simulate": (["--until", "1", "--steps", "1", "--seed", "1"], "run,time,X"),
    "landscape": (["--of", "X"], "X,probability"),
}


def on_a_terminal(*words):
    """Return both streams of a command, in the order in which they were written."""
    screen = io.StringIO()
    with contextlib.redirect_stdout(screen), contextlib.redirect_stderr(screen):
        main([str(word) for word in words])
    return screen.getvalue()


def in_full(screen):
    return re.findall(r"notice \[([a-z-]+)\]: ", screen)


@pytest.mark.parametrize("command", COMMANDS)
def test_notices_follow_the_answer_and_routine_ones_share_a_line_unless_asked_for(command, written):
    words, head = COMMANDS[command]
    brief = on_a_terminal(command, written(MODEL), *words)
    assert head in brief.splitlines()[0]
    assert in_full(brief).count("volume") == 1 and "split" not in in_full(brief)
    (summary,) = [line for line in brief.splitlines() if "--notices" in line]
    routine = re.findall(r"\[([a-z-]+)\]", summary)
    assert summary == brief.splitlines()[-1] and "split" in routine

    whole = on_a_terminal(command, written(MODEL), *words, "--notices")
    assert head in whole.splitlines()[0] and "--notices" not in whole
    assert sorted(in_full(whole)) == sorted({*in_full(brief), *routine})


def test_an_important_notice_is_printed_even_if_the_command_fails(written):
    screen = on_a_terminal("run", written(MODEL), "--from", "X <= 30", "--to", "X >= 10")
    assert in_full(screen) == ["volume"] and screen.splitlines()[-1].startswith("error: ")


def test_json_holds_every_notice(command, written):
    output = command("run", written(MODEL), *COMMANDS["run"][0], "--json")
    assert {"volume", "split"} <= {notice["code"] for notice in output.transition["notices"]}
