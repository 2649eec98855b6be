"""This is the command line. Each command is a module with `configure(parser)` and `execute(arguments) -> int`."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from ffs import __version__
from ffs.model.errors import InputError

COMMANDS = {
    "run": "compute how often a switch flips",
    "probability": "compute the chance that a condition has held by a deadline",
    "simulate": "write trajectories as CSV",
    "check": "say how a model was read, and whether it can be sampled",
    "states": "propose the metastable states of a model",
    "landscape": "solve for the stationary distribution of one or two species",
    "sweep": "compute rates over a grid of parameters or models",
    "design": "find the value of a parameter that gives a wanted mean time",
    "reduce": "write the coarse-grained model as plain SBML or Antimony",
}
_FORMULA_OPTIONS = ("--order-parameter", "--from", "--to", "--interfaces", "--of")
_ASSIGNING_OPTIONS = ("--set", "--vary", "--uncertain")


class _Parser(argparse.ArgumentParser):
    def add_version(self) -> None:
        self.add_argument("--version", action="version", version=f"ffs {__version__}")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console's code page may lack a letter of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        name = _choose_command(words[:1])
        command = importlib.import_module(f"ffs.cli.{name}")
        parser = _Parser(prog=f"python -m ffs {name}", description=command.__doc__, allow_abbrev=False)
        parser.add_version()
        command.configure(parser)
        return command.execute(parser.parse_args(_attach_formulas(words[1:])))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt as interruption:
        print(" ".join(["Interrupted.", *getattr(interruption, "__notes__", ())]), file=sys.stderr)
        return 130
    except BrokenPipeError:  # as in `ffs simulate ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def program(*command: str) -> NoReturn:
    """Run a command with the arguments of this process, and exit with its code."""
    code = main([*command, *sys.argv[1:]])
    if code == 130:  # a normal exit would wait for a thread that is compiling a kernel
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(code)
    raise SystemExit(code)


def _choose_command(words: list[str]) -> str:
    parser = _Parser(prog="python -m ffs", description="How often does a biochemical switch flip?")
    parser.add_version()
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    return parser.parse_args(words).command


def _attach_formulas(words: list[str]) -> list[str]:
    """Join each formula to its option, or argparse would take `-X` for an option of its own.

    Also join what the shell made of `--set k = 2`.
    """
    joined: list[str] = []
    for word in words:
        if joined and joined[-1] in _FORMULA_OPTIONS:
            joined[-1] += f"={word}"
        elif len(joined) > 1 and joined[-2] in _ASSIGNING_OPTIONS and _continues(joined[-1], word):
            joined[-1] += word
        else:
            joined.append(word)
    return joined


def _continues(assignment: str, word: str) -> bool:
    return word.startswith("=") or (assignment.endswith(("=", ",")) and not word.startswith("--"))
