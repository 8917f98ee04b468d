"""Expressions, laws and rules written out again in the model language."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction

from asna.model import expressions as ex
from asna.model.automaton import Assignment
from asna.model.calendars import Calendar
from asna.model.distributions import FAMILIES
from asna.model.expressions import ONE, TRUE, Expression, Operation
from asna.model.laws import Law, LawFunction
from asna.model.measures import At, Duration, Interval, Reach, Reward, Statistic, Stay, Waiting
from asna.model.operators import CHECKS, COMPARISONS, OPERATORS, Kind, Number, Precedence
from asna.model.tables import is_table, table_in
from asna.model.uncertainty import VALUE_FAMILIES, ValueLaw

_TYPESET = {"mul": "·", "divide": "/", "ne": " ≠ ", "le": " ≤ ", "ge": " ≥ ", "sub": " − "}


def number_text(value: Number) -> str:
    """The shortest text that reads back as the value."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return str(value)
    text = repr(float(value))
    if isinstance(value, Fraction) and Fraction(text) != value:
        return _fraction_text(value)
    return text.removesuffix(".0").replace("e-0", "e-").replace("e+", "e")


def _fraction_text(value: Fraction) -> str:
    decimal = Decimal(value.numerator) / value.denominator
    if Fraction(decimal) == value:
        return str(decimal).lower()
    return f"({value.numerator}/{value.denominator})"


