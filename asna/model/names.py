"""Names as users type them: their normal form, and help with those that are nearly right."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Collection

from asna.runtime.errors import UsageError

# Cyrillic and Greek letters, and the Latin ones that they look like.
_LOOKALIKES = str.maketrans(
    "аеіјорсухѕкАВЕІЈКМНОРСТХУЅΑΒΕΖΗΙΚΜΝΟΡΤΥΧονικρ",
    "aeijopcyxskABEIJKMHOPCTXYSABEZHIKMNOPTYXovikp",
)
_MEMBER = re.compile(r"(?P<list>[^\[]+)\[\s*(?P<index>[0-9]{1,9})\s*\]\s*")
_MOST_LISTED = 30  # names in one message
# The search for a close match takes quadratic time, so it sees no more than this.
_LONGEST_NAME = 100
_MOST_CANDIDATES = 2000


def normal_name(name: str) -> str:
    """So that V₁ is V1, and the micro sign is μ."""
    return str(unicodedata.normalize("NFKC", name))


def known_name(name: str, known: Collection[str], what: str) -> str:
    """The name as the model has it, or a `UsageError` that helps to find it."""
    name = normal_name(name.strip())
    if name in known:
        return name
    listed = ", ".join(list(known)[:_MOST_LISTED]) if known else "none"
    remedy = suggestion(name, known) or f"it has {listed}"
    raise UsageError(f"the model has no {what} '{name}'; {remedy}")


def known_parameter(name: str, known: Collection[str]) -> str:
    """As `known_name`. It may be a member of a list, whose size is not known yet."""
    member = _MEMBER.fullmatch(normal_name(name))
    if member is None:
        return known_name(name, known, "parameter")
    return f"{known_name(member['list'], known, 'parameter')}[{int(member['index'])}]"


def suggestion(name: str, known: Collection[str]) -> str:
    """A remedy that names what was probably meant, or nothing."""
    others = [other for other in known if other != name]
    for other in others:
        if other.translate(_LOOKALIKES) == name.translate(_LOOKALIKES):
            typed, meant = next((a, b) for a, b in zip(name, other, strict=True) if a != b)
            return f"its '{typed}' is {_script(typed)}, while '{other}' has a {_script(meant)} '{meant}'; retype it"
    for other in others:
        if other.casefold() == name.casefold():
            return f"did you mean '{other}'? Names are case-sensitive"
    close = difflib.get_close_matches(name[:_LONGEST_NAME], list(known)[:_MOST_CANDIDATES], n=1)
    return f"did you mean '{close[0]}'?" if close else ""


def _script(letter: str) -> str:
    return unicodedata.name(letter, "other").split()[0].capitalize()


def fresh_name(name: str, taken: Collection[str]) -> str:
    """The name, with as many underscores after it as make it differ from those taken."""
    while name in taken:
        name += "_"
    return name
