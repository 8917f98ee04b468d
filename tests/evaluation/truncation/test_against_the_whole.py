"""Whatever a low limit leaves out of a random model, the error of truncation covers the value of the whole graph."""

from random import Random

import numpy as np
import pytest
from support import INF, reached, seeds

import asna

pytestmark = pytest.mark.slow

REPAIRS = [
    "event mend[i in 1..n] rate (1 + i / 3) / out  when s[i] > 0 -> s[i] := 0",
    "event mend[i in 1..n] rate 1 + i / 3  when s[i] > 0 -> s[i] := s[i] - 1",
    "event mend[i in 1..n] rate 3 / i  when s[i] > 0 and all(j in 1..i - 1: s[j] = 0) -> s[i] := 0",
    "event mend[i in 1..n] rate i * min(1, 2 / out)  when s[i] > 0 -> s[i] := 0",
    # Repairs all but stop once many units are out.
    "event mend[i in 1..n] rate (if out < 4 then i else 0.001)  when s[i] > 0 -> s[i] := 0",
    """state at = 0 in 0..n
    event start[i in 1..n] instant weight i  when s[i] > 0 and at = 0 -> at := i
    event mend rate 1 + at / 3  when at > 0 -> s[at] := 0; at := 0""",
    """event mend after erlang(2, mean = 0.5)  when out > 0 -> s[1 + sum(i in 1..n: all(j in 1..i: s[j] = 0))] := 0""",
]
SERVICES = [
    "event mend rate 1  when a > 0 -> a := a - 1",
    "event mend rate min(a, 3) / 3  when a > 0 -> a := a - 1",
    "event mend rate 0.5  when a > 0 -> a := a - min(a, 2)",
    "event mend after erlang(2, mean = 1)  when a > 0 -> a := a - 1",
    # The server slows down far from the start.
    "event mend rate (if a < 150 then 1 else 0.01)  when a > 0 -> a := a - 1",
    "event mend rate 10 / (9 + a)  when a > 0 -> a := a - 1",
    """state busy = false
    event start instant  when a > 0 and not busy -> a := a - 1; busy := true
    event mend rate 1  when busy -> busy := false""",
    """state b = 0 in 0..3
    event pass rate 2  when a > 0 and b < 3 -> a := a - 1; b := b + 1
    event mend rate 1.5  when b > 0 -> b := b - 1""",
]
# What lies behind a rare door, which opens only where `deep` holds.
DOORS = [
    "let odd = false",
    "let odd = false",
    "state odd = false  event door rate {door}  when deep and not odd -> odd := true"
    "  event back rate {back}  when odd -> odd := false",
    "state odd = false  event door rate {door}  when deep and not odd -> odd := true",
    "state odd = false  event door rate {door}  when deep and not odd -> odd := true  failure odd",
    "let odd = false  failure deep",
]
INDICATORS = [
    "P(bad or odd)", "P(not odd)", "E(out)", "E(out^2 - 3 * odd)", "E(if deep then 1e9 else out)", "average(bad)",
    "total(out + odd)", "throughput(fail)", "count(mend)", "mean(time_to(bad))", "mean(time_to(odd or deep))",
    "mean(time_to(bad while out > 0))", "cdf(time_to(bad or odd))", "survival(time_to(bad))", "pdf(time_to(bad))",
    "hazard(time_to(bad), 2)", "laplace(time_to(bad), 0.1)", "P(odd before bad)", "P(bad before odd)",
    "mean(stay(bad))", "mean(stay(out > 0 or odd))", "mean(interval(mend))", "mean(interval(fail while not bad))",
]  # fmt: skip


def units(random):
    count, values = random.choice([(10, 1), (10, 1), (6, 2)])
    return f"""param n = {count}  state s[n] = 0 in 0..{values}
        let out = sum(i in 1..n: s[i] > 0)  let bad = s[1] > 0 and s[2] > 0  let deep = out >= {random.randint(4, 6)}
        event fail[i in 1..n] rate {random.choice([1e-4, 1e-3, 0.02])} * i  when s[i] < {values} -> s[i] := s[i] + 1
        {random.choice(REPAIRS)}"""


def queue(random):
    load = random.choice([0.3, 0.6, 0.9, 0.99, 1, 1.1])
    batch = random.choice([1, 1, 3])
    return f"""state a = {random.choice([0, 0, 7])} in 0..600
        let out = a  let bad = a >= 12  let deep = a >= {random.choice([30, 100, 400])}
        event fail rate {load / batch}  when a <= 600 - {batch} -> a := a + {batch}
        {random.choice(SERVICES)}"""


def random_case(seed):
    random = Random(seed)
    rules = random.choice([units, queue])(random)
    door = random.choice(DOORS).format(door=random.choice([1e-3, 1e-9]), back=random.choice([1, 1e-9, 1e-18]))
    pool = [*INDICATORS, "throughput(start)", "count(start)"] if "event start" in rules else INDICATORS
    if "failure" in door:
        pool = [*pool, "P(not failed)", "P(failed)", "total(not failed)", "mean(time_to(failed))"]
    indicators = {f"x{number}": formula for number, formula in enumerate(random.sample(pool, 5))}
    return asna.parse(f"{rules}\n{door}").with_indicators(**indicators), list(indicators), random.choice([120, 350])


@seeds(24)
def test_the_error_covers_the_value_of_the_whole_graph(seed):
    model, names, limit = random_case(seed)
    times = [0, 2, 300, INF]
    whole = reached(lambda: model.solve(times, only=names, whole=True))
    truncated = reached(lambda: model.solve(times, only=names, max_states=limit))
    for name in names:
        allowed = truncated.errors[name] + whole.errors[name] + 1e-13 * np.nan_to_num(abs(whole[name]), posinf=0)
        with np.errstate(invalid="ignore"):
            is_covered = abs(truncated[name] - whole[name]) <= allowed
        is_same = (truncated[name] == whole[name]) | (np.isnan(truncated[name]) & np.isnan(whole[name]))
        assert (is_covered | is_same | np.isinf(allowed)).all(), (name, truncated[name], whole[name], allowed)
