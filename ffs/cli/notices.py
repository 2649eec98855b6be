"""On a terminal the answer comes first, and each notice stands once after it."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable
from types import TracebackType

from ffs.cli import options
from ffs.model.model import Model
from ffs.model.notices import Code, Notice

# These explain a wait, and so cannot wait themselves.
_WHILE_WAITING = (Code.NO_WORKERS, Code.SLOW, Code.FIRST_ESTIMATE)


class Notices:
    """This collects the notices of a command, and prints them to standard error when it ends.

    Important ones are printed whole, even if the command fails. Routine ones share one line, unless
    `--notices` is given.
    """

    def __init__(self, arguments: argparse.Namespace) -> None:
        self._arguments = arguments
        self._in_full: dict[Notice, bool] = {}
        self._printed: set[Notice] = set()

    def read_model(self) -> Model:
        model = options.read_model(self._arguments)
        self.add(model.notices)
        return model

    def add(self, notices: Iterable[Notice], in_full: bool = False) -> None:
        for notice in notices:
            self._in_full[notice] = in_full or notice.important or self._in_full.get(notice, False)

    def notify(self, notice: Notice) -> None:
        """Take a notice about the run itself, which is never a routine one."""
        if notice.code in _WHILE_WAITING:
            print(notice.line(), file=sys.stderr)
            self._printed.add(notice)
        else:
            self.add([notice], in_full=True)

    def table(self, text: object, important: Iterable[Notice]) -> None:
        """Print a table that already ends with the important ones among these notices."""
        print(text)
        self._printed.update(notice for notice in important if notice.important)

    def clear(self) -> None:
        self._in_full.clear()

    def __enter__(self) -> Notices:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: TracebackType | None) -> None:
        if error is None:
            sys.stdout.flush()
        left = [notice for notice in self._in_full if notice not in self._printed]
        whole = [notice for notice in left if self._in_full[notice] or self._arguments.notices]
        for notice in sorted(whole, key=lambda notice: notice.important):
            print(notice.line(), file=sys.stderr)
        if error is None and (codes := dict.fromkeys(notice.code for notice in left if notice not in whole)):
            names = " ".join(f"[{code}]" for code in codes)
            print(f"routine notices, which --notices prints in full: {names}", file=sys.stderr)
