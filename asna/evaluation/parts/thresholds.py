"""The decision diagram of "a sum compared with 0", such as k-out-of-n or enough capacity.

The terms are added one at a time, and a partial sum is followed only while the remaining terms can still decide either
way. So k-out-of-n has at most k (n - k + 1) nodes, and its probability is the usual convolution of counts (Barlow and
Heidtmann, Computing k-out-of-n system reliability, IEEE Transactions on Reliability 33, 1984).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from typing import TypeAlias

from oxidd.bdd import BDDFunction

from asna.model.operators import OPERATORS, Number
from asna.solvers.estimate import NotApplicable

Addend: TypeAlias = dict[Number, BDDFunction]  # each value of a term, and where it has it
_WholeAddend: TypeAlias = list[tuple[int, BDDFunction]]

_MOST_PARTIAL_SUMS = 3_000_000  # each takes microseconds
_NEAR_TIE = Fraction(1, 10**11)  # of the largest sum: far more than the rounding of its terms


def at_threshold(operator: str, constant: Number, addends: Sequence[Addend], true: BDDFunction) -> BDDFunction:
    """Where the constant and the addends sum to something that stands in this relation to 0."""
    numbers = [constant, *(value for addend in addends for value in addend)]
    if any(isinstance(number, float) for number in numbers):
        margin = _NEAR_TIE * sum(abs(Fraction(number)) for number in numbers)
        below, above = (_exactly("ge", Fraction(constant) + shift, addends, true) for shift in (-margin, margin))
        if below != above:
            raise NotApplicable("a sum of rounded numbers comes too near a threshold")
    return _exactly(operator, Fraction(constant), addends, true)


def _exactly(operator: str, constant: Fraction, addends: Sequence[Addend], true: BDDFunction) -> BDDFunction:
    unit = math.lcm(constant.denominator, *(Fraction(value).denominator for addend in addends for value in addend))
    whole = [[(int(Fraction(value) * unit), where) for value, where in addend.items()] for addend in addends]
    return _Sums(operator, whole, true).diagram(int(constant * unit))


class _Sums:
    def __init__(self, operator: str, addends: list[_WholeAddend], true: BDDFunction) -> None:
        self._compare = OPERATORS[operator].compute
        self._addends = addends
        self._outcomes = {True: true, False: ~true}
        values = [[value for value, _ in addend] for addend in reversed(addends)]
        # What the terms from each one on can add.
        self._least = list(accumulate(map(min, values), initial=0))[::-1]
        self._most = list(accumulate(map(max, values), initial=0))[::-1]

    def diagram(self, constant: int) -> BDDFunction:
        later: dict[int, BDDFunction] = {}
        for position, sums in reversed(list(enumerate(self._open_sums(constant)))):
            later = {partial: self._node(position, partial, later) for partial in sums}
        return later[constant] if constant in later else self._decided(0, constant)

    def _open_sums(self, constant: int) -> list[set[int]]:
        """Before each term, the partial sums that leave the outcome open."""
        found = []
        sums = {constant}
        count = 0
        for position, addend in enumerate(self._addends):
            found.append({partial for partial in sums if self._is_open(position, partial)})
            count += len(found[-1]) * len(addend)
            if count > _MOST_PARTIAL_SUMS:
                raise NotApplicable("a sum over the parts has too many different values")
            sums = {partial + value for partial in found[-1] for value, _ in addend}
        return found

    def _is_open(self, position: int, partial: int) -> bool:
        low = partial + self._least[position]
        high = partial + self._most[position]
        return low <= 0 <= high and len({self._compare(end, 0) for end in (low, 0, high)}) > 1

    def _decided(self, position: int, partial: int) -> BDDFunction:
        return self._outcomes[bool(self._compare(partial + self._least[position], 0))]

    def _node(self, position: int, partial: int, later: dict[int, BDDFunction]) -> BDDFunction:
        node = None
        for value, where in self._addends[position]:
            total = partial + value
            rest = later[total] if total in later else self._decided(position + 1, total)
            node = rest if node is None else where.ite(rest, node)
        assert node is not None
        return node
