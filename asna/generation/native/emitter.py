"""Expressions as LLVM instructions.

The code has no branches. Each value comes with a flag that says whether the interpreter would have raised an error
on the way to it, so an operand that `and`, `or` or `if` does not need is computed harmlessly and its flag ignored.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import NamedTuple

from asna.generation.layout import Layout
from asna.generation.native.module import Module, integer_literal, real_literal
from asna.model import expressions as ex
from asna.model.distributions import statistic, statistic_error
from asna.model.expressions import Expression
from asna.model.laws import LawFunction
from asna.model.operators import (
    COMPARISONS,
    EXACT_REAL_MAX,
    FOLDED,
    INTEGER_MIN,
    PROBABILITY_SLACK,
    Fault,
    Kind,
    whole,
)
from asna.model.rounding import Bounded, constant_error, error_of, is_input, loses_digits, refinement

TYPES = {Kind.CONDITION: "i1", Kind.INTEGER: "i64", Kind.NAME: "i64", Kind.REAL: "double"}
_LIBRARY = {"sqrt": "llvm.sqrt.f64", "exp": "exp", "expm1": "expm1", "ln": "log", "log10": "log10", "power": "pow"}
_REAL_INSTRUCTIONS = {"add": "fadd", "sub": "fsub", "mul": "fmul", "divide": "fdiv"}
_NAN = "0x7FF8000000000000"
_DRAWN_ERROR = 1e-13  # absolute. Compiled code reads `elapsed` only to draw an alternative, which this cannot bias


class Value(NamedTuple):
    register: str
    fault: str = "false"


@dataclass(frozen=True)
class _Double:
    """A register on which Python's arithmetic writes instructions."""

    module: Module
    register: str

    def _with(self, instruction: str, other: _Double | float) -> _Double:
        operand = other.register if isinstance(other, _Double) else real_literal(other)
        return _Double(self.module, self.module.let(f"{instruction} double {self.register}, {operand}"))

    def _call(self, function: str) -> _Double:
        return _Double(self.module, self.module.let(f"call double @{function}(double {self.register})"))

    def __add__(self, other: _Double | float) -> _Double:
        return self._with("fadd", other)

    def __sub__(self, other: _Double | float) -> _Double:
        return self._with("fsub", other)

    def __mul__(self, other: _Double | float) -> _Double:
        return self._with("fmul", other)

    def __truediv__(self, other: _Double | float) -> _Double:
        return self._with("fdiv", other)

    def __abs__(self) -> _Double:
        return self._call("llvm.fabs.f64")

    def log(self) -> _Double:
        return self._call("log")


class _BoundedValue(NamedTuple):
    value: Value
    error: str


