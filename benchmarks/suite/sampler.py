"""The sampler of one checkout, run in a child process, with its results kept on disk."""

from __future__ import annotations

import hashlib
import json
import os
import signal
import subprocess
import sys
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

from benchmarks.suite import child
from benchmarks.suite.exact import cache_folder
from benchmarks.suite.record import Problem
from benchmarks.suite.score import Result, Task
from ffs.model.errors import InputError

ROOT = Path(__file__).resolve().parents[2]
VERSION = 1  # of a line of results


def checkout(name: str) -> Path:
    """A folder that holds `ffs/`: the one named, or a copy of that git revision in the cache."""
    if (Path(name) / "ffs").is_dir():
        return Path(name).resolve()
    git = ["git", "-C", str(ROOT)]
    found = subprocess.run([*git, "rev-parse", "--verify", "--end-of-options", name], capture_output=True)
    if found.returncode:
        raise InputError(
            f"{name!r} is neither a folder with ffs/ in it nor a git revision. Give one of those."
        )
    commit = found.stdout.decode().strip()
    folder = cache_folder() / "checkouts" / commit
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        partial = Path(tempfile.mkdtemp(dir=folder.parent))
        archive = subprocess.run([*git, "archive", commit, "ffs"], capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", partial], input=archive.stdout, check=True)
        partial.rename(folder)
    return folder


class Sampler:
    """By default its file of results is named after its source, so a changed sampler starts afresh."""

    def __init__(self, folder: Path, out: Path | None = None) -> None:
        source = b"".join(path.read_bytes() for path in sorted((folder / "ffs").rglob("*.py")))
        self.path = out or cache_folder() / "results" / f"{hashlib.sha256(source).hexdigest()[:12]}.jsonl"
        self.results = {result.task: result for result in _read(self.path)}
        self._folder = folder
        self._child: subprocess.Popen[str] | None = None

    def result(self, problem: Problem, task: Task) -> Result:
        if task not in self.results:
            answer = self._ask(problem, task)
            result = Result(task, problem.name, problem.family, problem.species, problem.mean_time, **answer)
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a") as file:
                file.write(json.dumps({"version": VERSION, **asdict(result)}) + "\n")
            self.results[task] = result
        return self.results[task]

    def close(self) -> None:
        if self._child is not None:
            self._child.kill()
            self._child.communicate()
            self._child = None

    def _ask(self, problem: Problem, task: Task) -> dict[str, Any]:
        if self._child is None:
            environment = os.environ | {"PYTHONPATH": str(self._folder), "OPENBLAS_NUM_THREADS": "1"}
            command = [
                sys.executable,
                "-P",
                child.__file__,
            ]  # with -P, the modules beside it shadow no others
            self._child = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment
            )
        assert self._child.stdout is not None
        question = [problem.text, problem.first, problem.second, task.target, task.seed, task.limit]
        print(json.dumps(question), file=self._child.stdin, flush=True)
        if line := self._child.stdout.readline():
            return json.loads(line)
        code = self._child.wait()
        self.close()
        if code == -signal.SIGPROF:
            return {"seconds": child.OVERRUN * task.limit + 1, "warnings": ["killed"]}
        if code == -signal.SIGSEGV:
            return {"seconds": 0.0, "warnings": ["crashed"]}
        raise RuntimeError(f"The sampler in {self._folder} ended with code {code} on problem {problem.name}.")


def _read(path: Path) -> list[Result]:
    results = []
    for number, line in enumerate(path.read_text().splitlines() if path.exists() else [], 1):
        try:
            fields = json.loads(line)
            if fields.pop("version") != VERSION:
                raise ValueError
            results.append(Result(Task(*fields.pop("task")), **fields))
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                f"Line {number} of {path} is not a result. Delete it, or give another file."
            ) from None
    return results
