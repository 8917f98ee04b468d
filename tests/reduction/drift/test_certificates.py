"""What the provers claim from the rules holds in the states themselves."""

import math

import numpy as np
import pytest
from random_models import random_model
from support import seeds

import asna
from asna.generation.search import explore
from asna.model.boxes import Range
from asna.model.expressions import FALSE
from asna.reduction.drift.certificate import Claim, NoProof
from asna.reduction.drift.envelopes import UNKNOWN, Envelopes
from asna.reduction.drift.extents import reachable_box
from asna.reduction.drift.queues import QueueProver
from asna.reduction.drift.reachable import Reachable
from asna.reduction.drift.units import unit_drift


def automaton_of(text):
    return asna.parse(text)._analysis.automaton


def states_of(space):
    return [space.vector(node) for node in range(len(space.states))]


def assert_falls(certificate, space, gauge):
    """In every node that has its arcs, and is not in the core."""
    values = space.evaluate(certificate.function)
    rates = space.arcs.matrix()
    drifts = rates @ values - rates.sum(axis=1) * values
    core = set(certificate.core)
    is_checked = (np.diff(space.arcs.offsets) > 0) & [state not in core for state in states_of(space)]
    assert (values >= 0).all()
    assert (drifts <= -gauge * (1 - 1e-9))[is_checked].all()
    return is_checked.sum()


@seeds(15)
def test_the_box_and_the_diagram_hold_the_reachable_states(seed):
    automaton = automaton_of(random_model(seed)[0].replace("state y = 1", "state y = 1 in 0..3"))
    try:
        states = states_of(explore(automaton))
    except asna.ModelError:
        return
    reachable = Reachable(automaton, reachable_box(automaton))
    assert set(reachable.encoding.vectors(reachable.states)) == set(states)
    undeclared = automaton_of(random_model(seed)[0])
    low, high = reachable_box(undeclared)[1]
    assert all(low <= state[1] <= high for state in states)


@pytest.mark.slow
@seeds(15)
def test_weights_of_a_random_model_fall_in_every_state_outside_the_core(seed):
    automaton = automaton_of(random_model(seed)[0].replace("state y = 1", "state y = 1 in 0..3"))
    try:
        space = explore(automaton)
        certificate = unit_drift(Claim(automaton, FALSE, 1.0, 10), reachable_box(automaton), automaton.initial, 1.0)
    except (NoProof, asna.ModelError):
        return
    assert_falls(certificate, space, gauge=1)


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, 2])
def test_a_polynomial_falls_in_a_network_for_which_no_linear_function_does(order):
    automaton = automaton_of("""state a = 0  state b = 0
        event arrive rate 1  always -> a := a + 1
        event first rate 2  when a > 0 -> a := a - 1; b := b + 1
        event second rate 1.6  when b > 0 -> with 0.2: b := b - 1; a := a + 1  else: b := b - 1""")
    certificate = QueueProver(Claim(automaton, FALSE, 1.0, 10_000), reachable_box(automaton), 1.0).drift(order)
    space = explore(automaton, depth=130)
    gauge = (1.0 + np.sum(states_of(space), axis=1)) ** order
    assert assert_falls(certificate, space, gauge) > 1000


@pytest.mark.parametrize(
    ("rule", "low"),
    [
        ("rate 1  when n > 0 -> n := n - 1", 0),
        ("rate n  always -> n := n - 1", 0),
        ("rate 1  when n >= 1000 -> n := n - 1000", 0),
        ("rate 1  always -> n := n - min(n, 5)", 0),
        ("rate 1  when n <> 3 -> n := n - 1", -math.inf),
    ],
)
def test_a_counter_stays_above_0_if_its_rules_say_so(rule, low):
    automaton = automaton_of(f"state n = 0  event up rate 1  always -> n := n + 1  event down {rule}")
    assert reachable_box(automaton) == [(low, math.inf)]


def envelope(formula):
    gain = automaton_of(f"state n = 0  indicator x = E({formula})").indicators[0].expression.gain
    return Envelopes([Range(-2, math.inf)]).of(gain)


@pytest.mark.parametrize(
    ("formula", "function"),
    [("3 * n + 7", lambda n: 3 * n + 7), ("(n - 5)^2 / 4", lambda n: (n - 5) ** 2 / 4), ("-n", lambda n: -n)],
)
def test_an_envelope_lies_above_its_gain(formula, function):
    factor, order = envelope(formula)
    assert all(function(n) <= factor * (1 + n + 2) ** order < math.inf for n in range(-2, 1000))


def test_an_exponential_gain_has_no_envelope():
    assert envelope("1.01^n") == UNKNOWN
