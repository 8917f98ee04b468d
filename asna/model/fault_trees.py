"""The fault tree that a model was read from. The model alone gives the numbers; this serves to name and to draw."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum


class GateKind(Enum):
    AND = "and"
    OR = "or"
    VOTING = "voting"  # at least `least` of its children, and at most `most` if that is given
    NOT = "not"
    NAND = "nand"
    NOR = "nor"
    XOR = "xor"  # an odd number
    IFF = "iff"
    IMPLY = "imply"
    PAND = "pand"
    POR = "por"
    SPARE = "spare"  # the first child is the primary
    SEQUENCE = "seq"
    MUTEX = "mutex"
    DEPENDENCY = "fdep"  # the first child is the trigger
    INSPECTION = "inspection"


# Under these, what happens to one child depends on another, or the order matters.
DYNAMIC = frozenset({GateKind.PAND, GateKind.POR, GateKind.SPARE, GateKind.SEQUENCE, GateKind.MUTEX})


@dataclass(frozen=True)
class Gate:
    name: str  # as the file has it; a nested formula is named after its gate
    kind: GateKind
    children: tuple[str, ...]  # the names of gates, basic events and house events
    least: int = 0
    most: int | None = None
    caption: str = ""  # what its kind leaves unsaid, such as "csp" or "p = 0.3"
    description: str = ""


@dataclass(frozen=True)
class BasicEvent:
    """It has occurred by itself, and not through a dependency, where its component has the value `failed`."""

    name: str  # as the file has it
    component: str
    failed: int = 1
    caption: str = ""  # its law in a few words, such as "λ = 1e-4"
    description: str = ""


@dataclass(frozen=True)
class HouseEvent:
    name: str
    parameter: str  # which is true or false
    description: str = ""


@dataclass(frozen=True, eq=False)
class FaultTree:
    """Dependencies, inspections and restrictions are gates that need have no parent.

    A common-cause group shows as an `or` gate for each member, over the basic events that strike it. The chance of a
    probabilistic dependency is a basic event of that gate's name and the suffix " acts", under no gate.
    """

    top: str
    condition: str  # the name of the `let` that holds when the top event does
    gates: Mapping[str, Gate]
    events: Mapping[str, BasicEvent]
    houses: Mapping[str, HouseEvent]

    @property
    def is_static(self) -> bool:
        """Whether the top event is a Boolean function of the basic events alone."""
        return not any(gate.kind in DYNAMIC for gate in self.gates.values())
