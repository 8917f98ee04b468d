"""The functions of time that the rates and the gains of a graph need, each once."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from asna.generation.space import Space
from asna.matrices.arrays import Integers
from asna.model.expressions import TIME, Expression
from asna.model.timed.factors import form_of, inputs_of
from asna.model.timed.signals import Signal, Signals
from asna.solvers.varying.flow import CONSTANT


class Functions:
    def __init__(self, space: Space) -> None:
        self._space = space
        self._signals: list[Signal] = []
        self._firsts: dict[Hashable, int] = {}  # the number of the first function of each signal
        self._count = 1

    def copy(self) -> Functions:
        """To which more may be added."""
        other = Functions(self._space)
        other._signals = list(self._signals)
        other._firsts = dict(self._firsts)
        other._count = self._count
        return other

    @property
    def signals(self) -> Signals:
        return Signals(tuple(self._signals))

    def numbers(self, factor: Expression, nodes: Integers, checks: Sequence[Expression] = ()) -> Integers:
        """Of the function that the factor is in each of these nodes."""
        if not factor.reads & TIME or not len(nodes):
            return np.full(len(nodes), CONSTANT)
        columns = [self._space.evaluate(own, nodes, may_fault=True) for own in inputs_of(factor, *checks)]
        rows = np.zeros(len(nodes), dtype=np.int64)
        for column in columns:
            distinct, own = np.unique(column, return_inverse=True)
            _, rows = np.unique(rows * len(distinct) + own, return_inverse=True)
        _, firsts = np.unique(rows, return_index=True)
        table = np.array([column[firsts] for column in columns]).reshape(len(columns), len(firsts)).T
        key = (form_of(factor, *checks), table.tobytes())
        if key not in self._firsts:
            self._firsts[key] = self._count
            self._signals.append(Signal(factor, table, checks))
            self._count += len(table)
        return self._firsts[key] + rows
