"""General laws replaced by phases, and how far the results may then be off.

That results stand still as the phases are doubled proves nothing: two equal fixed times tie at one half at every order,
and no order fits the far head of a Weibull law. So each value is compared with a witness, and

    error = |value - witness| + error of the witness

always holds. A smaller error is claimed only where the witness does not contradict it, and only if it counts the change
with the order, the misfit in the body of each law, and the measured effect of the misfit in each head and each tail.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from asna.evaluation.engine import Answer, Questions
from asna.evaluation.phases.laws import MOST_PHASES, exact_order, has_smooth_laws, misfit_warnings, with_phases
from asna.evaluation.phases.orders import ExpandedModel, gap_between
from asna.evaluation.phases.own_error import MOST_MISFIT, OwnError
from asna.evaluation.phases.witness import WITNESS_SHARE, Witness
from asna.evaluation.solution import Savings
from asna.generation.graph import StateGraph
from asna.matrices.arrays import Floats
from asna.model.automaton import Automaton
from asna.model.measures import Measure
from asna.runtime.errors import LimitError
from asna.solvers.estimate import Estimate, NotApplicable, methods_of
from asna.solvers.method import CLOSED_CLASSES
from asna.solvers.phase_type.approximation import Approximation

FIRST_ORDER = 16  # so that a quarter of it, from which the error is judged, is still a fair fit
_LAST_FITTING_ORDER = 256  # the fit of a smooth law gains little beyond
_MOST_STATES = 2_000_000  # while the order is chosen automatically
_MOST_PROBED_STATES = 1_000_000  # of the model, times the number of heads and tails whose effect is measured
_SOLVER_TOLERANCE = 1e-6  # far below any misfit, and cheaper than the default
_ARITHMETIC_ROOM = 4  # measures aim this much below the tolerance, since an indicator may combine several
_SLACK = 1.5  # on the interval of a witness, so that it practically never contradicts by chance
_LEAST_PROGRESS = 0.7  # four times the phases halve an error that falls as slowly as 1 / √order
_WITNESS_GROWTH = 3.0  # as a shortfall: one more round of runs, which is enough to see a gross mistake

Estimates = Mapping[Measure, Estimate]


class PhaseEngine:
    """With `order` given it is kept; else it is doubled as needed.

    If it `defers`, it gives the witness's value where that is the better one.
    """

    def __init__(
        self,
        automaton: Automaton,
        tolerance: float,
        order: int | None,
        max_states: int,
        witness: Witness,
        defers: bool = False,
    ) -> None:
        self.tolerance = tolerance
        self._automaton = automaton
        self._is_order_fixed = order is not None
        self._order = order or max(FIRST_ORDER, exact_order(automaton) or 0)
        self._max_states = max_states
        self._witness = witness
        self._defers = defers
        self._models: dict[int, ExpandedModel] = {}
        self._gaps: dict[tuple[Measure, int], Floats] = {}  # from the witness, at each order
        self._own_errors: dict[tuple[Measure, int], Floats] = {}
        self._has_checked_witness = False
        self._needs_phases = False
        self._witness_shortfall = 0.0
        size = self.graph.size
        self.warnings = misfit_warnings(self._fits)
        self.savings = Savings()
        if defers and not self._can_probe(size):
            raise NotApplicable("with phases the model is too large for their error to be measured")

    @property
    def graph(self) -> StateGraph:
        return self._model_at(self._order).graph

    @property
    def _fits(self) -> dict[str, Approximation]:
        """Empty if the phases are exact."""
        return with_phases(self._automaton, self._order).fits

    def _model_at(self, order: int) -> ExpandedModel:
        if order not in self._models:
            max_states = self._max_states
            if self._models and not self._is_order_fixed:
                max_states = min(max_states, _MOST_STATES)
            automaton = with_phases(self._automaton, order).automaton
            self._models[order] = ExpandedModel(automaton, max_states, min(self.tolerance, _SOLVER_TOLERANCE))
        return self._models[order]

    def refine(self, shortfall: float) -> bool:
        if not self._fits:
            return False
        if self._needs_phases and self._double_order():
            return True
        is_sharpened = self._witness_shortfall > 1 and self._witness.refine(self._witness_shortfall)
        self.warnings += self._witness.warnings
        return is_sharpened

    def _double_order(self) -> bool:
        if self._is_order_fixed or self._order >= MOST_PHASES or 2 * self.graph.size > _MOST_STATES:
            return False
        try:
            self._model_at(2 * self._order)
        except LimitError:
            self._is_order_fixed = True
            return False
        self._order *= 2
        self._models = {order: model for order, model in self._models.items() if 4 * order >= self._order}
        return True

    def probabilities(self, times: Floats) -> Estimate:
        if self._fits:
            self.warnings.append(
                "the state probabilities are those of the model with phases, and their errors leave out the misfit"
            )
        return self._model_at(self._order).engine.probabilities(times)

    def answer(self, questions: Questions) -> dict[Measure, Answer]:
        known = self._model_at(self._order).answer(questions)
        answers = {measure: known[measure] for measure in questions}
        if not self._fits:
            return answers
        values = {measure: answer for measure, answer in answers.items() if isinstance(answer, Estimate)}
        witnesses = self._witnesses(questions, values)
        self._find_own_errors(questions, values, witnesses)
        self.warnings = [*misfit_warnings(self._fits), *self._witness.warnings]
        judged = {measure: self._judged(measure, own, witnesses[measure]) for measure, own in values.items()}
        self._choose_refinement(values, witnesses, judged)
        return answers | judged

    def _witnesses(self, questions: Questions, values: Estimates) -> Estimates:
        """For each value its witness, which has an infinite error if no other method could answer."""
        found = self._witness.answer(questions)
        if not self._has_checked_witness and not self._defers:
            self._has_checked_witness = True
            if not all(estimate.meets(self.tolerance).all() for estimate in found.values()):
                self._witness.refine(_WITNESS_GROWTH)
                found = self._witness.answer(questions)
        silent = {measure: Estimate(own.value, np.full(len(own.value), np.inf)) for measure, own in values.items()}
        return silent | found

    def _find_own_errors(self, questions: Questions, values: Estimates, witnesses: Estimates) -> None:
        """For the values that their witness leaves too rough."""
        wanting = {}
        for measure, own in values.items():
            is_vouched_for = _vouched(own, witnesses[measure]).meets(self.tolerance / _ARITHMETIC_ROOM).all()
            if not is_vouched_for and (measure, self._order) not in self._own_errors:
                wanting[measure] = questions[measure]
        if not wanting or not has_smooth_laws(self._automaton) or not self._can_probe(self.graph.size):
            return
        useful = MOST_MISFIT if self._is_order_fixed else self.tolerance
        own_error = OwnError(self._automaton, self._order, self._model_at, self._max_states)
        for measure, error in own_error.of(wanting, values, useful).items():
            self._own_errors[measure, self._order] = error

    def _can_probe(self, states: int) -> bool:
        heads_and_tails = 2 * len(self._fits)
        return heads_and_tails * states <= _MOST_PROBED_STATES

    def _judged(self, measure: Measure, own: Estimate, witness: Estimate) -> Estimate:
        """At each time the value with the least error that can be vouched for."""
        gap = gap_between(own, witness)
        has_witness = ~np.isnan(witness.value)
        own_error = self._own_errors.get((measure, self._order), np.full(len(gap), np.inf))
        is_contradicted = np.isfinite(own_error) & has_witness & (gap > own_error + _SLACK * witness.error)
        if is_contradicted.any():
            k = int(is_contradicted.argmax())
            self.warnings.append(
                f"two methods disagree, so the error covers both: phases give {own.value[k]:.6g} ± {own_error[k]:.2g}, "
                f"and {witness.method} gives {witness.value[k]:.6g} ± {witness.error[k]:.2g}"
            )
        vouched_error = _vouched(own, witness).error
        stands_alone = (own_error < vouched_error) & ~is_contradicted
        error = np.where(stands_alone, own_error, vouched_error)

        is_decided = (witness.error == 0) & (CLOSED_CLASSES in witness.method) & has_witness
        is_witness_better = (witness.error <= error) & ~is_contradicted
        takes_witness = is_decided | (self._defers & is_witness_better)
        if takes_witness.all():
            return witness
        method = f"{self._order} phases for each general law, {own.method}"
        if (takes_witness | ~stands_alone).any():
            method = methods_of(replace(own, method=method), witness)
        return Estimate(
            value=np.where(takes_witness, witness.value, own.value),
            error=np.where(takes_witness, witness.error, error),
            method=method,
            note=own.note or (witness.note if takes_witness.any() else ""),
            excused=np.asarray(own.excused & witness.excused) & ~takes_witness,
        )

    def _choose_refinement(self, values: Estimates, witnesses: Estimates, judged: Estimates) -> None:
        """Finds whether more phases, or a sharper witness, could help the values that are behind."""
        # If all are met, it is the arithmetic on them that asks for more.
        are_all_met = all(estimate.meets(self.tolerance).all() for estimate in judged.values())
        tolerance = self.tolerance / _ARITHMETIC_ROOM if are_all_met else self.tolerance
        may_fit_better = has_smooth_laws(self._automaton) and self._order < _LAST_FITTING_ORDER
        may_stand_alone = may_fit_better and self._can_probe(2 * self.graph.size)
        self._needs_phases = False
        self._witness_shortfall = 0.0
        for measure, own in values.items():
            witness = witnesses[measure]
            gap = gap_between(own, witness)
            self._gaps[measure, self._order] = gap
            allowed = WITNESS_SHARE * tolerance * abs(own.value)
            is_behind = ~judged[measure].meets(tolerance)
            is_off = gap > np.maximum(witness.error, allowed)
            has_sure_sign = witness.error < abs(witness.value)

            is_nearing = gap < _LEAST_PROGRESS * self._gaps.get((measure, self._order // 4), np.inf)
            may_come_near = is_off & is_nearing & has_sure_sign & (not self._defers)
            self._needs_phases |= bool((is_behind & (may_stand_alone | may_come_near)).any())

            is_witness_too_rough = is_behind & ~is_off & has_sure_sign
            shortfalls = (witness.error / allowed)[is_witness_too_rough]
            self._witness_shortfall = max([self._witness_shortfall, *shortfalls])


def _vouched(own: Estimate, witness: Estimate) -> Estimate:
    """The value with the error that the witness vouches for."""
    return Estimate(own.value, gap_between(own, witness) + witness.error)
