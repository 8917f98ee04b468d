"""Compiles an automaton for simulation: what may happen in a state, making one thing happen, and observing."""

from __future__ import annotations

from collections.abc import Sequence

from asna.generation.interpreter import NumberedSituation, numbered_situations
from asna.generation.layout import Layout
from asna.generation.native.module import Module, Program
from asna.generation.native.rules import FAULT, SITUATIONS_IN_A_FUNCTION, RuleWriter
from asna.model.automaton import Automaton, Timing
from asna.model.expressions import Expression
from asna.model.operators import Kind

_TIMINGS = (Timing.INSTANT, Timing.AFTER, Timing.RATE)  # the order of the situations
_ARGUMENTS = "ptr noalias %state, ptr noalias %data, ptr noalias %out"
_OUTCOME_ARGUMENTS = "ptr %state, ptr %data, double %chance, double %elapsed"
_CHANCE_ARGUMENTS = "ptr %state, ptr %data, double %elapsed, ptr %out"
_RULE_ARGUMENTS = "ptr %state, ptr %data"

# What `options` returns. The event loop of the simulation reads these.
_FAILED = "0"
_INSTANT = "1"
_TIMED = "2"


def ordered_situations(automaton: Automaton) -> list[NumberedSituation]:
    """Those of instant events, then of clocks, then of rates."""
    situations = [situation for event in numbered_situations(automaton) for situation in event]
    return sorted(situations, key=lambda situation: _TIMINGS.index(situation.event.timing))


def compile_moves(automaton: Automaton, observed: Sequence[Expression], by_rule: bool = False) -> Program:
    """States are unpacked. Each function returns -1 on a fault.

    `options(state, data, out)` writes the weight or rate of each situation, or 1 where that of a clock holds. It
    returns 0 in a failure state, 1 in an instant state (the rates are then not written), and else 2.
    `fire(state, data, situation, chance, elapsed)` changes the state, and returns the rule that `chance` picked.
    `observe(state, data, out)` writes the observed values, nan where one is undefined.

    `by_rule` adds two functions that follow an alternative however unlikely it is.
    `chances(state, data, situation, elapsed, out)` writes the probability of each alternative of the situation.
    `follow(state, data, rule)` changes the state by that rule.
    """
    module = Module()
    body = RuleWriter(module, automaton, Layout.unpacked(automaton.components), elapsed="%elapsed")
    situations = ordered_situations(automaton)
    _write_options(body, situations)
    _write_fire(body, situations)
    _write_observe(body, observed)
    if by_rule:
        _write_chances(body, situations)
        _write_follow(body)
    return module.compile()


def _write_options(body: RuleWriter, situations: list[NumberedSituation]) -> None:
    groups = {timing: _write_groups(body, situations, timing) for timing in _TIMINGS}
    body.begin(f"i64 @options({_ARGUMENTS})")
    body.leave_if(body.checked(body.automaton.failed, Kind.CONDITION), "%failed")
    is_instant = "false"
    for function in groups[Timing.INSTANT]:
        is_possible = body.code.compare("ne", Kind.INTEGER, body.call(function, _ARGUMENTS), "0")
        is_instant = body.code.either(is_instant, is_possible)
    for function in groups[Timing.AFTER]:  # an instant state can stop a clock too
        body.call(function, _ARGUMENTS)
    body.leave_if(is_instant, "%instant")
    for function in groups[Timing.RATE]:
        body.call(function, _ARGUMENTS)
    body.module.add(f"ret i64 {_TIMED}")
    body.exit("%instant", _INSTANT)
    body.module.label("%failed")
    body.end(_FAILED)


def _write_groups(body: RuleWriter, situations: list[NumberedSituation], timing: Timing) -> list[str]:
    """Returns the names of the functions for the situations of this timing."""
    positions = [position for position, situation in enumerate(situations) if situation.event.timing is timing]
    names = []
    for first in range(0, len(positions), SITUATIONS_IN_A_FUNCTION):
        names.append(f"@{timing.value}{first}")
        _write_group(body, names[-1], situations, positions[first : first + SITUATIONS_IN_A_FUNCTION])
    return names


