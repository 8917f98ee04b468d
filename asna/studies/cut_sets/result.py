"""What `Model.cutsets` returns."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from asna.matrices.arrays import Floats
from asna.runtime.errors import UsageError
from asna.studies.cut_sets.compute import RatedSet, RatedSets
from asna.studies.cut_sets.plot import draw, picture
from asna.studies.cut_sets.tables import findings_of
from asna.studies.quantity import Quantity, array_of
from asna.studies.study import Study


@dataclass(frozen=True, eq=False)
class CutSet:
    """A least set of components that, away from their initial values, make the system fail.

    Attributes
    ----------
    criterion : str
        The name of the failure criterion that it meets, or the condition `when`.
    members : dict of list
        For each of its components, the values that it takes when just these stand away. In a fault tree, the
        basic events by their names, each with ``[True]``.
    probability, share : Quantity
        At each time: that the system is down by this set, and that as a part of the sum over all sets. In a static
        fault tree, the probability is the product of its events' probabilities.
    sequences : dict of float
        The most probable sequences of events that lead to it, as tuples of names, each with the probability that the
        first events are just these. Only the most probable sets have any.

    Examples
    --------
    >>> first = asna.example("bridge").cutsets(100).sets[0]
    >>> first.members
    {'up[4]': [0], 'up[5]': [0]}
    >>> round(first.sequences["fail[5]", "fail[4]"], 6)
    0.133333
    """

    criterion: str
    members: dict[str, list[bool | int | str]]
    probability: Quantity[Floats]
    share: Quantity[Floats]
    sequences: dict[tuple[str, ...], float]


class CutSets(Study):
    """The minimal cut sets of the failure criteria or of a condition, from `Model.cutsets`. Its plot is the fault tree.

    A failure state that contains several sets is shared equally among them, so their probabilities add up to
    `probability`. A static fault tree differs: each set has the product of its events' probabilities, `probability` is
    the exact one of the top event, and only the 2,000 most probable sets are listed.

    Attributes
    ----------
    sets : list of CutSet
        The most probable first.
    count : int
        The number of all minimal cut sets, listed or not.
    count_by_order : dict of int
        That number for each number of members.
    times : ndarray
        The times, in the order given; inf is the long run.
    probability : Quantity
        The sum over all sets at each time: the unreliability, or the probability that the condition `when` holds then.
    unreliability : Quantity
        The probability of failure by each time. A study of a condition has none.

    Examples
    --------
    >>> study = asna.example("bridge").cutsets(100)
    >>> [len(cut_set.members) for cut_set in study.sets]
    [2, 2, 3, 3]
    """

    def __init__(self, found: RatedSets) -> None:
        super().__init__(findings_of(found), partial(draw, found))
        self._found = found

    @property
    def sets(self) -> list[CutSet]:
        """By their probability at the earliest of the times at which the system can have failed.

        Those of a condition that comes and goes for ever go by the long run, if that is among the times.
        """
        return [_public(item) for item in self._found.items]

    @property
    def count(self) -> int:
        """The number of all minimal cut sets, listed or not."""
        return self._found.count

    @property
    def count_by_order(self) -> dict[int, int]:
        """The number of all minimal cut sets that have each number of members."""
        return self._found.counts_by_order

    @property
    def times(self) -> Floats:
        """The times, in the order given; inf is the long run."""
        return self._found.times.copy()

    @property
    def probability(self) -> Quantity[Floats]:
        """At each time: the unreliability, or the probability that `when` or the top event holds then."""
        return array_of(self._found.total.estimate)

    @property
    def unreliability(self) -> Quantity[Floats]:
        """The probability of failure by each time. For the sets of a condition it raises `UsageError`."""
        if when := self._found.when:
            raise UsageError(f"these sets add up to P({when}) at each time, which is no unreliability; see probability")
        return self.probability

    def _picture(self, kind: str) -> bytes:
        return picture(self._found, kind)


def _public(item: RatedSet) -> CutSet:
    return CutSet(
        criterion=item.criterion,
        members={name: list(values) for name, values in item.members.items()},
        probability=array_of(item.probability.estimate),
        share=array_of(item.share),
        sequences={tuple(events): probability for events, probability in item.sequences},
    )
