"""The solver's process. Each array crosses the pipe as float64s: its size, then its values."""

from __future__ import annotations

import contextlib
import subprocess
import weakref
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ffs.model.expr import Floats


class SolverProcess:
    """It ends with this object, and by itself if its parent dies."""

    def __init__(self, executable: Path, network: Iterable[ArrayLike]) -> None:
        # In a session of its own, since GillesPy2 would answer a Ctrl-C by returning unfinished trials.
        self._child = subprocess.Popen(
            [executable], stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        )
        self._end = weakref.finalize(self, _end, self._child)
        self.ask(network, answers=0)

    def is_alive(self) -> bool:
        return self._child.poll() is None

    def ask(self, arrays: Iterable[ArrayLike], answers: int) -> list[Floats]:
        assert self._child.stdin
        flat = [np.asarray(array, np.float64).ravel() for array in arrays]
        try:
            self._child.stdin.write(np.concatenate([part for a in flat for part in ([a.size], a)]).tobytes())
            self._child.stdin.flush()
            return [self._read(int(self._read(1)[0])) for _ in range(answers)]
        except BaseException as error:
            self._end()  # or the next call would get this one's answer
            if isinstance(error, BrokenPipeError | EOFError):
                raise RuntimeError(f"GillesPy2's solver ended with code {self._child.returncode}.") from None
            raise

    def _read(self, size: int) -> Floats:
        assert self._child.stdout
        data = self._child.stdout.read(8 * size)
        if len(data) < 8 * size:
            raise EOFError
        return np.frombuffer(data).copy()


def _end(child: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(BrokenPipeError), child:
        child.kill()
