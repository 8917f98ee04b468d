"""The settings of a basic event in a Galileo file."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from asna.language import syntax
from asna.language.parsing import exact_number
from asna.language.trees.pen import Pen
from asna.language.trees.structure import Law, Tree
from asna.model.names import suggestion
from asna.runtime import limits
from asna.runtime.errors import ModelError, Place

_NUMERAL = re.compile(r"\+?((?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?)")
_GREATEST = {"lambda": math.inf, "repair": math.inf, "prob": 1, "dorm": math.inf, "res": 1}
_COUNTS = ("phases", "interval")
_WITHOUT_EFFECT = {"cov": 1, "repl": 1}  # at these values; at others they are not read


class Setting(NamedTuple):
    key: str
    value: str  # empty for a plain word
    place: Place


def number_in(setting: Setting, most: float = math.inf) -> syntax.Literal:
    numeral = _NUMERAL.fullmatch(setting.value)
    value = exact_number(numeral[1].replace(",", "."), setting.place) if numeral else None
    if value is None or value > most:
        wanted = f"a number from 0 to {most:,}" if most < math.inf else "a number that is not negative"
        raise ModelError.at(setting.place, f"'{setting.key}' is given as '{setting.value}'", f"give {wanted}")
    return syntax.Literal(setting.place, value)


def _count_in(setting: Setting) -> int:
    value = number_in(setting, limits.PHASES).value
    if value % 1 or (setting.key.lower() == "phases" and not value):
        raise ModelError.at(
            setting.place, f"'{setting.key}' is given as '{setting.value}'", "give a whole number from 1 on"
        )
    return int(value)


def _by_key(settings: list[Setting]) -> dict[str, Setting]:
    known = [*_GREATEST, *_COUNTS]
    found: dict[str, Setting] = {}
    for setting in settings:
        key = setting.key.lower()
        if not setting.value:
            raise ModelError.at(setting.place, "a setting is expected here", "is a semicolon missing before it?")
        if key in found:
            raise ModelError.at(setting.place, f"'{key}' is given twice", "remove one")
        if key not in known and (key not in _WITHOUT_EFFECT or number_in(setting).value != _WITHOUT_EFFECT[key]):
            remedy = (
                suggestion(key, known)
                or f"the settings are {', '.join(known)}; `asna convert` gives rules for the rest"
            )
            raise ModelError.at(setting.place, f"the setting {setting.key}={setting.value} is not read", remedy)
        found[key] = setting
    return found


def law_of(tree: Tree, name: str, settings: list[Setting]) -> Law:
    """Its rates and its probability become parameters of the tree."""
    given = _by_key(settings)
    pen = Pen(settings[0].place)
    if "lambda" not in given and "prob" not in given:
        raise ModelError.at(pen.place, f"'{name}' has no law of failure", "give lambda= for a rate, or prob=")
    numbers = {key: number_in(given[key], most) for key, most in _GREATEST.items() if key in given}
    if "lambda" in numbers and "prob" in numbers and numbers["lambda"].value and numbers["prob"].value:
        raise ModelError.at(pen.place, f"'{name}' has both a rate and a probability", "put two events under an or gate")
    phases, interval = (_count_in(given[key]) if key in given else 1 for key in _COUNTS)
    rate = tree.parameter(f"{name}_rate", numbers["lambda"]) if "lambda" in numbers else None
    if rate and "res" in numbers and numbers["res"].value:
        rate = pen.apply("mul", pen.apply("sub", 1, numbers["res"]), rate)
    has_chance = "prob" in numbers and (not rate or numbers["prob"].value)
    has_repair = "repair" in numbers and numbers["repair"].value
    symbols = {"lambda": "λ", "prob": "p", "repair": "μ"}
    return Law(
        chance=tree.parameter(f"{name}_probability", numbers["prob"]) if has_chance else None,
        rate=rate,
        phases=phases,
        detected_from=min(interval or phases, phases),
        dormancy=numbers["dorm"] if "dorm" in numbers and numbers["dorm"].value != 1 else None,
        repair=tree.parameter(f"{name}_repair", numbers["repair"]) if has_repair else None,
        caption=", ".join(
            f"{symbol} = {float(numbers[key].value):.3g}" for key, symbol in symbols.items() if key in numbers
        ),
    )
