"""A worker process runs tasks on a backend of its own, and is reached through its standard input and output.

`multiprocessing` would import the user's script again, and so needs a `__main__` guard in it.
"""

from __future__ import annotations

import contextlib
import functools
import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from typing import IO, Any, TypeVar

from ffs.backends import make_backend
from ffs.model.expr import walk
from ffs.model.network import Network

T = TypeVar("T")

_START = "import sys; sys.path[:] = sys.argv[1:]; from ffs.parallel.process import serve; serve()"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerProcess:
    """This is the parent's side of one worker process."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[Network, str], int] = {}  # of the backends that it was told of
        # In a session or group of its own, so that Ctrl-C reaches the parent alone, which then ends it.
        self._child = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,  # on POSIX
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # on Windows
        )

    @property
    def alive(self) -> bool:
        return self._child.poll() is None

    def call(self, network: Network, backend: str, task: Callable[..., T], args: tuple[Any, ...]) -> T:
        """Return `task(backend, *args)`, computed in the process. Only one thread may call at a time."""
        assert self._child.stdin and self._child.stdout
        # With operands pickled first, a deep formula needs no deep recursion.
        known = (network, backend) in self._numbers
        new_backend = None if known else (walk(r.propensity for r in network.reactions), network, backend)
        number = self._numbers.get((network, backend), len(self._numbers))
        # Pickled twice, so that a message which cannot be loaded leaves the pipe in step.
        request = pickle.dumps((number, new_backend, pickle.dumps((task, args))))
        self._numbers[network, backend] = number
        try:
            self._child.stdin.write(request)
            self._child.stdin.flush()
            answer = pickle.load(self._child.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.kill()
            raise RuntimeError(f"A worker process ended with code {self._child.wait()}.") from None
        result, error = pickle.loads(answer)
        if error is not None:
            raise error
        return result

    def kill(self) -> None:
        """End the work. A solver that the worker started sees its parent die, and leaves too."""
        self._child.kill()

    def close(self) -> None:
        with contextlib.suppress(OSError), self._child:
            self.kill()


def serve() -> None:
    """Answer the parent's requests until it closes the pipe. This is the worker's main function."""
    pipe = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "wb")
    # What a library reads or prints must not touch the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[pipe, requests], daemon=True).start()
    with contextlib.suppress(BrokenPipeError):
        makers = {}
        while True:
            number, new_backend, request = requests.get()
            if new_backend:
                _, network, name = new_backend
                makers[number] = functools.cache(functools.partial(make_backend, name, network))
            try:
                backend = makers[number]()
                task, args = pickle.loads(request)
                answer = pickle.dumps((task(backend, *args), None))
            except Exception as error:
                error.add_note(f"In a worker process:\n{traceback.format_exc()}")
                answer = pickle.dumps((None, error))
            pickle.dump(answer, answers)
            answers.flush()


def _listen(pipe: IO[bytes], requests: queue.SimpleQueue[Any]) -> None:
    """Pass on the requests, and end the process when the pipe closes, as it does when the parent dies."""
    try:
        while True:
            requests.put(pickle.load(pipe))
    except EOFError:
        pass
    except Exception:
        traceback.print_exc()
    os._exit(1)
