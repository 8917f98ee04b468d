"""A model with its parameters set, and everything that can be asked of it.

Each method only documents a study, and hands its arguments on. It imports the study when first called, so that a small
model is solved before much has been loaded.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from asna.api.guard import keeping_inputs
from asna.api.options import Names, Options, Times, names_of, request_of
from asna.evaluation.solution import Request
from asna.evaluation.solving import Analysis
from asna.language.template import Setting, Template
from asna.matrices.arrays import Floats
from asna.runtime import limits
from asna.studies.display import title_of
from asna.studies.study import File, checked

if TYPE_CHECKING:
    from asna.studies.accuracy.result import Accuracy
    from asna.studies.check.result import Check
    from asna.studies.cut_sets.result import CutSets
    from asna.studies.describe.result import Description
    from asna.studies.formulas.result import Formulas
    from asna.studies.graph.result import Graph
    from asna.studies.importance.result import Importance
    from asna.studies.optimisation.result import Optimum
    from asna.studies.sensitivity.result import Sensitivity
    from asna.studies.solve.result import Result
    from asna.studies.sweep.result import Sweep
    from asna.studies.trajectories.result import Trajectories
    from asna.studies.uncertainty.result import Uncertainty


class Model:
    """A model with its parameters set, from `asna.load`, `asna.parse` or `asna.example`.

    A model never changes: the ``with_`` methods return a new one. Any method may raise `UsageError` if the call is
    wrong, `ModelError` if the model proves wrong in a state that it reaches, and `LimitError` at a stated limit.

    Attributes
    ----------
    title : str
        Its own, or else the name of its file.
    parameters : dict
        The value of each parameter.
    indicators : list of str
        The names of what `solve` computes.

    Examples
    --------
    >>> model = asna.example("two_units")
    >>> model.indicators
    ['reliability', 'unreliability', 'mttf']
    >>> model.with_parameters(μ=1).solve(only="mttf")["mttf"].round(6)
    array([5150.])
    """

    def __init__(self, template: Template) -> None:
        self._template = template

    @cached_property
    def _analysis(self) -> Analysis:
        return Analysis(self._template.bind())

    @property
    def _inputs(self) -> tuple[Path, ...]:
        return tuple(self._template.files)

    def __repr__(self) -> str:
        return f"<Model {self.title!r}>"

    def _repr_html_(self) -> str:
        return self.describe()._repr_html_()

    @property
    def title(self) -> str:
        """Its own, or else the name of its file."""
        return title_of(self._analysis.automaton)

    @property
    def parameters(self) -> dict[str, bool | int | float | str]:
        """The value of each parameter, by name."""
        automaton = self._analysis.automaton
        return {parameter.name: automaton.shown_value(parameter) for parameter in automaton.parameters}

    @property
    def indicators(self) -> list[str]:
        """The names of what `solve` computes."""
        return [indicator.name for indicator in self._analysis.automaton.indicators]

    # Other models.

    def with_parameters(self, values: Mapping[str, Setting] | None = None, /, **more: Setting) -> Model:
        """Give the model with other values of parameters. Parameters that depend on these follow.

        Parameters
        ----------
        values : dict, optional
            By name, for names that cannot be keywords.
        **more
            A value is a number, or an expression as text.

        Returns
        -------
        Model

        Examples
        --------
        >>> asna.example("two_units").with_parameters(μ="10 * λ").parameters
        {'λ': 0.01, 'μ': 0.1}
        """
        return validated(self._template.with_parameters({**(values or {}), **more}))

    def with_start(self, values: Mapping[str, Setting] | None = None, /, **more: Setting) -> Model:
        """Give the model with other initial values of components.

        Parameters
        ----------
        values : dict, optional
            By name, for names that cannot be keywords, such as ``"up[2]"``.
        **more
            A value is a number, or an expression as text.

        Returns
        -------
        Model

        Examples
        --------
        >>> asna.example("two_units").with_start(down=1).graph().states[0]
        {'down': 1}
        """
        return validated(self._template.with_start({**(values or {}), **more}))

    def with_indicators(self, expressions: Mapping[str, str] | None = None, /, **more: str) -> Model:
        """Give the model with further indicators. Each takes the place of any with its name.

        Parameters
        ----------
        expressions : dict of str, optional
            By name, for names that cannot be keywords.
        **more
            Expressions of the model language.

        Returns
        -------
        Model

        Examples
        --------
        >>> model = asna.example("two_units").with_indicators(first="mean(time_to(down = 1))")
        >>> model.solve(only="first")["first"].round(6)
        array([50.])
        """
        return validated(self._template.with_indicators({**(expressions or {}), **more}))

    def _with_phases(self, phases: int | None) -> tuple[Analysis, list[str]]:
        """With phases in place of the general laws if their number is given, and warnings that say so."""
        if phases is None or not self._analysis.is_general:
            return self._analysis, []
        from asna.evaluation.phases.laws import approximated

        Request(phases=phases)  # refuses a wrong number
        automaton, warnings = approximated(self._analysis.automaton, phases)
        return Analysis(automaton), warnings

    # Solving.

    @keeping_inputs
    def solve(self, times: Times = None, *, states: bool = False, **options: Unpack[Options]) -> Result:
        """Compute the indicators over time and in the long run.

        Parameters
        ----------
        times : float or iterable of float, optional
            ``math.inf`` is the long run. By default, a short grid on the model's time scale, and then the long run.
        states : bool
            Whether the tables also give the probability of every state.
        **options
            Those below, which most other studies take too.

        Returns
        -------
        Result

        Other Parameters
        ----------------
        only : str or iterable of str, optional
            The indicators to compute. By default, all.
        method : {"auto", "phases", "renewal", "simulate"}
            "auto", the default, takes an exact method wherever one applies.
        tolerance : float, optional
            The relative error allowed. By default 1e-8; 1e-6 for the renewal method; 1e-2 for approximations.
        max_states : int
            Stop past this many states.
        whole : bool
            Solve the whole graph. By default a large model is reduced: to what is needed, to its independent parts, to
            counts of like units, or to its likely states.
        phases : int, optional
            Approximate each general law by this many phases.
        seed : int
            Of a simulation; 0 by default.
        budget : int
            The most events to simulate.
        scheduler : str, optional
            The address of a Dask cluster, on which sweeps and simulations run.

        Raises
        ------
        ToleranceError
            If a value misses its tolerance. Its `result` holds what was reached.

        Examples
        --------
        >>> asna.example("two_units").solve([100, float("inf")])["unreliability"].round(4)
        array([0.0364, 1.    ])
        """
        from asna.studies.solve.compute import solve
        from asna.studies.solve.result import Result

        return checked(Result(solve(self._analysis, replace(request_of(times, options), states=states))))

    def transition_probabilities(self, times: float | Iterable[float], *, tolerance: float | None = None) -> Floats:
        """Compute the probability of each state after a start in each, for up to 500 states.

        Parameters
        ----------
        times : float or iterable of float
            ``math.inf`` is the long run.
        tolerance : float, optional
            The absolute error allowed.

        Returns
        -------
        ndarray
            G[t, i, j], the probability of state j at each time after a start in state i, numbered as in `graph`.

        Examples
        --------
        >>> asna.example("two_units").transition_probabilities(1)[0, 1].round(3)
        array([0.388, 0.604, 0.008])
        """
        return self._analysis.transition_probabilities(request_of(times, {"tolerance": tolerance}))

    @keeping_inputs
    def report(self, path: File, times: Times = None, **options: Unpack[Options]) -> Result:
        """Write one self-contained HTML file: the results, the model, its diagram, uncertainty, fits and cut sets.

        Parameters
        ----------
        path : str or path
            The .html file.
        times : float or iterable of float, optional
            As in `solve`.
        **options
            Those of `solve`.

        Returns
        -------
        Result
            The values that the report shows.

        Raises
        ------
        ToleranceError
            If a value misses its tolerance. The report is written all the same, and says so.

        Examples
        --------
        >>> result = asna.example("two_units").report("two_units.html", only="mttf")
        """
        from asna.studies.report.page import write_report
        from asna.studies.solve.result import Result

        return checked(Result(write_report(Path(path), self._template, self._analysis, request_of(times, options))))

    # The structure.

    @keeping_inputs
    def check(self, *, max_states: int = limits.STATES) -> Check:
        """Build the graph; give its sizes, the methods that apply, the plan of `solve`, and warnings of likely slips.

        Parameters
        ----------
        max_states : int
            Stop past this many states.

        Returns
        -------
        Check

        Examples
        --------
        >>> asna.example("two_units").check().transitions
        3
        """
        from asna.studies.check.compute import diagnose
        from asna.studies.check.result import Check

        return Check(diagnose(self._analysis, Request(max_states=max_states)))

    @keeping_inputs
    def graph(self, *, max_states: int = limits.STATES, depth: int | None = None, phases: int | None = None) -> Graph:
        """Build the state-and-transition graph.

        Parameters
        ----------
        max_states : int
            Stop past this many states.
        depth : int, optional
            Take only the states within so many events of the start.
        phases : int, optional
            Approximate each general law by this many phases.

        Returns
        -------
        Graph

        Examples
        --------
        >>> asna.example("two_units").graph()
        <Graph of 3 states, 3 transitions>
        """
        from asna.studies.graph.compute import find_graph
        from asna.studies.graph.result import Graph

        analysis, _ = self._with_phases(phases)
        return Graph(find_graph(analysis, Request(max_states=max_states), depth))

    @keeping_inputs
    def draw_tree(self, path: File, *, depth: int | None = None) -> None:
        """Draw the fault tree that the model was read from, with the standard symbols.

        Parameters
        ----------
        path : str or path
            A picture (.svg, .png, .pdf) or a graph file (.dot).
        depth : int, optional
            Draw only so many levels below the top event.

        Raises
        ------
        UsageError
            If the model is no fault tree, or the file cannot be written.
        LimitError
            If a picture would have more than 300 symbols or 30 levels.

        Examples
        --------
        >>> from pathlib import Path
        >>> _ = Path("pumps.dft").write_text("toplevel T; T and A B; A lambda=0.1; B lambda=0.2;")
        >>> asna.load("pumps.dft").draw_tree("pumps.dot")
        """
        from asna.output.files import suffix_of, write_file
        from asna.studies.fault_tree.files import FORMATS, file_content

        kind = suffix_of(Path(path), FORMATS)
        write_file(Path(path), file_content(self._analysis.automaton, kind, depth))

    @keeping_inputs
    def describe(self, *, equations: bool = False, phases: int | None = None) -> Description:
        """Give the verbal model and the structure-automaton table.

        Parameters
        ----------
        equations : bool
            Whether to add the Kolmogorov equations.
        phases : int, optional
            Approximate each general law by this many phases.

        Returns
        -------
        Description

        Examples
        --------
        >>> asna.example("two_units").describe(equations=True).equations[0]
        'dP0/dt = −2·λ·P0(t) + μ·P1(t)'
        """
        from asna.studies.describe.compute import describe
        from asna.studies.describe.result import Description

        analysis, warnings = self._with_phases(phases)
        return Description(describe(analysis, equations, warnings))

    def expanded(self, *, phases: int | None = None) -> str:
        """Give the text of an equivalent model with explicit phase counters.

        Parameters
        ----------
        phases : int, optional
            Approximate each general law by this many phases.

        Returns
        -------
        str

        Examples
        --------
        >>> asna.parse(asna.example("queue_erlang").expanded()).graph()
        <Graph of 21 states, 51 transitions>
        """
        from asna.output.export.sam import write_sam
        from asna.reduction.phases import expand_phases

        analysis, warnings = self._with_phases(phases)
        return write_sam(expand_phases(analysis.automaton), warnings)

    @keeping_inputs
    def convert(self, path: File, *, phases: int | None = None, max_states: int = limits.STATES) -> list[str]:
        """Write the model in another format.

        Parameters
        ----------
        path : str or path
            A .prism file (with .props beside it), a .sam file, or an .mtx file (with .states.csv beside it).
        phases : int, optional
            Approximate each general law by this many phases.
        max_states : int
            Stop past this many states, where the format needs the graph.

        Returns
        -------
        list of str
            Warnings about how the model was read, and about what is approximated or left out.

        Examples
        --------
        >>> asna.example("two_units").convert("two_units.mtx")
        []
        """
        from asna.output.export.conversion import convert

        analysis, warnings = self._with_phases(phases)
        if self._template.fitted:
            warnings.append("each fitted law is written as numbers, so the new file knows nothing of its uncertainty")
        return [*analysis.automaton.warnings, *warnings, *convert(analysis, Path(path), max_states, warnings)]

    # Laws and closed forms.

    @keeping_inputs
    def accuracy(
        self,
        duration: str | None = None,
        law: str | None = None,
        *,
        adjust: str | None = None,
        **options: Unpack[Options],
    ) -> Accuracy:
        """Compare the law of a duration, as the model realises it, with the law intended.

        Parameters
        ----------
        duration : str, optional
            Such as ``"interval(service while V2 = 2)"``. By default, that of each ``after`` event.
        law : str, optional
            The law that `duration` is meant to have.
        adjust : str, optional
            A parameter, for which the value is found at which the means agree.
        **options
            Those of `solve`.

        Returns
        -------
        Accuracy

        Raises
        ------
        ToleranceError
            If a moment misses its tolerance.

        Examples
        --------
        >>> accuracy = asna.example("two_units").accuracy("time_to(down = 1)", "exponential(mean = 50)")
        >>> accuracy.durations[0].agrees
        True
        """
        from asna.studies.accuracy.compute import check_accuracy
        from asna.studies.accuracy.result import Accuracy

        return checked(Accuracy(check_accuracy(self._template, duration, law, adjust, request_of(None, options))))

    @keeping_inputs
    def trajectories(self, until: str, times: Times = None, **options: Unpack[Options]) -> Trajectories:
        """Split the time until a condition holds into trajectories, beside the exact result.

        Parameters
        ----------
        until : str
            The condition. The model must be semi-Markov, and sure to reach it.
        times : float or iterable of float, optional
            At which the distribution functions are given. By default, five around the mean.
        **options
            Those of `solve`.

        Returns
        -------
        Trajectories

        Raises
        ------
        ToleranceError
            If an exact value misses its tolerance.

        Examples
        --------
        >>> round(asna.example("two_units").trajectories("down = 2").mean, 6)
        2650.0
        """
        from asna.studies.trajectories.compute import find_trajectories
        from asna.studies.trajectories.result import Trajectories

        return checked(Trajectories(find_trajectories(self._template, until, request_of(times, options))))

    @keeping_inputs
    def formula(self, *, only: Names = None) -> Formulas:
        """Derive closed forms for a small Markov model: long-run values, Laplace images and functions of time.

        Parameters
        ----------
        only : str or iterable of str, optional
            The indicators. By default, all.

        Returns
        -------
        Formulas

        Examples
        --------
        >>> asna.example("two_units").formula(only="mttf").long_run
        {'mttf': (3*λ + μ)/(2*λ**2)}
        """
        from asna.studies.formulas.compute import derive
        from asna.studies.formulas.result import Formulas

        return Formulas(derive(self._analysis, names_of(only)))

    # Design.

    @keeping_inputs
    def sweep(
        self,
        vary: Mapping[str, Iterable[Setting]] | None = None,
        times: Times = None,
        *,
        scenarios: File | Sequence[Mapping[str, Setting]] | None = None,
        output: File | None = None,
        format: str | None = None,
        resume: bool = False,
        **options: Unpack[Options],
    ) -> Sweep:
        """Solve many variants of the model: every combination of some values, for each scenario.

        Parameters
        ----------
        vary : dict, optional
            For each parameter, the values that it takes.
        times : float or iterable of float, optional
            By default, only the long run.
        scenarios : str, path or sequence of dict, optional
            Values of parameters, or a CSV or XLSX file with a column for each parameter and a row for each scenario.
        output : str or path, optional
            A file to save the results to. Until all are there, they are kept in a journal beside it as they come.
        format : str, optional
            That of `output`, as in `Study.save`.
        resume : bool
            Whether to continue from the journal of a sweep that was interrupted.
        **options
            Those of `solve`.

        Returns
        -------
        Sweep

        Examples
        --------
        >>> sweep = asna.example("two_units").sweep({"λ": [0.01, 0.02], "μ": [0.5, 1]})
        >>> sweep.indicators["mttf"].value.reshape(2, 2).round(6)
        array([[2650., 5150.],
               [ 700., 1325.]])
        """
        from asna.studies.sweep.compute import sweep
        from asna.studies.sweep.journal import journal_for
        from asna.studies.sweep.result import Sweep
        from asna.studies.sweep.variants import variants_of

        request = request_of(math.inf if times is None else times, options)
        variants = variants_of(vary or {}, scenarios, self._template.parameter_names)
        journal = journal_for(output, format, resume)
        study = Sweep(sweep(self._template, variants, request, journal, resume))
        if output and journal:
            study.save(output, format)
            journal.unlink()
        return study

    @keeping_inputs
    def sensitivity(self, times: Times = None, *, parameters: Names = None, **options: Unpack[Options]) -> Sensitivity:
        """Compute the derivatives and elasticities of the indicators by the continuous parameters.

        Parameters
        ----------
        times : float or iterable of float, optional
            As in `solve`.
        parameters : str or iterable of str, optional
            By default, all that do not shape the graph.
        **options
            Those of `solve`. The tolerance is that of a derivative: by default 1e-6; 1e-4 for the renewal method;
            0.2 for approximations.

        Returns
        -------
        Sensitivity

        Raises
        ------
        ToleranceError
            If a value or a derivative misses its tolerance.

        Examples
        --------
        >>> asna.example("two_units").sensitivity(only="mttf").elasticities["mttf"]["λ"].value.round(3)
        array([-1.943])
        """
        from asna.studies.sensitivity.compute import find_sensitivity
        from asna.studies.sensitivity.result import Sensitivity

        found = find_sensitivity(self._template, self._analysis, request_of(times, options), names_of(parameters))
        return checked(Sensitivity(found))

    @keeping_inputs
    def uncertainty(
        self,
        times: Times = None,
        *,
        samples: int = limits.SAMPLES,
        output: File | None = None,
        format: str | None = None,
        resume: bool = False,
        **options: Unpack[Options],
    ) -> Uncertainty:
        """Find how far the indicators spread with the laws after ``~``, and with the fits of ``data(…)``.

        Parameters
        ----------
        times : float or iterable of float, optional
            As in `solve`.
        samples : int
            It is rounded up to a power of two. The shares take up to four times as many solutions again.
        output : str or path, optional
            A file to save the result to. Until it is there, the solutions are kept in a journal beside it.
        format : str, optional
            That of `output`, as in `Study.save`.
        resume : bool
            Whether to continue from the journal of a study that was interrupted.
        **options
            Those of `solve`. The seed is also that of the samples.

        Returns
        -------
        Uncertainty

        Raises
        ------
        ModelError
            If a sample makes the model wrong, as a negative rate does.
        ToleranceError
            If solutions miss their tolerance.

        Examples
        --------
        >>> found = asna.example("pump_station").uncertainty(float("inf"), samples=64)
        >>> list(found.shares["down"])
        ['λ', 'β', 'repair_records.csv, column duration']
        """
        from asna.studies.sweep.journal import journal_for
        from asna.studies.uncertainty.compute import propagate
        from asna.studies.uncertainty.result import Uncertainty

        journal = journal_for(output, format, resume)
        request = request_of(times, options)
        study = Uncertainty(propagate(self._template, self._analysis, request, samples, journal, resume))
        if output and journal:
            study.save(output, format)
            journal.unlink()
        return checked(study)

    @keeping_inputs
    def optimize(
        self,
        *,
        over: Mapping[str, range | tuple[float, float]],
        minimize: str | None = None,
        maximize: str | None = None,
        subject_to: str | Sequence[str] = (),
        time: float = math.inf,
        **options: Unpack[Options],
    ) -> Optimum:
        """Find the best parameters under constraints.

        Parameters
        ----------
        over : dict
            For each parameter to search, a `range` of integers, or the two bounds of a real.
        minimize, maximize : str, optional
            The objective, an expression in indicators and parameters. Give one of the two.
        subject_to : str or sequence of str
            Constraints, each one comparison such as ``"loss <= 1e-3"``.
        time : float
            When the indicators are taken. By default, in the long run.
        **options
            Those of `solve`.

        Returns
        -------
        Optimum
            Also if nothing is feasible; see its `is_feasible`.

        Examples
        --------
        >>> optimum = asna.example("two_units").optimize(minimize="μ", over={"μ": (0.1, 5)}, subject_to="mttf >= 5150")
        >>> round(optimum.parameters["μ"], 4)
        1.0
        """
        from asna.studies.optimisation.compute import find_optimum
        from asna.studies.optimisation.problem import problem_of
        from asna.studies.optimisation.result import Optimum

        problem = problem_of(over, minimize, maximize, subject_to, self._template.parameter_names)
        return Optimum(find_optimum(self._template, problem, request_of([time], options)))

    @keeping_inputs
    def cutsets(
        self, times: Times = None, *, when: str | None = None, ignore: Names = None, **options: Unpack[Options]
    ) -> CutSets:
        """Find the minimal cut sets of the failure criteria, or of a condition, with their probabilities.

        For a fault tree they are those of its top event. All sets of a static tree are counted, and the most probable
        are listed, each with the product of its events' probabilities.

        Parameters
        ----------
        times : float or iterable of float, optional
            As in `solve`; but for a condition that comes and goes for ever, only the long run by default.
        when : str, optional
            The condition under which the system is down, in place of the failure criteria. It stops no event, so the
            probabilities add up to that of the condition at each time: the unavailability, and not the unreliability.
        ignore : str or iterable of str, optional
            Bookkeeping components, or whole arrays of them, that are members of no set.
        **options
            Those of `solve`.

        Returns
        -------
        CutSets

        Raises
        ------
        ToleranceError
            If a probability misses its tolerance.

        Examples
        --------
        >>> [list(cut_set.members) for cut_set in asna.example("bridge").cutsets(100).sets[:2]]
        [['up[4]', 'up[5]'], ['up[1]', 'up[2]']]
        """
        from asna.studies.cut_sets.condition import with_condition
        from asna.studies.cut_sets.result import CutSets
        from asna.studies.cut_sets.trees import cut_sets_of

        ignored = names_of(ignore) or ()
        request = request_of(times, options)
        if when is None:
            return checked(CutSets(cut_sets_of(self._analysis, ignored, request)))
        automaton, condition = with_condition(self._template, when)
        return checked(CutSets(cut_sets_of(Analysis(automaton), ignored, request, condition)))

    @keeping_inputs
    def importance(self, times: Times = None, *, when: str | None = None, **options: Unpack[Options]) -> Importance:
        """Rank the parts by Birnbaum, Fussell–Vesely, risk achievement worth and risk reduction worth.

        The parts are the basic events of a fault tree. In any other model they are the components that the condition
        reads, which must be independent and have two states for it; one is down away from its initial value.

        Parameters
        ----------
        times : float or iterable of float, optional
            As in `solve`; but for independent parts that are all mended or never change, only the long run by default.
        when : str, optional
            The condition under which the system is down, in place of the top event or the failure criteria.
        **options
            Those of `solve`. `method`, `phases` and `whole` serve only trees, which are then solved for each event.

        Returns
        -------
        Importance

        Raises
        ------
        UsageError
            If the model is no tree, and its parts are not independent or have more than two states.
        ToleranceError
            If a measure misses its tolerance.

        Examples
        --------
        >>> asna.example("bridge").importance(100).fussell_vesely["up[4]"].value.round(3)
        array([0.841])
        """
        from asna.studies.cut_sets.condition import with_condition
        from asna.studies.importance.compute import importance_of
        from asna.studies.importance.result import Importance

        request = request_of(times, options)
        if when is None:
            return checked(Importance(importance_of(self._analysis, request)))
        automaton, condition = with_condition(self._template, when)
        return checked(Importance(importance_of(Analysis(automaton), request, condition)))


def validated(template: Template) -> Model:
    """A model whose errors are raised now, and not at its first use."""
    model = Model(template)
    model._analysis = Analysis(template.bind())
    return model
