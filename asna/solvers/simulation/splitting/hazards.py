"""The cumulative hazard H(t) = -ln S(t) of any law, as a table that compiled code can read in both directions.

Between two knots H is a power of the time since the law's least duration, which is exact for a Weibull law and keeps
the digits of every head. An atom is two knots at one time. Segments are halved until the table follows the law's own
`log_survival`. A duration given its age a is then the inverse of H at H(a) + E, for a standard exponential E: see
Devroye, Non-Uniform Random Variate Generation (1986), section VI.2.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from asna.matrices.arrays import Floats, Integers, Mask
from asna.model.bisection import least_times
from asna.model.distributions import Distribution
from asna.solvers.simulation.splitting.layout import BUCKET_SHIFT, BUCKETS, Column, Hazards

LEAST_HAZARD = 1e-100  # what comes with a smaller probability is taken never to come
GREATEST_HAZARD = 700.0  # the survival is about to underflow here, and the law is taken to end
# Relative, of a result. The hazard rate is off by at most four times the misfit, in both directions within a segment.
TABLE_ERROR = 5e-4

_MISFIT = 1e-4  # of H within a segment, as a share of its rise
_PROBES = (0.25, 0.5, 0.75)  # of a segment; its middle alone would pass a curve that turns there
_FIRST_KNOTS = 210  # two for each power of ten of H
_NARROWEST = 1e-10  # relative: a segment or a rise that is smaller shows mostly rounding
_EARLIEST = 1e-280  # time after the least duration, so that the ratio of two such times is a double
_MOST_HALVINGS = 60  # after which a segment is as narrow as doubles allow
_KEPT_TABLES = 4  # all the batches of one model ask for the same


class _Knots(NamedTuple):
    times: Floats
    values: Floats


@lru_cache(maxsize=_KEPT_TABLES)
def hazards_of(laws: tuple[Distribution, ...]) -> Hazards:
    with np.errstate(all="ignore"):
        tables = [_refined(law, _first_knots(law)) for law in laws]
        powers = [np.append(_powers(table, law.start), 0.0) for law, table in zip(laws, tables, strict=True)]
    firsts = np.cumsum([0, *(len(table.times) for table in tables)])
    medians = [np.searchsorted(table.values[:-1], np.log(2)) for table in tables]
    return Hazards(
        firsts=firsts,
        origins=np.array([law.start for law in laws], dtype=float),
        times=_column([table.times for table in tables], firsts, medians),
        values=_column([table.values for table in tables], firsts, medians),
        powers=np.concatenate([np.empty(0), *powers]),
    )


def _column(parts: list[Floats], firsts: Integers, medians: list[np.intp]) -> Column:
    """Doubles that are not negative are ordered as their bits are."""
    bases = np.zeros(len(parts), dtype=np.int64)
    bounds = np.zeros((len(parts), BUCKETS + 1), dtype=np.int64)
    for law, numbers in enumerate(parts):
        leading_bits = numbers.view(np.int64) >> BUCKET_SHIFT
        bases[law] = leading_bits[medians[law]] - BUCKETS // 2
        places = np.searchsorted(leading_bits, bases[law] + np.arange(1, BUCKETS)) - 1
        bounds[law] = firsts[law] + np.concatenate([[0], np.maximum(places, 0), [len(numbers) - 1]])
    return Column(np.concatenate([np.empty(0), *parts]), bases, bounds)


def _hazard(law: Distribution, times: Floats) -> Floats:
    return np.clip(np.nan_to_num(-law.log_survival(times), nan=GREATEST_HAZARD), 0.0, GREATEST_HAZARD) + 0.0  # never -0


def _first_knots(law: Distribution) -> _Knots:
    """At evenly spaced logarithms of H, at the kinks, and on both sides of each atom."""
    levels = np.geomspace(LEAST_HAZARD, GREATEST_HAZARD, _FIRST_KNOTS)
    quantiles = least_times(lambda times: _hazard(law, times) >= levels, len(levels))
    atoms = np.array([time for time, _ in law.atoms], dtype=float)
    earliest = max(law.start * (1 + _NARROWEST), _EARLIEST)
    times = np.union1d(np.maximum([*quantiles, *law.kinks, earliest], earliest), atoms)
    times = times[times <= law.end]
    values = _hazard(law, times)
    is_kept = values >= LEAST_HAZARD / 2
    times = times[is_kept]
    before_atoms = np.where(atoms > law.start, _hazard(law, np.nextafter(atoms, 0)), 0.0)
    places = np.searchsorted(times, atoms)
    values = np.insert(values[is_kept], places, before_atoms)
    return _Knots(np.insert(times, places, atoms), np.maximum.accumulate(values))


def _powers(knots: _Knots, origin: float) -> Floats:
    """0 for a segment that is flat, or a jump."""
    times = knots.times - origin
    powers = np.log(knots.values[1:] / knots.values[:-1]) / np.log(times[1:] / times[:-1])
    return np.where(np.isfinite(powers), powers, 0.0)


def _refined(law: Distribution, knots: _Knots) -> _Knots:
    is_new = np.ones(len(knots.times), dtype=bool)
    for _ in range(_MOST_HALVINGS):
        rough = np.flatnonzero(_is_rough(law, knots, is_new[:-1] | is_new[1:]))
        if not len(rough):
            break
        middles = _within(law, knots, 0.5)[rough]
        values = np.clip(_hazard(law, middles), knots.values[rough], knots.values[rough + 1])
        is_new = np.insert(np.zeros(len(knots.times), dtype=bool), rough + 1, True)
        knots = _Knots(np.insert(knots.times, rough + 1, middles), np.insert(knots.values, rough + 1, values))
    return knots


def _within(law: Distribution, knots: _Knots, share: float) -> Floats:
    """The time at this share of each segment, on the logarithmic scale."""
    times = knots.times - law.start
    return law.start + times[:-1] ** (1 - share) * times[1:] ** share


def _is_rough(law: Distribution, knots: _Knots, is_open: Mask) -> Mask:
    """Which of the open segments miss the law."""
    times, values = knots
    rises = np.diff(values)
    is_wide = (np.diff(times) > _NARROWEST * times[1:]) & (rises > _NARROWEST * values[1:])
    chosen = np.flatnonzero(is_open & is_wide & (times[:-1] > law.start))
    is_rough = np.zeros(len(rises), dtype=bool)
    for share in _PROBES:
        tabled = values[chosen] ** (1 - share) * values[chosen + 1] ** share
        misfits = abs(_hazard(law, _within(law, knots, share)[chosen]) - tabled)
        is_rough[chosen] |= misfits > _MISFIT * rises[chosen]
    return is_rough
