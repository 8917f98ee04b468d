"""Computes measures from the likeliest states, after the exact reductions, with bounds for all that is left out."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from asna.evaluation.engine import Answer, Engine, Questions
from asna.evaluation.exact.choice import EXACT_TOLERANCE, engine_for
from asna.evaluation.indicators import depends_on_time
from asna.evaluation.solution import Savings
from asna.evaluation.truncation import TRUNCATION_WORDS
from asna.evaluation.truncation.growth import Truncation
from asna.evaluation.truncation.questions import Question
from asna.generation.graph import StateGraph
from asna.generation.search import explore
from asna.matrices.arrays import Floats
from asna.model.automaton import Automaton
from asna.model.expressions import is_vast
from asna.model.measures import Measure, Statistic, Waiting, reads_time
from asna.reduction.fingerprints import Fingerprints
from asna.reduction.goals import end_of
from asna.reduction.phases import expand_phases
from asna.reduction.reduced import Reduced
from asna.reduction.relevance import relevant_part, written_components
from asna.reduction.sizes import most_states_of
from asna.reduction.smallest import smallest
from asna.solvers.estimate import Estimate, NotApplicable, stacked

TRUNCATION_TOLERANCE = 1e-4  # the default: each further digit costs several times the states

_MOST_REFINEMENTS = 2  # for arithmetic on measures; the first is nearly always enough
_REFINING_MARGIN = 2  # times what a miss calls for
_MOST_GAIN = 1000  # of one refinement: a greater miss comes of a difference that is near 0
_BLIND_GAIN = 4  # where the worst miss is infinite, and so says nothing of the others


class TruncationEngine:
    """The tolerance may be None, for the default. A measure that needs a general clock is refused."""

    def __init__(self, automaton: Automaton, tolerance: float | None, max_states: int) -> None:
        if is_vast(automaton.failed, *filter(None, [automaton.top_event])):
            raise NotApplicable("its conditions are too large to be bounded")
        self.tolerance = tolerance or TRUNCATION_TOLERANCE
        self.graph = None
        self._automaton = automaton
        self._max_states = max_states
        self._aim = self.tolerance
        self._refinements = 0
        self._groups: dict[Measure, _Group] = {}

    @property
    def warnings(self) -> list[str]:
        return [warning for group in dict.fromkeys(self._groups.values()) for warning in group.warnings]

    @property
    def savings(self) -> Savings:
        return sum((group.savings for group in dict.fromkeys(self._groups.values())), Savings())

    def probabilities(self, times: Floats) -> Estimate:
        raise NotApplicable("the whole graph is not built")

    def refine(self, shortfall: float) -> bool:
        if self._refinements == _MOST_REFINEMENTS:
            return False
        self._refinements += 1
        self._aim /= min(_REFINING_MARGIN * shortfall, _MOST_GAIN) if shortfall < math.inf else _BLIND_GAIN
        return True

    def answer(self, questions: Questions) -> dict[Measure, Answer]:
        """A measure with no bounds gets an infinite error, and a note that says why."""
        for measures in self._alike([measure for measure in questions if measure not in self._groups]):
            reduced = smallest(self._automaton, measures)
            self._groups |= dict.fromkeys(measures, _Group(reduced, self.tolerance, self._max_states))
        answers: dict[Measure, Answer] = {}
        for group in dict.fromkeys(self._groups[measure] for measure in questions):
            own = {measure: times for measure, times in questions.items() if self._groups[measure] is group}
            answers |= group.answer(own, self._aim)
        return answers

    def _alike(self, measures: Sequence[Measure]) -> list[list[Measure]]:
        """Those that need the same part of the model, and end at the same goal, share their states."""
        prints = Fingerprints()
        groups: dict[Hashable, list[Measure]] = {}
        for measure in measures:
            part = relevant_part(self._automaton, [measure])
            cone = (tuple(event.name for event in part.events), tuple(written_components(part)))
            groups.setdefault((cone, prints.of(end_of(measure) or self._automaton.failed)), []).append(measure)
        return list(groups.values())


class _Group:
    """Some measures on their smallest model. If the graph of that fits after all, it is solved whole."""

    def __init__(self, reduced: Reduced, tolerance: float, max_states: int) -> None:
        self._reduced = reduced
        self._tolerance = tolerance
        self._max_states = max_states
        self._automaton = reduced.automaton
        self._truncation: Truncation | None = None
        self._whole: Engine | None = None

    @property
    def warnings(self) -> list[str]:
        return self._whole.warnings if self._whole else []

    @property
    def savings(self) -> Savings:
        if self._whole and self._whole.graph:
            return Savings(self._reduced.steps, self._whole.graph.size)
        if self._truncation:
            return Savings((*self._reduced.steps, TRUNCATION_WORDS), self._truncation.size)
        return Savings()

    def answer(self, questions: Questions, aim: float) -> dict[Measure, Answer]:
        own = self._reduced.measures
        asked: dict[Measure, Floats] = {}
        for measure, times in questions.items():
            asked[own[measure]] = np.union1d(asked.get(own[measure], times), times)
        answers = self._answer(asked, aim)
        return {measure: _at(answers[own[measure]], asked[own[measure]], times) for measure, times in questions.items()}

    def _answer(self, questions: Questions, aim: float) -> Mapping[Measure, Answer]:
        if any(event.is_general for event in self._automaton.events):
            return dict.fromkeys(questions, NotApplicable("the graph is too large, and has general clocks"))
        if self._automaton.varies or any(map(_needs_every_state, questions)):
            return self._by_the_whole_graph(questions)
        is_large = self._whole is None and most_states_of(self._automaton) > self._max_states
        if is_large and (answers := self._by_truncation(questions, aim)):
            return answers
        return self._by_the_whole_graph(questions)

    def _by_the_whole_graph(self, questions: Questions) -> Mapping[Measure, Answer]:
        if self._whole is None:
            graph = StateGraph(explore(expand_phases(self._automaton), self._max_states))
            self._whole = engine_for(graph, min(self._tolerance, EXACT_TOLERANCE), self._max_states)
        return self._whole.answer(questions)

    def _by_truncation(self, questions: Questions, aim: float) -> dict[Measure, Estimate]:
        """Empty if all states came to be held."""
        if self._truncation is None:
            expanded = expand_phases(self._automaton)
            self._truncation = Truncation(expanded, self._reduced.own_measures, self._tolerance, self._max_states)
        parts = {measure: _questions_for(measure, times) for measure, times in questions.items()}
        found = self._truncation.answer([question for own in parts.values() for question in own], aim)
        if not found:
            return {}
        return {
            measure: _joined([found[part] for part in parts[measure]], len(questions[measure])) for measure in parts
        }


def _needs_every_state(measure: Measure) -> bool:
    return reads_time(measure) or (isinstance(measure, Statistic) and isinstance(measure.subject, Waiting))


def _questions_for(measure: Measure, times: Floats) -> list[Question]:
    if not depends_on_time(measure):
        return [Question(measure, (math.inf,))]
    parts = (times[times < math.inf], times[times == math.inf])
    return [Question(measure, tuple(part.tolist())) for part in parts if len(part)]


def _joined(parts: list[Estimate], count: int) -> Estimate:
    """One after the other. The one value of a measure that does not depend on time is repeated."""
    values = [part[position] for part in parts for position in range(len(part.value))]
    return stacked(values * (count // len(values)))


def _at(answer: Answer, times: Floats, wanted: Floats) -> Answer:
    return answer if isinstance(answer, NotApplicable) else answer[np.searchsorted(times, wanted)]
