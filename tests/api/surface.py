"""What programs can rely on: the public functions, classes and options, as plain values.

`python tests/api/surface.py > tests/api/releases/NAME.json` records that of a release.
"""

import argparse
import dataclasses
import importlib
import inspect
import json

import ffs
import model_gen
from ffs.cli import COMMANDS

# Beside `__all__`, the manual has named these by their modules.
NAMED_IN_THE_MANUAL = [
    "ffs.model.expr.evaluate",
    "ffs.model.model.Notice",
    "ffs.model.model.State",
    "ffs.results.record.Exit",
    "ffs.results.record.Sensitivity",
    "ffs.states.FoundState",
    "ffs.states.Proposal",
]


def find(path):
    """Return what has this full name, or None."""
    module, _, name = path.rpartition(".")
    try:
        return getattr(importlib.import_module(module), name, None)
    except ImportError:
        return None


def arguments(function):
    """Return each way to give an argument, and each default."""
    for place, (name, one) in enumerate(inspect.signature(function).parameters.items()):
        yield f"({name}=)" if one.default is one.empty else f"({name}={one.default!r})"
        if one.kind is not one.KEYWORD_ONLY:
            yield f"({name} in place {place})"


def members(kind):
    """Return the public fields, properties and methods of a class, and the arguments of its methods."""
    if dataclasses.is_dataclass(kind):
        yield from (f".{field.name}" for field in dataclasses.fields(kind) if field.name[0] != "_")
    yield from (f".{name} in place {place}" for place, name in enumerate(getattr(kind, "_fields", ())))
    for name, member in inspect.getmembers(kind):
        if name[0] != "_" and (isinstance(member, property) or inspect.isfunction(member)):
            yield f".{name}"
            if inspect.isfunction(member):
                yield from (f".{name}{argument}" for argument in arguments(member))


def options(command):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"ffs.cli.{command}").configure(parser)
    return sorted(word for action in parser._actions for word in action.option_strings)


def surface():
    found = {f"python -m ffs {command}": options(command) for command in COMMANDS}
    public = [f"{package.__name__}.{name}" for package in (ffs, model_gen) for name in package.__all__]
    for path in sorted(public + NAMED_IN_THE_MANUAL):
        if thing := find(path):
            found[path] = sorted(set(members(thing) if inspect.isclass(thing) else arguments(thing)))
    return found


if __name__ == "__main__":
    rows = [f"{json.dumps(name)}: {json.dumps(parts)}" for name, parts in surface().items()]
    print("{\n" + ",\n".join(rows) + "\n}")
