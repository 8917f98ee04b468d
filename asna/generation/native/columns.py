"""Evaluates an expression in many packed states."""

from __future__ import annotations

import ctypes

import numpy as np

from asna.generation.layout import Layout
from asna.generation.lost import raise_lost_exception
from asna.generation.native.emitter import Emitter
from asna.generation.native.instructions import Instructions
from asna.generation.native.module import Module, Program
from asna.matrices.arrays import Floats, Integers
from asna.model.expressions import Expression
from asna.model.operators import Kind
from asna.runtime import limits

_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p)
_SLICE_WORK = 100_000_000  # operations between two chances for Ctrl-C


def evaluate(expression: Expression, layout: Layout, states: Integers) -> Floats:
    """The value in each state, or nan where the interpreter raises an error."""
    program = _compile(expression, layout)
    column = _SIGNATURE(program.address("column"))
    values = np.empty(len(states))
    step = _SLICE_WORK // min(expression.size, limits.EXPRESSION_SIZE)  # each node is computed once
    for first in range(0, len(states), step):
        part = np.ascontiguousarray(states[first : first + step])
        column(part.ctypes.data, len(part), program.data.ctypes.data, values[first:].ctypes.data)
        raise_lost_exception()
    return values


def _compile(expression: Expression, layout: Layout) -> Program:
    """`column(states, count, data, values)` loops over one state or more."""
    module = Module()
    module.add("define void @column(ptr noalias %states, i64 %count, ptr noalias %data, ptr noalias %values) {")
    module.label("%entry")
    module.add("br label %loop")
    module.label("%loop")
    module.add("%row = phi i64 [0, %entry], [%next, %loop]")
    state = module.address("%states", module.let(f"mul i64 %row, {layout.words}"))
    value = Emitter(module, layout, state).value(expression, Kind.REAL)
    module.store(Instructions(module).or_nan(value), "%values", "%row", "double")
    module.add("%next = add i64 %row, 1")
    module.add("%more = icmp slt i64 %next, %count")
    module.add("br i1 %more, label %loop, label %done")
    module.label("%done")
    module.add("ret void")
    module.add("}")
    return module.compile()
