"""The operators of the language as LLVM instructions. `model/operators.py` defines what each must compute.

The code has no branches. Each value comes with a flag that says whether the interpreter would have raised an error
on the way to it, so an operand that `and`, `or` or `if` does not need is computed harmlessly and its flag ignored.
A register is passed around as its name, or as a literal.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

from asna.generation.native.module import NAN, Module, real_literal
from asna.model.operators import COMPARISONS, EXACT_REAL_MAX, INTEGER_MIN, PROBABILITY_SLACK, Kind

TYPES = {Kind.CONDITION: "i1", Kind.INTEGER: "i64", Kind.NAME: "i64", Kind.REAL: "double"}
_REAL_INSTRUCTIONS = {"add": "fadd", "sub": "fsub", "mul": "fmul", "divide": "fdiv"}
_LIBRARY = {
    "sqrt": "llvm.sqrt.f64",
    "ln": "log",
    "power": "pow",
    **{name: name for name in ("exp", "expm1", "log10", "sin", "cos")},
}
_LAST_REAL_THAT_FITS = 2.0**63 - 1024  # the greatest double below 2^63


class Value(NamedTuple):
    register: str
    fault: str = "false"


class Instructions:
    """Writes instructions into a module. Each method returns the register, or the value, of its result."""

    def __init__(self, module: Module) -> None:
        self.module = module
        self._let = module.let

    def either(self, *flags: str) -> str:
        live = [flag for flag in dict.fromkeys(flags) if flag != "false"]
        if not live:
            return "false"
        return reduce(lambda a, b: self._let(f"or i1 {a}, {b}"), live)

    def both(self, a: str, b: str) -> str:
        return self._let(f"and i1 {a}, {b}")

    def select(self, test: str, a: str, b: str, kind: Kind) -> str:
        if a == b:
            return a
        return self._let(f"select i1 {test}, {TYPES[kind]} {a}, {TYPES[kind]} {b}")

    def compare(self, relation: str, kind: Kind, a: str, b: str) -> str:
        """False if a real is nan."""
        if kind is Kind.REAL:
            return self._let(f"fcmp o{relation} double {a}, {b}")
        signed = relation if relation in ("eq", "ne") else f"s{relation}"
        return self._let(f"icmp {signed} {TYPES[kind]} {a}, {b}")

    def is_negative(self, real: str) -> str:
        return self.compare("lt", Kind.REAL, real, "0.0")

    def is_outside(self, integer: str, low: str, span: str) -> str:
        """Whether it is outside low..low + span. Below `low` the difference wraps around to a large one."""
        offset = self._let(f"sub i64 {integer}, {low}")
        return self._let(f"icmp ugt i64 {offset}, {span}")

    def is_beyond(self, real: str, limit: float) -> str:
        """Whether its size passes the limit, or it is nan."""
        size = self.call("llvm.fabs.f64", real)
        return self._let(f"fcmp ugt double {size}, {real_literal(limit)}")

    def call(self, function: str, *reals: str) -> str:
        arguments = ", ".join(f"double {real}" for real in reals)
        return self._let(f"call double @{function}({arguments})")

    def total(self, reals: Sequence[str]) -> str:
        return reduce(lambda a, b: self._let(f"fadd double {a}, {b}"), reals)

    def finite(self, real: str) -> Value:
        """It faults if it is infinite or nan."""
        return Value(real, self.is_beyond(real, sys.float_info.max))

    def or_nan(self, real: Value) -> str:
        return self.select(real.fault, NAN, real.register, Kind.REAL)

    def convert(self, value: Value, have: Kind, want: Kind) -> Value:
        if TYPES[have] == TYPES[want]:
            return value
        if have is Kind.REAL:
            integer = self._integer(value.register, EXACT_REAL_MAX)
            return Value(integer.register, self.either(value.fault, integer.fault, self._is_fraction(value.register)))
        if have is not Kind.CONDITION:
            instruction = "sitofp"
        elif want is Kind.REAL:
            instruction = "uitofp"
        else:
            instruction = "zext"
        return Value(self._let(f"{instruction} {TYPES[have]} {value.register} to {TYPES[want]}"), value.fault)

    def choose(self, test: Value, then: Value, otherwise: Value, kind: Kind) -> Value:
        """`if`: only the fault of the chosen branch counts."""
        register = self.select(test.register, then.register, otherwise.register, kind)
        fault = self.select(test.register, then.fault, otherwise.fault, Kind.CONDITION)
        return Value(register, self.either(test.fault, fault))

    def connect(self, operator: str, left: Value, right: Value) -> Value:
        """`and` and `or`: a fault on the right counts only where the left does not decide."""
        if operator == "and":
            right_fault = self.select(left.register, right.fault, "false", Kind.CONDITION)
        else:
            right_fault = self.select(left.register, "false", right.fault, Kind.CONDITION)
        register = self._let(f"{operator} i1 {left.register}, {right.register}")
        return Value(register, self.either(left.fault, right_fault))

    def operate(self, operator: str, kind: Kind, *operands: Value) -> Value:
        """Any other operator, on operands of this kind."""
        registers = [operand.register for operand in operands]
        if operator == "not":
            result = Value(self._let(f"xor i1 {registers[0]}, true"))
        elif operator in COMPARISONS:
            result = Value(self.compare(operator, kind, *registers))
        elif operator in ("min", "max"):
            first, second = registers
            is_second = self.compare("lt" if operator == "min" else "gt", kind, second, first)
            result = Value(self.select(is_second, second, first, kind))
        elif kind is Kind.REAL:
            result = self._on_reals(operator, *registers)
        else:
            result = self._on_integers(operator, *registers)
        faults = [operand.fault for operand in operands]
        return Value(result.register, self.either(*faults, result.fault))

    def _on_integers(self, operator: str, a: str, b: str = "") -> Value:
        match operator:
            case "floor" | "ceil":
                return Value(a)
            case "neg":
                return self._checked("sub", "0", a)
            case "abs":
                negated = self._checked("sub", "0", a)
                is_kept = self.compare("ge", Kind.INTEGER, a, "0")
                return Value(self.select(is_kept, a, negated.register, Kind.INTEGER), negated.fault)
            case "div" | "mod":
                return self._divide_integers(operator, a, b)
            case "in_list":
                return Value("true", self.is_outside(a, "1", self._let(f"sub i64 {b}, 1")))
            case "in_steps":
                return Value("true", self.compare("eq", Kind.INTEGER, a, "0"))
        return self._checked(operator, a, b)

    def _checked(self, operator: str, a: str, b: str) -> Value:
        """`add`, `sub` or `mul`, which fault on overflow."""
        pair = self._let(f"call {{i64, i1}} @llvm.s{operator}.with.overflow.i64(i64 {a}, i64 {b})")
        result = self._let(f"extractvalue {{i64, i1}} {pair}, 0")
        overflows = self._let(f"extractvalue {{i64, i1}} {pair}, 1")
        return Value(result, overflows)

    def _divide_integers(self, operator: str, a: str, b: str) -> Value:
        """The language rounds a quotient down, and the processor towards zero."""
        by_zero = self.compare("eq", Kind.INTEGER, b, "0")
        is_least = self.compare("eq", Kind.INTEGER, a, str(INTEGER_MIN))
        overflows = self.both(is_least, self.compare("eq", Kind.INTEGER, b, "-1"))
        would_trap = self.either(by_zero, overflows)
        divisor = self.select(would_trap, "1", b, Kind.INTEGER)
        rest = self._let(f"srem i64 {a}, {divisor}")
        signs = self._let(f"xor i64 {rest}, {divisor}")
        signs_differ = self.compare("lt", Kind.INTEGER, signs, "0")
        is_rounded_up = self.both(signs_differ, self.compare("ne", Kind.INTEGER, rest, "0"))
        if operator == "mod":
            correction = self.select(is_rounded_up, divisor, "0", Kind.INTEGER)
            return Value(self._let(f"add i64 {rest}, {correction}"), by_zero)
        quotient = self._let(f"sdiv i64 {a}, {divisor}")
        correction = self.select(is_rounded_up, "-1", "0", Kind.INTEGER)
        return Value(self._let(f"add i64 {quotient}, {correction}"), would_trap)

    def _on_reals(self, operator: str, *operands: str) -> Value:
        if operator in _REAL_INSTRUCTIONS:
            a, b = operands
            return self.finite(self._let(f"{_REAL_INSTRUCTIONS[operator]} double {a}, {b}"))
        if operator in _LIBRARY:
            return self.finite(self.call(_LIBRARY[operator], *operands))
        match operator:
            case "neg":
                return Value(self._let(f"fneg double {operands[0]}"))
            case "abs":
                return Value(self.call("llvm.fabs.f64", *operands))
            case "floor" | "ceil":
                return self._rounded(operator, *operands)
            case "div" | "mod":
                return self._divide_reals(operator, *operands)
            case "binomial":
                return self._binomial(*operands)
            case "remainder":
                return self._remainder(operands)
        raise NotImplementedError(f"the operator '{operator}' has no machine code")

    def _integer(self, whole: str, limit: float) -> Value:
        """A whole real as an integer. It faults if its size passes the limit."""
        integer = self._let(f"call i64 @llvm.fptosi.sat.i64.f64(double {whole})")
        return Value(integer, self.is_beyond(whole, limit))

    def _is_fraction(self, real: str) -> str:
        floor = self.call("llvm.floor.f64", real)
        return self._let(f"fcmp une double {floor}, {real}")

    def _rounded(self, operator: str, real: str) -> Value:
        whole = self.call(f"llvm.{operator}.f64", real)
        integer = self._integer(whole, _LAST_REAL_THAT_FITS)
        is_least = self.compare("eq", Kind.REAL, whole, real_literal(INTEGER_MIN))  # fits, though its negation does not
        return Value(integer.register, self.select(is_least, "false", integer.fault, Kind.CONDITION))

    def _divide_reals(self, operator: str, a: str, b: str) -> Value:
        ratio = self._let(f"fdiv double {a}, {b}")
        floor = self.call("llvm.floor.f64", ratio)
        quotient = self._integer(floor, EXACT_REAL_MAX)
        fault = self.either(quotient.fault, self.is_beyond(a, EXACT_REAL_MAX))
        if operator == "div":
            return Value(quotient.register, fault)
        multiple = self._let(f"fmul double {b}, {floor}")
        rest = self.finite(self._let(f"fsub double {a}, {multiple}"))
        return Value(rest.register, self.either(fault, rest.fault))

    def _binomial(self, n: str, k: str) -> Value:
        result = self.finite(self.call("binomial", n, k))
        fault = self.either(self._is_fraction(n), self._is_fraction(k), self.is_negative(n), result.fault)
        return Value(result.register, fault)

    def _remainder(self, probabilities: Sequence[str]) -> Value:
        """The probability of `else`: what the others leave of 1."""
        rest = self._let(f"fsub double 1.0, {self.total(probabilities)}")
        is_left = self.compare("gt", Kind.REAL, rest, "0.0")
        is_exceeded = self.compare("lt", Kind.REAL, rest, real_literal(-PROBABILITY_SLACK))
        fault = self.either(is_exceeded, self.finite(rest).fault)
        return Value(self.select(is_left, rest, "0.0", Kind.REAL), fault)
