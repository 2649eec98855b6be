"""Write the manual's tables that follow from the code. Run `python docs/tables.py` after changing a notice or the API.

Each table replaces what stands between its page's `<!-- table -->` and `<!-- end -->`.
"""

from __future__ import annotations

import inspect
import pkgutil
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ffs
import model_gen
from ffs.model.notices import Code

DOCS = Path(__file__).parent


def notices() -> Iterator[str]:
    """Yield the lines of a table for each group of codes, under the comment that heads the group in the source."""
    for heading, name in re.findall(r"^    (?:# (.+)\.|([A-Z_]+) = .*)$", inspect.getsource(Code), re.M):
        if heading:
            yield from _head(heading, "code", "meaning", "remedy")
        else:
            code = Code[name]
            label = f"`{code}`, IMPORTANT" if code.important else f"`{code}`"
            yield f"| {label} | {_cell(code.meaning)} | {_cell(code.remedy)} |"


def api() -> Iterator[str]:
    """Yield the lines of the tables of public functions and classes, and of the commonest arguments and fields."""
    public = {
        f"{package.__name__}.{name}": getattr(package, name)
        for package in (ffs, model_gen)
        for name in sorted(package.__all__)
    }
    yield from _head("Functions", "function", "what it does")
    for name, function in public.items():
        if inspect.isfunction(function):
            yield f"| `{name}{_signature(function)}` | {_first_sentence(function)} |"
    yield from _head("Classes", "class", "what it is", "attributes and methods")
    for name, kind in (public | _parts_of_results()).items():
        if inspect.isclass(kind):
            members = ", ".join(f"`{member}`" for member in _members(kind))
            yield f"| `{name}` | {_first_sentence(kind)} | {members} |"
    for title, thing, section in (
        ("Arguments of switching_rate", ffs.switching_rate, "Args"),
        ("Fields of an Estimate", ffs.Estimate, "Attributes"),
        ("Fields of a Probability", ffs.Probability, "Attributes"),
    ):
        yield from _head(title, "name", "meaning")
        yield from (f"| `{name}` | {_cell(meaning)} |" for name, meaning in _entries(thing, section))


def _head(title: str, *columns: str) -> list[str]:
    return ["", f"## {title}", "", f"| {' | '.join(columns)} |", f"|{' --- |' * len(columns)}"]


def _parts_of_results() -> dict[str, Any]:
    """Return the classes that the page documents beside the public ones."""
    paths = re.findall(r"autoclass:: (\S+)", (DOCS / "api.md").read_text(encoding="utf-8"))
    return {path: pkgutil.resolve_name(path) for path in paths}


def _entries(thing: Any, section: str) -> Iterator[tuple[str, str]]:
    """Yield the name and the text of each entry in one section of a docstring."""
    text = (inspect.getdoc(thing) or "").partition(f"\n{section}:\n")[2].partition("\n\n")[0]
    for name, meaning in re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", text, re.M):
        yield name, " ".join(meaning.split())


def _signature(function: Any) -> str:
    """Return the function's arguments and their defaults, without types or `self`."""
    parameters = inspect.signature(function).parameters.values()
    untyped = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
    return str(inspect.Signature([parameter for parameter in untyped if parameter.name != "self"]))


def _members(kind: type) -> Iterator[str]:
    """Yield the attributes that the class's docstring lists, and then its public properties and methods."""
    yield from (name for name, _ in _entries(kind, "Attributes"))
    for name, member in inspect.getmembers(kind):
        if name.startswith("_"):
            continue
        if isinstance(member, property):
            yield name
        elif inspect.isfunction(member) and member.__module__.startswith("ffs."):
            yield name + _signature(member)


def _first_sentence(thing: Any) -> str:
    paragraph = " ".join((inspect.getdoc(thing) or "").split("\n\n")[0].split())
    return _cell(re.split(r"(?<=\.) (?=[A-Z`])", paragraph)[0])


def _cell(text: str) -> str:
    """Return the text with what Markdown would take for markup escaped, except within backquotes."""
    return re.sub(r"(`[^`]*`)|[*_|<\[]", lambda found: found[1] or "\\" + found[0], text)


def current_pages() -> dict[Path, str]:
    """Return the text that each page should have."""
    pages = {}
    for path, lines in ((DOCS / "notices.md", notices()), (DOCS / "api.md", api())):
        before, _, after = re.split(r"<!-- (?:table|end) -->", path.read_text(encoding="utf-8"))
        pages[path] = "\n".join([f"{before}<!-- table -->", *lines, "", f"<!-- end -->{after}"])
    return pages


if __name__ == "__main__":
    for page, text in current_pages().items():
        page.write_text(text, encoding="utf-8")
