"""Scheduled events: staggered and partial proof tests, phased missions, and Erlang clocks that run across the dates."""

from __future__ import annotations

from itertools import accumulate, product
from random import Random

from ..cases import INF, RATE, TIME, ModelCase
from ..draws import around, between, fixed_time, rounded
from ..references.laws import Gamma
from ..references.varying import Arc, StepwiseChain
from .stepwise_rates import exact_curve, in_units, times_near

CHANNEL = ["ok", "hidden", "mending"]
LOST = "lost"


def draw(random: Random) -> ModelCase:
    return random.choice([staggered_tests, partial_tests, phased_mission, work_in_shifts])(random)


def interval_of_tests(random: Random) -> float:
    return random.choice([8760.0, 720.0, fixed_time(random, 1, 1000)])


def of_channel(before: str, after: str, weight: float, channel: int) -> list[Arc]:
    """One channel of two changes, whatever the state of the other."""
    if channel == 1:
        return [Arc((before, other), (after, other), weight) for other in CHANNEL]
    return [Arc((other, before), (other, after), weight) for other in CHANNEL]


def staggered_tests(random: Random) -> ModelCase:
    """Two channels with a common cause. A test may miss a failure, and the first may come after several intervals."""
    period = interval_of_tests(random)
    failure = rounded(between(random, 1e-6, 1) / period)
    common = random.choice([0, rounded(failure * between(random, 0.001, 0.1))])
    repair = rounded(between(random, 2, 2000) / period)
    coverage = random.choice([1, 1, 0.875, 0.5])
    delay = period * random.choice([0, 0, 2])
    firsts = [delay + period * random.choice([0.125, 0.5, 1]), delay + period]
    rules = f"""
        param first = [{", ".join(map(in_units, firsts))}]
        state ch[2] = ok in {{ok, hidden, mending}}
        let out = ch[1] <> ok and ch[2] <> ok
        event fail[i in 1..2] rate {failure} / u  when ch[i] = ok -> ch[i] := hidden
        event both rate {common} / u  when ch[1] = ok and ch[2] = ok -> ch[1] := hidden; ch[2] := hidden
        event test[i in 1..2] every {in_units(period)} from first[i]
            when ch[i] = hidden -> with {coverage}: ch[i] := mending  else: skip
        event mend[i in 1..2] rate {repair} / u  when ch[i] = mending -> ch[i] := ok
    """
    arcs = [Arc(("ok", "ok"), ("hidden", "hidden"), common)]
    dates = []
    for channel, first in enumerate(firsts, 1):
        arcs += of_channel("ok", "hidden", failure, channel)
        arcs += [arc._replace(is_counted=True) for arc in of_channel("mending", "ok", repair, channel)]
        dates.append((first, of_channel("hidden", "mending", coverage, channel)))
    gains = {state: int("ok" not in state) for state in product(CHANNEL, repeat=2)}
    chain = StepwiseChain(gains=gains, rates={0.0: arcs}, dates=dates, period=period, repeats_from=delay)

    times = times_near(random, period, random.choice(firsts))
    questions = [
        exact_curve("P(out)", [*times, INF], chain.expectation),
        exact_curve("average(out)", [*times, INF], chain.average),
        exact_curve("throughput(mend)", [*times, INF], chain.throughput, RATE),
    ]
    return ModelCase(rules, questions, condition="ch[1] = hidden")


def partial_tests(random: Random) -> ModelCase:
    """A partial test finds only shallow faults. It meets the full test, and the one declared first finds them."""
    interval = interval_of_tests(random) / 4
    tests = random.choice([2, 3, 4, 12])
    period = interval * tests
    shallow = rounded(between(random, 1e-7, 2) / period)
    deep = rounded(shallow * between(random, 0.01, 1))
    order = random.randint(1, 3)
    repair = Gamma(order, rounded(order * between(random, 0.5, 500) / interval))
    is_partial_first = random.random() < 0.5
    events = [
        f"event partial every {in_units(interval)}  when x = shallow -> x := mending",
        f"event full every {in_units(period)}  when x = shallow or x = deep -> x := mending",
    ]
    rules = f"""
        state x = ok in {{ok, shallow, deep, mending}}
        event stick rate {shallow} / u  when x = ok -> x := shallow
        event leak rate {deep} / u  when x = ok or x = shallow -> x := deep
        event mend after R  when x = mending -> x := ok
    """
    rules += "\n".join(events if is_partial_first else reversed(events))

    # A number stands for the phases of the repair that are left.
    arcs = [Arc("ok", "shallow", shallow), Arc("ok", "deep", deep), Arc("shallow", "deep", deep)]
    arcs += [Arc(left, left - 1 if left > 1 else "ok", repair.rate) for left in range(1, order + 1)]
    partial = [(interval * k, [Arc("shallow", order, 1, is_counted=True)]) for k in range(1, tests + 1)]
    full = [(period, [Arc("shallow", order, 1), Arc("deep", order, 1)])]
    gains = {"ok": 0} | dict.fromkeys(["shallow", "deep", *range(1, order + 1)], 1)
    dates = partial + full if is_partial_first else full + partial
    chain = StepwiseChain(gains=gains, rates={0.0: arcs}, dates=dates, period=period)

    times = times_near(random, period, random.choice([interval, period]))
    questions = [
        exact_curve("P(x <> ok)", [*times, INF], chain.expectation),
        exact_curve("P(x = deep)", times, lambda t: chain.probability(t, ["deep"])),
        exact_curve("total(x <> ok)", times, chain.total, TIME),
        exact_curve("count(partial)", times, chain.count),
        exact_curve("throughput(partial)", [INF], chain.throughput, RATE),
    ]
    return ModelCase(rules, random.sample(questions, 4), {"R": repair}, "x = shallow")


