"""A progress bar for a terminal or a notebook. It never runs backward, and says when a kernel is compiling."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Progress = Callable[[str, float], None]  # an activity, and the fraction of it that seems done

_DELAY, _TICK = 1.0, 0.25  # seconds before a bar appears, and between its redrawings
_PREPARATION = 0.4  # of the bar, for all that comes before the last activity
_LONGEST_TITLE = 36


class Meter:
    """The fraction of a whole call that is done, from activities whose number is not known beforehand."""

    def __init__(self, last: str) -> None:
        self.activity, self.done = "", 0.0
        self._last, self._start, self._end = last, 0.0, 0.0

    def report(self, activity: str, fraction: float) -> None:
        if activity != self.activity:
            self.activity, self._start = activity, self.done
            self._end = 1.0 if activity == self._last else self.done + (_PREPARATION - self.done) / 2
        reached = self._start + (self._end - self._start) * min(max(fraction, 0.0), 1.0)
        self.done = max(self.done, min(reached, 0.99))


@contextmanager
def progress_bar(title: str, *, last: str = "sampling", shown: bool = True) -> Iterator[Progress]:
    """The activity `last` runs to the end of the bar. Nothing is written to a file or a pipe."""
    meter = Meter(last)
    screen = _screen() if shown else None
    if screen is None:
        yield meter.report
        return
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
    if ended.wait(_DELAY):
        return
    from tqdm import tqdm

    position = 0 if isinstance(screen, _Cell) else None  # on a terminal, bars take a line each
    with tqdm(total=1.0, desc=title, bar_format="{desc}", leave=False, file=screen, position=position) as bar:
        bar.start_t -= _DELAY
        while not ended.is_set():
            activity = "compiling (first use only)" if compiling else meter.activity
            measure = " {percentage:3.0f}%|{bar:20}|" if meter.activity else ""
            bar.n, bar.bar_format = meter.done, "{desc}" + measure + " {elapsed}"
            bar.set_description_str(f"{title}: {activity}" if activity else title)
            ended.wait(_TICK)


@contextmanager
def _compilations() -> Iterator[list[Any]]:
    """A list of the compilations under way. Loading a kernel from the cache is none."""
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
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _Cell()
    return sys.stderr if sys.stderr and sys.stderr.isatty() else None


class _Cell:
    """A line under a notebook's cell. Unlike tqdm's own, it needs no widgets and leaves no text behind."""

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
