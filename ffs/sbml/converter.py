"""A script: turns a file of the working folder into flat SBML, in the file `result`.

It runs in a process of its own because Antimony and libSBML can crash or run away on bad input, and
keep global state that Tellurium shares.
"""

from __future__ import annotations

import contextlib
import re
import sys
from pathlib import Path
from typing import Any

REFUSED, NO_ANTIMONY = 3, 4


class Refusal(Exception):
    def __init__(self, reason: str, code: int = REFUSED) -> None:
        super().__init__(reason)
        self.code = code


def from_antimony(path: Path) -> str:
    try:
        import antimony
    except (ImportError, OSError) as error:  # the latter from a library that was built for another system
        raise Refusal(str(error), NO_ANTIMONY) from None

    text = path.read_text("utf-8")
    loaded = antimony.loadAntimonyString(text) >= 0
    if loaded and (sbml := antimony.getSBMLString(antimony.getMainModuleName())):
        _refuse_dropped_formulas(antimony, text, sbml)
        return sbml
    try:
        raise Refusal(antimony.getLastError())
    except UnicodeDecodeError as error:  # its message quotes one byte of a longer character
        raise Refusal(error.object.decode(errors="replace") + " Ids and formulas must be ASCII") from None


def _refuse_dropped_formulas(antimony: Any, text: str, sbml: str) -> None:
    """Antimony reports no error for an event's assignment, delay or priority that it cannot read. It leaves it out."""
    if empty := re.search(r'<eventAssignment [^>]*variable="(\w+)"[^>]*/>', sbml):
        raise Refusal(f"The formula that an event assigns to {empty[1]} is not valid")
    if "<delay/>" in sbml:
        raise Refusal("The delay of an event is not a valid formula")
    code = re.sub(r'(?s)```.*?```|"[^"]*"|/\*.*?\*/|(#|//)[^\n]*', "", text)
    events = ((name, i) for name in antimony.getModuleNames() for i in range(antimony.getNumEvents(name)))
    written = len(re.findall(r",\s*priority\s*=", code))
    if written and written > sum(antimony.getEventHasPriority(*event) for event in events):
        raise Refusal("The priority of an event is not a valid formula")


def from_sbml(path: Path) -> str:
    import libsbml

    document = libsbml.readSBMLFromFile(str(path.resolve()))
    if document.getLevel() == 1:
        # Reading drops what it does not understand, so its errors count too.
        done = not document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) and document.setLevelAndVersion(
            2, 4, False
        )
    else:
        options = libsbml.ConversionProperties()
        options.addOption("flatten comp", True)
        options.addOption("performValidation", False)
        options.addOption("abortIfUnflattenable", "requiredOnly")
        done = not _errors(document) and document.convert(options) == libsbml.LIBSBML_OPERATION_SUCCESS
    if not done or _errors(document):
        raise Refusal(" ".join(_errors(document)[-2:]) or "libSBML gives no reason")
    return libsbml.writeSBMLToString(document)


def _errors(document: Any) -> list[str]:
    errors = (document.getError(i) for i in range(document.getNumErrors()))
    return [
        f"Line {error.getLine()}: {error.getMessage().strip().splitlines()[-1]}"
        for error in errors
        if (error.isError() or error.isFatal()) and error.getPackage() in ("core", "comp", "")
    ]


def main(name: str, seconds: str, memory: str) -> int:
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (int(seconds), int(seconds)))
        resource.setrlimit(resource.RLIMIT_AS, (int(memory), int(memory)))
    try:
        result, code = (from_antimony if name.endswith(".ant") else from_sbml)(Path(name)), 0
    except Refusal as refusal:
        result, code = str(refusal), refusal.code
    Path("result").write_text(result, "utf-8", "replace")
    return code


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
