"""Reads the calls that indicators are made of: `P(…)`, `throughput(…)`, `mean(time_to(…))` and their kin."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from asna.language import syntax
from asna.language.elaboration.families import read_completions
from asna.language.elaboration.resolver import CallReader, Resolver, check_arity
from asna.language.elaboration.scope import Context, Values
from asna.language.vocabulary import STATISTICS
from asna.model.expressions import ELAPSED, MEASURES, ONE, STATE, TIME, TRUE, Expression, apply, inherited
from asna.model.laws import Law, law_function, number
from asna.model.measures import CURVES, POINTED, At, Duration, Interval, Reach, Reward, Statistic, Stay, TimeTo, Waiting
from asna.model.operators import Kind
from asna.runtime.errors import ModelError, Place

_HIGHEST_MOMENT = 50  # a rough bound: far above what studies use

# What each function of POINTED admits as its second argument, and the rule in words.
_DOMAINS: dict[str, tuple[Callable[[float], bool], str]] = {
    "moment": (
        lambda order: order % 1 == 0 and 0 <= order <= _HIGHEST_MOMENT,
        f"the order of a moment is an integer from 0 to {_HIGHEST_MOMENT}",
    ),
    "quantile": (lambda level: 0 <= level <= 1, "the level of a quantile is between 0 and 1"),
    "laplace": (lambda s: s >= 0, "the argument of the transform E e^(-sX) must not be negative"),
}
_PERIODS: dict[str, Literal["instant", "total", "average"]] = {
    "e": "instant",
    "throughput": "instant",
    "total": "total",
    "count": "total",
    "average": "average",
}


class _Time(NamedTuple):
    value: float
    written: Expression | None  # None for the long run


def _split(node: syntax.Node, joint: str) -> tuple[syntax.Node, syntax.Node | None]:
    """The subject, and the clause after `while` or `until` if there is one."""
    if isinstance(node, syntax.Pair) and node.joint == joint:
        return node.left, node.right
    return node, None


def _time(resolver: Resolver, node: syntax.Node, context: Context) -> _Time:
    is_inf = isinstance(node, syntax.Name) and node.name.lower() == "inf" and node.name not in resolver.scope.values
    if is_inf or isinstance(node, syntax.LongRun):
        return _Time(math.inf, None)
    written = resolver.fixed(node, context)
    value = number(written)
    if value < 0:
        raise ModelError.at(node.place, f"this time is {value:g}", "times start at 0")
    return _Time(value, written)


def _at_time(resolver: Resolver, body: Expression, time_node: syntax.Node, context: Context) -> At:
    time = _time(resolver, time_node, context)
    return At(kind=Kind.REAL, time=time.value, moment=time.written, **inherited([body], time_node.place, MEASURES))


def _at(resolver: Resolver, call: syntax.Call, context: Context) -> Expression:
    check_arity(call, 2, 2)
    body, time = call.arguments
    return _at_time(resolver, resolver.number(body, context, MEASURES), time, context)


def _probability(resolver: Resolver, call: syntax.Call, context: Context) -> Expression:
    match call.arguments:
        case [syntax.Pair(joint="until") as path, start, end]:
            window = [_time(resolver, start, context), _time(resolver, end, context)]
            return _reach_in_window(resolver, path, window, context, call.place)
        case [syntax.Pair(joint="until") as path]:
            hold = resolver.condition(path.left, context)
            goal = resolver.condition(path.right, context)
            return Reach(hold=hold, goal=goal, place=call.place)
        case [syntax.Pair(joint="before") as race]:
            goal = resolver.condition(race.left, context)
            rival = resolver.condition(race.right, context)
            return Reach(hold=apply("not", rival), goal=goal, place=call.place)
    if len(call.arguments) == 2:
        remedy = "it is given at each --time; for one time within the model, write at(P(c), 100)"
        raise ModelError.at(
            call.place, f"{call.function} takes 1 argument, not 2", f"{remedy}; write decimals with a point"
        )
    check_arity(call, 1, 1)
    return Reward(over="instant", gain=resolver.condition(call.arguments[0], context, STATE | TIME), place=call.place)


def _reach_in_window(
    resolver: Resolver, path: syntax.Pair, window: Sequence[_Time], context: Context, place: Place
) -> Reach:
    start, end = (time.value for time in window)
    if start > end or start == math.inf:
        raise ModelError.at(place, f"the time window from {start:g} to {end:g} is empty", "check its ends")
    return Reach(
        hold=resolver.condition(path.left, context),
        goal=resolver.condition(path.right, context),
        start=start,
        end=end,
        window=tuple(time.written for time in window if time.written),
        place=place,
    )


def _subject_and_stop(call: syntax.Call) -> tuple[syntax.Node, syntax.Node | None]:
    """Only a total may run `until` something."""
    first = call.arguments[0]
    return _split(first, "until") if _PERIODS[call.function.lower()] == "total" else (first, None)


def _refuse_inner_mean(call: syntax.Call, gain: syntax.Node) -> None:
    if isinstance(gain, syntax.Call) and gain.function.lower() in ("p", "e"):
        subject = "c" if gain.function.lower() == "p" else "x"
        cause = f"{call.function}(…) takes the mean over the states itself, so {gain.function}(…) cannot stand in it"
        remedy = f"write {call.function}({subject}) in place of {call.function}({gain.function}({subject}))"
        raise ModelError.at(gain.place, cause, remedy)


def _state_reward(resolver: Resolver, call: syntax.Call, context: Context) -> Expression:
    """`E(x)`, `average(x)` or `total(x)`."""
    check_arity(call, 1, 1)
    gain, stop = _subject_and_stop(call)
    _refuse_inner_mean(call, gain)
    return Reward(
        over=_PERIODS[call.function.lower()],
        gain=resolver.number(gain, context.inner, STATE | TIME),
        until=resolver.condition(stop, context) if stop else None,
        place=call.place,
    )


def _event_reward(resolver: Resolver, call: syntax.Call, context: Context) -> Expression:
    """`throughput(e)` or `count(e)`, with the gain at each completion if it is not 1."""
    check_arity(call, 1, 2)
    events, stop = _subject_and_stop(call)
    has_gain = len(call.arguments) == 2
    return Reward(
        over=_PERIODS[call.function.lower()],
        gain=resolver.number(call.arguments[1], context.inner, STATE | TIME) if has_gain else ONE,
        completions=read_completions(resolver, events, context),
        until=resolver.condition(stop, context) if stop else None,
        place=call.place,
    )


def _stay(resolver: Resolver, call: syntax.Call, context: Context) -> Duration:
    check_arity(call, 1, 1)
    return Stay(resolver.condition(call.arguments[0], context))


def _subject_and_counting(resolver: Resolver, call: syntax.Call, context: Context) -> tuple[syntax.Node, Expression]:
    check_arity(call, 1, 1)
    subject, clause = _split(call.arguments[0], "while")
    counting = resolver.condition(clause, context) if clause else TRUE
    return subject, counting


def _time_to(resolver: Resolver, call: syntax.Call, context: Context) -> Duration:
    goal, counting = _subject_and_counting(resolver, call, context)
    return TimeTo(resolver.condition(goal, context), counting)


def _interval(resolver: Resolver, call: syntax.Call, context: Context) -> Duration:
    events, counting = _subject_and_counting(resolver, call, context)
    return Interval(read_completions(resolver, events, context), counting)


def _waiting_time(resolver: Resolver, call: syntax.Call, context: Context) -> Duration:
    check_arity(call, 2, 3)
    arrival, length, *options = call.arguments
    queue = resolver.number(length, context.inner, STATE)
    if queue.kind is Kind.REAL:
        raise ModelError.at(length.place, "this may be no integer", "give the number of customers who wait")
    arrivals = read_completions(resolver, arrival, context)
    match options:
        case []:
            return Waiting(arrivals, queue)
        case [syntax.Operation(operator="eq", operands=(syntax.Name(name=name), event))] if name.lower() == "leaving":
            return Waiting(arrivals, queue, read_completions(resolver, event, context))
    remedy = "write waiting_time(arrival, queue, leaving = hang_up)"
    raise ModelError.at(options[0].place, "the event by which customers give up must be named", remedy)


def _statistic(resolver: Resolver, call: syntax.Call, context: Context) -> Expression:
    """That of a law, with all its arguments, is a plain number. Any other is a measure for the solvers."""
    function = call.function.lower()
    if function in POINTED:
        return _pointed_statistic(resolver, call, context)
    check_arity(call, 1, 2 if function in CURVES else 1)
    subject = _duration_or_law(resolver, call, context)
    if len(call.arguments) == 2:
        time = call.arguments[1]
        if isinstance(subject, Law):
            point = resolver.number(time, context.inner, STATE | ELAPSED | TIME)
            return law_function(function, subject, [point], call.place)
        return _at_time(resolver, Statistic(function=function, subject=subject, place=call.place), time, context)
    if isinstance(subject, Law) and function not in CURVES:
        return law_function(function, subject, [], call.place)
    return Statistic(function=function, subject=subject, place=call.place)


def _pointed_statistic(resolver: Resolver, call: syntax.Call, context: Context) -> Expression:
    function = call.function.lower()
    check_arity(call, 2, 2)
    subject = _duration_or_law(resolver, call, context)
    point = call.arguments[1]
    argument = resolver.fixed(point, context)
    admits, rule = _DOMAINS[function]
    if not admits(number(argument)):
        raise ModelError.at(point.place, rule, f"it is {number(argument):g} here")
    if isinstance(subject, Law):
        return law_function(function, subject, [argument], call.place)
    return Statistic(function=function, subject=subject, argument=argument, place=call.place)


def _duration_or_law(resolver: Resolver, call: syntax.Call, context: Context) -> Duration | Law:
    node = call.arguments[0]
    subject = resolver.meaning(node, context.inner)
    if isinstance(subject, Expression | Values):
        durations = "time_to(…), stay(…), interval(…) and waiting_time(…)"
        remedy = f"use E(…) for the mean of a state expression; durations are {durations}"
        raise ModelError.at(node.place, f"{call.function.lower()} needs a duration or a law", remedy)
    return subject


MEASURE_CALLS: dict[str, CallReader] = {
    "p": _probability,
    "at": _at,
    "e": _state_reward,
    "average": _state_reward,
    "total": _state_reward,
    "throughput": _event_reward,
    "count": _event_reward,
    "stay": _stay,
    "time_to": _time_to,
    "interval": _interval,
    "waiting_time": _waiting_time,
    **dict.fromkeys(STATISTICS, _statistic),
}
