"""Small stiff Markov chains with rare branches, and often with several closed classes."""

from __future__ import annotations

from random import Random

from ..cases import INF, RATE, TIME, TIME_SQUARED, ModelCase, constant, curve
from ..draws import between
from ..references.chains import Chain
from ..references.precision import mp


def draw(random: Random) -> ModelCase:
    size = random.randint(3, 6)
    last = size - 1
    spread = random.choice([3, 1e3, 1e7])
    has_two_classes = size > 3 and random.random() < 0.5

    arcs = [(state, state + 1) for state in range(last)]
    arcs += [(random.randrange(size), random.randrange(size)) for _ in range(size)]
    if has_two_classes:
        # The last two states form one closed class, and the one before them is another.
        trap = size - 3
        arcs = [(source, target) for source, target in arcs if source < trap]
        arcs += [(0, last), (last, last - 1), (last - 1, last)]
    chain = Chain(size, {arc: between(random, 1 / spread, spread) for arc in arcs if arc[0] != arc[1]})

    lines = [f"state x = 0 in 0..{last}"]
    for (source, target), rate in chain.rates.items():
        lines.append(f"event e{source}{target} rate {rate} / u  when x = {source} -> x := {target}")

    times = [between(random, 0.01 / spread, 1), between(random, 1, 30 * spread)]
    courses = {t: chain.course(t, last) for t in times}
    long_run = chain.long_run()
    probabilities = {t: course[0] for t, course in courses.items()} | {INF: long_run}
    state = random.randrange(size)
    first_rate = chain.rates[0, 1]
    questions = [
        curve(f"P(x = {last})", probabilities, lambda t: probabilities[t][last]),
        curve(f"P(x = {state})", probabilities, lambda t: probabilities[t][state]),
        curve("E(x^2)", probabilities, lambda t: mp.fdot(probabilities[t], [x**2 for x in range(size)])),
        curve("throughput(e01)", probabilities, lambda t: first_rate * probabilities[t][0], RATE),
        curve(f"total(x = {last})", times, lambda t: courses[t][1], TIME),
        curve(f"average(x = {last})", times, lambda t: courses[t][1] / t),
    ]
    if has_two_classes:
        questions.append(constant(f"P(x = {trap} before x > {trap})", long_run[trap]))
        questions.append(constant(f"mean(time_to(x = {last}))", INF, TIME))
    else:
        mean, second = chain.passage_moments(last)
        questions.append(constant(f"mean(time_to(x = {last}))", mean, TIME))
        questions.append(constant(f"variance(time_to(x = {last}))", second - mean**2, TIME_SQUARED))
    return ModelCase("\n".join(lines) + "\n", random.sample(questions, 5), condition="x = 1")
