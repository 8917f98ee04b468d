"""Compiles the successor function of an automaton. `Interpreter` is its specification."""

from __future__ import annotations

from collections import Counter

from asna.generation.interpreter import NumberedSituation, numbered_situations
from asna.generation.layout import WORD_BITS, Layout
from asna.generation.native.module import Module, Program, integer_literal
from asna.generation.native.rules import CERTAIN, SITUATIONS_IN_A_FUNCTION, RuleWriter
from asna.model import expressions as ex
from asna.model.automaton import Alternative, Automaton, Timing
from asna.model.operators import Kind

_WORTH_SHARING = 100  # operations that a `let` would repeat
_WORK_OF_READING_SHARED = 3  # operations

_ARGUMENTS = "ptr noalias %state, ptr noalias %data, ptr noalias %targets, ptr noalias %rates, ptr noalias %rules"

_Event = list[NumberedSituation]


def compile_successors(automaton: Automaton, layout: Layout) -> Program:
    """`successors(state, data, targets, rates, rules)` fills the last three and returns their length.

    It returns -1 where the interpreter raises an error, and where a value does not fit its field of the layout.
    """
    module = Module()
    shared = _shared_definitions(automaton)
    instant: list[_Event] = []
    timed: list[_Event] = []
    for event, situations in zip(automaton.events, numbered_situations(automaton), strict=True):
        events = instant if event.timing is Timing.INSTANT else timed
        events.append(situations)
    body = RuleWriter(module, automaton, layout, shared=shared)
    instant_functions = _write_groups(body, "@instant", instant)
    timed_functions = _write_groups(body, "@timed", timed)
    _write_main(RuleWriter(module, automaton, layout), instant_functions, timed_functions, shared)
    return module.compile()


def _shared_definitions(automaton: Automaton) -> list[ex.Expression]:
    """The `let`s that are best computed once in each state."""
    roots = []
    for event in automaton.events:
        for situation in event.situations:
            roots += [situation.guard, situation.rate]
    uses = Counter(roots)
    for node in ex.walk(*roots):
        uses.update(node.operands)
    shared: list[ex.Expression] = []
    for node, count in uses.items():
        saved_work = (count - 1) * (node.size - _WORK_OF_READING_SHARED)
        if isinstance(node, ex.Named) and node.value is None and saved_work > _WORTH_SHARING:
            shared.append(node)
    return shared


def _write_main(body: RuleWriter, instant: list[str], timed: list[str], shared: list[ex.Expression]) -> None:
    body.begin(f"i64 @successors({_ARGUMENTS})")
    body.emitter().share(shared)
    body.leave_if(body.checked(body.automaton.failed, Kind.CONDITION), "%failed")
    by_instant = _call_groups(body, instant)
    body.leave_if(body.code.compare("ne", Kind.INTEGER, by_instant, "0"), "%instant")
    body.module.add(f"ret i64 {_call_groups(body, timed)}")
    body.exit("%instant", by_instant)
    body.module.label("%failed")
    body.end("0")


def _call_groups(body: RuleWriter, functions: list[str]) -> str:
    """The number of successors that they find together."""
    found = "0"
    for function in functions:
        found = body.call(function, f"{_ARGUMENTS}, ptr %shared, i64 {found}")
    return found


def _write_groups(body: RuleWriter, prefix: str, events: list[_Event]) -> list[str]:
    """Returns the names of the functions. Each appends to the successors found so far, and returns their number."""
    names = []
    for number, group in enumerate(_grouped(events)):
        names.append(f"{prefix}{number}")
        body.begin(f"internal i64 {names[-1]}({_ARGUMENTS}, ptr noalias %shared, i64 %found)")
        body.module.add("%count = alloca i64")
        body.module.store("%found", "%count", 0)
        for event in group:
            _write_event(body, event)
        body.end(body.module.load("%count", 0))
    return names


def _grouped(events: list[_Event]) -> list[list[_Event]]:
    groups: list[list[_Event]] = []
    for event in events:
        if not groups or sum(map(len, groups[-1])) >= SITUATIONS_IN_A_FUNCTION:
            groups.append([])
        groups[-1].append(event)
    return groups


def _write_event(body: RuleWriter, situations: _Event) -> None:
    any_held = "false"
    for numbered in situations:
        holds = body.checked(numbered.situation.guard, Kind.CONDITION)
        if numbered.event.has_one_outcome and numbered.situation.completes:
            body.leave_if(body.code.both(any_held, holds))
            any_held = body.code.either(any_held, holds)
        done = body.module.name()
        body.leave_if(body.module.let(f"xor i1 {holds}, true"), done)
        _write_outcomes(body, numbered, done)
        body.join(done)


def _write_outcomes(body: RuleWriter, numbered: NumberedSituation, done: str) -> None:
    situation = numbered.situation
    rate = body.rate(situation)
    body.leave_if(body.code.compare("eq", Kind.REAL, rate, "0.0"), done)
    if situation.reads_elapsed:
        probabilities = [CERTAIN] * len(situation.alternatives)
    else:
        probabilities = body.probabilities(situation)
    for position, probability in enumerate(probabilities):
        flow = body.module.let(f"fmul double {rate}, {probability}")
        skipped = body.module.name()
        if probability != CERTAIN:
            body.leave_if(body.code.compare("eq", Kind.REAL, flow, "0.0"), skipped)
        _write_successor(body, situation.alternatives[position], flow, numbered.first_rule + position)
        body.join(skipped)


def _write_successor(body: RuleWriter, alternative: Alternative, flow: str, rule: int) -> None:
    module = body.module
    words = body.layout.words
    count = module.load("%count", 0)
    target = module.address("%targets", module.let(f"mul i64 {count}, {words}"))
    module.add(f"call void @llvm.memcpy.p0.p0.i64(ptr {target}, ptr %state, i64 {words * WORD_BITS // 8}, i1 false)")
    body.change(alternative.assignments, target)
    module.store(flow, "%rates", count, "double")
    module.store(integer_literal(rule, bits=16), "%rules", count, "i16")
    module.store(module.let(f"add i64 {count}, 1"), "%count", 0)
