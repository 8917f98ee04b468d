"""Putting a case to asna through its public API, by each method that is to be tried."""

from __future__ import annotations

import math
import tempfile
import traceback
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from random import Random
from typing import TypedDict

import asna

from .cases import INF, Case, FitCase, ModelCase, Question, Truth
from .verdicts import INTERVAL, NO_KIND, Verdict

# The default tolerances that docs/methods.md gives.
MARKOV_TOLERANCE = 1e-8
RENEWAL_TOLERANCE = 1e-6
SMOOTH_TOLERANCE = 1e-6
TRUNCATION_TOLERANCE = 1e-4
APPROXIMATE_TOLERANCE = 1e-2
# Beside each, that of a derivative, from docs/guides/design.md.
DERIVATIVE_TOLERANCES = {MARKOV_TOLERANCE: 1e-6, RENEWAL_TOLERANCE: 1e-4, APPROXIMATE_TOLERANCE: 0.2}

ROUGH_TOLERANCE = 0.05  # what simulation and phases are asked for, so that they end in a fraction of a second
BUDGET = 1_500_000  # events to simulate: a few tenths of a second
ROUGH_STATES = 3000  # phases stop doubling here
OTHER_TOLERANCES = [1e-3, 1e-4, 1e-10]  # a loose one lets an estimate stop early, and a tight one meets rounding

# The share of the models that each is tried on, besides `auto` at its default tolerance.
SHARES = {"other tolerance": 0.08, "renewal": 0.4, "phases": 0.15, "simulate": 0.25}

FIT_LIKELIHOOD_ERROR = 1e-3  # absolute, in the logarithm: far less than any test could tell
FIT_MEAN_ERROR = 1e-3  # relative


class Options(TypedDict, total=False):
    method: str
    tolerance: float
    max_states: int
    seed: int
    budget: int


@dataclass(frozen=True)
class Run:
    """One call of asna. `asked` holds its values as not answered, which they stay if the call gives none."""

    asked: list[Verdict]
    call: Callable[[list[Verdict]], list[Verdict]]
    description: str

    def verdicts(self) -> list[Verdict]:
        try:
            return self.call(self.asked)
        except asna.LimitError as error:
            return self.unanswered(str(error))
        except Exception as error:
            if isinstance(error, asna.UsageError) and "does not apply" in str(error):
                return []
            # Every model of the campaign is sound, so a ModelError is as much a fault as a traceback.
            place = traceback.extract_tb(error.__traceback__)[-1]
            return self.unanswered(f"{error!r} in {Path(place.filename).name}:{place.lineno}", has_crashed=True)

    def unanswered(self, remark: str, *, has_crashed: bool = False) -> list[Verdict]:
        return [replace(verdict, remark=remark, has_crashed=has_crashed) for verdict in self.asked]


def runs_of(case: Case, seed: int) -> list[Run]:
    if isinstance(case, FitCase):
        return fit_runs(case)
    by_times: dict[tuple[float, ...], dict[str, Question]] = defaultdict(dict)
    for name, question in case.named_questions.items():
        by_times[tuple(question.truths)][name] = question

    runs = []
    for label, options in settings_of(case, seed).items():
        for times, questions in by_times.items():
            asked = [
                Verdict(label, question.expression, time, truth, scale=case.unit**question.dimension)
                for question in questions.values()
                for time, truth in question.truths.items()
            ]
            flags = [f"--time {','.join(map(repr, times))}", f"--only {','.join(questions)}"]
            flags += [f"--{name.replace('_', '-')} {value}" for name, value in options.items()]
            command = "sensitivity" if case.by_parameter else "solve"
            call = partial(evaluate, case, list(questions), list(times), options)
            runs.append(Run(asked, call, f"asna {command} MODEL {' '.join(flags)}"))
    return runs


def settings_of(case: ModelCase, seed: int) -> dict[str, Options]:
    """The options of each method to try, by the name that the report gives it."""
    random = Random(f"methods {seed}")
    chosen = {name for name, share in SHARES.items() if random.random() < share}
    common: Options = {"seed": seed, "budget": BUDGET}
    rough: Options = common | {"tolerance": ROUGH_TOLERANCE, "max_states": ROUGH_STATES}
    settings = {"auto": rough if case.has_overlapping_clocks else common}
    if case.is_large or case.by_parameter:
        return settings
    if "other tolerance" in chosen and not case.has_overlapping_clocks:
        settings["other tolerance"] = common | {"tolerance": random.choice(OTHER_TOLERANCES)}
    # With general laws alone, the renewal method by name would only repeat `auto`.
    has_phases = not case.laws or any(law.is_phase_type for law in case.laws.values())
    if ("renewal" in chosen and has_phases) or case.has_overlapping_clocks:
        settings["renewal"] = {"method": "renewal"}
    if "phases" in chosen and not case.is_markov:
        settings["phases"] = rough | {"method": "phases"}
    # A simulation would spend its whole budget on a fast part.
    if "simulate" in chosen and "couple_fast_part" not in case.identities:
        settings["simulate"] = rough | {"method": "simulate", "seed": seed + 1}
    return settings


