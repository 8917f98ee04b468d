"""What a reduction gives: a smaller model in which some measures have the same values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from asna.model.automaton import Automaton
from asna.model.measures import Measure


@dataclass(frozen=True)
class Reduced:
    """The indicators of `automaton` have no meaning. Only `measures` say what to ask of it."""

    automaton: Automaton
    measures: Mapping[Measure, Measure]  # for each measure of the model, its equal in the smaller one
    steps: tuple[str, ...] = ()  # what was done, in words

    @classmethod
    def unchanged(cls, automaton: Automaton, measures: Sequence[Measure]) -> Reduced:
        return cls(automaton, {measure: measure for measure in measures})

    @property
    def own_measures(self) -> list[Measure]:
        """Those of the smaller model."""
        return list(dict.fromkeys(self.measures.values()))

    def then(self, further: Reduced | None) -> Reduced:
        """With a reduction of the smaller model, if there is one."""
        if further is None:
            return self
        measures = {given: further.measures[own] for given, own in self.measures.items()}
        return Reduced(further.automaton, measures, (*self.steps, *further.steps))
