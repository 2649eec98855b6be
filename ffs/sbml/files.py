"""Text from files and archives, whatever their encoding, and from nowhere outside the model's folder."""

from __future__ import annotations

import codecs
import gzip
import io
import lzma
import posixpath
import re
import zipfile
import zlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, NamedTuple, Protocol
from urllib.parse import unquote

from ffs.model.errors import InputError
from ffs.model.notices import Notice
from ffs.model.wording import listed
from ffs.sbml.limits import MAX_BYTES, MAX_FILES
from ffs.sbml.markup import parse_xml
from ffs.sbml.messages import quoted

_BROKEN = (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile, lzma.LZMAError)
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*\?>")
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class Folder(Protocol):
    def read(self, name: str) -> bytes: ...


class Text(NamedTuple):
    """A model's text, and where to find the files that it includes."""

    content: str
    folder: Folder | None = None
    name: str = ""  # within the folder
    mass_action: bool = False  # whether the tool that holds the model reads X^2 as X*(X - 1)
    notices: tuple[Notice, ...] = ()  # of how the text was got from that tool

    def simulations(self) -> list[tuple[str, str]]:
        """Return the name and text of each SED-ML file in the archive that holds the model."""
        return self.folder.simulations() if isinstance(self.folder, _Archive) else []

    def include(self, reference: str) -> Text:
        if self.folder is None:
            raise InputError(f"The model includes {quoted(reference)}. Load it from its file, not from text.")
        name = posixpath.normpath(posixpath.join(posixpath.dirname(self.name), reference.replace("\\", "/")))
        if ":" in name or name.split("/")[0] in ("", ".."):
            raise _outside(reference)
        return Text(decode(self.folder.read(name)), self.folder, name)


@dataclass(frozen=True)
class _Directory:
    path: Path

    def read(self, name: str) -> bytes:
        path = (self.path / name).resolve()
        if not path.is_relative_to(self.path.resolve()) or (path.exists() and not path.is_file()):
            raise _outside(name)
        return _read_file(self.path / name)


@dataclass
class _Archive:
    archive: zipfile.ZipFile
    unpacked: int = 0

    @cached_property
    def members(self) -> dict[str, zipfile.ZipInfo]:
        return {_plain(member.filename): member for member in self.archive.infolist()}

    def read(self, name: str) -> bytes:
        try:
            member = self.members[name]
            self.unpacked += member.file_size
            _check_size(self.unpacked, "The unpacked archive")
            # Other methods are unpacked with no bound on memory, whatever size the archive claims.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("its compression method is not deflate")
            with self.archive.open(member) as stream:
                return _read_all(stream, "The unpacked archive")
        except KeyError:
            raise InputError(f"The archive lacks {quoted(name)}. Add it.") from None
        except InputError:
            raise
        except _BROKEN as error:
            raise _damaged(error) from None

    def main(self) -> str:
        """The one model, or the one that a COMBINE manifest calls the master."""
        members = [n for n in self.members if not n.startswith("__MACOSX/")]
        models = self._in_manifest() if "manifest.xml" in members else []
        if not models:
            files = [n for n in members if n.lower().endswith((".xml", ".sbml"))][:MAX_FILES]
            models = [n for n in files if re.search(r"<(\w+:)?sbml\b", decode(self.read(n))[:10_000])]
            models += [n for n in members if n.lower().endswith((".ant", ".net"))]
        if len(models) != 1:
            found = (
                f"several models ({listed(map(quoted, models))})" if models else "no SBML or Antimony file"
            )
            raise InputError(f"The archive holds {found}. Unpack it, and name the model's file.")
        return models[0]

    def simulations(self) -> list[tuple[str, str]]:
        names = [n for n in self.members if n.lower().endswith((".xml", ".sedml")) and "__MACOSX/" not in n]
        texts = ((name, decode(self.read(name))) for name in names[:MAX_FILES])
        return [(name, text) for name, text in texts if re.search(r"<(\w+:)?sedML\b", text[:10_000])]

    def _in_manifest(self) -> list[str]:
        entries = parse_xml(decode(self.read("manifest.xml")))
        models = [e for e in entries if re.search(r"[/.+](sbml|antimony)", e.get("format", "").lower())]
        masters = [e for e in models if e.get("master", "").lower() in ("true", "1")]
        places = [_plain(e.get("location", "")) for e in masters or models]
        return [place if place in self.members else unquote(place) for place in places]


def _plain(name: str) -> str:
    """One spelling for `m.xml`, `./m.xml` and `/m.xml`, with either kind of slash."""
    return posixpath.normpath(name.replace("\\", "/")).lstrip("/")


def read_model_file(path: Path) -> Text:
    data = _read_file(path)
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return Text(decode(data), _Directory(path.parent), path.name)
    try:
        archive = _Archive(zipfile.ZipFile(io.BytesIO(data)))
    except _BROKEN as error:
        raise _damaged(error) from None
    name = archive.main()
    return Text(decode(archive.read(name)), archive, name)


def decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](iso-?8859-\d+|windows-\d+)""", data, re.IGNORECASE)
    # Ids and numbers are ASCII, so a wrong guess between code pages can touch only names and notes.
    guesses = ["utf-8", *([declared[1].decode()] if declared else []), "cp1252", "latin-1"]
    for guess in [encoding] if encoding else guesses:
        try:
            return normalise(data.decode(guess))
        except (UnicodeDecodeError, LookupError):
            continue
    raise InputError(f"The file is not text, or is cut short in {encoding}. Save it again as UTF-8.")


def normalise(text: str) -> str:
    """One kind of line end, no byte-order mark, and an XML declaration that is true of the result."""
    _check_size(len(text), "The model")
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    if not text.lstrip().startswith("<"):
        return text
    return '<?xml version="1.0" encoding="UTF-8"?>' + _DECLARATION.sub("", text, count=1)


def _read_file(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            data = _read_all(stream, quoted(path.name))
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {str(path)!r}: {cause}. Check the path.") from None
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return _read_all(gzip.GzipFile(fileobj=io.BytesIO(data)), "The unpacked file")
    except InputError:
        raise
    except _BROKEN as error:
        raise _damaged(error) from None


def _read_all(stream: IO[bytes] | gzip.GzipFile, what: str) -> bytes:
    data = bytearray()
    while chunk := stream.read(2**20):
        data += chunk
        _check_size(len(data), what)
    return bytes(data)


def _check_size(size: int, what: str) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{what} is over {MAX_BYTES >> 20} MB, the limit. Check that it is the right file.")


def _damaged(error: Exception) -> InputError:
    return InputError(f"The archive cannot be unpacked ({error}). Fetch it again, or unpack it yourself.")


def _outside(reference: str) -> InputError:
    return InputError(
        f"The model includes {quoted(reference)}, which is not a file in the model's folder. "
        "Copy it there, and refer to it by a relative name."
    )
