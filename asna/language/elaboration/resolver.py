"""Gives expressions their meaning: resolves names, checks kinds, and writes out sums."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from asna.language import syntax
from asna.language.elaboration import hints
from asna.language.elaboration.kinds import (
    checked_operation,
    labels_of,
    require_condition,
    require_number,
    require_strict_number,
    strict_operation,
)
from asna.language.elaboration.lookup import Lookup
from asna.language.elaboration.scope import Array, Context, Meaning, Scope, Values
from asna.language.vocabulary import FOLDS, LIST_TAKING
from asna.model import expressions as ex
from asna.model.doubles import rounded
from asna.model.evaluation import evaluator, known_value
from asna.model.expressions import ELAPSED, MEASURES, STATE, TIME, Expression
from asna.model.laws import Law
from asna.model.names import suggestion
from asna.model.operators import FUNCTIONS, OPERATORS, Kind
from asna.model.rounding import is_never_negative
from asna.model.tables import member_of
from asna.model.uncertainty import VALUE_FAMILIES
from asna.runtime import limits
from asna.runtime.errors import ModelError

CallReader = Callable[["Resolver", syntax.Call, Context], Meaning]

# What an expression may read beside parameters is given by these, or by the bits that they join.
NOTHING = 0
ANYTHING = STATE | ELAPSED | MEASURES | TIME

_MISPLACED = {
    STATE: ("this reads the state, but must be the same in every state", "use parameters and numbers only"),
    ELAPSED: ("elapsed has no value here", "use it in the probabilities of an after event's alternatives"),
    MEASURES: ("this is a result of the model, so it cannot stand here", hints.RESULT_IN_STATE),
    TIME: ("this reads the time, which has no value here", hints.TIME_MISPLACED),
}
_EMPTY_FOLDS = {"add": ex.ZERO, "mul": ex.ONE, "and": ex.TRUE, "or": ex.FALSE}


class Resolver:
    """`calls` has a reader for each function that is no operator."""

    def __init__(self, scope: Scope, lookup: Lookup, calls: Mapping[str, CallReader]) -> None:
        self.scope = scope
        self._lookup = lookup
        self._calls = calls
        self._depth = 0

    def meaning(self, node: syntax.Node, context: Context) -> Meaning:
        self.scope.charge(1, node.place)
        if self._depth >= limits.NESTING_DEPTH:
            raise ex.too_deep(node.place)
        self._depth += 1
        try:
            return self._meaning(node, context)
        finally:
            self._depth -= 1

    def expression(self, node: syntax.Node, context: Context, allowed: int = ANYTHING) -> Expression:
        """`allowed` is what it may read beside parameters."""
        return self.as_expression(self.meaning(node, context), node, allowed)

    def as_expression(self, meaning: Meaning, node: syntax.Node, allowed: int) -> Expression:
        """Refuses any other meaning of the node."""
        if isinstance(meaning, Values):
            remedy = "pick one member, as in x[1]; sum(i in 1..size(x): x[i]) adds them up"
            raise ModelError.at(node.place, "this is a list, not a value", remedy)
        if not isinstance(meaning, Expression):
            what = "a law" if isinstance(meaning, Law) else "a duration"
            raise ModelError.at(node.place, f"this is {what}, not a value", "take its mean(…), cdf(…) or the like")
        forbidden = meaning.reads & ~allowed
        for bit, (cause, remedy) in _MISPLACED.items():
            if forbidden & bit:
                raise ModelError.at(node.place, cause, remedy)
        return meaning

    def number(self, node: syntax.Node, context: Context, allowed: int) -> Expression:
        expression = self.expression(node, context, allowed)
        require_number(expression, node.place)
        return expression

    def condition(self, node: syntax.Node, context: Context, allowed: int = STATE) -> Expression:
        expression = self.expression(node, context.inner, allowed)
        require_condition(expression, node.place)
        return expression

    def fixed(self, node: syntax.Node, context: Context) -> Expression:
        """A number that has its value now."""
        expression = self.number(node, context.inner, NOTHING)
        known_value(expression)  # raises its fault, if it has one
        return expression

    def integer(self, node: syntax.Node, context: Context) -> int:
        expression = self.fixed(node, context)
        if expression.reads:
            self.scope.counts.append(expression)
        if isinstance(node, syntax.StrictOperation):
            integer_value(rounded(expression), node)  # it must be whole in doubles too
        return integer_value(expression, node)

    def size(self, node: syntax.Node, context: Context) -> int:
        """The number of members of a list or an array."""
        whole = self._lookup.array(node, context) if isinstance(node, syntax.Name) else self.meaning(node, context)
        if not isinstance(whole, Array | Values):
            raise ModelError.at(node.place, "this is no list", "give size the name of a list or an array")
        return len(whole.members)

    def value_for(
        self, component: str, labels: frozenset[int], node: syntax.Node, context: Context, allowed: int
    ) -> Expression:
        """A value for a component that takes the named values `labels`, or numbers if there are none."""
        if not labels:
            return self.number(node, context, allowed)
        value = self.expression(node, context.expecting(labels), allowed)
        if labels_of(value).isdisjoint(labels):
            remedy = f"its values are {self.scope.label_names(labels)}"
            raise ModelError.at(node.place, f"this is not a value of '{component}'", remedy)
        return value

    def bindings(self, binders: Sequence[syntax.Binder], context: Context) -> Iterator[Context]:
        """A context for each choice of the indices. A range may depend on the indices before it."""
        if not binders:
            yield context
            return
        binder, *later = binders
        low = self.integer(binder.span.low, context)
        high = self.integer(binder.span.high, context)
        self.scope.require_room(high - low, binder.place)
        for index in range(low, high + 1):
            self.scope.charge(1, binder.place)
            yield from self.bindings(later, replace(context, bound={**context.bound, binder.name: index}))

    def _meaning(self, node: syntax.Node, context: Context) -> Meaning:
        match node:
            case syntax.Literal():
                return ex.constant(node.value, node.place)
            case syntax.Name():
                return self._lookup.name(node, context)
            case syntax.Index():
                return self._element(node, context)
            case syntax.Operation():
                return self._operation(node, context)
            case syntax.JointRate():
                return self._joint_rate(node, context)
            case syntax.Selection():
                return self._selected(node, context)
            case syntax.Call():
                return self._call(node, context)
            case syntax.Fold():
                return self._fold(node, context)
            case syntax.Listing():
                return Values(tuple(self.scope.each(partial(self.fixed, context=context), node.members)))
            case syntax.Pair():
                raise ModelError.at(node.place, f"'{node.joint}' cannot stand in this function", "see its arguments")
            case syntax.Member():
                raise ModelError.at(node.place, "a situation is not a value", "use it in throughput(…) or count(…)")
        raise ModelError.at(node.place, "a quoted text is not a value", "write names without quotes")

    def _element(self, node: syntax.Index, context: Context) -> Expression:
        array = self._lookup.array(node, context)
        if len(node.subscripts) > 1:
            raise ModelError.at(node.place, "an array has one index", "number a table row by row: V[(i - 1) * n + j]")
        if isinstance(array, Values):
            return self._member(array, node, context)
        members = array.members
        subscript = self.number(node.subscripts[0], context.inner, STATE)
        index = subscript.value
        if index is not None and index % 1 == 0 and 1 <= index <= len(members):
            return members[int(index) - 1]
        # Any other index is an error only where it is reached: `i > 1 and up[i - 1] = 0` is fine for i = 1.
        first = members[0]
        return ex.Element(
            kind=first.kind,
            name=node.name,
            first=first.index,
            length=len(members),
            labels=first.labels,
            is_signed=first.is_signed,
            **ex.inherited([subscript], node.place, reads=STATE),
        )

    def _member(self, values: Values, node: syntax.Index, context: Context) -> Expression:
        [written] = node.subscripts
        subscript = self.number(written, context.inner, STATE | ELAPSED | TIME)
        if subscript.value is not None:
            index = self.integer(written, context)
            if 1 <= index <= len(values.members):
                return values.members[index - 1]
            subscript = ex.constant(index)  # as in an array, it is an error only where it is reached
        elif subscript.kind is Kind.REAL:
            raise ModelError.at(written.place, "this index may be no integer", "use div, floor or ceil")
        self.scope.charge(len(values.members), node.place)
        return member_of(values.members, subscript, node.place)

    def _operation(self, node: syntax.Operation, context: Context) -> Expression:
        if node.operator in ("eq", "ne"):
            operands = self._compared(*node.operands, context=context)
        else:
            inner = context if node.operator == "if" else context.expecting()  # only `if` passes a named value on
            operands = self.scope.each(partial(self.expression, context=inner), node.operands)
        if isinstance(node, syntax.StrictOperation):
            return strict_operation(node, operands)
        return checked_operation(node.operator, operands, node.operands, node.place)

    def _joint_rate(self, node: syntax.JointRate, context: Context) -> Expression:
        """Where a factor is negative, the rate is that factor, so that it is refused as any negative rate is."""
        factors = self.scope.each(partial(self.expression, context=context), node.factors)
        for factor, written in zip(factors, node.factors, strict=True):
            require_strict_number(factor, written.place)
        if len(factors) == 1:
            return factors[0]
        product = ex.apply("mul", *factors, place=node.place)
        suspects = [factor for factor in factors if not is_never_negative(factor)]
        not_surely_positive = [factor for factor in factors if factor.value is None or factor.value <= 0]
        if not suspects or len(not_surely_positive) == 1:  # then the product shows the sign
            return product
        least = ex.apply("min", *suspects) if len(suspects) > 1 else suspects[0]
        return ex.apply("if", ex.apply("lt", least, ex.ZERO), least, product, place=node.place)

    def _selected(self, node: syntax.Selection, context: Context) -> Meaning:
        require_strict_number(self.expression(node.number, context), node.number.place)
        number = self.integer(node.number, context)
        if not 1 <= number <= len(node.options):
            remedy = f"it has {len(node.options)}, and they count from 1"
            raise ModelError.at(node.number.place, f"the model has no {node.noun} {number}", remedy)
        return self.meaning(node.options[number - 1], context)

    def _compared(self, left: syntax.Node, right: syntax.Node, *, context: Context) -> list[Expression]:
        """One side says which named values the other may be, so a value may share its name with something else."""
        is_reversed = self._may_be_label(left)
        first, second = (right, left) if is_reversed else (left, right)
        known = self.expression(first, context.expecting())
        other = self.expression(second, context.expecting(labels_of(known)))
        return [other, known] if is_reversed else [known, other]

    def _may_be_label(self, node: syntax.Node) -> bool:
        if not isinstance(node, syntax.Name) or node.name not in self.scope.codes:
            return False
        return not isinstance(self.scope.values.get(node.name), syntax.Component)

    def _call(self, node: syntax.Call, context: Context) -> Meaning:
        function = node.function.lower()
        if function in self._calls:
            return self._calls[function](self, node, context)
        if function not in FUNCTIONS:
            raise self._unknown_function(node)
        if arity := OPERATORS[function].arity:
            check_arity(node, arity, arity)
        else:
            check_arity(node, 1, len(node.arguments))
        return self._operation(syntax.Operation(node.place, function, node.arguments), context)

    def _unknown_function(self, node: syntax.Call) -> ModelError:
        function = node.function.lower()
        if function in FOLDS:
            return ModelError.at(node.place, f"{function} runs over a range", f"write {function}(i in 1..n: …)")
        if node.function in self.scope.values:
            remedy = f"write {node.function} * (…) for a product, and {node.function}[…] for a member of an array"
        elif function in VALUE_FAMILIES:
            remedy = "it is no law of a duration, and can only stand alone after the ~ of a parameter"
        elif function in hints.FOR_FUNCTIONS:
            remedy = hints.FOR_FUNCTIONS[function]
        else:
            remedy = suggestion(function, LIST_TAKING) or "see the language reference"
        return ModelError.at(node.place, f"unknown function '{node.function}'", remedy)

    def _fold(self, node: syntax.Fold, context: Context) -> Expression:
        operator = FOLDS.get(node.function.lower())
        if operator is None:
            raise ModelError.at(node.place, f"'{node.function}' takes no range", "use sum, product, all or any")
        terms = [self.expression(node.body, inner) for inner in self.bindings(node.binders, context)]
        if not terms:
            return _EMPTY_FOLDS[operator]
        return checked_operation(operator, terms, [node.body] * len(terms), node.place)


def integer_value(expression: Expression, node: syntax.Node) -> int:
    """The value of an expression that reads no state. One that is not whole is an error at the node."""
    compute = evaluator(expression, Kind.INTEGER, node.place)
    return int(compute(()))


def check_arity(call: syntax.Call, least: int, most: int) -> None:
    given = len(call.arguments)
    if least <= given <= most:
        return
    wanted = f"{least} to {most}" if most > least else str(least)
    noun = "argument" if wanted == "1" else "arguments"
    if given < least:
        remedy = "add what is missing"
    else:
        remedy = "a comma here separates arguments, so write decimals with a point"
    raise ModelError.at(call.place, f"{call.function} takes {wanted} {noun}, not {given}", remedy)
