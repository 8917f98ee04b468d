"""Plants too large for a graph, whose independent units keep calendars or have rates that change."""

from __future__ import annotations

from collections.abc import Callable
from random import Random

from ..cases import TIME, ModelCase, constant, curve
from ..draws import around, between, fixed_time, rounded
from ..references.laws import Law, Weibull
from ..references.precision import Real, integral, mp
from ..references.varying_units import CyclingUnit, InspectedUnit, ShiftUnit, Unit
from .stepwise_rates import in_units, steps
from .units import components, number_down

SIZES = range(14, 18)  # with 2^14 states a graph is no longer small, and the reductions go first
QUARTERS = 4  # every test and every change of shift falls on a quarter of the period
QUADRATURE_ROUNDING = 1e-12  # relative: the closed forms subtract, in the 18 digits of a quadrature
SAFETY = 100  # times the error that a quadrature gives, which is only an estimate

Part = tuple[Unit, list[str]]  # with its rules


def draw(random: Random) -> ModelCase:
    return random.choice([periodic_units, periodic_units, periodic_units, ageing_units])(random)


def fails(i: int, rate: str) -> str:
    return f"event fail{i} rate {rate}  when down[{i}] = 0 -> down[{i}] := 1"


def mends(i: int, timing: str) -> str:
    return f"event mend{i} {timing}  when down[{i}] = 1 -> down[{i}] := 0"


def inspected(random: Random, i: int, period: float, failure: float) -> Part:
    quarters = random.choice([QUARTERS // 2, QUARTERS])
    unit = InspectedUnit(failure, period * quarters / QUARTERS, period * random.randint(1, quarters) / QUARTERS)
    return unit, [fails(i, f"{failure} / u"), mends(i, f"every {in_units(unit.interval)} from {in_units(unit.first)}")]


def in_shifts(random: Random, i: int, period: float, failure: float) -> Part:
    by_night = rounded(failure * between(random, 0.1, 10))
    repair = rounded(between(random, 0.3, 30) / period)
    unit = ShiftUnit(failure, by_night, repair, period * random.randrange(1, QUARTERS) / QUARTERS, period)
    moment = f"time mod ({in_units(period)})"
    failing = steps(moment, [0, unit.day], [failure, by_night])
    mending = steps(moment, [0, unit.day], [repair, 0])
    return unit, [fails(i, f"{failing} / u"), mends(i, f"rate {mending} / u")]


def cycling(random: Random, i: int, period: float, failure: float) -> Part:
    unit = CyclingUnit(failure, random.choice([0.25, 0.5, 1]), rounded(between(random, 2, 30) / period), period)
    failing = f"{failure} * (1 + {unit.amplitude} * sin(2 * pi * time / ({in_units(period)})))"
    return unit, [fails(i, f"{failing} / u"), mends(i, f"rate ({unit.speed} - {failing}) / u")]


def periodic_units(random: Random) -> ModelCase:
    """The average of a product is not the product of the averages: the units rise and fall together."""
    size = random.choice(SIZES)
    threshold = random.choice([1, 2, 3, size // 2, size])
    period = random.choice([24.0, 8760.0, fixed_time(random, 0.1, 1000)])
    kinds = random.choice([[inspected], [in_shifts], [inspected, in_shifts], [inspected, in_shifts, cycling]])
    exposure = between(random, 1e-5, 0.2)
    units = []
    lines = components(size)
    # With tests alone, the period is left to be inferred.
    if kinds != [inspected]:
        lines.append(f"period {in_units(period)}")
    for i in range(1, size + 1):
        unit, rules = kinds[i % len(kinds)](random, i, period, rounded(exposure * between(random, 0.3, 3) / period))
        units.append(unit)
        lines += rules

    def is_down(t: Real) -> Real:
        return mp.fsum(number_down([unit.down(t) for unit in units])[threshold:])

    def is_down_when_settled(t: Real) -> Real:
        return mp.fsum(number_down([unit.settled(t) for unit in units])[threshold:])

    def over_quarters(function: Callable[[Real], Real], quarters: int) -> tuple[Real, Real]:
        return integral(function, [period * k / QUARTERS for k in range(quarters + 1)])

    date = period * (random.choice([0, 1, 30]) + random.randint(1, QUARTERS) / QUARTERS)
    times = [*around(random, date), date + period * 0.15625]
    in_a_period, period_error = over_quarters(is_down_when_settled, QUARTERS)
    quarters = random.randint(1, QUARTERS + 1)
    at_first, first_error = over_quarters(is_down, quarters)
    questions = [
        curve(f"P(n >= {threshold})", times, is_down),
        curve("E(n)", times, lambda t: mp.fsum(unit.down(t) for unit in units)),
        constant(
            f"P(n >= {threshold})",
            in_a_period / period,
            relative=QUADRATURE_ROUNDING,
            absolute=SAFETY * period_error / period,
        ),
        curve(
            f"total(n >= {threshold})",
            [period * quarters / QUARTERS],
            lambda _: at_first,
            TIME,
            relative=QUADRATURE_ROUNDING,
            absolute=SAFETY * first_error,
        ),
    ]
    return ModelCase("\n".join(lines) + "\n", questions, is_large=True, changes_smoothly=cycling in kinds)


def ageing_units(random: Random) -> ModelCase:
    """None is mended, so the life of the plant is an order statistic."""
    size = random.choice(SIZES)
    threshold = random.choice([1, 2, size // 2, size])
    scale = between(random, 1, 1e5)
    laws: dict[str, Law] = {}
    lines = [*components(size), f"failure n >= {threshold}"]
    for i in range(1, size + 1):
        laws[f"G{i}"] = Weibull(between(random, 0.7, 3), rounded(scale * between(random, 0.5, 2)))
        lines.append(fails(i, f"hazard(G{i}, time)"))

    def has_failed(t: Real) -> Real:
        return mp.fsum(number_down([law.cdf(t) for law in laws.values()])[threshold:])

    def survival(t: Real) -> Real:
        working = number_down([law.survival(t) for law in laws.values()])
        return mp.fsum(working[size - threshold + 1 :])

    # Past the last of these, no unit has a chance of 1e-25 to be working.
    mean, error = integral(survival, [0, *(scale * 4.0**k for k in range(-2, 6))])
    times = [rounded(scale * between(random, 1e-4, 0.1)), rounded(scale * between(random, 0.1, 2))]
    questions = [
        curve("P(failed)", times, has_failed),
        curve("P(not failed)", times, survival),
        constant("mean(time_to(failed))", mean, TIME, relative=QUADRATURE_ROUNDING, absolute=SAFETY * error),
    ]
    return ModelCase("\n".join(lines) + "\n", questions, laws, is_large=True, changes_smoothly=True)
