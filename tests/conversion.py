"""Antimony's translation without the child process that guards against bad files.

The child takes 0.13 s to start, and a small model 0.004 s to translate. Most tests load one.
"""

import tempfile
import threading
from contextlib import suppress
from pathlib import Path

from ffs.sbml import converter
from ffs.sbml.flatten import _convert as convert_in_child

_ANTIMONY = threading.Lock()  # it keeps global state


def convert_here(main, files):
    """Translate a single Antimony file in this process. Leave all else, and every refusal, to the child."""
    if main.endswith(".ant") and len(files) == 1:
        with _ANTIMONY, tempfile.TemporaryDirectory() as folder, suppress(converter.Refusal):
            path = Path(folder, main)
            path.write_text(dict(files)[main], "utf-8", "replace")
            return 0, converter.from_antimony(path)
    return convert_in_child(main, files)