def default_tolerance(case: ModelCase, options: Options, kind: str, method: str) -> float:
    if kind == INTERVAL or "phases for" in method or "simulation" in method:
        return APPROXIMATE_TOLERANCE
    if "truncation" in method:
        return TRUNCATION_TOLERANCE
    if case.changes_smoothly:
        return SMOOTH_TOLERANCE
    if case.is_markov and options.get("method") != "renewal":
        return MARKOV_TOLERANCE
    return RENEWAL_TOLERANCE


def number(value: float | str | None, missing: float) -> float:
    """JSON has null for an undefined value, and "inf" for infinity."""
    return missing if value is None else float(value)


def evaluate(
    case: ModelCase, names: list[str], times: list[float], options: Options, asked: list[Verdict]
) -> list[Verdict]:
    model = asna.parse(case.text)
    complaint = None
    try:
        if case.by_parameter:
            study = model.sensitivity(times, only=names, parameters=[case.by_parameter], **options)
        else:
            study = model.solve(times, only=names, **options)
    except asna.ToleranceError as refusal:
        study = refusal.result
        complaint = str(refusal)
    document = study.to_dict()

    verdicts = []
    pending = iter(asked)
    for name in names:
        if case.by_parameter:
            entry = {
                "values": document["derivatives"][name][case.by_parameter],
                "errors": document["errors"][name][case.by_parameter],
                "method": document["methods"][name][case.by_parameter],
                "error_kind": document["error_kind"][name][case.by_parameter],
            }
        else:
            entry = document["indicators"][name]
        kind = entry.get("error_kind", NO_KIND)
        tolerance = default_tolerance(case, options, kind, entry["method"])
        if case.by_parameter:
            tolerance = DERIVATIVE_TOLERANCES[tolerance]
        tolerance = options.get("tolerance", tolerance)
        for given, given_error in zip(entry["values"], entry["errors"], strict=True):
            value = number(given, math.nan)
            error = number(given_error, math.inf)
            # A ToleranceError names the indicators that it is about; of their values, it means the rough ones.
            is_named = complaint is not None and (f"'{name}'" in complaint or "'q" not in complaint)
            is_precise = math.isfinite(error) and error <= tolerance * (abs(value) - error)
            verdicts.append(
                replace(
                    next(pending),
                    value=value,
                    error=error,
                    kind=kind,
                    is_answered=is_precise or not is_named,
                    tolerance=tolerance,
                    remark=f"by {entry['method']}",
                )
            )
    return verdicts


def fit_runs(case: FitCase) -> list[Run]:
    likelihood = Verdict("auto", "log_likelihood", INF, Truth(case.log_likelihood, 0.0))
    if case.branches > 1:
        command = f"asna fit DATA --column hours --branches {case.branches}"
        return [Run([likelihood], partial(fit, case, case.branches), command)]
    single = [likelihood]
    if case.mean is not None:
        single.append(Verdict("auto", "mean", INF, Truth(case.mean, 0.0)))
    return [
        Run(single, partial(fit, case, 1), "asna fit DATA --column hours --branches 1"),
        Run([likelihood], partial(fit, case, None), "asna fit DATA --column hours"),
    ]


def fit(case: FitCase, branches: int | None, asked: list[Verdict]) -> list[Verdict]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "life_test.csv"
        path.write_text(case.text, encoding="utf-8")
        document = asna.fit(path, column="hours", branches=branches).to_dict()
    verdicts = []
    for verdict in asked:
        truth = verdict.truth.value
        value = document[verdict.question]
        error = FIT_MEAN_ERROR * truth if verdict.question == "mean" else FIT_LIKELIHOOD_ERROR
        if branches != 1:
            # The best mixture may be more likely than the law that we know of, but never less.
            value = min(value, truth)
        tolerance = error / abs(truth)
        verdicts.append(
            replace(verdict, value=value, error=error, is_answered=True, tolerance=tolerance, remark=document["law"])
        )
    return verdicts
