"""Turns the parser's refusals into plain messages, recognising the mistakes that people make.

A text that was refused has no parse tree, so mistakes are told by the characters on either side of the refusal.
"""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

from asna.language.parsing import Refusal, place_of
from asna.language.sam.typos import QUOTED_VALUE, STRAY_SEMICOLON, TARGET, TYPOS
from asna.runtime.errors import Problem, Source

_REACH = 200  # characters looked at on each side: a few lines
_LIKENESS = 0.7  # to a keyword, by difflib's ratio: one wrong letter in four still counts

_FORMS = {
    "model": 'model "title"',
    "param": 'param λ = 0.01 "description"',
    "state": "state n = 0 in 0..3",
    "let": "let down = n > 1",
    "law": "law G = weibull(shape = 2, scale = 10)",
    "event": "event e rate λ when n < 3 -> n += 1",
    "failure": "failure n = 3",
    "indicator": 'indicator busy = P(n > 0) "description"',
    "period": "period 24",
}
DECLARATIONS = tuple(_FORMS)
_DECLARED = re.compile(rf"^\s*({'|'.join(DECLARATIONS)})\b", re.IGNORECASE | re.MULTILINE)
_TIMINGS = ("rate", "after", "instant", "every")
_KEYWORDS = (*DECLARATIONS, *_TIMINGS, "when", "always", "otherwise", "weight", "with", "else")
# How a message names the terminals of the grammar.
_WORDS = {
    "NAME": "a name",
    "TEXT": "a quoted text",
    "_ARROW": "->",
    "_EQUALS": "=",
    "RPAR": ")",
    "RSQB": "]",
    "RBRACE": "}",
    "COLON": ":",
    "COMMA": ",",
    "SEMICOLON": ";",
    "LPAR": "(",
    "_REMAINDER": "else:",
    "_THEN": "then",
    "_ELSE": "else",
    "WHEN": "when",
    "RATE": "rate",
    "AFTER": "after",
    "INSTANT": "instant",
    "EVERY": "every",
    "AT": "at",
    "ALWAYS": "always",
    "_WITH": "with",
    "_SKIP": "skip",
    "_PARAM": "a declaration",
    "PLUS": "an operator",
}


class _Surroundings(NamedTuple):
    refusal: Refusal
    before: str
    after: str

    @property
    def word(self) -> str:
        """The one at the refusal, if any."""
        return re.split(r"\W", self.after)[0]

    def expects(self, terminal: str) -> bool:
        return terminal in self.refusal.expected


class _Mistake(NamedTuple):
    cause: str
    remedy: str
    distance: int = 0  # in characters, from where it was made to the refusal


def explain(refusal: Refusal, source: Source, text: str) -> tuple[Problem, int]:
    """With the offset at which the mistake was made. `text` is what the parser saw of the source."""
    offset = refusal.offset
    around = _Surroundings(refusal, before=text[max(0, offset - _REACH) : offset], after=text[offset : offset + _REACH])
    mistake = _recognised(around) or _unrecognised(around)
    offset -= mistake.distance
    return Problem(mistake.cause, place_of(source, offset), mistake.remedy), offset


def _recognised(around: _Surroundings) -> _Mistake | None:
    for recognise in _RECOGNISERS:
        if mistake := recognise(around):
            return mistake
    return None


def _unfinished_line(around: _Surroundings) -> _Mistake | None:
    """The keyword on the next line is then taken for a name, so the refusal comes only after that."""
    last_sign = r"(;|->|→|[-+*/=<>]|\band|\bor)"
    keyword = "|".join(_KEYWORDS)
    match = re.search(rf"(?i){last_sign}\s*\n\s*({keyword})\s*\Z", around.before)
    if not match:
        return None
    distance = len(match[0])
    if match[1] == ";":
        return _Mistake(STRAY_SEMICOLON.cause, STRAY_SEMICOLON.remedy, distance)
    return _Mistake(f"something is missing after {match[1]}", "finish the line; write skip for no change", distance)


def _final_semicolon(around: _Surroundings) -> _Mistake | None:
    if around.before.endswith(";") and not around.after.strip():
        return _Mistake(STRAY_SEMICOLON.cause, STRAY_SEMICOLON.remedy, distance=1)
    return None


