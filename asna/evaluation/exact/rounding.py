"""What the rounding of a model's rates leaves in its results."""

from __future__ import annotations

from asna.model import expressions as ex
from asna.model.automaton import Automaton
from asna.model.rounding import ALLOWED_ROUNDINGS, loses_digits
from asna.solvers.estimate import ROUNDING

_RATES_IN_A_RESULT = 1000  # as factors along a path, or as the size of an exponent, before it underflows


def rounding_of_rates(automaton: Automaton) -> float:
    """The relative error that rates with more than the usual rounding leave in a result."""
    rates = [rule.situation.rate for rule in automaton.rules]
    probabilities = [rule.alternative.probability for rule in automaton.rules]
    if not any(map(loses_digits, ex.walk(*rates, *probabilities))):
        return 0.0
    return ALLOWED_ROUNDINGS * ROUNDING * _RATES_IN_A_RESULT