class Emitter:
    """Evaluates expressions in the packed state at the pointer `state`. One emitter serves one stretch of code in
    which that state does not change. The `shared` expressions are read from where `share` has put them."""

    def __init__(
        self, module: Module, layout: Layout, state: str, elapsed: str = "0.0", shared: Sequence[Expression] = ()
    ) -> None:
        self.module, self.layout, self.state, self.elapsed = module, layout, state, elapsed
        self.let = module.let
        self._known: dict[object, Value] = {}
        self._bounds: dict[Expression, _BoundedValue] = {}
        self._shared = shared

    def share(self, nodes: Sequence[Expression]) -> None:
        """Computes the values and their faults into two words each at `%shared`."""
        self.module.add(f"%shared = alloca i64, i64 {2 * len(nodes) + 1}")
        for k, node in enumerate(nodes):
            value = self.value(node, node.kind)
            self.module.store(value.register, self.module.address("%shared", 2 * k), 0, TYPES[node.kind])
            self.module.store(value.fault, self.module.address("%shared", 2 * k + 1), 0, "i1")

    def value(self, node: Expression, kind: Kind) -> Value:
        if node.value is not None:
            fits = node.kind is not Kind.REAL or kind is Kind.REAL or _is_whole(node)
            return Value(self._constant(node, kind)) if fits else Value("0", "true")
        if node not in self._known:
            self._known[node] = self._compute(node)
        return self._convert(self._known[node], node.kind, kind)

    def either(self, *flags: str) -> str:
        live = [flag for flag in dict.fromkeys(flags) if flag != "false"]
        return reduce(lambda a, b: self.let(f"or i1 {a}, {b}"), live) if live else "false"

    def outside(self, register: str, low: str, span: str) -> str:
        """Whether an integer is outside low..low + span."""
        return self.let(f"icmp ugt i64 {self.let(f'sub i64 {register}, {low}')}, {span}")

    def member(self, reference: Expression) -> tuple[Callable[[Callable[[int], int]], str], str]:
        """For a variable or an element: a way to look up any property of its component by index, and a fault flag."""
        candidates = ex.indices(reference)
        if isinstance(reference, ex.Variable):
            return lambda of: integer_literal(of(candidates[0])), "false"
        subscript = self.value(reference.operands[0], Kind.INTEGER)
        wrong = self.outside(subscript.register, "1", str(len(candidates) - 1))
        safe = self.let(f"select i1 {wrong}, i64 0, i64 {self.let(f'sub i64 {subscript.register}, 1')}")
        return lambda of: self.module.lookup([of(i) for i in candidates], safe), self.either(subscript.fault, wrong)

    def _constant(self, node: Expression, kind: Kind) -> str:
        assert node.value is not None
        ex.require_digits(node.value, node.error, node.place)
        value = float(node.value) if kind is Kind.REAL else int(node.value)
        if not node.reads & ex.PARAMETERS:
            return real_literal(value) if kind is Kind.REAL else str(value)
        datum = self.module.datum(value)
        return self.let(f"trunc i64 {datum} to i1") if kind is Kind.CONDITION else datum

    def _convert(self, value: Value, have: Kind, want: Kind) -> Value:
        if TYPES[have] == TYPES[want]:
            return value
        if have is Kind.REAL:
            floor = self.let(f"call double @llvm.floor.f64(double {value.register})")
            integer = self._integer(floor, EXACT_REAL_MAX)
            broken = self.let(f"fcmp une double {floor}, {value.register}")
            return Value(integer.register, self.either(value.fault, integer.fault, broken))
        instruction = "sitofp" if have is not Kind.CONDITION else "uitofp" if want is Kind.REAL else "zext"
        return Value(self.let(f"{instruction} {TYPES[have]} {value.register} to {TYPES[want]}"), value.fault)

    def _beyond(self, real: str, limit: float) -> str:
        return self.let(
            f"fcmp ugt double {self.let(f'call double @llvm.fabs.f64(double {real})')}, {real_literal(limit)}"
        )

    def _finite(self, real: str) -> Value:
        return Value(real, self._beyond(real, 1.7976931348623157e308))

    def _integer(self, real: str, limit: float) -> Value:
        return Value(self.let(f"call i64 @llvm.fptosi.sat.i64.f64(double {real})"), self._beyond(real, limit))

    def _compute(self, node: Expression) -> Value:
        if node in self._shared:
            value, fault = (self.module.address("%shared", 2 * self._shared.index(node) + k) for k in (0, 1))
            return Value(self.module.load(value, 0, TYPES[node.kind]), self.module.load(fault, 0, "i1"))
        if loses_digits(node):
            return self._refined(node)
        match node:
            case ex.Variable() | ex.Element():
                return self._read(node)
            case ex.Named():
                return self.value(node.operands[0], node.kind)
            case ex.Elapsed():
                return Value(self.elapsed)
            case LawFunction():
                argument = self.value(node.operands[0], Kind.REAL) if node.operands else Value("0.0")
                return self._law_function(node, argument)
        assert isinstance(node, ex.Operation)
        kind = ex.operand_kind(node.operator, node.operands)
        if node.operator == "if":
            test = self.value(node.operands[0], Kind.CONDITION)
            return self._choice(test, self.value(node.operands[1], kind), self.value(node.operands[2], kind), kind)
        operands = [self.value(operand, kind) for operand in node.operands]
        if node.operator in ("and", "or"):
            return reduce(partial(self._connect, node.operator), operands)
        operate = partial(self._operate, node.operator, kind)
        return reduce(operate, operands) if node.operator in FOLDED else operate(*operands)

    def _law_function(self, node: LawFunction, argument: Value) -> Value:
        function = partial(statistic, node.law.distribution, node.function)
        result = self._finite(self.module.callback(function, [argument.register]))
        return Value(result.register, self.either(argument.fault, result.fault))

    def _refined(self, root: Expression) -> Value:
        """Computes in doubles, and calls back for more digits where those lost too many or met a fault."""
        precise = refinement(root)
        (value, fault), error = self._bounded(root)
        allowed = precise.allowed_error(_Double(self.module, value))
        if root.reads & ex.ELAPSED:
            is_positive = self._compare("ge", Kind.REAL, value, "0.0")
            allowed += _Double(self.module, self._select(is_positive, real_literal(_DRAWN_ERROR), "0.0", Kind.REAL))
        is_doubtful = self.either(fault, self.let(f"fcmp ugt double {error}, {allowed.register}"))
        given = [self.value(node, Kind.REAL) for node in precise.inputs]
        inputs = [self._select(known.fault, _NAN, known.register, Kind.REAL) for known in given]
        return self._finite(self.module.callback(precise.value, inputs, is_doubtful, value))

    def _bounded(self, node: Expression) -> _BoundedValue:
        if node not in self._bounds:
            self._bounds[node] = self._compute_bounded(node)
        return self._bounds[node]

    def _compute_bounded(self, node: Expression) -> _BoundedValue:
        if node.value is not None:
            number = self.module.datum if node.reads & ex.PARAMETERS else real_literal
            return _BoundedValue(Value(number(float(node.value))), number(constant_error(node)))
        if is_input(node):
            return _BoundedValue(self.value(node, Kind.REAL), "0.0")
        operands = [self._bounded(operand) for operand in node.operands]
        if isinstance(node, ex.Named):
            return operands[0]
        if isinstance(node, LawFunction):
            time, doubt = operands[0] if operands else (Value("0.0"), "0.0")
            value = self._law_function(node, time)
            error = partial(statistic_error, node.law.distribution, node.function)
            return _BoundedValue(value, self.module.callback(error, [time.register, doubt, value.register]))
        assert isinstance(node, ex.Operation)
        if node.operator == "if":
            test = self.value(node.operands[0], Kind.CONDITION)
            _, then, otherwise = operands
            chosen = self._choice(test, then.value, otherwise.value, Kind.REAL)
            return _BoundedValue(chosen, self._select(test.register, then.error, otherwise.error, Kind.REAL))
        operate = partial(self._operate_bounded, node.operator)
        return reduce(operate, operands) if node.operator in FOLDED else operate(*operands)

    def _operate_bounded(self, operator: str, *operands: _BoundedValue) -> _BoundedValue:
        value = self._operate(operator, Kind.REAL, *(operand.value for operand in operands))
        double = partial(_Double, self.module)
        given = [Bounded(double(operand.value.register), double(operand.error)) for operand in operands]
        return _BoundedValue(value, error_of(operator, double(value.register), given, _Double.log).register)

    def _read(self, node: Expression) -> Value:
        fields = self.layout.fields
        of, fault = self.member(node)
        word = self.module.load(self.state, of(lambda i: fields[i].word))
        shifted = self.let(f"lshr i64 {word}, {of(lambda i: fields[i].shift)}")
        bits = self.let(f"and i64 {shifted}, {of(lambda i: fields[i].mask)}")
        low = of(lambda i: fields[i].low)
        value = bits if low == "0" else self.let(f"add i64 {bits}, {low}")
        return Value(self.let(f"trunc i64 {value} to i1") if node.kind is Kind.CONDITION else value, fault)

    def _select(self, test: str, a: str, b: str, kind: Kind) -> str:
        return a if a == b else self.let(f"select i1 {test}, {TYPES[kind]} {a}, {TYPES[kind]} {b}")

    def _choice(self, test: Value, then: Value, otherwise: Value, kind: Kind) -> Value:
        fault = self._select(test.register, then.fault, otherwise.fault, Kind.CONDITION)
        return Value(
            self._select(test.register, then.register, otherwise.register, kind), self.either(test.fault, fault)
        )

    def _connect(self, operator: str, left: Value, right: Value) -> Value:
        faults = (right.fault, "false") if operator == "and" else ("false", right.fault)
        fault = self.either(left.fault, self._select(left.register, *faults, Kind.CONDITION))
        return Value(self.let(f"{operator} i1 {left.register}, {right.register}"), fault)

    def _operate(self, operator: str, kind: Kind, *operands: Value) -> Value:
        registers = [operand.register for operand in operands]
        if operator == "not":
            result = Value(self.let(f"xor i1 {registers[0]}, true"))
        elif operator in COMPARISONS:
            result = Value(self._compare(operator, kind, *registers))
        elif operator in ("min", "max"):
            better = self._compare("lt" if operator == "min" else "gt", kind, *reversed(registers))
            result = Value(self._select(better, registers[1], registers[0], kind))
        else:
            result = self._real(operator, *registers) if kind is Kind.REAL else self._whole(operator, *registers)
        return Value(result.register, self.either(*(operand.fault for operand in operands), result.fault))

    def _compare(self, relation: str, kind: Kind, a: str, b: str) -> str:
        test = f"fcmp o{relation}" if kind is Kind.REAL else f"icmp {'' if relation in ('eq', 'ne') else 's'}{relation}"
        return self.let(f"{test} {TYPES[kind]} {a}, {b}")

    def _whole(self, operator: str, a: str, b: str = "") -> Value:
        if operator in ("floor", "ceil"):
            return Value(a)
        if operator in ("neg", "abs"):
            negated = self._whole("sub", "0", a)
            keep = self._compare("ge", Kind.INTEGER, a, "0") if operator == "abs" else "false"
            return Value(self._select(keep, a, negated.register, Kind.INTEGER), negated.fault)
        if operator in ("div", "mod"):
            return self._floored(operator, a, b)
        pair = self.let(f"call {{i64, i1}} @llvm.s{operator}.with.overflow.i64(i64 {a}, i64 {b})")
        return Value(*(self.let(f"extractvalue {{i64, i1}} {pair}, {i}") for i in (0, 1)))

    def _floored(self, operator: str, a: str, b: str) -> Value:
        compare = partial(self._compare, kind=Kind.INTEGER)
        by_zero = compare("eq", a=b, b="0")
        wraps = self.let(f"and i1 {compare('eq', a=a, b=str(INTEGER_MIN))}, {compare('eq', a=b, b='-1')}")
        unsafe = self.either(by_zero, wraps)
        divisor = self._select(unsafe, "1", b, Kind.INTEGER)
        rest = self.let(f"srem i64 {a}, {divisor}")
        signs_differ = compare("lt", a=self.let(f"xor i64 {rest}, {divisor}"), b="0")
        truncated = self.let(f"and i1 {signs_differ}, {compare('ne', a=rest, b='0')}")
        if operator == "mod":
            return Value(self.let(f"add i64 {rest}, {self._select(truncated, divisor, '0', Kind.INTEGER)}"), by_zero)
        quotient = self.let(f"sdiv i64 {a}, {divisor}")
        return Value(self.let(f"add i64 {quotient}, {self.let(f'sext i1 {truncated} to i64')}"), unsafe)

    def _real(self, operator: str, *operands: str) -> Value:
        a, arguments = operands[0], ", ".join(f"double {operand}" for operand in operands)
        if operator in _REAL_INSTRUCTIONS:
            return self._finite(self.let(f"{_REAL_INSTRUCTIONS[operator]} double {a}, {operands[1]}"))
        if operator in _LIBRARY:
            return self._finite(self.let(f"call double @{_LIBRARY[operator]}({arguments})"))
        if operator in ("neg", "abs"):
            return Value(
                self.let(f"fneg double {a}" if operator == "neg" else f"call double @llvm.fabs.f64({arguments})")
            )
        if operator in ("floor", "ceil"):
            rounded = self.let(f"call double @llvm.{operator}.f64({arguments})")
            result = self._integer(rounded, 2.0**63 - 1024)
            least = self._compare("eq", Kind.REAL, rounded, real_literal(INTEGER_MIN))
            return Value(result.register, self._select(least, "false", result.fault, Kind.CONDITION))
        if operator == "binomial":
            return self._binomial(*operands)
        return self._remainder(operands) if operator == "remainder" else self._floored_real(operator, *operands)

    def _floored_real(self, operator: str, a: str, b: str) -> Value:
        floor = self.let(f"call double @llvm.floor.f64(double {self.let(f'fdiv double {a}, {b}')})")
        quotient = self._integer(floor, EXACT_REAL_MAX)
        result = quotient
        if operator == "mod":
            result = self._finite(self.let(f"fsub double {a}, {self.let(f'fmul double {b}, {floor}')}"))
        return Value(result.register, self.either(quotient.fault, result.fault, self._beyond(a, EXACT_REAL_MAX)))

    def _binomial(self, n: str, k: str) -> Value:
        broken = (
            self.let(f"fcmp une double {x}, {self.let(f'call double @llvm.floor.f64(double {x})')}") for x in (n, k)
        )
        result = self._finite(self.let(f"call double @binomial(double {n}, double {k})"))
        return Value(result.register, self.either(*broken, self._compare("lt", Kind.REAL, n, "0.0"), result.fault))

    def _remainder(self, probabilities: tuple[str, ...]) -> Value:
        rest = self.let(f"fsub double 1.0, {reduce(lambda a, b: self.let(f'fadd double {a}, {b}'), probabilities)}")
        left = self._compare("gt", Kind.REAL, rest, "0.0")
        excess = self._compare("lt", Kind.REAL, rest, real_literal(-PROBABILITY_SLACK))
        return Value(self._select(left, rest, "0.0", Kind.REAL), self.either(excess, self._finite(rest).fault))


def _is_whole(node: Expression) -> bool:
    try:
        whole(node.value)
    except Fault:
        return False
    return True
