"""The progress bar shows on a terminal or in a notebook. It never runs backward, and says when a kernel compiles."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Progress = Callable[[str, float], None]  # takes an activity, and the fraction of it that seems done

_DELAY = 1.0  # seconds before a bar appears, so that a quick call shows none
_TICK = 0.25  # seconds between redrawings: less is smoother, and takes more time from the work
_PREPARATION = 0.4  # the share of the bar for all the activities before the last
_LONGEST_TITLE = 36  # characters, which leaves room on a line for the activity and the bar


class Meter:
    """A meter estimates the fraction of a call that is done, although the number of its activities is not known.

    Each activity before the `last` takes half of what is left of the bar's first part. The last takes all the rest.
    """

    def __init__(self, last: str) -> None:
        self.activity = ""
        self.done = 0.0
        self._last = last
        self._start = self._end = 0.0  # the part of the bar that the present activity fills

    def report(self, activity: str, fraction: float) -> None:
        """Record that the `fraction` of an `activity` is done."""
        if activity != self.activity:
            self.activity = activity
            self._start = self.done
            self._end = 1.0 if activity == self._last else self.done + (_PREPARATION - self.done) / 2
        reached = self._start + (self._end - self._start) * min(max(fraction, 0.0), 1.0)
        self.done = max(self.done, min(reached, 0.99))


@contextmanager
def progress_bar(title: str, *, last: str = "sampling", shown: bool = True) -> Iterator[Progress]:
    """Show a bar while the context lasts, and yield the function to which progress is reported.

    The activity `last` runs to the end of the bar. Nothing is written to a file or a pipe.
    """
    screen = _screen() if shown else None
    if screen is None:
        yield lambda *_: None
        return
    meter = Meter(last)
    title = "".join(filter(str.isprintable, title))
    title = title if len(title) <= _LONGEST_TITLE else f"{title[: _LONGEST_TITLE - 3]}..."
    ended = threading.Event()
    with _compilations() as compiling:
        # A thread of its own keeps the clock going while the caller waits for a task or for the compiler.
        drawer = threading.Thread(target=_draw, args=(screen, title, meter, compiling, ended), daemon=True)
        drawer.start()
        try:
            yield meter.report
        finally:
            ended.set()
            drawer.join()


def _draw(screen: Any, title: str, meter: Meter, compiling: list[Any], ended: threading.Event) -> None:
    """Redraw the bar until `ended` is set, and then erase it."""
    if ended.wait(_DELAY):
        return
    from tqdm import tqdm

    position = 0 if isinstance(screen, _Cell) else None  # on a terminal, bars take a line each
    with tqdm(total=1.0, desc=title, bar_format="{desc}", leave=False, file=screen, position=position) as bar:
        bar.start_t -= _DELAY
        while not ended.is_set():
            activity = "compiling (first use only)" if compiling else meter.activity
            measure = " {percentage:3.0f}%|{bar:20}|" if meter.activity else ""
            bar.n = meter.done
            bar.bar_format = "{desc}" + measure + " {elapsed}"
            bar.set_description_str(f"{title}: {activity}" if activity else title)
            ended.wait(_TICK)


@contextmanager
def _compilations() -> Iterator[list[Any]]:
    """Yield a list that always holds Numba's compilations under way. Loading from its cache is not one."""
    from numba.core import event

    under_way: list[Any] = []

    class Listener(event.Listener):
        def on_start(self, compilation: Any) -> None:
            under_way.append(compilation)

        def on_end(self, _: Any) -> None:
            del under_way[-1:]

    with event.install_listener("numba:compile", Listener()):
        yield under_way


def _screen() -> Any:
    """Return the file to draw on: a notebook's cell, a terminal, or None if there is neither."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _Cell()
    return sys.stderr if sys.stderr and sys.stderr.isatty() else None


class _Cell:
    """This file shows one line under a notebook's cell. Unlike tqdm's, it needs no widgets and leaves no text."""

    encoding = "utf-8"

    def __init__(self) -> None:
        self._handle: Any = None

    def write(self, text: str) -> None:
        from IPython.display import display

        content = {"text/plain": text.strip()} if text.strip() else {"text/plain": "", "text/html": ""}
        if self._handle is None:
            self._handle = display(content, raw=True, display_id=True)
        else:
            self._handle.update(content, raw=True)

    def flush(self) -> None:
        pass
