"""Two clocks race from a common start. One often wins only rarely, in the tail of the other."""

from __future__ import annotations

from random import Random

from ..cases import RATE, TIME, ModelCase, constant, curve
from ..draws import any_law, between, narrow_law, rounded
from ..references.laws import Law
from ..references.precision import Real, integral, mp


def wins(law: Law, rival: Law, *, takes_ties: bool) -> tuple[Real, Real]:
    """The chance that the first clock runs out first, and its absolute error."""
    chance, error = integral(lambda t: law.pdf(t) * rival.survival(t), [0, *law.landmarks(), *rival.landmarks()])
    for time, mass in law.atoms():
        chance += mass * rival.survival(time)
        if takes_ties:
            chance += mass * sum(other for at, other in rival.atoms() if at == time)
    return chance, error


def draw(random: Random) -> ModelCase:
    scale = between(random, 0.1, 1e4)
    first = any_law(random, scale)
    draw_law = random.choice([any_law, any_law, narrow_law])
    second = draw_law(random, scale * random.choice([0.001, 0.1, 0.7, 1, 1, 2]))

    first_wins, first_error = wins(first, second, takes_ties=True)
    second_wins, second_error = wins(second, first, takes_ties=False)
    # The two chances are integrated apart, so their sum checks the quadrature.
    relative = 1e-12 + float(abs(first_wins + second_wins - 1))

    def running(t: Real) -> Real:
        return first.survival(t) * second.survival(t)

    mean, mean_error = integral(running, [0, *first.landmarks(), *second.landmarks()])
    times = [rounded(float(mean) * factor, 6) * (1 + 2.0**-20) for factor in (0.3, 1.2)]
    questions = [
        constant("P(x = 1 before x = 2)", first_wins, relative=relative, absolute=first_error),
        constant("P(x = 2 before x = 1)", second_wins, relative=relative, absolute=second_error),
        constant("mean(time_to(x > 0))", mean, TIME, absolute=mean_error),
        curve("P(x = 0)", times, running, relative=1e-11),
    ]
    rules = """
        state x = 0 in 0..2
        event a after A  when x = 0 -> x := 1
        event b after B  when x = 0 -> x := 2
    """
    if random.random() < 0.5:
        rate = rounded(between(random, 0.1, 100) / scale)
        rules += f"event renew rate {rate} / u  when x > 0 -> x := 0"
        cycle = mean + 1 / mp.mpf(rate)
        relative += float(mean_error / mean)
        questions[-1] = constant(
            "throughput(a)", first_wins / cycle, RATE, relative=relative, absolute=first_error / cycle
        )
    return ModelCase(rules, questions, {"A": first, "B": second}, "x = 0")