def _event_without_situation(around: _Surroundings) -> _Mistake | None:
    needs_situation = around.expects("WHEN") and not around.expects("_PARAM")
    has_moved_on = around.word.lower() in DECLARATIONS or around.after.startswith("->") or not around.after
    if needs_situation and has_moved_on:
        return _Mistake("the event has no situation", "add when CONDITION -> RULES, or always -> RULES")
    return None


def _rules_not_joined(around: _Surroundings) -> _Mistake | None:
    if around.expects("SEMICOLON") and re.match(rf"{TARGET}:=", around.after):
        return _Mistake("rules are joined by ;", "put ; before this rule")
    return None


def _rules_joined_by_and(around: _Surroundings) -> _Mistake | None:
    match = re.search(r"(?i):=[^;>]*?(\band\b|&+)[^;>]*\Z", around.before)
    if match and around.after.startswith(":="):
        distance = len(around.before) - match.start(1)
        return _Mistake("rules are joined by ;", f"write ; in place of {match[1]}", distance)
    return None


def _if_for_when(around: _Surroundings) -> _Mistake | None:
    if around.word.lower() == "if" and around.expects("WHEN"):
        return _Mistake("a situation begins with when", "write when CONDITION -> RULES")
    return None


def _misspelt_keyword(around: _Surroundings) -> _Mistake | None:
    expected = {terminal.removeprefix("_").lower() for terminal in around.refusal.expected}
    possible = [keyword for keyword in _KEYWORDS if keyword in expected]
    if close := difflib.get_close_matches(around.word.lower(), possible, n=1, cutoff=_LIKENESS):
        return _Mistake(f"'{around.word}' is not a keyword", f"did you mean '{close[0]}'?")
    return None


def _declaration_without_keyword(around: _Surroundings) -> _Mistake | None:
    begins_line = re.search(r"(\A|\n)\s*\Z", around.before)
    names_a_value = re.match(r"[^\W\d]\w*\s*=", around.after)
    if around.expects("_PARAM") and begins_line and names_a_value:
        return _Mistake("a declaration begins with its keyword", "put param, state, let or indicator before the name")
    return None


def _typo(around: _Surroundings) -> _Mistake | None:
    is_text = around.refusal.found == "TEXT"  # its quote is closed, and what it holds is no code
    for typo in [QUOTED_VALUE] if is_text else TYPOS:
        if re.match(typo.after, around.after, re.IGNORECASE) and re.search(
            rf"(?:{typo.before})\Z", around.before, re.IGNORECASE
        ):
            return _Mistake(typo.cause, typo.remedy)
    return None


# The first that recognises a mistake wins.
_RECOGNISERS: tuple[Callable[[_Surroundings], _Mistake | None], ...] = (
    _unfinished_line,
    _final_semicolon,
    _event_without_situation,
    _rules_not_joined,
    _rules_joined_by_and,
    _if_for_when,
    _misspelt_keyword,
    _declaration_without_keyword,
    _typo,
)


def _unrecognised(around: _Surroundings) -> _Mistake:
    cause = "the text ends too early" if around.refusal.is_at_end else f"{_describe(around.after)} cannot stand here"
    if around.expects("NUMBER"):
        return _Mistake(cause, "expected an expression")
    words = [word for terminal, word in _WORDS.items() if around.expects(terminal)]
    if around.expects("PLUS") and "=" in words:  # then it is one of the operators
        words.remove("=")
    hints = ["expected " + " or ".join(words)] if words else []
    if keywords := _DECLARED.findall(around.before):
        hints.append(f"(as in: {_FORMS[keywords[-1].lower()]})")
    return _Mistake(cause, " ".join(hints) or "see the language reference")


def _describe(text: str) -> str:
    """The word or sign with which the text begins; by its code if it may be invisible, or look like another."""
    if word := re.match(r"\w{1,40}|:=|->|\.\.|[ -~]", text):
        return f"'{word[0]}'"
    character = text[0]
    return f"the character U+{ord(character):04X} ({unicodedata.name(character, 'unnamed').lower()})"
