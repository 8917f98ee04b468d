"""An LLVM module under construction, and its machine code. Only numbers ever enter the text, never users' names."""

from __future__ import annotations

import struct
from collections.abc import Callable, Hashable, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np

from asna.generation.interpreter import raise_lost_exception
from asna.generation.native.callbacks import Callback, caller

_LONG_TEXT = 400_000  # characters past which optimising would take longer than it saves

_PRELUDE = """
declare double @llvm.fabs.f64(double)
declare double @llvm.floor.f64(double)
declare double @llvm.ceil.f64(double)
declare double @llvm.sqrt.f64(double)
declare i64 @llvm.fptosi.sat.i64.f64(double)
declare {i64, i1} @llvm.sadd.with.overflow.i64(i64, i64)
declare {i64, i1} @llvm.ssub.with.overflow.i64(i64, i64)
declare {i64, i1} @llvm.smul.with.overflow.i64(i64, i64)
declare void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)
declare double @exp(double) nobuiltin
declare double @expm1(double) nobuiltin
declare double @log(double) nobuiltin
declare double @log10(double) nobuiltin
declare double @pow(double, double) nobuiltin

define internal double @binomial(double %n, double %k) {
entry:
  %rest = fsub double %n, %k
  %shorter = fcmp olt double %rest, %k
  %steps = select i1 %shorter, double %rest, double %k
  %base = fsub double %n, %steps
  %inside = fcmp oge double %steps, 0.0
  %first = uitofp i1 %inside to double
  br label %loop
loop:
  %i = phi double [1.0, %entry], [%next, %body]
  %value = phi double [%first, %entry], [%quotient, %body]
  %more = fcmp ole double %i, %steps
  %finite = fcmp ole double %value, 0x7FEFFFFFFFFFFFFF
  %short = fcmp ole double %i, 2000.0
  %go = and i1 %more, %finite
  %on = and i1 %go, %short
  br i1 %on, label %body, label %done
body:
  %factor = fadd double %base, %i
  %product = fmul double %value, %factor
  %quotient = fdiv double %product, %i
  %next = fadd double %i, 1.0
  br label %loop
done:
  ret double %value
}
"""


def real_literal(value: float) -> str:
    return f"0x{struct.unpack('<Q', struct.pack('<d', value))[0]:016X}"


def integer_literal(value: int) -> str:
    return str((value + 2**63) % 2**64 - 2**63)


class Module:
    """Whatever depends on parameters goes into `data`, so other values of them give the same text."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._tables: dict[tuple[int, ...], str] = {}
        self._data: list[int] = []
        self._callbacks: dict[Hashable, Callback] = {}
        self._arities: set[int] = set()
        self._names = 0

    def add(self, line: str) -> None:
        self.lines.append(line)

    def name(self) -> str:
        self._names += 1
        return f"%v{self._names}"

    def let(self, instruction: str) -> str:
        name = self.name()
        self.lines.append(f"{name} = {instruction}")
        return name

    def label(self, name: str) -> None:
        self.lines.append(name[1:] + ":")

    def address(self, base: str, index: str | int, element: str = "i64") -> str:
        return self.let(f"getelementptr {element}, ptr {base}, i64 {index}") if index else base

    def load(self, base: str, index: str | int, element: str = "i64") -> str:
        return self.let(f"load {element}, ptr {self.address(base, index, element)}")

    def store(self, value: str | int, base: str, index: str | int, element: str = "i64") -> None:
        self.add(f"store {element} {value}, ptr {self.address(base, index, element)}")

    def datum(self, value: int | float) -> str:
        """Loads a value from the function's argument `%data`."""
        is_real = isinstance(value, float)
        self._data.append(struct.unpack("<q", struct.pack("<d", value))[0] if is_real else int(value))
        return self.load("%data", len(self._data) - 1, "double" if is_real else "i64")

    def callback(
        self, function: Callable[..., float], arguments: Sequence[str], wanted: str = "true", otherwise: str = "0.0"
    ) -> str:
        """What a Python function of doubles gives, or nan if it fails; but `otherwise` unless `wanted` holds."""
        if function not in self._callbacks:
            self._callbacks[function] = Callback(function, len(arguments))
        callback = self._callbacks[function]
        self._arities.add(len(arguments))
        passed = [f"i1 {wanted}", f"double {otherwise}"]
        passed += [f"i64 {self.datum(address)}" for address in (callback.address, callback.table_address)]
        passed += [f"double {argument}" for argument in arguments]
        return self.let(f"call double @ask{len(arguments)}({', '.join(passed)})")

    def lookup(self, values: Sequence[int], index: str) -> str:
        if len(set(values)) == 1:
            return integer_literal(values[0])
        return self.load(self._tables.setdefault(tuple(values), f"@table{len(self._tables)}"), index)

    def compile(self) -> Program:
        tables = [
            f"{name} = private constant [{len(row)} x i64] [{', '.join('i64 ' + integer_literal(v) for v in row)}]"
            for row, name in self._tables.items()
        ]
        text = "\n".join([_PRELUDE, *map(caller, sorted(self._arities)), *tables, *self.lines])
        return Program(_engine(text), self._data, list(self._callbacks.values()))


class Program:
    """Machine code with its data. Addresses are valid while this object lives."""

    def __init__(self, engine: Any, data: list[int], callbacks: list[Callback]) -> None:
        self._engine = engine
        self._callbacks = callbacks
        self.data = np.array([*data, 0], dtype=np.int64)

    def address(self, function: str) -> int:
        raise_lost_exception()
        return self._engine.get_function_address(function)


@cache
def _llvm() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm


@lru_cache(maxsize=64)
def _engine(text: str) -> Any:
    llvm, optimise = _llvm(), len(text) < _LONG_TEXT
    module = llvm.parse_assembly(text)
    machine = llvm.Target.from_default_triple().create_target_machine(
        cpu=llvm.get_host_cpu_name(), features=llvm.get_host_cpu_features().flatten(), opt=2 * optimise, jit=True
    )
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    if optimise:
        builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=1))
        builder.getModulePassManager().run(module, builder)
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine
