"""Resuming is replay: each task's result is stored under its stream, and a stored task is not run again.

checkpoints/FINGERPRINT/tuning/        tasks, until there is a plan
checkpoints/FINGERPRINT/plan/
checkpoints/FINGERPRINT/batches-PLAN/  named for the plan, so that those of two plans can never be added up
checkpoints/FINGERPRINT/*/calls/TASK/  what a long task has done so far, until its result is stored
"""

from __future__ import annotations

import functools
import shutil
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from pathlib import Path
from types import TracebackType
from typing import Any, TypeVar

from ffs.model.notices import Code, Notice, Notify
from ffs.model.provenance import fingerprint
from ffs.parallel.workers import Workers, chain
from ffs.runs.files import Damaged, FolderError, writing
from ffs.runs.long_tasks import Resumable, stored_events
from ffs.runs.packs import Pack, Packer
from ffs.sampler.estimator.plan import Tuned

T = TypeVar("T")

_CALLS = "calls"
_PERIOD = 1.0  # seconds between packs. A file for each task would cost as much as a small model's tasks


def unfinished_events(folder: Path, backend: str) -> int:
    """Return the reactions fired in the stored parts of the tasks under `folder` that have no result yet."""
    return sum(map(stored_events, folder.glob(f"**/{fingerprint(backend)}/*/{_CALLS}/*")))


class Checkpoints:
    """These workers store each task's result, and return a stored one in place of running its task again.

    Use it as a context: leaving it stores what has finished. Workers that are `local` can reach the folder, and there
    a long task is stored part by part.
    """

    def __init__(self, workers: Workers, backend: str, folder: Path, notify: Notify, local: bool) -> None:
        self._workers = workers
        self._local = local
        self._notify = notify
        self._root = folder / fingerprint(backend)
        self._began = time.monotonic()
        self.earlier_seconds = 0.0  # that the run took before it was resumed
        self._stored: dict[str, Path] = {}
        self._open = functools.lru_cache(maxsize=4)(Pack)
        self._packer = Packer()
        self._adding = threading.Lock()
        self._saving = threading.RLock()
        self._failure: FolderError | None = None
        self._done = threading.Event()
        self._plan: Tuned | None = None
        if not self._root.exists() and any(folder.glob("*/*/*.npz")):
            message = (
                f"The checkpoints in {folder} were made by another version of the sampler or its libraries, "
                "so this passage starts afresh. They are left in place, and that version can still resume them."
            )
            notify(Notice(Code.OTHER_VERSION, message))
        self._stage = "tuning"
        for pack in self._packs("plan"):
            self._plan = pack["plan"]
            self._stage = f"batches-{pack.path.stem}"
        self._stored = {key: pack.path for pack in self._packs(self._stage) for key in pack.outlines}

    @property
    def count(self) -> int:
        return self._workers.count

    def submit(self, task: Callable[..., T], *args: Any) -> Future[T]:
        if self._failure:
            raise self._failure
        key = ".".join(map(str, args[-1].key))
        if key not in self._stored:
            task = Resumable(task, self._root / self._stage / _CALLS / key) if self._local else task
            return chain(self._workers.submit(task, *args), functools.partial(self._keep, self._stage, key))
        future: Future[T] = Future()
        future.set_result(self._open(self._stored[key])[key])
        return future

    def plan(self, tune: Callable[[], Tuned]) -> Tuned:
        """Return the stored plan. If there is none, call `tune`, and store its plan in place of tuning's tasks."""
        if self._plan is None:
            self._plan = tune()
            packer = Packer()
            packer.add("plan", self._plan)
            with self._saving:
                name = packer.save(self._root / "plan", self._seconds())
                with self._adding:
                    self._stage = f"batches-{name}"
                    self._packer = Packer()
                    self._stored = {}
        shutil.rmtree(self._root / "tuning", ignore_errors=True)
        return self._plan

    def __enter__(self) -> Checkpoints:
        threading.Thread(target=self._save_regularly, daemon=True).start()
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: TracebackType | None) -> None:
        self._done.set()
        self._save()
        if self._failure and error is None:
            raise self._failure

    def _seconds(self) -> float:
        return self.earlier_seconds + time.monotonic() - self._began

    def _packs(self, stage: str) -> Iterator[Pack]:
        """Yield the packs of one stage. A damaged one is reported and set aside."""
        for path in sorted((self._root / stage).glob("[!.]*.npz")):
            try:
                pack = Pack(path)
            except Damaged:
                message = f"{path} is cut short or changed. Its work will be done again."
                self._notify(Notice(Code.DAMAGED_CHECKPOINT, message))
                with writing(path.parent):
                    path.replace(path.with_suffix(".damaged"))
            else:
                self.earlier_seconds = max(self.earlier_seconds, pack.seconds)
                yield pack

    def _keep(self, stage: str, key: str, result: T) -> T:
        with self._adding:
            if stage == self._stage:
                self._packer.add(key, result)
        return result

    def _save_regularly(self) -> None:
        while not self._done.wait(_PERIOD):
            self._save()

    def _save(self) -> None:
        with self._saving:
            with self._adding:
                packer = self._packer
                self._packer = Packer()
            try:
                if packer.outlines:
                    packer.save(self._root / self._stage, self._seconds())
                for calls in (self._root / self._stage).glob(f"{_CALLS}/*"):
                    if calls.name in packer.outlines:
                        shutil.rmtree(calls, ignore_errors=True)
            except FolderError as error:
                self._failure = error
