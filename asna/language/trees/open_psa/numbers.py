"""The arithmetic of the stochastic layer, with its parameters and its uncertain values."""

from __future__ import annotations

import re
from collections.abc import Iterator
from fractions import Fraction
from functools import partial, reduce
from statistics import NormalDist

from asna.language import syntax
from asna.language.parsing import exact_number
from asna.language.syntax import Node
from asna.language.trees.open_psa.definitions import Definition, Definitions, Path
from asna.language.trees.open_psa.elements import Xml
from asna.language.trees.pen import Pen
from asna.language.trees.structure import Tree, in_order

MISSION_TIME = "system-mission-time"

_NUMERAL = re.compile(r"([+-]?)((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)")
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_UNARY = {"neg": "neg", "not": "not", "log": "ln"} | {
    name: name for name in ("abs", "cos", "exp", "log10", "sin", "sqrt", "ceil", "floor")
}
_BINARY = {"pow": "power", "eq": "eq", "df": "ne", "lt": "lt", "gt": "gt", "leq": "le", "geq": "ge"}
_FOLDED = {"sub": "sub", "div": "divide"} | {name: name for name in ("add", "mul", "min", "max", "and", "or")}
_DEVIATES = ("uniform-deviate", "normal-deviate", "lognormal-deviate", "gamma-deviate", "beta-deviate", "histogram")


def truth_in(xml: Xml) -> bool:
    text = xml.required("value")
    if text.lower() not in _TRUTHS:
        xml.refuse(f"'{text}' is neither true nor false")
    return _TRUTHS[text.lower()]


def _number_in(xml: Xml) -> syntax.Literal:
    text = xml.required("value")
    numeral = _NUMERAL.fullmatch(text)
    if numeral is None:
        xml.refuse(f"'{text}' is not a number", "write it with a decimal point, as 1.5e-3")
    value = exact_number(numeral[2], xml.place)
    return syntax.Literal(xml.place, -value if numeral[1] == "-" else value)


def _within(xml: Xml) -> Iterator[Xml]:
    yield xml
    for part in xml.parts:
        yield from _within(part)


