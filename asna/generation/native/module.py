"""An LLVM module under construction, and its machine code. Only numbers ever enter the text, never users' names."""

from __future__ import annotations

import struct
from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache

import llvmlite.binding as llvm
import numpy as np

from asna.generation.lost import raise_lost_exception
from asna.generation.native.callbacks import Callback, caller

NAN = "0x7FF8000000000000"

_KEPT_PROGRAMS = 64  # a sweep asks for the same few texts again and again
_LONG_TEXT = 400_000  # characters past which optimising would take longer than it saves
_ANY_PROCESSOR = ""  # LLVM then keeps to what every processor of the architecture can do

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
declare double @sin(double) nobuiltin
declare double @cos(double) nobuiltin
declare double @pow(double, double) nobuiltin

; The product of (n - k + i) / i over the shorter side. It has overflowed before 2,000 factors.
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


def _bits_of(real: float) -> int:
    (bits,) = struct.unpack("<q", struct.pack("<d", real))
    return bits


def real_literal(value: float) -> str:
    """In hexadecimal, which keeps every bit."""
    return f"0x{_bits_of(value) % 2**64:016X}"


def integer_literal(value: int, bits: int = 64) -> str:
    """The signed integer with the same lowest bits."""
    half = 2 ** (bits - 1)
    return str((value + half) % (2 * half) - half)


class Module:
    """Whatever depends on parameters goes into `data`, so other values of them give the same text."""

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._tables: dict[tuple[int, ...], str] = {}
        self._data: list[int] = []
        self._callbacks: dict[Hashable, Callback] = {}
        self._arities: set[int] = set()
        self._names = 0

    def add(self, line: str) -> None:
        self._lines.append(line)

    def name(self) -> str:
        """A new name for a register or a label."""
        self._names += 1
        return f"%v{self._names}"

    def let(self, instruction: str) -> str:
        """Adds an instruction, and returns the register of its result."""
        name = self.name()
        self._lines.append(f"{name} = {instruction}")
        return name

    def label(self, name: str) -> None:
        """Begins a block."""
        self.add(name.removeprefix("%") + ":")

    def address(self, base: str, index: str | int, element: str = "i64") -> str:
        if not index:
            return base
        return self.let(f"getelementptr {element}, ptr {base}, i64 {index}")

    def load(self, base: str, index: str | int, element: str = "i64") -> str:
        return self.let(f"load {element}, ptr {self.address(base, index, element)}")

    def store(self, value: str, base: str, index: str | int, element: str = "i64") -> None:
        self.add(f"store {element} {value}, ptr {self.address(base, index, element)}")

    def datum(self, value: int | float) -> str:
        """Loads a value from the function's argument `%data`."""
        position = len(self._data)
        if isinstance(value, float):
            self._data.append(_bits_of(value))
            return self.load("%data", position, "double")
        self._data.append(int(value))
        return self.load("%data", position)

    def callback(
        self, function: Callable[..., float], arguments: Sequence[str], wanted: str = "true", otherwise: str = "0.0"
    ) -> str:
        """What a Python function of doubles gives, or nan if it fails; but `otherwise` unless `wanted` holds."""
        if function not in self._callbacks:
            self._callbacks[function] = Callback(function, len(arguments))
        callback = self._callbacks[function]
        self._arities.add(len(arguments))
        passed = [
            f"i1 {wanted}",
            f"double {otherwise}",
            f"i64 {self.datum(callback.address)}",
            f"i64 {self.datum(callback.table_address)}",
            *(f"double {argument}" for argument in arguments),
        ]
        return self.let(f"call double @ask{len(arguments)}({', '.join(passed)})")

    def lookup(self, values: Sequence[int], index: str) -> str:
        """`values[index]`, from a constant table unless they are all the same."""
        if len(set(values)) == 1:
            return integer_literal(values[0])
        table = self._tables.setdefault(tuple(values), f"@table{len(self._tables)}")
        return self.load(table, index)

    def compile(self) -> Program:
        callers = [caller(arity) for arity in sorted(self._arities)]
        tables = [_constant_table(name, values) for values, name in self._tables.items()]
        text = "\n".join([_PRELUDE, *callers, *tables, *self._lines])
        return Program(_machine_code(text), self._data, list(self._callbacks.values()))


def _constant_table(name: str, values: Sequence[int]) -> str:
    entries = ", ".join(f"i64 {integer_literal(value)}" for value in values)
    return f"{name} = private constant [{len(values)} x i64] [{entries}]"


class Program:
    """Machine code with its data. Addresses are valid while this object lives."""

    def __init__(self, engine: llvm.ExecutionEngine, data: list[int], callbacks: list[Callback]) -> None:
        self._engine = engine
        self._callbacks = callbacks  # only to keep them alive
        self.data = np.array([*data, 0], dtype=np.int64)  # never empty, so that it has an address

    def address(self, function: str) -> int:
        raise_lost_exception()
        return self._engine.get_function_address(function)


def _host_processor() -> tuple[str, str]:
    """Its name and features. Where LLVM cannot tell these, the name alone might imply some that are switched off."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    name = llvm.get_host_cpu_name() if features else _ANY_PROCESSOR
    return name, features


@lru_cache(maxsize=_KEPT_PROGRAMS)
def _machine_code(text: str) -> llvm.ExecutionEngine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    is_optimised = len(text) < _LONG_TEXT
    processor, features = _host_processor()
    machine = llvm.Target.from_default_triple().create_target_machine(
        cpu=processor,
        features=features,
        opt=2 if is_optimised else 0,
        jit=True,
    )
    module = llvm.parse_assembly(text)
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    if is_optimised:
        builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=1))
        builder.getModulePassManager().run(module, builder)
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine
