"""The probability of a basic event as a function of the mission time, read as the process that gives it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from asna.language import syntax
from asna.language.syntax import Node
from asna.language.trees.open_psa.definitions import Path
from asna.language.trees.open_psa.elements import MOST_DEPTH, Xml
from asna.language.trees.open_psa.numbers import MISSION_TIME, Numbers
from asna.language.trees.structure import Law

# The arguments of each law before the time, by their number.
_ARGUMENTS: dict[str, list[tuple[str, ...]]] = {
    "exponential": [("rate",)],
    "GLM": [("at_start", "rate", "repair")],
    "Weibull": [("scale", "shape", "shift")],
    "periodic-test": [("rate", "interval", "first_test"), ("rate", "repair", "interval", "first_test")],
}
_FULL_PERIODIC_TEST = 11  # arguments
_FORMS = "give <exponential>, <GLM>, <Weibull> or <periodic-test>, with the mission time as the last argument"


class Laws:
    """For one basic event, after which its parameters are named."""

    def __init__(self, numbers: Numbers, name: str) -> None:
        self._numbers = numbers
        self._name = name
        self._steps = 0

    def of(self, xml: Xml, path: Path) -> Law:
        if not self._numbers.reads_time(xml, path):
            return Law(chance=self._parameter("probability", xml, path), caption=self._caption("p", xml, path))
        xml, path = self._unfolded(xml, path)
        if xml.tag in _ARGUMENTS:
            return self._built_in(xml, path)
        if rate := self._rate_in_exponent(xml, path):
            return Law(rate=rate, caption="exponential")
        if slope := self._slope(xml, path):
            return Law(life=xml.pen.call("uniform", 0, xml.pen.apply("divide", 1, slope)), caption="linear")
        split = self._split(xml, path) if xml.tag == "mul" else None
        if split is None:
            xml.refuse("this function of the mission time is not read", _FORMS)
        factors, timed = split
        law = self.of(timed, path)
        return replace(law, share=xml.pen.apply("mul", *factors, *filter(None, [law.share])))

    def _unfolded(self, xml: Xml, path: Path) -> tuple[Xml, Path]:
        self._steps += 1
        if self._steps > MOST_DEPTH:
            xml.refuse("this function of the mission time is nested too deeply", _FORMS)
        return self._numbers.unfolded(xml, path)

    def _parameter(self, role: str, xml: Xml, path: Path) -> Node:
        if xml.tag == "parameter":
            return self._numbers.value(xml, path)
        return self._numbers.named(f"{self._name}_{role}", xml, path)

    def _caption(self, symbol: str, xml: Xml, path: Path) -> str:
        written, _ = self._numbers.unfolded(xml, path)
        return f"{symbol} = {written.attributes.get('value')}" if written.tag in ("float", "int") else ""

    def _built_in(self, xml: Xml, path: Path) -> Law:
        pen = xml.pen
        if xml.tag == "periodic-test" and len(xml.parts) == _FULL_PERIODIC_TEST:
            remedy = "give the form with 4 or 5, and `asna convert` the tree to add the rest as rules"
            xml.refuse("<periodic-test> with 11 arguments is not read", remedy)
        roles = {len(own) + 1: own for own in _ARGUMENTS[xml.tag]}
        *arguments, time = xml.exactly(*roles)
        if self._numbers.unfolded(time, path)[0].tag != MISSION_TIME:
            time.refuse(f"the time of <{xml.tag}> must be the mission time itself, or a number", _FORMS)
        written = dict(zip(roles[len(xml.parts)], arguments, strict=True))
        given = {
            role: self._parameter(role, own, path) for role, own in written.items() if not self._is_void(role, own)
        }
        if xml.tag == "Weibull":
            life = pen.call("weibull", shape=given["shape"], scale=given["scale"])
            return Law(life=life, delay=given.get("shift"), caption="Weibull")
        tests = syntax.Recurrence(pen.place, given["interval"], given["first_test"]) if "interval" in given else None
        caption = self._caption("λ", written["rate"], path)
        return Law(
            chance=given.get("at_start"), rate=given["rate"], repair=given.get("repair"), tests=tests, caption=caption
        )

    def _is_void(self, role: str, xml: Xml) -> bool:
        """A plain 0 that would only add rules."""
        value = self._numbers.value(xml, ()) if xml.tag in ("float", "int") else None
        return role in ("at_start", "shift") and isinstance(value, syntax.Literal) and not value.value

    def _split(self, product: Xml, path: Path) -> tuple[list[Node], Xml] | None:
        """Its constant factors, and the one that reads the time."""
        timed = [part for part in product.parts if self._numbers.reads_time(part, path)]
        if len(timed) != 1:
            return None
        constant = (part for part in product.parts if part is not timed[0])
        return [product.pen.number(1), *map(partial(self._numbers.value, path=path), constant)], timed[0]

    def _slope(self, xml: Xml, path: Path) -> Node | None:
        """Of what is a multiple of the mission time."""
        xml, path = self._unfolded(xml, path)
        pen = xml.pen
        if xml.tag == MISSION_TIME:
            return pen.number(1)
        if xml.tag == "neg" and (slope := self._slope(xml.exactly(1)[0], path)):
            return pen.apply("neg", slope)
        if xml.tag == "mul" and (split := self._split(xml, path)) and (slope := self._slope(split[1], path)):
            return pen.apply("mul", *split[0], slope)
        return None

    def _rate_in_exponent(self, xml: Xml, path: Path) -> Node | None:
        """Of 1 - exp(-λt), written out."""
        if xml.tag != "sub" or len(xml.parts) != 2 or xml.parts[0].tag not in ("float", "int"):
            return None
        one = self._numbers.value(xml.parts[0], path)
        power, path = self._unfolded(xml.parts[1], path)
        if not isinstance(one, syntax.Literal) or one.value != 1 or power.tag != "exp":
            return None
        slope = self._slope(power.exactly(1)[0], path)
        return xml.pen.apply("neg", slope) if slope else None
