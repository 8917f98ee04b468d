"""What `Model.solve` returns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

from asna.matrices.arrays import Floats
from asna.model.names import suggestion
from asna.studies.solve.compute import Solved
from asna.studies.solve.plot import draw
from asna.studies.solve.tables import SolutionFindings
from asna.studies.study import Study, import_pandas

if TYPE_CHECKING:
    from pandas import DataFrame


class Result(Study, Mapping[str, Floats]):
    """The indicators of a model at some times, from `Model.solve`.

    It is a mapping: ``result["loss"]`` is an array with that indicator's value at each time, nan where it is undefined.

    Attributes
    ----------
    times : ndarray
        The times, in the order given; inf is the long run.
    errors : dict of ndarray
        For each indicator, its absolute error at each time.
    error_kinds : dict of str
        For each indicator, what its errors are.
    methods : dict of str
        For each indicator, the methods that gave it.
    reductions : list of str
        How the values were found from less than the whole graph, in words; empty if they were not.
    solved_states : int
        The number of states that were held.
    probabilities, probability_errors : ndarray
        P_k(t) and its absolute errors, of shape (times, states).

    Examples
    --------
    >>> result = asna.example("two_units").solve([100, 1000])
    >>> result["reliability"].round(4)
    array([0.9636, 0.686 ])
    >>> result.error_kinds["reliability"]
    'bound'
    """

    def __init__(self, solved: Solved) -> None:
        super().__init__(SolutionFindings(solved.solution), partial(draw, solved))
        self._solved = solved
        self._indicators = solved.solution.indicators

    # Like any study, it equals only itself. A mapping would compare arrays.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __getitem__(self, name: str) -> Floats:
        if name not in self._indicators:
            remedy = suggestion(str(name), self._indicators) or "see list(result)"
            raise KeyError(f"no indicator '{name}'; {remedy}")
        return self._indicators[name].estimate.value.copy()

    def __iter__(self) -> Iterator[str]:
        return iter(self._indicators)

    def __len__(self) -> int:
        return len(self._indicators)

    @property
    def times(self) -> Floats:
        """The times, in the order given; inf is the long run."""
        return self._solved.solution.times.copy()

    @property
    def errors(self) -> dict[str, Floats]:
        """For each indicator, its absolute error at each time."""
        return {name: series.estimate.error.copy() for name, series in self._indicators.items()}

    @property
    def error_kinds(self) -> dict[str, str]:
        """For each indicator, what its errors are: "bound", "estimate", or "interval" at 99% confidence."""
        return {name: series.estimate.kind for name, series in self._indicators.items()}

    @property
    def methods(self) -> dict[str, str]:
        """For each indicator, the methods that gave it, in words."""
        return {name: series.estimate.method for name, series in self._indicators.items()}

    @property
    def reductions(self) -> list[str]:
        """How the values were found from less than the whole graph. It is text for people, and may change."""
        return list(self._solved.solution.savings.reductions)

    @property
    def solved_states(self) -> int:
        """The number of states that were held, in all the graphs that gave the values."""
        return self._solved.solution.solved_states

    @property
    def probabilities(self) -> Floats:
        """P_k(t), with a row for each time and a column for each state of `Model.graph`.

        Computed on first use, unless ``states=True`` asked for it.
        """
        return self._solved.probabilities.value.copy()

    @property
    def probability_errors(self) -> Floats:
        """The absolute error of each of the `probabilities`."""
        return self._solved.probabilities.error.copy()

    def to_pandas(self) -> DataFrame:
        """Give the values, with a row for each time and a column for each indicator.

        Returns
        -------
        pandas.DataFrame

        Raises
        ------
        UsageError
            If pandas is not installed.

        Examples
        --------
        >>> table = asna.example("two_units").solve([100, 1000]).to_pandas()
        >>> round(float(table.loc[1000, "reliability"]), 3)
        0.686
        """
        pandas = import_pandas()
        return pandas.DataFrame(dict(self), index=pandas.Index(self.times, name="time"))
