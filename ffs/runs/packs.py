"""A pack is a NumPy archive that holds values of the sampler to the last bit, and without pickle.

Its member `index` is JSON with an *outline* of each value: its structure, with the place of each array in place of its
numbers. Each other member holds all the numbers of one type. The file's name is its checksum.
"""

from __future__ import annotations

import dataclasses
import io
import json
import math
import sys
import zipfile
from collections import Counter, defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ffs.model.expr import Expr, entries, walk
from ffs.runs.files import Damaged, digest, write

# A pack may name only classes of these modules, so that reading one cannot call anything else.
_ALLOWED_MODULES = (
    "ffs.sampler.",
    "ffs.solve.long_deadline",
    "ffs.states.boxes",
    "ffs.states.traps",
    "ffs.backends.contract",
    "ffs.model.notices",
    "ffs.model.mechanism",
)


class Packer:
    """A packer collects values by key, and writes them as one pack."""

    def __init__(self) -> None:
        self.outlines: dict[str, Any] = {}
        self._numbers: defaultdict[str, list[np.ndarray]] = defaultdict(list)
        self._counts: Counter[str] = Counter()

    def add(self, key: str, value: Any) -> None:
        self.outlines[key] = self._outline(value)

    def save(self, folder: Path, seconds: float) -> str:
        """Write the pack and return its name. `seconds` is how long the run has taken so far."""
        index = json.dumps({"seconds": seconds, "values": self.outlines}).encode()
        members: dict[str, Any] = {kind: np.concatenate(parts) for kind, parts in self._numbers.items()}
        buffer = io.BytesIO()
        np.savez_compressed(buffer, index=np.frombuffer(index, np.uint8), **members)
        name = _name(buffer.getvalue())
        write(folder, {f"{name}.npz": buffer.getvalue()})
        return name

    def _outline(self, value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            # The layout is kept, since the order of a sum, and so its last digit, can depend on it.
            order: Literal["C", "F"] = "F" if value.flags.fnc else "C"
            kind = value.dtype.name
            self._numbers[kind].append(value.flatten(order))
            self._counts[kind] += value.size
            return ["array", kind, self._counts[kind] - value.size, value.shape, order]
        if value is None or isinstance(value, int | float | str):
            return value
        if isinstance(value, Expr):
            rows = {node: i for i, node in enumerate(walk([value]))}
            leaves = (self._outline(entries(n) if n.op == "table" else n.value) for n in rows)
            return ["formula", *([n.op, [rows[a] for a in n.args], next(leaves)] for n in rows)]
        if type(value) in (tuple, list):
            return [type(value).__name__, *map(self._outline, value)]
        names = value._fields if isinstance(value, tuple) else [f.name for f in dataclasses.fields(value)]  # type: ignore[attr-defined]
        fields = {name: self._outline(getattr(value, name)) for name in names}
        return ["record", type(value).__module__, type(value).__name__, fields]


class Pack:
    """This reads the values of a pack by key. Opening it raises `Damaged` unless the file is as it was written."""

    def __init__(self, path: Path) -> None:
        try:
            data = path.read_bytes()
            if _name(data) != path.stem:
                raise Damaged(path)
            self._numbers: Mapping[str, np.ndarray] = dict(np.load(io.BytesIO(data), allow_pickle=False))
            index = json.loads(self._numbers["index"].tobytes())
            self.seconds: float = index["seconds"]
            self.outlines: dict[str, Any] = index["values"]
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            raise Damaged(path) from None
        self.path = path

    def __getitem__(self, key: str) -> Any:
        return self._value(self.outlines[key])

    def _value(self, outline: Any) -> Any:
        match outline:
            case ["array", kind, start, shape, order]:
                numbers = self._numbers[kind][start : start + math.prod(shape)]
                return numbers.copy().reshape(shape, order=order)[()]
            case ["formula", *rows]:
                nodes: list[Expr] = []
                for op, operands, leaf in rows:
                    value = self._value(leaf).tobytes() if op == "table" else leaf
                    nodes.append(Expr(op, tuple(nodes[i] for i in operands), value))
                return nodes[-1]
            case ["tuple", *items]:
                return tuple(map(self._value, items))
            case ["list", *items]:
                return list(map(self._value, items))
            case ["record", module, name, fields]:
                allowed = module.startswith(_ALLOWED_MODULES)
                kind = getattr(sys.modules.get(module), name, None) if allowed else None
                if not (
                    isinstance(kind, type) and (hasattr(kind, "_fields") or dataclasses.is_dataclass(kind))
                ):
                    raise Damaged(self.path, "Delete it, and its work will be done again")
                return kind(**{field: self._value(value) for field, value in fields.items()})
        return outline


def _name(data: bytes) -> str:
    return digest(data)[:24]
