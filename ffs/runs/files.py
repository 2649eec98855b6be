"""Files are written whole or not at all, and only one process at a time may use a folder."""

from __future__ import annotations

import errno
import hashlib
import json
import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ffs.model.errors import InputError

_LOCK = ".ffs-lock"
_PARTIAL = ".ffs-*.partial"
_IGNORED = (_LOCK, _PARTIAL, ".DS_Store", "Thumbs.db")


class FolderError(InputError):
    """The folder cannot be used, whatever the model."""


class Damaged(FolderError):
    """A file is not as it was written."""

    def __init__(self, path: Path, remedy: str = "Restore it from a copy, or give another folder") -> None:
        super().__init__(f"{path} is missing, cut short or changed. {remedy}.")
        self.path = path


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Turn an error of the system, while writing in `folder`, into a message with its remedy."""
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Free some space, and run the same command" if full else "Give a folder that can be written"
        raise FolderError(
            f"Cannot write in {folder}: {error.strerror}. Earlier work is intact. {remedy}."
        ) from None


def write(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write the files. None is replaced until all are on the disk, so a full disk changes none of them."""
    partials = {name: folder / _PARTIAL.replace("*", secrets.token_hex(6)) for name in files}
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            for name, data in files.items():
                with partials[name].open("xb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
            for name, partial in partials.items():
                partial.replace(folder / name)
        finally:
            for partial in partials.values():
                with suppress(OSError):
                    partial.unlink()


def versioned_json(kind: str, version: int, content: Mapping[str, Any]) -> bytes:
    """Return `content` as JSON that names its format and version, and carries its own checksum."""
    record = {"format": kind, "version": version, **content}
    return (json.dumps({**record, "sha256": _checksum(record)}, indent=1, allow_nan=False) + "\n").encode()


def read_versioned_json(path: Path, kind: str, version: int) -> dict[str, Any]:
    """Return the content of such a file. Raises `FolderError` if it is damaged, or newer than `version`."""
    try:
        record = json.loads(path.read_bytes())
        named = record["format"]
        found = int(record["version"])
    except PermissionError as error:
        raise FolderError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from None
    except (OSError, ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise Damaged(path) from None
    if named == kind and found > version:
        raise FolderError(
            f"{path} is in version {found} of the format {kind!r}, and this release reads up to version "
            f"{version}. Upgrade ffs-switch."
        )
    if named != kind or record.pop("sha256", None) != _checksum(record):
        raise Damaged(path)
    return record


def _checksum(record: Mapping[str, Any]) -> str:
    return digest(json.dumps(record, sort_keys=True).encode())


@contextmanager
def lock_folder(folder: Path, manifest: str) -> Iterator[None]:
    """Lock a folder that is new, empty, or has that manifest. The lock ends with the process, however that ends."""
    with ExitStack() as stack:
        with writing(folder):
            if folder.exists() and not folder.is_dir():
                raise FolderError(f"{folder} is a file. Give a new or empty folder.")
            folder.mkdir(parents=True, exist_ok=True)
            names = sorted(p.name for p in folder.iterdir() if not any(map(p.match, _IGNORED)))
            if names and manifest not in names:
                raise FolderError(
                    f"{folder} holds other files, such as {names[0]!r}, and no {manifest}. "
                    "Give a new or empty folder."
                )
            _lock(stack.enter_context((folder / _LOCK).open("ab")).fileno(), folder)
            for partial in folder.glob(_PARTIAL):
                partial.unlink()
        yield


def remove_partial_files(folder: Path) -> None:
    """Remove what a killed process was writing."""
    with writing(folder):
        for partial in folder.rglob(_PARTIAL):
            partial.unlink()


def _lock(descriptor: int, folder: Path) -> None:
    # Not `FileLock`: where there are no locks, that falls back on a marker file, which outlives a killed process.
    from filelock import lock_descriptor

    try:
        if not lock_descriptor(descriptor, blocking=False):
            raise FolderError(
                f"{folder} is in use by another process. Wait for it or stop it, or give another folder."
            )
    except OSError as error:
        # Some cluster file systems have no locks. Two processes would then repeat each other's work, no worse.
        if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
            raise


def refuse_differences(folder: Path, stored: Mapping[str, Any], given: Mapping[str, Any]) -> None:
    """Raise `FolderError` if a `given` setting differs from the `stored` one, and name each that does."""

    def shown(value: Any) -> str:
        text = "not given" if value is None else repr(value)
        return text if len(text) < 80 else f"{text[:76]}..."

    def differences(old: Mapping[str, Any], new: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
        for key, value in new.items():
            before = old.get(key)
            if isinstance(value, dict) and isinstance(before, dict):
                yield from differences(before, dict.fromkeys(before) | value, f"{key} ")
            elif value != before:
                name = prefix + key if prefix else key.replace("_", " ")
                yield f"{name} was {shown(before)} and is now {shown(value)}"

    if found := list(differences(stored, given)):
        raise FolderError(
            f"{folder} was made with other settings: {'; '.join(found)}. "
            "Give the same ones to resume, or another folder."
        )
