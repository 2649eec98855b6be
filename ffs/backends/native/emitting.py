"""Formulas as LLVM instructions on vectors, and their machine code.

Only operations and numbers are emitted: no name or other text of a model.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from llvmlite import binding, ir

from ffs.backends.native.simd import Data, exchange, shifted, vector_address
from ffs.model.expr import Expr, walk

# Lanes in a step, which is one long chain of dependent instructions. With four, an event of λ took 1.6 times as long.
SPAN = 8
REAL, WHOLE = ir.DoubleType(), ir.IntType(64)
INDICES = ir.VectorType(ir.IntType(32), SPAN)
_HIGHEST_POWER = 32
_COMPARISONS = {"lt": "<", "le": "<=", "eq": "=="}
_CHEAP = {"const", "var", "add", "mul", "div", "min", "max", "and", "or", "not", "if", "abs", *_COMPARISONS}


def is_cheap(node: Expr) -> bool:
    """Whether its own operation takes a few instructions and no library."""
    if node.op == "pow" and node.args[1].op == "const":
        return node.args[1].value in range(1, _HIGHEST_POWER + 1)
    return node.op in _CHEAP


def real(number: float) -> ir.Constant:
    return ir.Constant(ir.VectorType(REAL, SPAN), [float(number)] * SPAN)


def whole(number: int) -> ir.Constant:
    return ir.Constant(ir.VectorType(WHOLE, SPAN), [number] * SPAN)


class Emitter(ir.IRBuilder):
    def read(self, data: Data, index: int) -> Any:
        kind = ir.VectorType(data.entry, SPAN)
        return self.load(vector_address(self, data, WHOLE(index), kind), align=8, typ=kind)

    def write(self, data: Data, index: int, vector: Any) -> None:
        kind = ir.VectorType(data.entry, SPAN)
        self.store(vector, vector_address(self, data, WHOLE(index), kind), align=8)

    def at(self, data: Data, index: Any) -> Data:
        """Return the entries from `index` on."""
        return shifted(self, data, WHOLE(index) if isinstance(index, int) else index)

    def get(self, data: Data, index: Any = 0) -> Any:
        return self.load(self.at(data, index).address, typ=data.entry)

    def put(self, data: Data, index: Any, value: Any) -> None:
        self.store(value, self.at(data, index).address)

    def row(self, data: Data, index: Any, width: int) -> Data:
        return self.at(data, self.mul(index, WHOLE(width)))

    def entry(self, vector: Any, lane: int) -> Any:
        return self.extract_element(vector, INDICES.element(lane))

    def vector(self, entries: Iterable[Any]) -> Any:
        vector = real(0)
        for lane, entry in enumerate(entries):
            vector = self.insert_element(vector, entry, INDICES.element(lane))
        return vector

    def transposed(self, rows: Sequence[Any]) -> list[Any]:
        rows = list(rows)
        for size in (1 << bit for bit in range(SPAN.bit_length() - 1)):
            for i in (i for i in range(SPAN) if not i & size):
                rows[i], rows[i + size] = exchange(self, rows[i], rows[i + size], size)
        return rows

    def total(self, terms: Sequence[Any]) -> Any:
        """In pairs, so that few additions wait for each other."""
        half = len(terms) // 2
        return self.fadd(self.total(terms[:half]), self.total(terms[half:])) if half else terms[0]

    def first_true(self, truths: Sequence[Any]) -> Any:
        """Its number, or their count if there is none. After one that is true, all must be."""
        return functools.reduce(self.add, (self.sext(t, whole(0).type) for t in truths), whole(len(truths)))

    def at_first(self, truths: Sequence[Any], values: Sequence[Any], otherwise: Any) -> Any:
        """The value beside the first that is true."""
        for truth, value in zip(truths[::-1], values[::-1], strict=True):
            otherwise = self.select(truth, value, otherwise)
        return otherwise

    def bits(self, truths: Any) -> Any:
        return self.zext(self.bitcast(truths, ir.IntType(SPAN)), WHOLE)

    def below(self, a: Any, b: Any) -> Any:
        return self.fcmp_ordered("<", a, b)

    def lesser(self, a: Any, b: Any) -> Any:
        """`b` where either is NaN."""
        return self.select(self.below(a, b), a, b)

    def all_of(self, *truths: Any) -> Any:
        return functools.reduce(self.and_, truths)

    def formulas(self, roots: Iterable[Expr], inputs: Mapping[Expr, Any]) -> list[Any]:
        """All that lies above `inputs` must be cheap."""
        roots, values = list(roots), dict(inputs)
        for node in walk(roots, inputs.__contains__):
            if node not in inputs:
                values[node] = self._operation(node, [values[a] for a in node.args])
        return [values[root] for root in roots]

    def _operation(self, node: Expr, args: list[Any]) -> Any:
        def true(x: Any) -> Any:
            return self.fcmp_unordered("!=", x, real(0))

        match node.op:
            case "const":
                return real(node.value)
            case "add" | "mul" | "div":
                return functools.reduce(getattr(self, f"f{node.op}"), args)
            case "pow":
                return self._power(args[0], int(node.args[1].value))
            case "min" | "max":
                first = self.fcmp_ordered("<" if node.op == "min" else ">", *args)
                return self.select(self.or_(first, self.fcmp_unordered("uno", args[0], args[0])), *args)
            case "abs":
                return self.select(self.below(real(0), args[0]), args[0], self.fsub(real(0), args[0]))
            case "if":
                return self.select(true(args[0]), *args[1:])
            case "and" | "or":
                holds = getattr(self, f"{node.op}_")(*map(true, args))
            case "not":
                holds = self.not_(true(args[0]))
            case _:
                holds = self.fcmp_ordered(_COMPARISONS[node.op], *args)
        return self.select(holds, real(1), real(0))

    def _power(self, base: Any, exponent: int) -> Any:
        if exponent == 1:
            return base
        even = self._power(self.fmul(base, base), exponent // 2)
        return self.fmul(even, base) if exponent % 2 else even


class MachineCode:
    """A function, compiled for this processor. Its address is good for as long as this object lives."""

    def __init__(self, function: ir.Function) -> None:
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        features = ""
        with suppress(RuntimeError):  # some systems do not tell
            features = binding.get_host_cpu_features().flatten()
        target = binding.Target.from_triple(binding.get_process_triple())
        machine = target.create_target_machine(binding.get_host_cpu_name(), features, jit=True)
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(str(function.module)), machine)
        self._engine.finalize_object()
        self.address: int = self._engine.get_function_address(function.name)
