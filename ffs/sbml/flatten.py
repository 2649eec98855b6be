"""Antimony, hierarchical SBML and Level 1, as flat SBML Level 2 or 3.

The converter sees only a scratch folder, with a checked copy of each file that the model includes.
"""

from __future__ import annotations

import functools
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from ffs.model.errors import InputError
from ffs.sbml import converter, limits
from ffs.sbml.files import Text, normalise
from ffs.sbml.formats import refuse_other_text, refuse_other_xml, refuse_web_page
from ffs.sbml.markup import local_name, parse_xml
from ffs.sbml.messages import printable, quoted
from ffs.sbml.packages import check_packages

# The word, unless it plainly ends a quoted name or stands in prose.
_IMPORT = re.compile(r'\bimport\b(?:[ \t]*"([^"\n]*)"|(?!";? *\n| *[\w,.:;)\n]))', re.ASCII)
# libSBML takes the `(5/4)` of `ln(5/4)` for a rational number, and then misses the function's brackets.
_NUMBER = r" *[\d.]+(?:[eE][-+]?\d+)? *"
_FRACTION = re.compile(rf"(?<=\w)\(( *-?{_NUMBER}/{_NUMBER})\)", re.ASCII)
# As word processors and web pages leave them. Antimony itself knows only ASCII outside of names.
_PLAIN = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\u200b": None, "\ufeff": None})


def is_xml(text: Text) -> bool:
    return text.content.startswith("<")


def parse_sbml(sbml: str) -> Element:
    refuse_web_page(sbml)
    root = parse_xml(sbml)
    refuse_other_xml(root)
    if local_name(root.tag) != "sbml":
        raise InputError(
            f"The file is XML but not SBML: its root is {quoted(local_name(root.tag))}. Export it as SBML."
        )
    if root.get("level", "").strip() not in ("1", "2", "3"):
        raise InputError(
            f"The SBML's level is {quoted(root.get('level', ''))}. Export it as Level 1, 2 or 3."
        )
    check_packages(root)
    return root


def is_flat(root: Element) -> bool:
    return root.get("level", "").strip() != "1" and root.find("{*}model/{*}listOfSubmodels/*") is None


def flatten(text: Text) -> str:
    copies = _Copies()
    main = copies.add(text, ())
    code, result = _convert(main, tuple(copies.files.items()))
    if code == 0:
        return normalise(result)
    refuse_other_text(text.content)
    if code == converter.NO_ANTIMONY:
        raise InputError(
            "Antimony files need the `antimony` package, which is not installed: it has no wheel for Linux on "
            "ARM, or for macOS before 14. Run `pip install antimony` where there is one, or give the model as SBML."
        )
    for name, error in copies.failures.items():
        if name in result:
            raise error
    task = (
        "The SBML cannot be converted to a flat model" if is_xml(text) else "Antimony cannot read the model"
    )
    if code != converter.REFUSED:
        raise InputError(
            f"{task}: it nests too deeply, or expands past the limits of time and memory{result}. "
            "Simplify it, or give flat SBML."
        )
    for name, original in copies.originals.items():
        result = result.replace(name, original)
    reason = " ".join(printable(result[:600]).split())
    remedy = "Mend that." if is_xml(text) else "Mend that, or give an SBML file."
    raise InputError(f"{task}. {reason.rstrip('.')}. {remedy}")


class _Copies:
    """A model's files under new names, by which they also refer to each other."""

    def __init__(self) -> None:
        self.files: dict[str, str] = {}
        self.originals: dict[str, str] = {}
        self.failures: dict[str, InputError] = {}

    def add(self, text: Text, parents: tuple[str, ...]) -> str:
        if text.name in parents:
            raise InputError(f"{quoted(text.name)} includes itself. Break the circle.")
        for name, original in self.originals.items():
            if original == text.name:
                return name
        if len(self.originals) > limits.MAX_FILES or sum(map(len, self.files.values())) > limits.MAX_BYTES:
            raise InputError(
                f"The model includes more than {limits.MAX_FILES} files or {limits.MAX_BYTES >> 20} MB, "
                "the limits. Flatten it first."
            )
        name = f"part{len(self.originals)}.{'xml' if is_xml(text) else 'ant'}"
        self.originals[name] = text.name
        rewrite = self._sbml if is_xml(text) else self._antimony
        self.files[name] = rewrite(text, (*parents, text.name))
        return name

    def _sbml(self, text: Text, parents: tuple[str, ...]) -> str:
        from xml.dom import minidom

        if parse_sbml(text.content).find(".//{*}externalModelDefinition") is None:
            return text.content
        document = minidom.parseString(text.content)
        for element in document.getElementsByTagNameNS("*", "externalModelDefinition"):
            for attribute in element.attributes.values():
                if attribute.localName == "source":
                    reference = unquote(attribute.value).removeprefix("file:")
                    attribute.value = self.add(text.include(reference), parents)
        return document.toxml("UTF-8").decode()

    def _antimony(self, text: Text, parents: tuple[str, ...]) -> str:
        # Every import is rewritten, even in a comment, so that none can be overlooked.
        def redirect(match: re.Match[str]) -> str:
            if match[1] is None:
                return "import_"
            try:
                name = self.add(text.include(match[1]), parents)
            except InputError as error:  # of no consequence unless Antimony asks for the file
                name = f"refused{len(self.failures)}.ant"
                self.failures[name] = error
            return f'import "{name}"'

        if "\0" in text.content:
            raise InputError("The file is neither SBML nor Antimony: it is not text. Check the path.")
        plain = _FRACTION.sub(r"((\1))", text.content.translate(_PLAIN))
        return _IMPORT.sub(redirect, plain + "\n")


@functools.lru_cache(maxsize=16)  # a sweep loads one file many times
def _convert(main: str, files: tuple[tuple[str, str], ...]) -> tuple[int, str]:
    seconds = limits.converter_seconds(sum(len(content) for _, content in files))
    command = [sys.executable, "-P", converter.__file__, main, str(seconds), str(limits.CONVERTER_BYTES)]
    with tempfile.TemporaryDirectory(prefix="ffs-") as folder:
        for name, content in files:
            Path(folder, name).write_text(content, "utf-8", "replace")
        try:
            done = subprocess.run(
                command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=20 * seconds
            )
        except subprocess.TimeoutExpired:
            return -1, ""
        if done.returncode in (0, converter.REFUSED, converter.NO_ANTIMONY):
            return done.returncode, Path(folder, "result").read_text("utf-8")
    last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    return -1, f" ({quoted(last_words)})" if last_words else ""
