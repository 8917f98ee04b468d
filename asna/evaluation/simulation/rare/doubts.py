"""What splitting can miss without any sign of it in the runs. Each function gives the reason, or nothing."""

from __future__ import annotations

import math
from contextlib import suppress
from itertools import product

import numpy as np

from asna.evaluation.exact.thresholds import find_thresholds
from asna.matrices.arrays import Floats
from asna.model import expressions as ex
from asna.model.automaton import Automaton, Vector
from asna.model.boxes import Box, Range
from asna.model.distributions import Distribution, Mixture
from asna.model.evaluation import evaluator
from asna.model.laws import LawFunction
from asna.model.operators import Kind
from asna.reduction.drift.extents import reachable_box
from asna.runtime.errors import ModelError
from asna.solvers.estimate import NotApplicable
from asna.solvers.simulation.layout import RESOLUTION
from asna.solvers.simulation.splitting.hazards import LEAST_HAZARD

_SELDOM_BRANCH = 1e-3  # of a mixture: the copies at one level may well be too few to draw it
# A law whose far tail thins out so slowly holds durations that no copy draws, and in which every rare thing happens.
_FAR_TAIL = 1e-3
_FARTHER_TAIL = 1e-4
_STRETCH = 4.0  # between these two quantiles; a lognormal law has it at a sigma of 2.2
_WINDOW = 0.02  # of the chance of a duration beyond it: the copies with one step of luck may all miss a narrower one
_PEAK = 10  # times the probability beside it; a lower peak in such a window adds little
_MOST_STATES = 256  # in which one alternative is searched for windows: a few seconds
_COARSEST = 3e-5  # the resolution of time, as a share of the shortest duration: a forced event's chance is off by that


def about_laws(automaton: Automaton, horizon: float) -> str:
    """Durations are drawn as they come, so a rare kind of duration is not made any less rare."""
    events = {event.law.distribution: event.family for event in automaton.events if event.law}
    for law, name in events.items():
        if _has_seldom_branch(law, horizon):
            return f"the law of '{name}' has a branch that is too seldom drawn; write it as an alternative of an event"
        far = law.upper_quantile(_FAR_TAIL)
        if _STRETCH * far < min(law.upper_quantile(_FARTHER_TAIL), horizon):
            return f"the tail of the law of '{name}' is too heavy"
    return ""


def _has_seldom_branch(law: Distribution, horizon: float) -> bool:
    """A short one with a density does no harm, since it is forced by its hazard."""
    if not isinstance(law, Mixture):
        return False
    usual = max(law.branches, key=lambda branch: branch[0])[1]
    for probability, branch in law.branches:
        is_harmless = branch == usual or (not branch.atoms and branch.mean < usual.mean)
        if probability < _SELDOM_BRANCH and not is_harmless and min(branch.start, usual.start) <= horizon:
            return True
    return False


def about_windows(automaton: Automaton, firings: Floats) -> str:
    """An alternative that reads `elapsed` may be possible only at moments that no copy looked at."""
    looked_at = {id(rule.situation) for rule, count in zip(automaton.rules, firings, strict=True) if count}
    for rule, count in zip(automaton.rules, firings, strict=True):
        if rule.situation.reads_elapsed and id(rule.situation) in looked_at and not count:
            return f"an alternative of '{rule.event.family}' that reads elapsed was never possible in a run"
    return ""


def about_speed(automaton: Automaton) -> str:
    """A law's function of `elapsed` is a call into Python, and every stay of every copy would make one."""
    for rule in automaton.rules:
        nodes = ex.walk(rule.alternative.probability)
        if any(isinstance(node, LawFunction) and node.reads & ex.ELAPSED for node in nodes):
            subject = f"an alternative of '{rule.event.family}'"
            return f"{subject} applies a law to elapsed, which is too slow; write its formula"
    return ""


def about_elapsed(automaton: Automaton) -> str:
    """Luck leads to the ends of a law, but no copy is led to a narrow window of `elapsed` in between."""
    rules = [rule for rule in automaton.rules if rule.alternative.probability.reads & ex.ELAPSED]
    box = reachable_box(automaton) if rules else []
    for rule in rules:
        if rule.event.law is None:
            continue
        probability = rule.alternative.probability
        subject = f"an alternative of '{rule.event.family}'"
        states = _states_told_apart(probability, automaton.initial, box)
        if states is None:
            return f"{subject} reads elapsed in too many different states to rule out a narrow window"
        if any(_may_have_peak(probability, state, rule.event.law.distribution) for state in states):
            return f"{subject} may be likely only in a narrow window of elapsed"
    return ""


def _states_told_apart(expression: ex.Expression, initial: Vector, box: Box) -> list[Vector] | None:
    """One for each combination of the values that it reads; None if they are too many."""
    read = ex.components_read(expression)
    ranges = [box[index] if index in read else Range(value, value) for index, value in enumerate(initial)]
    if math.prod(high - low + 1 for low, high in ranges) > _MOST_STATES:
        return None
    return list(product(*(range(int(low), int(high) + 1) for low, high in ranges)))


def _may_have_peak(probability: ex.Expression, state: Vector, law: Distribution) -> bool:
    """Whether it is far greater near one of its turns than a little before and after."""
    try:
        thresholds = find_thresholds([probability], state, law)
    except NotApplicable:
        return True
    turns = np.array(sorted(thresholds.kinks | thresholds.marks))
    compute = evaluator(probability, Kind.REAL)
    for time in np.append(turns, (turns[:-1] + turns[1:]) / 2):
        head = float(law.cdf(np.array(time)))
        tail = float(law.survival(np.array(time)))
        if not min(head, tail) > LEAST_HAZARD:
            continue
        if head < tail:
            beside = [law.quantile(head * (1 + shift)) for shift in (-_WINDOW, _WINDOW)]
        else:
            beside = [law.upper_quantile(tail * (1 + shift)) for shift in (-_WINDOW, _WINDOW)]
        with suppress(ModelError):  # it need have no meaning in this state
            if compute((*state, time)) > _PEAK * max(compute((*state, own)) for own in beside):
                return True
    return False


def about_resolution(automaton: Automaton, latest: float, fastest: float) -> str:
    with np.errstate(divide="ignore"):
        rates = [np.divide(1, event.law.distribution.mean) for event in automaton.events if event.law]
    if RESOLUTION * latest * max([fastest, *rates]) < _COARSEST:
        return ""
    return "the durations differ too much in length for a simulated clock to add them"