class Notation:
    """Writes valid model text. `typeset` uses · ≤ ≠, `inline` writes out `let` names, `rename` maps other names."""

    def __init__(self, typeset: bool = False, inline: bool = False, rename: Callable[[str], str] = str) -> None:
        self.typeset = typeset
        self.inline = inline
        self.rename = rename

    def expression(self, node: Expression, above: int = Precedence.IF) -> str:
        """`above` is the least precedence that needs no brackets here."""
        match node:
            case ex.Constant():
                return self._constant(node, above)
            case ex.Named() if self.inline:
                return self.expression(node.body, above)
            case ex.Named() | ex.Parameter() | ex.Variable():
                return self.rename(node.name)
            case ex.Element():
                return f"{self.rename(node.name)}[{self.expression(node.subscript)}]"
            case ex.Elapsed():
                return "elapsed"
            case ex.Time():
                return "time"
            case LawFunction():
                return self._call(node.function, self.law(node.law), *node.operands)
            case Operation():
                return self._operation(node, above)
            case At():
                return self._call("at", node.body, node.moment or "inf")
            case Reach():
                return f"(1 - {self._reach(node)})" if node.negated else self._reach(node)
            case Statistic():
                return self._statistic(node)
        assert isinstance(node, Reward)
        return self._reward(node)

    def clause(self, node: Expression) -> str:
        """An expression that a keyword or a colon will follow, so that an `if` needs brackets."""
        return self.expression(node, Precedence.OR)

    def law(self, law: Law) -> str:
        if not self.inline and (law.name or law.written):
            return law.name or law.written
        if law.family == "mixture":
            branches = zip(law.arguments, law.parts, strict=True)
            return self._call("mixture", *(f"{self.clause(share)}: {self.law(part)}" for share, part in branches))
        if law.family == "erlang":
            order, rate = law.arguments
            if order.value == 1:
                return f"exponential(rate = {self.expression(rate)})"
        if law.family == "residual":
            return self._call("residual", *map(self.law, law.parts))
        texts = [self.expression(argument) for argument in law.arguments]
        for k, argument in enumerate(FAMILIES[law.family].arguments):
            texts[k] = argument.show(texts[k])
        return self._call(law.family, *texts)

    def law_of_value(self, law: Law | ValueLaw) -> str:
        if isinstance(law, Law):
            return self.law(law)
        pairs = zip(VALUE_FAMILIES[law.family].arguments, law.arguments, strict=True)
        return self._call(law.family, *(argument.show(self.expression(value)) for argument, value in pairs))

    def duration(self, duration: Duration) -> str:
        if isinstance(duration, Stay):
            return self._call("stay", duration.inside)
        if isinstance(duration, Waiting):
            leaving = [f"leaving = {self.rename(duration.leaving.text)}"] if duration.leaving else []
            return self._call("waiting_time", self.rename(duration.arrivals.text), duration.queue, *leaving)
        counting = "" if duration.counting is TRUE else f" while {self.expression(duration.counting)}"
        if isinstance(duration, Interval):
            return f"interval({self.rename(duration.completions.text)}{counting})"
        return f"time_to({self.expression(duration.goal)}{counting})"

    def calendar(self, calendar: Calendar) -> str:
        if calendar.interval is None:
            return f"at [{', '.join(map(self.expression, calendar.times))}]"
        [first] = calendar.times
        start = "" if first is calendar.interval else f" from {self.clause(first)}"
        return f"every {self.clause(calendar.interval)}{start}"

    def assignments(self, assignments: Sequence[Assignment]) -> str:
        rules = [f"{self._side(rule.targets)} := {self._side(rule.values)}" for rule in assignments]
        return "; ".join(rules) or "skip"

    def _side(self, expressions: Sequence[Expression]) -> str:
        listed = ", ".join(map(self.expression, expressions))
        return listed if len(expressions) == 1 else f"({listed})"

    def _call(self, function: str, *arguments: Expression | str) -> str:
        texts = [argument if isinstance(argument, str) else self.expression(argument) for argument in arguments]
        return f"{function}({', '.join(texts)})"

    def _constant(self, node: ex.Constant, above: int) -> str:
        assert node.value is not None
        text = self.rename(node.label) if node.label else number_text(node.value)
        return f"({text})" if node.value < 0 and above > Precedence.SUM else text

    def _operation(self, node: Operation, above: int) -> str:
        entry = OPERATORS[node.operator]
        match node:
            case Operation(operator="pi"):
                return "pi"
            case Operation(operator="if") if is_table(node):
                return self._table(node, above)
            case Operation(operator="remainder"):
                return self.expression(ex.apply("sub", ONE, ex.total(node.operands)), above)
            case Operation(operator="neg", operands=(Operation(operator="expm1", operands=(exponent,)),)):
                text = f"1 - {self._call('exp', exponent)}"
                return f"({text})" if above > Precedence.SUM else text
        if node.operator in CHECKS:
            return "true"
        if entry.precedence is Precedence.CALL:
            return self._call(entry.symbol, *node.operands)
        text = self._unbracketed(node.operator, node.operands)
        return f"({text})" if above > entry.precedence else text

    def _table(self, node: Operation, above: int) -> str:
        table = None if self.inline else table_in(node)
        if table is None:
            return self.expression(node.operands[1], above)
        if table.name:
            return f"{self.rename(table.name)}[{self.expression(table.subject)}]"
        pairs = zip(table.thresholds, table.values, strict=True)
        steps = (f"{self.clause(threshold)}: {self.expression(value)}" for threshold, value in pairs)
        return self._call("steps", table.subject, *steps)

    def _unbracketed(self, operator: str, operands: Sequence[Expression]) -> str:
        if operator == "if":
            test, then, otherwise = operands
            return f"if {self.clause(test)} then {self.clause(then)} else {self.expression(otherwise)}"
        first, *others = operands
        if operator in ("not", "neg"):
            sign = "not " if operator == "not" else "-"
            return sign + self.expression(first, Precedence.POWER)
        level = OPERATORS[operator].precedence
        groups_leftwards = operator != "power" and operator not in COMPARISONS
        first_level = level if groups_leftwards else level + 1
        later_level = level if operator in ("and", "or") else level + 1
        texts = [self.expression(first, first_level)]
        texts += [self.expression(operand, later_level) for operand in others]
        return self._sign(operator).join(texts)

    def _sign(self, operator: str) -> str:
        if operator == "power":
            return "^"
        if self.typeset and operator in _TYPESET:
            return _TYPESET[operator]
        return f" {OPERATORS[operator].symbol} "

    def _reach(self, node: Reach) -> str:
        match node.hold:
            case Operation(operator="not", operands=(rival,)) if not node.window:
                return f"P({self.expression(node.goal)} before {self.expression(rival)})"
        window: list[Expression | str] = list(node.window)
        if len(window) == 1:
            window.append("inf")
        return self._call("P", f"{self.expression(node.hold)} until {self.expression(node.goal)}", *window)

    def _statistic(self, node: Statistic) -> str:
        subject = self.law(node.subject) if isinstance(node.subject, Law) else self.duration(node.subject)
        if node.argument is None:
            return self._call(node.function, subject)
        return self._call(node.function, subject, node.argument)

    def _reward(self, node: Reward) -> str:
        until = f" until {self.expression(node.until)}" if node.until else ""
        if node.completions:
            function = "throughput" if node.over == "instant" else "count"
            events = self.rename(node.completions.text) + until
            return self._call(function, events) if node.gain is ONE else self._call(function, events, node.gain)
        subject = self.expression(node.gain) + until
        if node.over != "instant":
            return self._call(node.over, subject)
        return self._call("P" if node.gain.kind is Kind.CONDITION else "E", subject)


PLAIN = Notation()
TYPESET = Notation(typeset=True)
