"""How often a cycle of rules can be repeated, shown without repeating it.

If the cycle shifts the state by d, its k-th repeat passes the states of the first one, shifted by k d. Interval
arithmetic shows that each rule holds, and shifts alike, over the box that those states span.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

from asna.generation.interpreter import Interpreter, Successor
from asna.model import expressions as ex
from asna.model.automaton import Automaton, Rule, Timing, Vector
from asna.model.boxes import ALWAYS, NEVER, Range, Ranges, compared, hull
from asna.model.operators import COMPARISONS
from asna.runtime.errors import ModelError

_SHIFTING = ("add", "sub", "if", "min", "max")  # where these shift alike at both ends of a ray, they do in between


@dataclass(frozen=True)
class Ray:
    """The states `start + k * shift`, for k from 1 to `length`. All can be reached."""

    start: Vector
    shift: Vector
    length: int

    def state(self, number: int) -> Vector:
        return _shifted(self.start, self.shift, number)


def ray_after(interpreter: Interpreter, path: Sequence[Successor], longest: int) -> Ray | None:
    """Goes on with the cycle in which a path ends, if it ends in one. The length is right to a factor of 2."""
    moves = [(after.rule, _shifted(after.state, before.state, -1)) for before, after in pairwise(path)]
    periods = (period for period in range(1, len(moves) // 2 + 1) if moves[-period:] == moves[-2 * period : -period])
    period = next(periods, None)
    if period is None:
        return None
    cycle = path[-period - 1 :]
    shift = _shifted(cycle[-1].state, cycle[0].state, -1)
    length = longest
    while length and not all(_repeats(interpreter, *step, shift, length) for step in pairwise(cycle)):
        length //= 2
    return Ray(cycle[-1].state, shift, length)


def _shifted(state: Vector, shift: Vector, times: int) -> Vector:
    return tuple(value + times * step for value, step in zip(state, shift, strict=True))


def _repeats(interpreter: Interpreter, before: Successor, after: Successor, shift: Vector, times: int) -> bool:
    last_source = _shifted(before.state, shift, times)
    last_target = _shifted(after.state, shift, times)
    with suppress(ModelError):
        if any(step.rule == after.rule and step.state == last_target for step in interpreter.successors(last_source)):
            rule = interpreter.automaton.rules[after.rule]
            passed = _spanned(before.state, after.state, last_source, last_target)
            holds = _always_holds(interpreter.automaton, rule, before.state, last_source)
            return holds and _shifts_alike(rule, shift, passed)
    return False


def _spanned(*states: Vector) -> Ranges:
    return Ranges([Range(min(values), max(values)) for values in zip(*states, strict=True)])


def _along(first: Vector, last: Vector, conditions: Sequence[ex.Expression]) -> Ranges:
    """Over the line between two states. A linear difference lies between its values at the ends, which a box loses."""
    ends = [_spanned(first), _spanned(last)]
    known: dict[ex.Expression, Range] = {}
    for node in ex.walk(*conditions):
        if isinstance(node, ex.Operation) and node.operator in COMPARISONS and all(map(_is_linear, node.operands)):
            difference = ex.apply("sub", *node.operands)
            known[node] = compared(node.operator, hull(end.of(difference) for end in ends))
    return Ranges(_spanned(first, last).box, known)


def _is_linear(root: ex.Expression) -> bool:
    return all(
        node.value is not None or isinstance(node, ex.Variable | ex.Named) or ex.is_operation(node, "add", "sub")
        for node in ex.walk(root)
    )


def _obstacles(automaton: Automaton, rule: Rule) -> list[ex.Expression]:
    """Where one of these holds, the rule is not taken."""
    obstacles = [automaton.failed]
    if rule.event.timing is not Timing.INSTANT:
        for event in automaton.events:
            if event.timing is Timing.INSTANT:
                obstacles += [situation.guard for situation in event.situations]
    return obstacles


def _always_holds(automaton: Automaton, rule: Rule, first: Vector, last: Vector) -> bool:
    obstacles = _obstacles(automaton, rule)
    ranges = _along(first, last, [rule.situation.guard, *obstacles])
    if any(ranges.of(obstacle) != NEVER for obstacle in obstacles) or ranges.of(rule.situation.guard) != ALWAYS:
        return False
    is_possible = rule.situation.reads_elapsed or ranges.of(rule.alternative.probability).low > 0
    return is_possible and ranges.of(rule.situation.rate).low > 0


def _shifts_alike(rule: Rule, shift: Vector, ranges: Ranges) -> bool:
    moving = {index for index, step in enumerate(shift) if step}
    for node in ex.walk(*rule.alternative.assigned):
        is_linear = isinstance(node, ex.Variable | ex.Named) or ex.is_operation(node, *_SHIFTING)
        if isinstance(node, ex.Element):
            is_linear = moving.isdisjoint(ex.components_read(node.subscript))
        if not is_linear and moving & ex.components_read(node) and not ranges.of(node).is_point:
            return False
    return True
