"""A real expression with the operations and numbers that `notation` writes for it, to see how PRISM will round it."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache

from asna.model import expressions as ex
from asna.model.expressions import Expression
from asna.model.operators import Kind

_E = ex.constant(math.e)
_TEN = ex.constant(10.0)
_NOT_IN_PRISM = ("binomial", "sin", "cos")


def is_written_as_number(node: Expression) -> bool:
    """An operation on numbers alone is computed here, with all its digits. A constant cannot name a formula."""
    if isinstance(node, ex.Parameter):
        return any(isinstance(part, ex.Named) for part in ex.walk(node.definition))
    if isinstance(node, ex.Operation):
        return node.value is not None and (not node.reads or node.operator in _NOT_IN_PRISM)
    return False


@lru_cache(maxsize=4096)
def as_written(node: Expression) -> Expression:
    if node.kind is not Kind.REAL:
        return node
    if node.value is not None and is_written_as_number(node):
        return ex.constant(float(node.value))
    if isinstance(node, ex.Parameter):
        return as_written(node.definition)
    if isinstance(node, ex.Named):
        return as_written(node.body)
    if not isinstance(node, ex.Operation):
        return node
    operands = tuple(map(as_written, node.operands))
    match node.operator:
        case "exp":
            return replace(node, operator="power", operands=(_E, *operands))
        case "expm1":
            power = replace(node, operator="power", operands=(_E, *operands))
            return replace(node, operator="sub", operands=(power, ex.ONE))
        case "log10":
            logarithm = replace(node, operator="ln", operands=operands)
            return replace(node, operator="divide", operands=(logarithm, ex.apply("ln", _TEN)))
    return replace(node, operands=operands)