def phased_mission(random: Random) -> ModelCase:
    """Each phase has its own stress and its own need for engines, so the mission can be lost at a change of phase."""
    engines = random.randint(2, 4)
    phases = random.randint(2, 4)
    ends = list(accumulate(fixed_time(random, 0.1, 100) for _ in range(phases)))
    failure = between(random, 1e-8, 0.3) / ends[-1]
    stresses = [rounded(failure * between(random, 1, 10)) for _ in ends]
    needs = [random.randint(1, engines) for _ in ends]
    repair = random.choice([0, rounded(between(random, 0.1, 100) / ends[-1])])
    rules = f"""
        param stress = {stresses}
        param needed = {needs}
        state phase = 1 in 1..{phases + 1}
        state up = {engines} in 0..{engines}
        let flying = phase <= {phases}
        event fail rate up * stress[phase] / u  when flying -> up := up - 1
        event mend rate {repair} / u  when flying and up < {engines} -> up := up + 1
        event next at [{", ".join(map(in_units, ends))}]  always -> phase := phase + 1
        failure flying and up < needed[phase]
    """
    rates: dict[float, list[Arc]] = {ends[-1]: []}
    dates = []
    for start, stress, need in zip([0.0, *ends[:-1]], stresses, needs, strict=True):
        working = range(need, engines + 1)
        rates[start] = [Arc(up, up - 1 if up > need else LOST, up * stress, is_counted=True) for up in working]
        rates[start] += [Arc(up, up + 1, repair) for up in working[:-1]]
        dates.append((start, [Arc(up, LOST, 1) for up in range(1, need)]))
    gains = dict.fromkeys(range(engines, 0, -1), 0) | {LOST: 1}
    chain = StepwiseChain(gains=gains, rates=rates, dates=dates)

    times = [ends[0] / 4, *around(random, random.choice(ends)), 2 * ends[-1]]
    questions = [
        exact_curve("P(failed)", [*times, INF], lambda t: chain.expectation(min(t, ends[-1]))),
        exact_curve("count(fail)", [*times, INF], lambda t: chain.count(min(t, ends[-1]))),
        exact_curve("cdf(time_to(failed))", times, chain.expectation),
        exact_curve("total(failed)", times, chain.total, TIME),
    ]
    return ModelCase(rules, random.sample(questions, 3), condition=f"up < {engines}")


def work_in_shifts(random: Random) -> ModelCase:
    """The end of a shift stops a job, which the next shift resumes or begins again."""
    period = random.choice([24.0, fixed_time(random, 0.1, 1000)])
    shift = period * random.choice([1 / 64, 0.375, 0.5, 0.9375])
    order = random.randint(2, 5)
    job = Gamma(order, rounded(order * between(random, 0.05, 20) / shift))
    arrival = rounded(between(random, 0.01, 10) / period)
    resumes = random.random() < 0.5
    rules = f"""
        state open = 1 in 0..1
        state busy = 0 in 0..1
        event arrive rate {arrival} / u  when busy = 0 -> busy := 1
        event finish after J {"resume" if resumes else ""}  when busy = 1 and open = 1 -> busy := 0
        event close every {in_units(period)} from {in_units(shift)}  always -> open := 0
        event reopen every {in_units(period)}  always -> open := 1
    """
    # The state is the number of phases that are left.
    phases = range(1, order + 1)
    arriving = [Arc(0, order, arrival)]
    working = [Arc(left, left - 1, job.rate, is_counted=left == 1) for left in phases]
    restarts = [] if resumes else [Arc(left, order, 1) for left in phases]
    chain = StepwiseChain(
        gains={0: 0} | dict.fromkeys(phases, 1),
        rates={0.0: arriving + working, shift: arriving},
        dates=[(shift, restarts)],
        period=period,
    )

    times = times_near(random, period, random.choice([shift, period]))
    questions = [
        exact_curve("P(busy = 1)", [*times, INF], chain.expectation),
        exact_curve("throughput(finish)", [*times, INF], chain.throughput, RATE),
        exact_curve("count(finish)", times, chain.count),
        exact_curve("mean(stay(busy = 1))", [INF], lambda t: chain.expectation(t) / chain.throughput(t), TIME),
        exact_curve("mean(interval(finish))", [INF], lambda t: 1 / chain.throughput(t), TIME),
    ]
    return ModelCase(rules, random.sample(questions, 4), {"J": job}, "busy = 1")
