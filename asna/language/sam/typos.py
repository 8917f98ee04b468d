"""The slips that people make, each known by the text on either side of the point at which the parser stopped."""

from __future__ import annotations

from typing import NamedTuple


class Typo(NamedTuple):
    before: str  # a pattern for what ends at the refusal, in any letter case
    after: str  # and one for what begins there
    cause: str
    remedy: str


TARGET = r"\w+(\[[^\]]*\])?\s*"
_START_OF_RULE = rf"(->|→|;|:|\bthen|\belse)\s*\(?\s*{TARGET}"
STRAY_SEMICOLON = Typo(r"", r";", "; stands only between two rules", "remove it")
QUOTED_VALUE = Typo(r"\bin\s*\{\s*", r"", "named values have no quotes", "write state mode = ok in {ok, bad}")
_DECLARED = r"\b(param|state|let|law|indicator|event)\s+\w+"
_GUARD = r"\bwhen\b((?!->|→).)*"
_RULES = r"(->|→).*"
_OWN_KEYWORDS = "use param for a constant, state for what changes, let for a formula, and indicator for a result"
_AT_A_TIME = "results are given at each --time; for one time within the model, write at(P(c), 100)"
# The first that fits wins.
TYPOS = (
    Typo(r"\bfailure\s*", r"[:=]", "a failure criterion is just its condition", "write failure n = 2"),
    Typo(r"\bfailure\s+(when|if)\b.*", r"", "a failure criterion is just its condition", "write failure n = 2"),
    Typo(r"\bstate\s+\w+\s*", r":(?!=)", "the range follows the initial value", "write state n = 0 in 0..3"),
    Typo(r"\bstate\s+\w+\s*=\s*\w+\s*", r"\.\.", "the initial value is missing", "write state n = 0 in 0..3"),
    Typo(r"\bin\s*\{\s*", r"[0-9]", "braces hold named values", "write a range of numbers as in 0..2"),
    Typo(r"\bin\s+\w+\s*", r"to\b", "a range has two dots", "write 0..n"),
    Typo(r"(\bP\(|\bwhen\b).*\bin\b.*", r"[{)]", "'in' is no comparison", "write 1 <= n <= 2, or n = 1 or n = 2"),
    Typo(r"\bindicator\b.*", r"at\b|\(\s*[0-9]", "an indicator takes no time here", _AT_A_TIME),
    Typo(r"\bindicator\s+\w+", r"\(", "the indicator has no name", "write indicator NAME = P(…)"),
    Typo(r"\bmodel\s+", r"\w", "the title stands in quotes", 'write model "…"'),
    Typo(r"(\A|\n)\s*", r"(const|var|int|double|define|print|solve)\b", "this is no keyword", _OWN_KEYWORDS),
    Typo(r"(\A|\n)\s*", r"%|--", "comments run from # or // to the end of the line", "start it with #"),
    Typo(r"\b(param|state|let)\s[^\n(]*", r",\s*[^\W\d]", "a declaration has one name", "repeat its keyword for each"),
    Typo(r"\bevent\s+\w+\s*", r":", "no colon follows the name of an event", "remove it"),
    Typo(r"\bperiod\s*", r"[:=]", "a period is written without =", "write period 24"),
    Typo(r"\bat\s+[^\[\n]*", r",", "a list of times stands in brackets", "write event e at [10, 20] …"),
    Typo(r"\bevery\b.*", r"(at|start\w*|offset)\b", "the first time follows 'from'", "write every 24 from 8"),
    Typo(r"\[[^\]]*", r";", "commas separate the members of a list", "write [0.5, 2], with decimal points"),
    Typo(r"=\s*\[\s*", r"\]", "a list has at least one member", "write param x = [2, 9, 4]"),
    Typo(r"\bevent\s+\w+\s*", r"mean\b", "this is no timing", "write rate 1 / m for the mean time m"),
    Typo(r"\bevent\s+\w+\[\w+\s*", r"\]", "the index has no range", "write event e[i in 1..n]"),
    Typo(rf"{_DECLARED}[^\S\n]*", r"-?[^\W\d]\w*\s*(=|rate|after)|-\w", "a name is one word", "join its parts with _"),
    Typo(r"\bevent\b.*", r"[{}]", "an event has no braces", "remove them"),
    Typo(_GUARD, r"then\b|:(?!=)", "an arrow leads to the rules", "write when CONDITION -> RULES"),
    Typo(rf"{_GUARD}|{_RULES}", r"(after|every)\b", "the timing follows the name", "write event e after LAW when …"),
    Typo(_RULES, r"rate\b", "the rate stands before the arrow", "write event e rate λ when CONDITION -> RULES"),
    Typo(r"(->|→)\s*", r"[0-9]", "an alternative begins with 'with'", "write with 0.9: RULES else: RULES"),
    Typo(r"\bwith\b.*", r"else\b", "the last alternative has a colon", "write else:"),
    Typo(_RULES, r"end(if)?\b", "no word closes an 'if'", "remove it, and put several rules in brackets"),
    Typo(r"", r"\?", "there is no ? sign", "write if c then a else b"),
    Typo(r"\brate\b.*[0-9]\s+", r"(h|hours?|per|years?|days?)\b", "a model has no units", "remove the unit"),
    Typo(r"", r"[\"“„”«‘]", "this text has no closing quote on its line", 'close it with "'),
    Typo(r"", r"'", "single quotes do not make a text", 'write "…"; a rule is written V := V + 1'),
    Typo(_START_OF_RULE, r"=", "a rule assigns with :=, while = compares", "write :="),
    Typo(_START_OF_RULE, r"[*/]=|\+\+|--", "a rule assigns with :=, += or -=", "write n += 1, or n := 2 * n"),
    Typo(r"", r"/\*", "comments run from # or // to the end of the line", "start each line of it with #"),
    Typo(rf"\b(param|state|let|law|indicator)\s+{TARGET}", r":=?", "a declaration uses =", "write ="),
    Typo(rf"\bstate\s+{TARGET}", r"in\b", "the initial value is missing", "write state V = 0 in 0..n"),
    Typo(r"\b(when|and|or)\s+\w+\s*", r":=", "a condition compares with =, while := assigns", "write ="),
    Typo(r"\b(rate|weight)\s*", r"=", "a rate is written without =", "write rate λ"),
    Typo(r"=", r"[<>]", "this sign is written the other way round", "write <= or >= to compare, and -> before rules"),
    Typo(r"[0-9][^\S\n]", r"[0-9]", "a number is split by a space", "write its digits together"),
    Typo(r"[0-9]", r"[^\W\d]|\(", "an operator is missing after the number", "write a product as 2 * x, and no units"),
    Typo(r"[0-9]", r"%", "there is no % sign", "write 0.05 for five per cent, and mod for a remainder"),
    Typo(r":=[^;]*", r",", "rules are joined by ;", "write ; in place of the comma"),
    STRAY_SEMICOLON,
    Typo(_START_OF_RULE, r"[-+*/\w]", "a rule must say which component changes", "write n := n + 1, or up := false"),
    Typo(r"", r"\.\.\.|…", "a range has two dots", "write 0..n"),
    Typo(r"\bin\s*", r"\[", "a range has no brackets", "write in 0..n"),
)
