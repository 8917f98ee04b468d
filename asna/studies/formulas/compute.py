"""The closed forms of a model's indicators: in the long run, as Laplace images, and as functions of time."""

from __future__ import annotations

import time
from dataclasses import dataclass, field

import sympy
from sympy import Expr, Symbol

from asna.evaluation.indicators import depends_on_time
from asna.evaluation.solving import Analysis
from asna.generation.graph import StateGraph
from asna.model import expressions as ex
from asna.model.automaton import Automaton, Indicator
from asna.model.measures import At, Measure, Reward, reads_time
from asna.model.names import fresh_name
from asna.runtime.errors import LimitError, UsageError
from asna.solvers.estimate import NotApplicable
from asna.studies.formulas.inversion import NoClosedForm, invert, invert_numerically
from asna.studies.formulas.measures import SymbolicMeasures
from asna.studies.formulas.symbols import rational, symbolic

# Stated limits. Formulas grow very quickly with the number of states.
MOST_STATES = 60
MOST_STATES_OVER_TIME = 12
_SECONDS = 8.0  # for the long run, and as much again for the functions of time
_MOST_FACTORED = 600  # operations in a formula, past which factoring is slow; a rough choice


@dataclass(frozen=True)
class ClosedForms:
    """The formulas are by indicator, and are filled in as they are derived."""

    automaton: Automaton
    s: Symbol
    t: Symbol
    values: dict[Symbol, Expr]  # of the parameters
    warnings: list[str]
    long_run: dict[str, Expr] = field(default_factory=dict)
    images: dict[str, Expr] = field(default_factory=dict)
    functions: dict[str, Expr] = field(default_factory=dict)
    conditions: dict[str, list[Expr]] = field(default_factory=dict)  # under which a function has its form


def derive(analysis: Analysis, only: tuple[str, ...] | None) -> ClosedForms:
    automaton = analysis.automaton
    indicators = analysis.chosen(only)
    graph = _small_markov_graph(analysis)
    values = {Symbol(parameter.name): rational(parameter.value) for parameter in automaton.parameters}
    taken = {parameter.name for parameter in automaton.parameters}
    s = Symbol(fresh_name("s", taken))
    t = Symbol(fresh_name("t", taken))
    forms = ClosedForms(automaton, s, t, values, list(automaton.warnings))

    started = time.monotonic()
    derivation = _Derivation(graph, indicators, forms, deadline=started + _SECONDS)
    for indicator in indicators:
        derivation.add_long_run(indicator)

    timed = [indicator for indicator in indicators if depends_on_time(indicator.expression)]
    if not timed:
        return forms
    if graph.size > MOST_STATES_OVER_TIME:
        forms.warnings.append(f"images and functions of time are given for at most {MOST_STATES_OVER_TIME} states")
        return forms
    try:
        derivation = _Derivation(graph, indicators, forms, deadline=started + 2 * _SECONDS)
        for indicator in timed:
            derivation.add_function_of_time(indicator)
    except LimitError:
        forms.warnings.append("some images and functions of time are left out, as they grow too long")
    return forms


def _small_markov_graph(analysis: Analysis) -> StateGraph:
    if analysis.automaton.varies:
        raise UsageError(f"formulas need rates that stay as they are, but {analysis.automaton.what_varies}")
    for event in analysis.automaton.events:
        if event.is_general:
            raise UsageError(f"formulas need exponential and phase-type laws, and that of '{event.name}' is general")
    try:
        return analysis.graph(MOST_STATES)
    except LimitError:
        raise LimitError(
            f"the model has more than {MOST_STATES} states, the limit for formulas; `asna solve` gives its numbers"
        ) from None


class _Derivation:
    """Adds to `forms` the formulas of an indicator, or a warning on why there are none."""

    def __init__(self, graph: StateGraph, indicators: list[Indicator], forms: ClosedForms, deadline: float) -> None:
        nodes = ex.walk(*(indicator.expression for indicator in indicators))
        gains = [node.gain for node in nodes if isinstance(node, Reward) and not reads_time(node)]
        try:
            self._measures = SymbolicMeasures(graph, gains, forms.s, deadline)
        except NotApplicable:
            raise UsageError("a rate of the model is a function of a law, which has no closed form") from None
        self._fixed = graph.automaton.structural_parameters
        self._forms = forms
        # What the inversions for the present indicator have met.
        self._conditions: list[Expr] = []
        self._is_numeric = False
        self._digits_needed = 0

    def add_long_run(self, indicator: Indicator) -> None:
        try:
            formula = symbolic(indicator.expression, self._fixed, self._in_long_run)
        except NotApplicable as refusal:
            self._forms.warnings.append(f"indicator '{indicator.name}' has no long-run formula: {refusal}")
            return
        self._forms.long_run[indicator.name] = _factored(formula)

    def add_function_of_time(self, indicator: Indicator) -> None:
        forms = self._forms
        name = indicator.name
        root = ex.bare(indicator.expression)
        self._conditions = []
        self._is_numeric = False
        self._digits_needed = 0
        try:
            if isinstance(root, Measure) and not _is_average(root):
                forms.images[name] = _factored(self._measures.image(root))
            forms.functions[name] = symbolic(root, self._fixed, self._in_time)
        except (NotApplicable, NoClosedForm):
            forms.warnings.append(f"indicator '{name}' has no formula in time")
            return
        forms.conditions[name] = list(dict.fromkeys(self._conditions))
        if self._is_numeric:
            forms.warnings.append(
                f"indicator '{name}': its roots have no simple form, "
                "so its function of time is for the present parameters"
            )
        if self._digits_needed:
            forms.warnings.append(
                f"indicator '{name}': the terms of its function of time nearly cancel, "
                f"so evaluate it with {self._digits_needed} digits"
            )

    def _in_long_run(self, node: ex.Expression) -> Expr:
        if not isinstance(node, At):
            return self._measures.long_run(node)
        if node.moment is not None:
            raise NotApplicable("it is taken at a fixed time")
        return symbolic(node.operands[0], self._fixed, self._in_long_run)

    def _in_time(self, node: ex.Expression) -> Expr:
        if not depends_on_time(node):
            return self._in_long_run(node)
        forms = self._forms
        image = self._measures.image(node)
        try:
            inverse = invert(image, forms.s, forms.t, forms.values)
        except NoClosedForm:
            inverse = invert_numerically(image, forms.s, forms.t, forms.values)
            self._is_numeric = True
        self._conditions += inverse.conditions
        self._digits_needed = max(self._digits_needed, inverse.digits_needed)
        return inverse.function / forms.t if _is_average(node) else inverse.function


def _is_average(node: ex.Expression) -> bool:
    return isinstance(node, Reward) and node.over == "average"


def _factored(formula: Expr) -> Expr:
    return sympy.factor(formula) if sympy.count_ops(formula) < _MOST_FACTORED else formula
