"""The functions of a law in interval arithmetic, from its arguments as they were written.

Closed forms may cancel here, since the precision rises until they do not. What has no closed form (a quantile, the
transform of a Weibull or lognormal law) is known to about the digits of a double, and its interval says so.
Whether a time has reached a fixed time is decided on rounded values, as comparisons are.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, lru_cache

import mpmath
import numpy as np

from asna.model import distributions
from asna.model.distributions import Distribution, statistic, statistic_error
from asna.model.expressions import Expression
from asna.model.intervals import PRECISIONS, Interval, Intervals, intervals
from asna.model.laws import Law, LawFunction
from asna.model.operators import Fault

Enclose = Callable[[Expression], Interval]

_MOST_SHAPE = 3000  # past this, mpmath's series for the incomplete gamma function may give up
_MOST_PHASES = 24  # past this, the table of divided differences takes too long
_DOUBLE_ERROR = 1e-13  # relative: what the curves of such laws keep in doubles, beside the rounding of the time
_UNDERFLOW = 1e-305  # absolute: what they lose beside that
_FAR_EXPOSURE = 1e30  # the gamma tail past this counts as between 0 and its value here
_FAR_SCORE = 1e100  # the normal tail past this counts as between 0 and its value here


def law_statistic(on: Intervals, enclose: Enclose, node: LawFunction) -> Interval:
    law = _precise_law(on, enclose, node.law)
    if node.function == "mean":
        return law.moment(1)
    if node.function in ("variance", "std"):
        variance = on.not_negative(law.moment(2) - law.moment(1) ** 2) if law.is_random else on.zero
        return variance if node.function == "variance" else on.iv.sqrt(variance)
    argument = enclose(node.operands[0])
    if node.function == "moment":
        return law.moment(int(on.nearest(argument)))
    if node.function == "laplace":
        return on.one if argument.b <= 0 else law.laplace(argument)
    if node.function == "quantile":
        return _quantile(on, enclose, node.law, argument)
    return _curve(law, node.function, argument)


def _curve(law: _Law, function: str, t: Interval) -> Interval:
    on = law.on
    if t.a <= 0 < t.b:
        return on.anything if on.bits < PRECISIONS[-1] else _curve(law, function, on.zero)
    if t.b <= 0:
        return on.number(_finite(law.distribution, function, on.nearest(t)))
    if function in ("cdf", "survival"):
        return getattr(law, function)(t)
    time = on.nearest(t)
    has_ended = time >= law.distribution.end
    if time in dict(law.distribution.atoms) or (function == "hazard" and has_ended):
        raise _no_value(function)
    if function == "pdf":
        return law.pdf(t)
    hazard = law.hazard(t)
    is_lost = hazard.delta == math.inf and on.bits > PRECISIONS[0]  # where even the survival's exponent is vast
    return law.in_doubles(law.distribution, function, t) if is_lost else hazard


def _finite(distribution: Distribution, function: str, argument: float) -> float:
    value = statistic(distribution, function, argument)
    if not math.isfinite(value):
        raise _no_value(function)
    return value


def _no_value(function: str) -> Fault:
    return Fault(f"this {function} has no finite value", "exclude this case with a condition")


class _Law(ABC):
    """Curves take a positive time."""

    def __init__(self, on: Intervals, enclose: Enclose, law: Law) -> None:
        self.on = on
        self.distribution = law.distribution
        self.arguments = [enclose(argument) for argument in law.arguments]
        self.parts = [_precise_law(on, enclose, part) for part in law.parts]

    @property
    def is_random(self) -> bool:
        return bool(self.distribution.support) or len(self.distribution.atoms) > 1

    @abstractmethod
    def cdf(self, t: Interval) -> Interval: ...

    @abstractmethod
    def survival(self, t: Interval) -> Interval: ...

    @abstractmethod
    def pdf(self, t: Interval) -> Interval: ...

    @abstractmethod
    def moment(self, k: int) -> Interval: ...

    def hazard(self, t: Interval) -> Interval:
        return self.pdf(t) / self.survival(t)

    def excess(self, t: Interval) -> Interval:
        """E max(X - t, 0), for the laws of which a residual can be taken."""
        raise NotImplementedError

    def laplace(self, s: Interval) -> Interval:
        transform, complement = _transforms(self.distribution, self.on.nearest(s))
        return self.on.around(*transform) if transform[0] < 0.5 else 1 - self.on.around(*complement)

    def in_doubles(self, distribution: Distribution, function: str, t: Interval) -> Interval:
        time = self.on.nearest(t)
        value = statistic(distribution, function, time)
        error = statistic_error(distribution, function, time, float(self.on.high(t.delta)), value)
        return self.on.around(value, error + _DOUBLE_ERROR * value + _UNDERFLOW)


@lru_cache(maxsize=256)
def _transforms(distribution: Distribution, s: float) -> tuple[tuple[float, float], tuple[float, float]]:
    """The transform and 1 less it, each with its error."""
    return distribution.discounted(distribution.cdf, s), distribution.discounted(distribution.survival, s)


class _Gamma(_Law):
    def _tail(self, shape: Interval, x: Interval, function: str) -> Interval:
        """The `cdf` or `survival` of the gamma law with rate 1."""
        on = self.on
        if shape.b > _MOST_SHAPE:
            return self.in_doubles(distributions.Gamma(on.nearest(shape), 1.0), function, x)
        if x.b > _FAR_EXPOSURE:
            most = self._tail(shape, on.iv.mpf(min(on.low(x), _FAR_EXPOSURE)), "survival")
            tail = most * on.between(0, 1)
            return tail if function == "survival" else 1 - tail
        is_upper = x.a > shape.b

        def smaller_tail(a: mpmath.mpf, at: mpmath.mpf) -> mpmath.mpf:
            return on.mp.gammainc(a, *((at, math.inf) if is_upper else (0, at)), regularized=True)

        tail = on.spanned(smaller_tail(on.low(shape), on.high(x)), smaller_tail(on.high(shape), on.low(x)))
        return tail if is_upper == (function == "survival") else 1 - tail

    def cdf(self, t: Interval) -> Interval:
        shape, rate = self.arguments
        return self._tail(shape, rate * t, "cdf")

    def survival(self, t: Interval) -> Interval:
        shape, rate = self.arguments
        return self._tail(shape, rate * t, "survival")

    def pdf(self, t: Interval) -> Interval:
        shape, rate = self.arguments
        return self.on.exp(shape * self.on.log(rate * t) - rate * t - self.on.iv.loggamma(shape)) / t

    def hazard(self, t: Interval) -> Interval:
        if self.arguments[0].b > _MOST_SHAPE:
            return self.in_doubles(self.distribution, "hazard", t)
        return super().hazard(t)

    def moment(self, k: int) -> Interval:
        shape, rate = self.arguments
        return math.prod(((shape + i) / rate for i in range(k)), start=self.on.one)

    def excess(self, t: Interval) -> Interval:
        shape, rate = self.arguments
        return self.moment(1) * self._tail(shape + 1, rate * t, "survival") - t * self.survival(t)

    def laplace(self, s: Interval) -> Interval:
        shape, rate = self.arguments
        return self.on.power(rate / (rate + s), shape)


class _Weibull(_Gamma):
    """A power of an exponential variable, so its tails are those of gamma laws."""

    def _exposure(self, t: Interval) -> Interval:
        shape, scale = self.arguments
        return self.on.power(t / scale, shape)

    def cdf(self, t: Interval) -> Interval:
        return -self.on.expm1(-self._exposure(t))

    def survival(self, t: Interval) -> Interval:
        return self.on.exp(-self._exposure(t))

    def pdf(self, t: Interval) -> Interval:
        return self.hazard(t) * self.survival(t)

    def hazard(self, t: Interval) -> Interval:
        return self.arguments[0] * self._exposure(t) / t

    def moment(self, k: int) -> Interval:
        shape, scale = self.arguments
        return scale**k * self.on.iv.gamma(1 + k / shape)

    def excess(self, t: Interval) -> Interval:
        return self.moment(1) * self._tail(1 / self.arguments[0], self._exposure(t), "survival")

    laplace = _Law.laplace


class _Hypoexponential(_Law):
    def _occupancy(self, t: Interval) -> list[Interval]:
        """The probability of each phase, from the divided differences of e^(-rt) over the rates r."""
        rates = self._sorted_rates()
        column = [self.on.exp(-rate * t) for rate in rates]
        occupancy = [column[0]]
        for order in range(1, len(rates)):
            for i in range(len(rates) - order):
                gap = rates[i + order] - rates[i]
                column[i] = column[i] * t / order if 0 in gap else (column[i] - column[i + 1]) / gap
            occupancy.append(math.prod(rates[:order], start=column[0]))
        return occupancy

    def _sorted_rates(self) -> list[Interval]:
        return sorted(self.arguments, key=self.on.low)

    def cdf(self, t: Interval) -> Interval:
        if len(self.arguments) > _MOST_PHASES:
            return self.in_doubles(self.distribution, "cdf", t)
        return 1 - self.survival(t)

    def survival(self, t: Interval) -> Interval:
        if len(self.arguments) > _MOST_PHASES:
            return self.in_doubles(self.distribution, "survival", t)
        return sum(self._occupancy(t))

    def pdf(self, t: Interval) -> Interval:
        if len(self.arguments) > _MOST_PHASES:
            return self.in_doubles(self.distribution, "pdf", t)
        return self._occupancy(t)[-1] * self._sorted_rates()[-1]

    def hazard(self, t: Interval) -> Interval:
        if len(self.arguments) > _MOST_PHASES:
            return self.in_doubles(self.distribution, "hazard", t)
        return super().hazard(t)

    def moment(self, k: int) -> Interval:
        moments = [self.on.one for _ in self.arguments]  # of the first phase, the first two, and so on
        for order in range(1, k + 1):
            total = self.on.zero
            for i, rate in enumerate(self.arguments):
                total += moments[i] / rate
                moments[i] = order * total
        return moments[-1]

    def excess(self, t: Interval) -> Interval:
        if len(self.arguments) > _MOST_PHASES:
            return self.moment(1) * self.in_doubles(self.distribution.residual(), "survival", t)
        rates = self._sorted_rates()
        return sum(share * sum(1 / rate for rate in rates[i:]) for i, share in enumerate(self._occupancy(t)))

    def laplace(self, s: Interval) -> Interval:
        return math.prod(rate / (rate + s) for rate in self.arguments)


class _Lognormal(_Law):
    def _score(self, t: Interval) -> Interval:
        mu, sigma = self.arguments
        return (self.on.log(t) - mu) / sigma

    def _normal_tail(self, score: Interval) -> Interval:
        on = self.on
        if abs(score).b > _FAR_SCORE:
            far = self._normal_tail(on.number(_FAR_SCORE)) * on.between(0, 1)
            if score.a > _FAR_SCORE:
                return far
            return 1 - far if score.b < -_FAR_SCORE else on.between(0, 1)
        return on.monotone(on.mp.erfc, score / on.iv.sqrt(2)) / 2

    def cdf(self, t: Interval) -> Interval:
        return self._normal_tail(-self._score(t))

    def survival(self, t: Interval) -> Interval:
        return self._normal_tail(self._score(t))

    def pdf(self, t: Interval) -> Interval:
        on = self.on
        return on.exp(-(self._score(t) ** 2) / 2) / (t * self.arguments[1] * on.iv.sqrt(2 * on.iv.pi))

    def moment(self, k: int) -> Interval:
        mu, sigma = self.arguments
        return self.on.exp(k * mu + (k * sigma) ** 2 / 2)

    def excess(self, t: Interval) -> Interval:
        return self.moment(1) * self._normal_tail(self._score(t) - self.arguments[1]) - t * self.survival(t)


class _Deterministic(_Law):
    def cdf(self, t: Interval) -> Interval:
        return self.on.number(self.on.nearest(t) >= self.distribution.end)

    def survival(self, t: Interval) -> Interval:
        return 1 - self.cdf(t)

    def pdf(self, t: Interval) -> Interval:
        return self.on.zero

    def moment(self, k: int) -> Interval:
        return self.arguments[0] ** k

    def excess(self, t: Interval) -> Interval:
        return self.on.not_negative(self.arguments[0] - t)

    def laplace(self, s: Interval) -> Interval:
        return self.on.exp(-s * self.arguments[0])


class _Uniform(_Law):
    def _share(self, length: Interval) -> Interval:
        low, high = self.arguments
        return self.on.least(self.on.not_negative(length / (high - low)), self.on.one)

    def cdf(self, t: Interval) -> Interval:
        return self._share(t - self.arguments[0])

    def survival(self, t: Interval) -> Interval:
        return self._share(self.arguments[1] - t)

    def pdf(self, t: Interval) -> Interval:
        low, high = self.arguments
        is_inside = self.on.nearest(low) <= self.on.nearest(t) < self.on.nearest(high)
        return 1 / (high - low) if is_inside else self.on.zero

    def moment(self, k: int) -> Interval:
        low, high = self.arguments
        return sum(low**i * high ** (k - i) for i in range(k + 1)) / (k + 1)

    def excess(self, t: Interval) -> Interval:
        low, high = self.arguments
        return self.on.not_negative(low - t) + (high - low) * self.survival(t) ** 2 / 2

    def laplace(self, s: Interval) -> Interval:
        low, high = self.arguments
        width = s * (high - low)
        return self.on.exp(-s * low) * -self.on.expm1(-width) / width


class _Mixture(_Law):
    """Its probabilities are scaled to sum to 1 exactly."""

    def _mix(self, of: Callable[[_Law], Interval]) -> Interval:
        terms = (p * of(part) for p, part in zip(self.arguments, self.parts, strict=True) if p.b > 0)
        return sum(terms) / sum(self.arguments)

    def cdf(self, t: Interval) -> Interval:
        return self._mix(lambda part: part.cdf(t))

    def survival(self, t: Interval) -> Interval:
        return self._mix(lambda part: part.survival(t))

    def pdf(self, t: Interval) -> Interval:
        return self._mix(lambda part: part.pdf(t))

    def moment(self, k: int) -> Interval:
        return self._mix(lambda part: part.moment(k))

    def excess(self, t: Interval) -> Interval:
        return self._mix(lambda part: part.excess(t))

    def laplace(self, s: Interval) -> Interval:
        return self._mix(lambda part: part.laplace(s))


class _Residual(_Law):
    def cdf(self, t: Interval) -> Interval:
        life = self.parts[0]
        in_head = t / life.moment(1) * (1 - life.cdf(t) * self.on.between(0, 1))
        return self.on.common(in_head, 1 - self.survival(t))

    def survival(self, t: Interval) -> Interval:
        return self.parts[0].excess(t) / self.parts[0].moment(1)

    def pdf(self, t: Interval) -> Interval:
        return self.parts[0].survival(t) / self.parts[0].moment(1)

    def moment(self, k: int) -> Interval:
        return self.parts[0].moment(k + 1) / ((k + 1) * self.parts[0].moment(1))

    def laplace(self, s: Interval) -> Interval:
        if any(isinstance(part, _Weibull | _Lognormal) for _, part in _branches(self.parts[0])):
            return super().laplace(s)
        return (1 - self.parts[0].laplace(s)) / (s * self.parts[0].moment(1))


_FAMILIES: dict[str, type[_Law]] = {
    "erlang": _Gamma,
    "gamma": _Gamma,
    "hypoexponential": _Hypoexponential,
    "mixture": _Mixture,
    "residual": _Residual,
    "deterministic": _Deterministic,
    "uniform": _Uniform,
    "weibull": _Weibull,
    "lognormal": _Lognormal,
}


def _precise_law(on: Intervals, enclose: Enclose, law: Law) -> _Law:
    return _FAMILIES[law.family](on, enclose, law)


def _branches(law: _Law) -> list[tuple[Interval, _Law]]:
    if not isinstance(law, _Mixture):
        return [(law.on.one, law)]
    total = sum(law.arguments)
    pairs = zip(law.arguments, law.parts, strict=True)
    return [(p / total * q, inner) for p, part in pairs if p.b > 0 for q, inner in _branches(part)]


def _quantile(on: Intervals, enclose: Enclose, law: Law, level: Interval) -> Interval:
    """From the last double at which the level is surely not reached, to the first at which it surely is."""
    distribution = law.distribution
    if on.bits > PRECISIONS[2]:  # a search at this precision would take long, and find the same doubles
        on = intervals(PRECISIONS[2])
    if level.b <= 0:
        return on.number(distribution.start)
    if level.a >= 1:
        return on.number(_finite(distribution, "quantile", 1.0))
    if level.a <= 0 or level.b >= 1:
        return on.anything
    branches = _branches(_precise_law(on, enclose, law))
    tail = on.nearest(1 - level)
    guess = distribution.quantile(on.nearest(level)) if tail > 1e-3 else distribution.upper_quantile(tail)

    @cache
    def surplus(time: float) -> Interval:
        # The branches that are mostly over count whole, less their tails: then a plateau shows as an exact 0.
        t = on.number(time)
        whole = -level
        rest = on.zero
        for p, part in branches:
            cdf = part.cdf(t)
            if cdf.a > 0.5:
                whole += p
                rest -= p * part.survival(t)
            else:
                rest += p * cdf
        return rest if 0 in whole else whole + rest

    before, first = _least_near(guess, lambda time: surplus(time).b >= 0)
    _, time = _least_near(first, lambda time: surplus(time).a >= 0)
    for kink in distribution.kinks:
        if math.nextafter(kink, 0) <= before and time <= math.nextafter(kink, math.inf):
            return on.number(kink)
    return on.between(before, time)


def _least_near(guess: float, holds: Callable[[float], bool]) -> tuple[float, float]:
    """The neighbouring doubles between which a monotone condition comes to hold. Doubles are ordered as their bits."""

    def double(bits: int) -> float:
        return float(np.int64(bits).view(np.float64))

    low = 0
    high = int(np.float64(math.inf).view(np.int64))
    probe = max(int(np.float64(guess).view(np.int64)), 1)
    stride = 1
    while high - low > 1:
        if not low < probe < high:
            probe = (low + high) // 2
        if holds(double(probe)):
            high = probe
            probe -= stride
        else:
            low = probe
            probe += stride
        stride *= 4
    return double(low), double(high)
