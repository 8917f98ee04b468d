"""The operands of an operation whose order and grouping do not matter."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from asna.model import expressions as ex
from asna.model.expressions import Expression

_FAMILIES = {"add": "add", "sub": "add", "neg": "add"} | {name: name for name in ("mul", "min", "max", "and", "or")}


def family_of(node: Expression) -> str | None:
    """The operator that joins its terms, if it is such an operation. A difference is a sum."""
    return _FAMILIES.get(node.operator) if isinstance(node, ex.Operation) and node.value is None else None


def terms_of(
    node: Expression, opened: Callable[[Expression], Expression], sign: int = 1
) -> Iterator[tuple[int, Expression]]:
    """Each with its sign in a sum. An operand of the same family, as `opened` shows it, gives its own terms."""
    for position, operand in enumerate(node.operands):
        is_negated = ex.is_operation(node, "neg") or (ex.is_operation(node, "sub") and position == 1)
        own_sign = -sign if is_negated else sign
        inner = opened(operand)
        if family_of(inner) == family_of(node):
            yield from terms_of(inner, opened, own_sign)
        else:
            yield own_sign, operand
