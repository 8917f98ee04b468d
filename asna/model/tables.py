"""A member of a list whose index is computed, and `steps(…)`.

Each is written out as a balanced tree of `if`, under a check that its subject is in range. So whatever can read an `if`
can read a table, and only the notation looks for what was written.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from asna.model import expressions as ex
from asna.model.expressions import Expression
from asna.model.operators import CHECKS
from asna.runtime.errors import Place


class Table(NamedTuple):
    """Each value holds from its threshold on."""

    subject: Expression
    thresholds: list[Expression]
    values: list[Expression]
    name: str  # of a list; empty for steps


def member_of(members: Sequence[Expression], index: Expression, place: Place | None) -> Expression:
    check = ex.apply("in_list", index, ex.constant(len(members)), place=place)
    numbers = [ex.constant(number) for number in range(1, len(members) + 1)]
    return ex.apply("if", check, _tree(index, numbers, members), members[0], place=place)


def steps_of(
    subject: Expression, thresholds: Sequence[Expression], values: Sequence[Expression], place: Place
) -> Expression:
    """The thresholds must increase."""
    is_reached = ex.apply("ge", subject, thresholds[0], place=place)
    check = ex.apply("in_steps", is_reached, ex.constant(len(values)), place=place)
    return ex.apply("if", check, _tree(subject, thresholds, values), values[0], place=place)


def _tree(subject: Expression, thresholds: Sequence[Expression], values: Sequence[Expression]) -> Expression:
    middle = len(values) // 2
    if not middle:
        return values[0]
    earlier = _tree(subject, thresholds[:middle], values[:middle])
    later = _tree(subject, thresholds[middle:], values[middle:])
    return ex.apply("if", ex.apply("lt", subject, thresholds[middle], place=subject.place), earlier, later)


def is_table(node: Expression) -> bool:
    return ex.is_operation(node, "if") and ex.is_operation(node.operands[0], *CHECKS)


def table_in(node: Expression) -> Table | None:
    """As it was written; None if a rewrite has changed its form."""
    check, tree, _ = node.operands
    subject, count = check.operands
    is_list = ex.is_operation(check, "in_list")
    if not is_list and not ex.is_operation(subject, "ge"):
        return None
    subject, first = (subject, ex.ONE) if is_list else subject.operands
    steps = _steps_in(tree, first, int(count.value or 0))
    if steps is None:
        return None
    thresholds, values = map(list, zip(*steps, strict=True))
    if not is_list:
        return Table(subject, thresholds, values, name="")
    names = [value.name for value in values if isinstance(value, ex.Parameter)]
    return Table(subject, thresholds, values, names[0].partition("[")[0]) if len(names) == len(values) else None


def _steps_in(tree: Expression, first: Expression, count: int) -> list[tuple[Expression, Expression]] | None:
    if count == 1:
        return [(first, tree)]
    if not ex.is_operation(tree, "if") or not ex.is_operation(tree.operands[0], "lt"):
        return None
    test, earlier, later = tree.operands
    before = _steps_in(earlier, first, count // 2)
    after = _steps_in(later, test.operands[1], count - count // 2)
    return before + after if before and after else None
