"""The built-in names of the language, in lower case."""

from __future__ import annotations

from asna.model.distributions import FAMILIES
from asna.model.measures import CURVES, POINTED, SUMMARIES
from asna.model.operators import FUNCTIONS
from asna.model.uncertainty import VALUE_FAMILIES

LAWS = frozenset({*FAMILIES, "exponential", "moments", "mixture", "residual", "data"})
DURATIONS = frozenset({"time_to", "stay", "interval", "waiting_time"})
TABLES = frozenset({"size", "column", "steps"})
STATISTICS = frozenset({*CURVES, *SUMMARIES, *POINTED})
REWARDS = frozenset({"p", "e", "throughput", "count", "total", "average"})
FOLDS = {"sum": "add", "product": "mul", "all": "and", "any": "or"}
# The functions between whose brackets a comma separates arguments, and is never a decimal comma.
LIST_TAKING = FUNCTIONS | LAWS | DURATIONS | STATISTICS | REWARDS | TABLES | {"at", *VALUE_FAMILIES}
# The keywords that could be misread where a name is expected.
KEYWORDS = frozenset({
    "if", "then", "else", "not", "and", "or", "div", "mod", "true", "false", "in", "skip", "with", "while", "before",
    "until", "when", "always", "otherwise", "as", "rate", "weight", "after", "instant", "resume", "resample", "inf",
    "model", "param", "state", "let", "law", "event", "indicator", "elapsed",
})  # fmt: skip
