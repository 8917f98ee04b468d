"""What a gain can amount to in the states that are left out, by the proofs from the rules."""

from __future__ import annotations

import math

import numpy as np

from asna.evaluation.truncation.held import Gain, HeldChain
from asna.evaluation.truncation.proofs import Proofs
from asna.generation.likeliest import LikeliestFirst
from asna.matrices.arrays import Floats, Integers
from asna.model import expressions as ex
from asna.model.automaton import Rule, Timing
from asna.model.boxes import ALWAYS, NEVER, Box, Range, Ranges
from asna.model.expressions import Expression
from asna.model.measures import Completions
from asna.reduction.drift.certificate import Certificate, NoProof
from asna.reduction.drift.envelopes import NOTHING, UNKNOWN, Envelope, Envelopes
from asna.reduction.fingerprints import Fingerprints
from asna.solvers.truncation.cycles import Earning

EVERY_TIMED_STEP = Completions("every timed event", frozenset())  # the steps between hidden phases too


class Outgrown(Exception):
    """The core of a proof has joined the states that are held, so the chain must be built again."""


class Outside:
    """Serves all sizes of one truncation. Its methods raise `NoProof`."""

    def __init__(self, search: LikeliestFirst, proofs: Proofs, most_states: int) -> None:
        self.automaton = search.automaton
        self.proofs = proofs
        self._search = search
        self._most_states = most_states
        self._cores: dict[Certificate, Integers] = {}

    @property
    def core(self) -> Integers:
        """That of the latest proof."""
        return next(reversed(self._cores.values()), np.zeros(0, dtype=int))

    @property
    def functions(self) -> list[Expression]:
        """Those of the proofs of drift so far."""
        return [certificate.function for certificate in self._cores]

    def rules_of(self, gain: Gain) -> list[Rule]:
        if gain.completions is EVERY_TIMED_STEP:
            return [rule for rule in self.automaton.rules if rule.event.timing is not Timing.INSTANT]
        return [rule for rule in self.automaton.rules if gain.completions and rule.is_among(gain.completions)]

    def envelope(self, gain: Gain, box: Box | None = None) -> Envelope:
        envelopes = Envelopes(box or self.proofs.box)
        if gain.completions is None:
            return envelopes.of(gain.amount)
        return envelopes.of_completions(self.rules_of(gain), gain.amount, self.proofs.scales.pace)

    def is_nothing(self, gain: Gain) -> bool:
        return self.envelope(gain) == NOTHING

    def after_failure(self, gain: Gain) -> Range:
        """The range of an amount per unit time, of either sign, over the failure states."""
        if gain.completions:
            return NEVER
        prints = Fingerprints()
        failed = prints.of(self.automaton.failed)
        known = {node: ALWAYS for node in ex.walk(gain.amount) if prints.of(node) == failed}
        return Ranges(self.proofs.box, known).of(gain.amount)

    def earning(self, chain: HeldChain, gain: Gain, goal: Expression) -> Earning:
        beyond, core = self._beyond(chain, gain, goal)
        return Earning(chain.rates_of(gain), beyond, core)

    def entries(self, chain: HeldChain, inside: Expression) -> Earning:
        """Into a set, in the long run. An exit may be one, and so may each timed event after it."""
        beyond, core = self._beyond(chain, Gain(ex.ONE, EVERY_TIMED_STEP), ex.FALSE)
        return Earning(chain.entries_into(inside), beyond + chain.exits, core)

    def ceiling(self, chain: HeldChain, gain: Gain, horizon: float) -> float:
        """On the mean of a gain per unit time, at any time after an exit and before the horizon."""
        if any(rule.event.timing is Timing.INSTANT for rule in self.rules_of(gain)):
            raise NoProof("instant events there may be many in a short time")
        factor, order = _known(self.envelope(gain))
        if not order:
            return factor
        horizon = horizon or 1 / self.proofs.scales.speed
        function, growth = self.proofs.growth(order, horizon)
        exits = chain.exits > 0
        at_exit = chain.truncated.exit_sums(function)[exits] / chain.exits[exits]
        return factor * math.exp(growth * horizon) * float(at_exit.max())

    def _beyond(self, chain: HeldChain, gain: Gain, goal: Expression) -> tuple[Floats, Integers]:
        """For each node, the rates of its exits times the most that is gained until the core; and that core."""
        certificate = self.proofs.drift(goal, self.envelope(gain).order, chain.likeliest)
        factor, order = _known(self.envelope(gain, certificate.box))
        assert order <= certificate.order, "the box of a certificate lies within that of the rules"
        core = self._core_nodes(chain, certificate)
        sums = factor * chain.truncated.exit_sums(certificate.function) if factor else np.zeros(chain.size)
        return sums, core

    def _core_nodes(self, chain: HeldChain, certificate: Certificate) -> Integers:
        if certificate not in self._cores:
            nodes = self._search.hold(certificate.core, self._most_states)
            if nodes is None:
                raise NoProof("the model is shown to come back only from beyond more states than can be held")
            self._cores[certificate] = nodes
        if self._search.size > chain.size:
            raise Outgrown
        return self._cores[certificate]


def _known(envelope: Envelope) -> Envelope:
    if envelope == UNKNOWN:
        raise NoProof("no polynomial was found that bounds the gain there")
    return envelope