def _write_group(body: RuleWriter, name: str, situations: list[NumberedSituation], positions: list[int]) -> None:
    """The function writes the rates of some situations, and returns whether any of them is possible."""
    code = body.code
    body.begin(f"internal i64 {name}({_ARGUMENTS}) noinline")
    emitter = body.emitter()
    is_possible = "false"
    faults = []
    for position in positions:
        situation = situations[position].situation
        guard = emitter.value(situation.guard, Kind.CONDITION)
        rate = emitter.value(situation.rate, Kind.REAL)
        is_rate_wrong = code.either(rate.fault, code.is_negative(rate.register))
        faults += [guard.fault, code.both(guard.register, is_rate_wrong)]
        value = code.select(guard.register, rate.register, "0.0", Kind.REAL)
        body.module.store(value, "%out", position, "double")
        is_possible = code.either(is_possible, code.compare("gt", Kind.REAL, value, "0.0"))
    body.leave_if(code.either(*faults))
    body.end(body.module.let(f"zext i1 {is_possible} to i64"))


def _write_fire(body: RuleWriter, situations: list[NumberedSituation]) -> None:
    for position, situation in enumerate(situations):
        _write_outcome(body, f"@outcome{position}", situation)
    body.begin("i64 @fire(ptr %state, ptr %data, i64 %choice, double %chance, double %elapsed)")
    _write_switch(body, "@outcome", _OUTCOME_ARGUMENTS, len(situations))


def _write_switch(body: RuleWriter, stem: str, arguments: str, count: int) -> None:
    """The rest of a function that calls the one of so many whose name ends in the number `%choice`."""
    module = body.module
    cases = " ".join(f"i64 {position}, label %case{position}" for position in range(count))
    module.add(f"switch i64 %choice, label %none [{cases}]")
    for position in range(count):
        module.label(f"%case{position}")
        result = module.let(f"call i64 {stem}{position}({arguments})")
        module.add(f"ret i64 {result}")
    module.label("%none")
    body.end(FAULT)


def _write_chances(body: RuleWriter, situations: list[NumberedSituation]) -> None:
    for position, numbered in enumerate(situations):
        body.begin(f"internal i64 @chances{position}({_CHANCE_ARGUMENTS})")
        for alternative, probability in enumerate(body.probabilities(numbered.situation)):
            body.module.store(probability, "%out", alternative, "double")
        body.end("0")
    body.begin("i64 @chances(ptr %state, ptr %data, i64 %choice, double %elapsed, ptr %out)")
    _write_switch(body, "@chances", _CHANCE_ARGUMENTS, len(situations))


def _write_follow(body: RuleWriter) -> None:
    rules = body.automaton.rules
    for position, rule in enumerate(rules):
        body.begin(f"internal i64 @rule{position}({_RULE_ARGUMENTS}) noinline")
        body.change(rule.alternative.assignments, "%state")
        body.end(str(position))
    body.begin("i64 @follow(ptr %state, ptr %data, i64 %choice)")
    _write_switch(body, "@rule", _RULE_ARGUMENTS, len(rules))


def _write_outcome(body: RuleWriter, name: str, numbered: NumberedSituation) -> None:
    """The function takes the first alternative whose cumulative probability passes `chance`."""
    module = body.module
    body.begin(f"internal i64 {name}({_OUTCOME_ARGUMENTS}) noinline")
    cumulative = []
    total = "0.0"
    for probability in body.probabilities(numbered.situation):
        total = module.let(f"fadd double {total}, {probability}")
        cumulative.append(total)
    chance = module.let(f"fmul double %chance, {total}")  # the total may miss 1 by rounding
    for position, alternative in enumerate(numbered.situation.alternatives):
        passed = module.name()
        body.leave_if(body.code.compare("ge", Kind.REAL, chance, cumulative[position]), passed)
        body.change(alternative.assignments, "%state")
        module.add(f"ret i64 {numbered.first_rule + position}")
        module.label(passed)
    body.end(FAULT)


def _write_observe(body: RuleWriter, observed: Sequence[Expression]) -> None:
    body.begin(f"i64 @observe({_ARGUMENTS})")
    emitter = body.emitter()
    for position, expression in enumerate(observed):
        value = emitter.value(expression, Kind.REAL)
        body.module.store(body.code.or_nan(value), "%out", position, "double")
    body.end("0")
