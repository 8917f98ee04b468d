"""What is drawn of a fault tree. A shared gate is developed where it stands highest, and is a transfer elsewhere."""

from __future__ import annotations

from collections import Counter, deque
from dataclasses import dataclass, field
from enum import Enum

from asna.model.fault_trees import FaultTree, Gate, GateKind
from asna.runtime.errors import LimitError

# About 150 gates and events, with their repetitions. More cannot be taken in from one picture.
MOST_SYMBOLS = 300
MOST_LEVELS = 30

# These act on their children, whether or not they stand under the top event.
_SIDE_GATES = frozenset({GateKind.DEPENDENCY, GateKind.SEQUENCE, GateKind.MUTEX, GateKind.INSPECTION, GateKind.SPARE})
_FIRST_ROLES = {GateKind.DEPENDENCY: "trigger", GateKind.SPARE: "primary", GateKind.IMPLY: "premise"}


class Mark(Enum):
    """What stands in place of a gate."""

    EVENT = "event"
    HOUSE = "house"
    TRANSFER = "transfer"
    CUT = "cut"  # a gate below the depth that is drawn


@dataclass(eq=False)
class Item:
    """One place in the picture."""

    name: str
    level: int
    role: str = ""  # under its parent
    symbol: Gate | Mark = Mark.CUT
    children: list[Item] = field(default_factory=list)


@dataclass(frozen=True)
class Outline:
    tree: FaultTree
    roots: list[Item]  # the top event first
    items: list[Item]  # each before its children

    @property
    def is_readable(self) -> bool:
        return len(self.items) <= MOST_SYMBOLS and max(item.level for item in self.items) <= MOST_LEVELS

    def has(self, mark: Mark) -> bool:
        return any(item.symbol is mark for item in self.items)

    def transfers(self) -> dict[str, int]:
        """The number of each gate that has some."""
        names = dict.fromkeys(item.name for item in self.items if item.symbol is Mark.TRANSFER)
        return {name: number for number, name in enumerate(names, 1)}

    def repeated_events(self) -> set[str]:
        """Those that are inputs more than once in the whole tree, however little of it is drawn."""
        uses = Counter(child for gate in self.tree.gates.values() for child in gate.children)
        return {item.name for item in self.items if item.symbol is Mark.EVENT and uses[item.name] > 1}

    def notes_on(self, name: str) -> tuple[str, str]:
        """Its description and its caption."""
        if name in self.tree.houses:
            return self.tree.houses[name].description, ""
        own = self.tree.gates.get(name) or self.tree.events[name]
        return own.description, own.caption


def outline_of(tree: FaultTree, depth: int | None = None) -> Outline:
    """Down to `depth` levels below the top event, and below each gate that stands beside it."""
    roots = [Item(name, 0) for name in _roots_of(tree)]
    developed: set[str] = set()
    items = []
    for root in roots:
        pending = deque([root])
        while pending:
            item = pending.popleft()
            items.append(item)
            _develop(item, tree, developed, depth)
            pending += item.children
    return Outline(tree, roots, items)


def _roots_of(tree: FaultTree) -> list[str]:
    """The top event, and each gate that acts on its children and is not under an earlier root."""
    roots = []
    reached: set[str] = set()
    for root in (tree.top, *(name for name, gate in tree.gates.items() if gate.kind in _SIDE_GATES)):
        if root not in reached:
            roots.append(root)
        pending = [root]
        while pending:
            name = pending.pop()
            if name in tree.gates and name not in reached:
                reached.add(name)
                pending += tree.gates[name].children
    return roots


def _develop(item: Item, tree: FaultTree, developed: set[str], depth: int | None) -> None:
    gate = tree.gates.get(item.name)
    if gate is None:
        item.symbol = Mark.HOUSE if item.name in tree.houses else Mark.EVENT
    elif gate.name in developed:
        item.symbol = Mark.TRANSFER
    elif item.level != depth:
        developed.add(gate.name)
        item.symbol = gate
        item.children = [Item(child, item.level + 1) for child in gate.children]
        if item.children:
            item.children[0].role = _FIRST_ROLES.get(gate.kind, "")


def readable_depth(tree: FaultTree) -> int | None:
    """The greatest that fits one picture, if any does."""
    return next((depth for depth in range(MOST_LEVELS, -1, -1) if outline_of(tree, depth).is_readable), None)


def too_large(outline: Outline) -> LimitError:
    levels = max(item.level for item in outline.items)
    depth = readable_depth(outline.tree)
    remedy = f"Draw its top with --depth {depth} or less, or write" if depth else "Write"
    return LimitError(
        f"a tree of {len(outline.items):,} symbols on {levels} levels is past the readable size of {MOST_SYMBOLS} "
        f"symbols and {MOST_LEVELS} levels. {remedy} a .dot file"
    )
