"""What `Model.importance` returns."""

from __future__ import annotations

from functools import partial

from asna.matrices.arrays import Floats
from asna.studies.importance.compute import Ranking
from asna.studies.importance.plot import draw
from asna.studies.importance.tables import ImportanceFindings
from asna.studies.quantity import Quantity, array_of
from asna.studies.study import Study


class Importance(Study):
    """How much each part matters to the top event, from `Model.importance`.

    Each dict holds the parts by name, the greatest Fussell–Vesely first, with a value for each time. A ratio is nan
    where both of its terms are 0.

    Attributes
    ----------
    times : ndarray
        The times, in the order given; inf is the long run.
    top : Quantity
        P(top) at each time.
    birnbaum, fussell_vesely, raw, rrw : dict of Quantity
        The four measures.
    probabilities : dict of Quantity
        That each part is down.

    Examples
    --------
    >>> importance = asna.example("bridge").importance(100)
    >>> list(importance.birnbaum)
    ['up[4]', 'up[5]', 'up[2]', 'up[1]', 'up[3]']
    >>> importance.birnbaum["up[4]"].value.round(3)
    array([0.405])
    """

    def __init__(self, found: Ranking) -> None:
        super().__init__(ImportanceFindings(found), partial(draw, found))
        self._found = found

    @property
    def times(self) -> Floats:
        """The times, in the order given; inf is the long run."""
        return self._found.times.copy()

    @property
    def top(self) -> Quantity[Floats]:
        """P(top): the probability of the condition at each time."""
        return array_of(self._found.top.estimate)

    @property
    def birnbaum(self) -> dict[str, Quantity[Floats]]:
        """P(top | the part is down) − P(top | it is up). It is negative where a failure tends to avert the top."""
        return {part.name: array_of(part.measures.birnbaum) for part in self._found.parts}

    @property
    def fussell_vesely(self) -> dict[str, Quantity[Floats]]:
        """1 − P(top | the part is up) / P(top): the share of P(top) that would go if the part could not fail."""
        return {part.name: array_of(part.measures.fussell_vesely) for part in self._found.parts}

    @property
    def raw(self) -> dict[str, Quantity[Floats]]:
        """The risk achievement worth, P(top | the part is down) / P(top)."""
        return {part.name: array_of(part.measures.raw) for part in self._found.parts}

    @property
    def rrw(self) -> dict[str, Quantity[Floats]]:
        """The risk reduction worth, P(top) / P(top | the part is up). It is inf if the top needs the part's failure."""
        return {part.name: array_of(part.measures.rrw) for part in self._found.parts}

    @property
    def probabilities(self) -> dict[str, Quantity[Floats]]:
        """The probability that each part is down."""
        return {part.name: array_of(part.measures.probability) for part in self._found.parts}
