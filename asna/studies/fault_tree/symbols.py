"""The symbols of the Fault Tree Handbook (NUREG-0492), with those of logic circuits and of dynamic trees.

Each is drawn for a tree that runs downwards. A point is (across, along): the output is at (0, 0), and the inputs leave
at (0, 1).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from asna.matrices.arrays import Floats
from asna.model.fault_trees import Gate, GateKind
from asna.studies.fault_tree.outline import Mark

EVENT_DIAMETER = 0.62

_CURVE = np.linspace(0, 1, 17)  # enough points to look smooth
_BUBBLE = 0.22  # the diameter of the circle that negates


@dataclass(frozen=True)
class Symbol:
    shapes: tuple[Floats, ...]  # closed and filled
    strokes: tuple[Floats, ...] = ()
    text: str = ""
    text_at: float = 0.55  # along


def _points(*points: tuple[float, float]) -> Floats:
    return np.array(points, dtype=float)


def _curve(start: tuple[float, float], control: tuple[float, float], end: tuple[float, float]) -> Floats:
    """A quadratic Bézier curve."""
    weights = np.column_stack([(1 - _CURVE) ** 2, 2 * _CURVE * (1 - _CURVE), _CURVE**2])
    return weights @ _points(start, control, end)


def _half_circle(diameter: float) -> Floats:
    """From left to right through the output."""
    angles = np.pi * _CURVE
    return diameter / 2 * np.column_stack([-np.cos(angles), 1 - np.sin(angles)])


def _circle(diameter: float) -> Floats:
    half = _half_circle(diameter)
    return np.vstack([half, (0, diameter) - half])


def _negated(shape: Floats) -> tuple[Floats, Floats]:
    return _circle(_BUBBLE), shape * (1, 1 - _BUBBLE) + (0, _BUBBLE)


_AND = np.vstack([_half_circle(1), _points((0.5, 1), (-0.5, 1))])
_OR_BASE = _curve((0.5, 1), (0, 0.65), (-0.5, 1))
_OR = np.vstack([_curve((-0.5, 1), (-0.55, 0.25), (0, 0)), _curve((0, 0), (0.55, 0.25), (0.5, 1)), _OR_BASE])
_SECOND_BASE = _OR_BASE + np.array([0, 0.15])
_TRIANGLE = _points((0, 0), (0.5, 1), (-0.5, 1))
_BOX = _points((-0.5, 0), (0.5, 0), (0.5, 1), (-0.5, 1))
_HOUSE = _points((0, 0), (0.4, 0.35), (0.4, 0.85), (-0.4, 0.85), (-0.4, 0.35))
_DIAMOND = _points((0, 0), (0.42, 0.5), (0, 1), (-0.42, 0.5))
_BAR = _points((-0.5, 0.78), (0.5, 0.78))

_SYMBOLS: dict[GateKind | Mark, Symbol] = {
    GateKind.AND: Symbol((_AND,)),
    GateKind.OR: Symbol((_OR,)),
    GateKind.NOT: Symbol(_negated(_TRIANGLE)),
    GateKind.NAND: Symbol(_negated(_AND)),
    GateKind.NOR: Symbol(_negated(_OR)),
    GateKind.XOR: Symbol((_OR,), (_SECOND_BASE,)),
    GateKind.IFF: Symbol((_BOX,), text="IFF", text_at=0.5),
    GateKind.IMPLY: Symbol((_BOX,), text="IMP", text_at=0.5),
    GateKind.PAND: Symbol((_AND,), (_BAR,), "PAND", 0.43),
    GateKind.POR: Symbol((_OR,), text="POR", text_at=0.46),
    GateKind.SPARE: Symbol((_BOX,), (_BAR, _points((-0.2, 0.78), (-0.2, 1))), "SP", 0.4),
    GateKind.SEQUENCE: Symbol((_BOX,), text="SEQ", text_at=0.5),
    GateKind.MUTEX: Symbol((_BOX,), text="MUTEX", text_at=0.5),
    GateKind.DEPENDENCY: Symbol((_BOX,), text="FDEP", text_at=0.5),
    GateKind.INSPECTION: Symbol((_BOX,), text="INSP", text_at=0.5),
    Mark.EVENT: Symbol((_circle(EVENT_DIAMETER),)),
    Mark.HOUSE: Symbol((_HOUSE,)),
    Mark.TRANSFER: Symbol((_TRIANGLE * 0.85,), text_at=0.58),
    Mark.CUT: Symbol((_DIAMOND,), text="…", text_at=0.5),
}


def symbol_of(own: Gate | Mark) -> Symbol:
    if isinstance(own, Mark):
        return _SYMBOLS[own]
    if own.kind is GateKind.VOTING:
        return Symbol((_OR,), text=votes_of(own), text_at=0.48)
    return _SYMBOLS[own.kind]


def votes_of(gate: Gate) -> str:
    """As in "2/3", or "1–2/3"."""
    needed = str(gate.least) if gate.most is None else f"{gate.least}–{gate.most}"
    return f"{needed}/{len(gate.children)}"