class Numbers:
    """Declares the parameters of the file in the tree. One that reads the mission time is no number, but a law."""

    def __init__(self, tree: Tree, definitions: Definitions) -> None:
        self._tree = tree
        self._space = definitions.parameters
        self._names: dict[str, Node] = {}
        self._timed: set[str] = set()
        known = self._space.definitions
        needs = {name: [own.name for own in self._read_by(known[name].xml, known[name].path)] for name in known}
        for name in in_order(needs, {name: own.xml.place for name, own in known.items()}, "parameters"):
            self._declare(known[name])

    def _read_by(self, xml: Xml, path: Path) -> list[Definition]:
        return [self._space.meant_by(own, path) for own in _within(xml) if own.tag == "parameter"]

    def _declare(self, parameter: Definition) -> None:
        [body] = parameter.xml.exactly(1)
        if self.reads_time(body, parameter.path):
            self._timed.add(parameter.name)
        else:
            self._names[parameter.name] = self.named(parameter.name, body, parameter.path, parameter.xml.label)

    def reads_time(self, xml: Xml, path: Path) -> bool:
        is_direct = any(own.tag == MISSION_TIME for own in _within(xml))
        return is_direct or any(own.name in self._timed for own in self._read_by(xml, path))

    def unfolded(self, xml: Xml, path: Path) -> tuple[Xml, Path]:
        """What a parameter stands for."""
        while xml.tag == "parameter":
            parameter = self._space.meant_by(xml, path)
            [xml] = parameter.xml.parts
            path = parameter.path
        return xml, path

    def written(self, xml: Xml, path: Path) -> float | None:
        """The value of a plain number, or of a parameter that is one."""
        xml, path = self.unfolded(xml, path)
        return float(xml.required("value")) if xml.tag in ("float", "int") and self.value(xml, path) else None

    def named(self, wanted: str, xml: Xml, path: Path, description: str = "") -> Node:
        """As a parameter, so that it can be set and varied."""
        if xml.tag in _DEVIATES:
            mean, law = self._deviate(xml, path)
            return self._tree.parameter(wanted, mean, description, law)
        return self._tree.parameter(wanted, self.value(xml, path), description)

    def value(self, xml: Xml, path: Path) -> Node:
        """Of what does not read the mission time."""
        pen = xml.pen
        value = partial(self.value, path=path)
        match xml.tag:
            case "float" | "int":
                return _number_in(xml)
            case "bool" | "constant":
                return pen.number(truth_in(xml))
            case "parameter" if (name := self._space.meant_by(xml, path).name) in self._names:
                return self._names[name]
            case "pi":
                return pen.apply("pi")
            case "ite":
                return pen.apply("if", *map(value, xml.exactly(3)))
            case "switch":
                *cases, otherwise = xml.some()
                pairs = [list(map(value, case.exactly(2))) for case in reversed(cases)]
                return reduce(lambda rest, pair: pen.apply("if", *pair, rest), pairs, value(otherwise))
            case "mean":
                return pen.apply("divide", pen.apply("add", *map(value, xml.some())), len(xml.parts))
            case "mod":
                return _remainder(pen, *map(value, xml.exactly(2)))
            case "tan" | "sinh" | "cosh" | "tanh":
                return _composed(pen, xml.tag, *map(value, xml.exactly(1)))
            case "exponential" | "GLM" | "Weibull":
                return _law_at_a_time(pen, xml.tag, list(map(value, xml.exactly(2 if xml.tag == "exponential" else 4))))
        return self._operation(xml, path)

    def _operation(self, xml: Xml, path: Path) -> Node:
        pen = xml.pen
        value = partial(self.value, path=path)
        if xml.tag in _UNARY:
            return pen.apply(_UNARY[xml.tag], *map(value, xml.exactly(1)))
        if xml.tag in _BINARY:
            return pen.apply(_BINARY[xml.tag], *map(value, xml.exactly(2)))
        if xml.tag in _FOLDED:
            return reduce(partial(pen.apply, _FOLDED[xml.tag]), map(value, xml.some()))
        if xml.tag in (MISSION_TIME, "parameter"):
            xml.refuse("the mission time is not read here", "give it as the last argument of a law, as of <GLM>")
        if xml.tag not in _DEVIATES:
            xml.refuse(f"<{xml.tag}> is not read here", "give a number, a parameter, or arithmetic on those")
        return self.named(f"deviate_in_line_{xml.place.line}", xml, path)

    def _deviate(self, xml: Xml, path: Path) -> tuple[Node, Node]:
        """Its mean, which `solve` uses, and its law."""
        pen = xml.pen
        if xml.tag == "histogram":
            return self._histogram(xml, path)
        parts = xml.exactly(2, 3) if xml.tag == "lognormal-deviate" else xml.exactly(2)
        a, b, *_ = (self.value(part, path) for part in parts)
        match xml.tag:
            case "uniform-deviate":
                return pen.apply("divide", pen.apply("add", a, b), 2), pen.call("uniform", a, b)
            case "normal-deviate":
                return a, pen.call("normal", mean=a, sd=b)
            case "gamma-deviate":
                return pen.apply("mul", a, b), pen.call("gamma", shape=a, rate=pen.apply("divide", 1, b))
            case "beta-deviate":
                return pen.apply("divide", a, pen.apply("add", a, b)), pen.call("beta", a, b)
        if len(parts) == 2:
            exponent = pen.apply("add", a, pen.apply("divide", pen.apply("mul", b, b), 2))
            return pen.apply("exp", exponent), pen.call("lognormal", mu=a, sigma=b)
        return a, pen.call("lognormal", mean=a, error_factor=pen.apply("power", b, self._to_95(parts[2], path)))

    def _to_95(self, level: Xml, path: Path) -> Fraction:
        """The power that turns an error factor at this level into that at 95%."""
        written, _ = self.unfolded(level, path)
        value = _number_in(written).value if written.tag == "float" else 0
        if not 0.5 < value < 1:
            level.refuse("the level of an error factor must be a number between 0.5 and 1", "0.95 is the usual one")
        return Fraction(NormalDist().inv_cdf(0.95) / NormalDist().inv_cdf(float(value)))

    def _histogram(self, xml: Xml, path: Path) -> tuple[Node, Node]:
        """Each bin has its upper end and its weight."""
        pen = xml.pen
        first, *bins = xml.some()
        if not bins:
            xml.refuse("<histogram> has no bins", "give its lower end, and then <bin> for each")
        pairs = [[self.value(part, path) for part in own.exactly(2)] for own in bins]
        total = pen.apply("add", *(weight for _, weight in pairs))
        lows = [self.value(first, path), *(high for high, _ in pairs[:-1])]
        moments = []
        branches = []
        for low, (high, weight) in zip(lows, pairs, strict=True):
            share = pen.apply("divide", weight, total)
            moments.append(pen.apply("mul", share, pen.apply("add", low, high)))
            branches.append(syntax.Pair(pen.place, ":", share, pen.call("uniform", low, high)))
        return pen.apply("divide", pen.apply("add", *moments), 2), pen.call("mixture", *branches)


def _remainder(pen: Pen, dividend: Node, divisor: Node) -> Node:
    """With the sign of the dividend, as in C and in SCRAM."""
    size = pen.apply("mod", pen.apply("abs", dividend), pen.apply("abs", divisor))
    return pen.apply("if", pen.apply("lt", dividend, 0), pen.apply("neg", size), size)


def _composed(pen: Pen, function: str, x: Node) -> Node:
    if function == "tan":
        return pen.apply("divide", pen.apply("sin", x), pen.apply("cos", x))
    rising = pen.apply("exp", x)
    falling = pen.apply("exp", pen.apply("neg", x))
    above = pen.apply("add" if function == "cosh" else "sub", rising, falling)
    return pen.apply("divide", above, pen.apply("add", rising, falling) if function == "tanh" else 2)


def _law_at_a_time(pen: Pen, law: str, arguments: list[Node]) -> Node:
    """The probability at the time that is its last argument."""

    def kept(exponent: Node) -> Node:
        return pen.apply("exp", pen.apply("neg", exponent))

    if law == "exponential":
        return pen.apply("sub", 1, kept(pen.apply("mul", *arguments)))
    if law == "Weibull":
        scale, shape, shift, time = arguments
        age = pen.apply("max", pen.apply("sub", time, shift), 0)
        return pen.apply("sub", 1, kept(pen.apply("power", pen.apply("divide", age, scale), shape)))
    at_start, rate, repair, time = arguments
    pace = pen.apply("add", rate, repair)
    unsettled = kept(pen.apply("mul", pace, time))
    settled = pen.apply("mul", pen.apply("divide", rate, pace), pen.apply("sub", 1, unsettled))
    return pen.apply("add", settled, pen.apply("mul", at_start, unsettled))
