"""What a newcomer probably meant by a name that the model does not declare."""

from __future__ import annotations


def _each(names: str, remedy: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), remedy)


_CRITERION = "declare failure CONDITION, and reliability and mttf are given; or write mean(time_to(CONDITION))"

# In lower case.
FOR_NAMES = {
    **_each("t now clock", "in a rate or a probability, write time; indicators are given at each --time"),
    **_each("h hour hours year years", "a model has no units; remove it, or declare it with param"),
    **_each("i j", "an index needs its range: event e[i in 1..n], or sum(i in 1..n: …)"),
    **_each("p e", "write P(condition) or E(expression), with round brackets"),
    **_each("yes no", "write true or false, or declare the named values: state V = yes in {yes, no}"),
    **_each("mttf reliability unreliability", _CRITERION),
}
FOR_FUNCTIONS = {
    **_each("mttf reliability unreliability", _CRITERION),
    **_each("pr prob probability availability", "write P(condition)"),
    **_each("fixed const constant det every", "write deterministic(…) for a fixed time"),
    **_each("len length", "write size(x) for the number of members of a list"),
    **_each("wait waiting", "write waiting_time(arrival, queue)"),
    **_each("log", "use ln or log10"),
    **_each("pow", "write a power as x ^ 2"),
    **_each("round", "write floor(x + 0.5)"),
}

UNDECLARED = "declare it with param, state or let; or list it as a value, as in state mode = ok in {ok, bad}"
TIME_MISPLACED = (
    "it may stand in rates, in probabilities, and inside P, E, total and average; "
    "to switch an event by the clock, write rate if time < 8 then λ else 0, or let an event at [8] change the state"
)
RESULT_IN_STATE = (
    "rates, conditions and the insides of P, E, average and total read the state; "
    "there, write c in place of P(c), and x in place of E(x)"
)
