"""The derivative of each indicator by each continuous parameter."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from asna import progress
from asna.analysis.exact_methods import EXACT_TOLERANCE
from asna.analysis.solution import Request, Solution
from asna.analysis.solving import Analysis
from asna.analysis.studies.tangents import Tangent
from asna.errors import ModelError, UsageError
from asna.language.template import Template, known_name
from asna.model.expressions import Parameter
from asna.model.operators import Kind
from asna.solvers.estimate import Estimate, NotApplicable

_STEP, _ROUGH_STEP = 0.01, 0.2  # relative; the second where results have only a few digits


@dataclass(frozen=True)
class Sensitivity:
    solution: Solution
    parameters: dict[str, float]
    derivatives: dict[str, dict[str, Estimate]]  # by indicator and parameter
    warnings: list[str]

    def elasticity(self, indicator: str, parameter: str) -> Estimate:
        """The per cent by which the indicator changes when the parameter grows by one per cent."""
        value = self.solution.indicators[indicator].estimate.value
        with np.errstate(all="ignore"):
            return self.derivatives[indicator][parameter].scaled(
                np.where(value != 0, self.parameters[parameter] / value, np.nan)
            )

    def ranked(self, indicator: str) -> list[str]:
        return sorted(
            self.derivatives[indicator],
            key=lambda name: -np.nan_to_num(abs(self.elasticity(indicator, name).value)).max(),
        )


def find_sensitivity(
    template: Template, analysis: Analysis, request: Request, names: tuple[str, ...] | None
) -> Sensitivity:
    automaton = analysis.automaton
    solution = analysis.solve(request)
    request = replace(request, times=tuple(solution.times.tolist()))
    numbers = {p.name: p for p in automaton.parameters if p.kind in (Kind.INTEGER, Kind.REAL)}
    continuous = {name: p for name, p in numbers.items() if name not in automaton.structural_parameters}
    parameters = [continuous[known_name(name, continuous, "continuous parameter")] for name in names or continuous]
    if not parameters:
        raise UsageError("the model has no continuous parameter; declare its rates with param, or sweep the integers")
    warnings = list(solution.warnings)
    if (left := [name for name in numbers if name not in continuous]) and not names:
        warnings.append(f"left out, as they shape the graph: {', '.join(left)}; `asna sweep` shows their effect")
    derivatives: dict[str, dict[str, Estimate]] = {name: {} for name in solution.indicators}
    for done, parameter in enumerate(parameters):
        progress.report("differentiating", done, len(parameters))
        with np.errstate(all="ignore"), progress.listening(None):
            found = _by_equations(template, analysis, request, parameter)
            if missing := tuple(name for name in derivatives if name not in found):
                found |= _by_differences(template, analysis, replace(request, only=missing), parameter, solution)
        for name, slope in found.items():
            is_finite = np.isfinite(solution.indicators[name].estimate.value)
            derivatives[name][parameter.name] = replace(
                slope, value=np.where(is_finite, slope.value, np.nan), error=np.where(is_finite, slope.error, 0)
            )
    return Sensitivity(solution, {p.name: float(p.value or 0) for p in parameters}, derivatives, warnings)


def _moved(template: Template, analysis: Analysis, name: str, value: float) -> Analysis:
    return Analysis(template.with_parameters({name: value}).bind(), analysis.space)


def _by_equations(
    template: Template, analysis: Analysis, request: Request, parameter: Parameter
) -> dict[str, Estimate]:
    if analysis.is_general or request.method == "simulate" or not parameter.value:
        return {}
    graph = analysis.graph(request.max_states)
    try:
        for factor in (1 - 1e-7, 1 + 1e-7):  # at a coverage of exactly 1, say, the arcs that would grow are missing
            near = _moved(template, analysis, parameter.name, float(parameter.value) * factor).graph(request.max_states)
            if not np.array_equal(near.arcs.rules, graph.arcs.rules):
                return {}
        times, tolerance = np.array(request.times), request.tolerance or EXACT_TOLERANCE
        return Tangent(graph, parameter).derivatives(analysis.chosen(request.only), times, tolerance)
    except (NotApplicable, ModelError, UsageError):
        return {}


def _by_differences(
    template: Template, analysis: Analysis, request: Request, parameter: Parameter, base: Solution
) -> dict[str, Estimate]:
    """Richardson's extrapolation over three steps: central if both sides are valid, else from the side that is."""
    value, names = float(parameter.value or 0), request.only or ()
    is_rough = any(base.indicators[name].tolerance > 1e-4 for name in names)
    request = request if is_rough else replace(request, tolerance=1e-10)
    others = [abs(float(p.value)) for p in analysis.automaton.parameters if p.value and p.kind is Kind.REAL]
    step = (_ROUGH_STEP if is_rough else _STEP) * (abs(value) or 0.01 * min(others, default=1.0))

    def side(sign: int) -> list[Solution] | None:
        try:
            return [
                _moved(template, analysis, parameter.name, value + sign * step / 2**k).solve(request) for k in range(3)
            ]
        except (ModelError, UsageError):
            return None

    above, below = side(1), side(-1)
    if above is None and below is None:
        raise UsageError(
            f"the model is not valid on either side of {parameter.name} = {value:g}; leave it out with --parameters"
        )
    width, gain = (2 * step, 4) if above and below else (step, 2)
    found = {}
    for name in names:
        pairs = zip(above or [base] * 3, below or [base] * 3, strict=True)
        slopes = [
            (a.indicators[name].estimate - b.indicators[name].estimate).scaled(2**k / width)
            for k, (a, b) in enumerate(pairs)
        ]
        coarse, fine = (
            slopes[:2] if is_rough else [(b.scaled(gain) - a).scaled(1 / (gain - 1)) for a, b in pairwise(slopes)]
        )
        best = coarse if is_rough else fine
        found[name] = Estimate(
            best.value,
            best.error + abs(fine.value - coarse.value),
            f"{'central' if gain == 4 else 'one-sided'} differences",
        )
    return found
