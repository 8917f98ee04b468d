"""Expressions as LLVM code that reads a packed state."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial, reduce

from asna.generation.layout import Layout
from asna.generation.native.instructions import TYPES, Instructions, Value
from asna.generation.native.module import Module, real_literal
from asna.generation.native.refinement import Refiner, law_function
from asna.model import expressions as ex
from asna.model.doubles import operands_of
from asna.model.expressions import Expression
from asna.model.laws import LawFunction
from asna.model.nodes import Input, Test
from asna.model.operators import FOLDED, Fault, Kind, whole
from asna.model.rounding import loses_digits
from asna.model.ties import may_tie

_SURE_FAULT = Value("0", "true")


@dataclass(frozen=True)
class Reference:
    """The component that a variable or an element names. For an element, which one shows only when the code runs."""

    module: Module
    candidates: Sequence[int]  # the indices of the components that it may be
    choice: str  # the position of the right one among them
    fault: str

    def look_up(self, fact_of: Callable[[int], int]) -> str:
        """A fact about the component, such as its word in the layout, from a function of its index."""
        return self.module.lookup([fact_of(index) for index in self.candidates], self.choice)


class Emitter:
    """Evaluates expressions in the packed state at the pointer `state`.

    One emitter serves one stretch of code in which that state does not change, and computes each expression once.
    The `shared` expressions are read from where `share` has put them.
    """

    def __init__(
        self, module: Module, layout: Layout, state: str, elapsed: str = "0.0", shared: Sequence[Expression] = ()
    ) -> None:
        self._module = module
        self._layout = layout
        self._state = state
        self._elapsed = elapsed
        self._shared = shared
        self._code = Instructions(module)
        self._refiner = Refiner(self._code, self.value)
        self._known: dict[Expression, Value] = {}

    def value(self, node: Expression, kind: Kind) -> Value:
        """Converted to this kind."""
        if node.value is not None:
            return self._constant(node, kind)
        if node not in self._known:
            self._known[node] = self._compute(node)
        return self._code.convert(self._known[node], node.kind, kind)

    def reference(self, node: Expression) -> Reference:
        """For a variable or an element of an array."""
        candidates = ex.indices(node)
        if isinstance(node, ex.Variable):
            return Reference(self._module, candidates, choice="0", fault="false")
        subscript = self.value(node.operands[0], Kind.INTEGER)
        is_outside = self._code.is_outside(subscript.register, "1", str(len(candidates) - 1))
        position = self._module.let(f"sub i64 {subscript.register}, 1")
        safe_position = self._code.select(is_outside, "0", position, Kind.INTEGER)
        return Reference(self._module, candidates, safe_position, self._code.either(subscript.fault, is_outside))

    def share(self, nodes: Sequence[Expression]) -> None:
        """Computes the values and their faults into two words each at `%shared`."""
        self._module.add(f"%shared = alloca i64, i64 {2 * len(nodes) + 1}")
        for position, node in enumerate(nodes):
            value = self.value(node, node.kind)
            value_word, fault_word = self._shared_words(position)
            self._module.store(value.register, value_word, 0, TYPES[node.kind])
            self._module.store(value.fault, fault_word, 0, "i1")

    def _shared_value(self, node: Expression) -> Value:
        value_word, fault_word = self._shared_words(self._shared.index(node))
        return Value(self._module.load(value_word, 0, TYPES[node.kind]), self._module.load(fault_word, 0, "i1"))

    def _shared_words(self, position: int) -> tuple[str, str]:
        return self._module.address("%shared", 2 * position), self._module.address("%shared", 2 * position + 1)

    def _constant(self, node: Expression, kind: Kind) -> Value:
        assert node.value is not None
        if node.kind is Kind.REAL and kind is not Kind.REAL and not _is_whole(node.value):
            return _SURE_FAULT
        ex.require_digits(node.value, node.error, node.place)
        number = float(node.value) if kind is Kind.REAL else int(node.value)
        if not node.reads & ex.PARAMETERS:
            return Value(real_literal(number) if kind is Kind.REAL else str(number))
        return Value(self._narrowed(self._module.datum(number), kind))

    def _narrowed(self, word: str, kind: Kind) -> str:
        """A condition is stored as a whole word, and computed with as one bit."""
        return self._module.let(f"trunc i64 {word} to i1") if kind is Kind.CONDITION else word

    def _compute(self, node: Expression) -> Value:
        if node in self._shared:
            return self._shared_value(node)
        if loses_digits(node):
            return self._refiner.refined(node)
        match node:
            case ex.Variable() | ex.Element():
                return self._read(node)
            case ex.Named():
                return self.value(node.operands[0], node.kind)
            case ex.Elapsed():
                return Value(self._elapsed)
            case Test():
                operands = [self._code.or_nan(self.value(operand, Kind.REAL)) for operand in node.operands]
                return Value(self._code.compare("ne", Kind.REAL, self._module.callback(node.function, operands), "0.0"))
            case Input():
                real = self._code.finite(self._module.load(self._state, node.index, "double"))
                if node.kind is Kind.CONDITION:
                    return Value(self._code.compare("ne", Kind.REAL, real.register, "0.0"), real.fault)
                return self._code.convert(real, Kind.REAL, node.kind)
            case LawFunction():
                argument = self.value(node.operands[0], Kind.REAL) if node.operands else Value("0.0")
                return law_function(self._code, node, argument)
        assert isinstance(node, ex.Operation)
        return self._refiner.decided(node) if may_tie(node) else self._operation(node)

    def _operation(self, node: ex.Operation) -> Value:
        kind = ex.operand_kind(node.operator, node.operands)
        if node.operator == "if":
            condition, then, otherwise = operands_of(node)
            test = self.value(condition, Kind.CONDITION)
            return self._code.choose(test, self.value(then, kind), self.value(otherwise, kind), kind)
        operands = [self.value(operand, kind) for operand in operands_of(node)]
        if node.operator in ("and", "or"):
            return reduce(partial(self._code.connect, node.operator), operands)
        operate = partial(self._code.operate, node.operator, kind)
        return reduce(operate, operands) if node.operator in FOLDED else operate(*operands)

    def _read(self, node: Expression) -> Value:
        let = self._module.let
        fields = self._layout.fields
        component = self.reference(node)
        word = self._module.load(self._state, component.look_up(lambda index: fields[index].word))
        shift = component.look_up(lambda index: fields[index].shift)
        mask = component.look_up(lambda index: fields[index].mask)
        low = component.look_up(lambda index: fields[index].low)
        shifted = let(f"lshr i64 {word}, {shift}")
        value = let(f"and i64 {shifted}, {mask}")
        if low != "0":
            value = let(f"add i64 {value}, {low}")
        return Value(self._narrowed(value, node.kind), component.fault)


def _is_whole(value: Fraction | float) -> bool:
    try:
        whole(value)
    except Fault:
        return False
    return True
