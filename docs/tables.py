"""Write the manual's tables that follow from the code. Run `python docs/tables.py` after changing a notice or the API.

Each table replaces what stands between its page's `<!-- table -->` and `<!-- end -->`.
"""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ffs
from ffs.model.notices import Code

DOCS = Path(__file__).parent


def notices() -> Iterator[str]:
    """Yield the lines of a table for each group of codes, under the comment that heads the group in the source."""
    for heading, name in re.findall(r"^    (?:# (.+)\.|([A-Z_]+) = .*)$", inspect.getsource(Code), re.M):
        if heading:
            yield from ("", f"## {heading}", "", "| code | meaning | remedy |", "| --- | --- | --- |")
        else:
            code = Code[name]
            label = f"`{code}`, IMPORTANT" if code.important else f"`{code}`"
            yield f"| {label} | {_cell(code.meaning)} | {_cell(code.remedy)} |"


def api() -> Iterator[str]:
    """Yield the lines of a table of the public functions, and of one of the public classes."""
    public = [getattr(ffs, name) for name in sorted(ffs.__all__)]
    yield from ("", "| function | what it does |", "| --- | --- |")
    for function in filter(inspect.isfunction, public):
        yield f"| `ffs.{function.__name__}{_signature(function)}` | {_first_sentence(function)} |"
    yield from ("", "| class | what it is | attributes and methods |", "| --- | --- | --- |")
    for kind in filter(inspect.isclass, public):
        members = ", ".join(f"`{member}`" for member in _members(kind))
        yield f"| `ffs.{kind.__name__}` | {_first_sentence(kind)} | {members} |"


def _signature(function: Any) -> str:
    """Return the function's arguments and their defaults, without types or `self`."""
    parameters = inspect.signature(function).parameters.values()
    untyped = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
    return str(inspect.Signature([parameter for parameter in untyped if parameter.name != "self"]))


def _members(kind: type) -> Iterator[str]:
    """Yield the attributes that the class's docstring lists, and then its public properties and methods."""
    yield from re.findall(r"^    (\w+): ", inspect.getdoc(kind) or "", re.M)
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
