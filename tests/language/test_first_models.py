"""First models, each with a newcomer's slip. Its message names the fix, and the model with that fix is solved."""

import pytest

import asna

PAIR = """param λ = 0.01
state n = 0 in 0..2
event fail rate λ when n < 2 -> n := n + 1
event fix rate 1 when n > 0 -> n := n - 1
"""
UNIT = "state up = true\nindicator works = P(up)\n"
FAIL = UNIT + "event fail "
ARRAY = "state up[3] = true\nindicator works = P(up[1])\nevent "
FIRST_MODELS = [
    # The model with its slip and its fix in ⟨ ¦ ⟩, and what the message must say.
    (PAIR + "indicator a = average(⟨P(n < 2)¦n < 2⟩)", "write average(c) in place of average(P(c))"),
    (PAIR + "indicator a = total(8760 * ⟨P¦⟩(n = 2))", "write c in place of P(c)"),
    (PAIR + "indicator a = P(n < 2)  indicator b = average(⟨a¦n < 2⟩)", "write c in place of P(c)"),
    (PAIR + "indicator a = ⟨P(n < 2, 100)¦at(P(n < 2), 100)⟩", "write at(P(c), 100)"),
    (PAIR + "indicator a = ⟨P(n < 2) at 100¦at(P(n < 2), 100)⟩", "write at(P(c), 100)"),
    (PAIR + "indicator a = ⟨MTTF(n = 2)¦mean(time_to(n = 2))⟩", "mean(time_to(CONDITION))"),
    (PAIR + "indicator a = ⟨P[n = 2]¦P(n = 2)⟩", "round brackets"),
    (PAIR + "indicator a = ⟨count¦total⟩(n = 2)", "total(c)"),
    (PAIR + "indicator a = P(⟨n in {1, 2}¦n = 1 or n = 2⟩)", "n = 1 or n = 2"),
    (PAIR + "indicator ⟨¦a = ⟩P(n = 2)", "write indicator NAME = P(…)"),
    (PAIR + "indicator mean⟨ ¦_⟩queue = E(n)", "join its parts with _"),
    (PAIR + "failure ⟨when ¦⟩n = 2", "write failure n = 2"),
    (PAIR + "failure⟨:¦⟩ n = 2", "write failure n = 2"),
    (FAIL + "rate 1 when up -> ⟨not up¦up := false⟩", "up := false"),
    (FAIL + "rate 1 when up ⟨then¦->⟩ up := false", "write when CONDITION -> RULES"),
    (FAIL + "⟨when up -> up := false rate 1¦rate 1 when up -> up := false⟩", "the rate stands before the arrow"),
    (FAIL + "⟨rate¦after⟩ weibull(shape = 2, scale = 3) when up -> up := false", "write after weibull(…)"),
    (FAIL + "after ⟨fixed¦deterministic⟩(5) when up -> up := false", "write deterministic(…)"),
    (FAIL + "⟨mean 5¦rate 1 / 5⟩ when up -> up := false", "write rate 1 / m"),
    (FAIL + "rate 1 / 1000⟨ h¦⟩ when up -> up := false", "remove the unit"),
    (FAIL + "rate 1 when up -> ⟨¦with ⟩0.9: up := false else: skip", "write with 0.9: RULES"),
    (FAIL + "rate 1 when up -> with 0.9: up := false else⟨¦:⟩ skip", "write else:"),
    (FAIL + "rate 1 always -> if up then up := false⟨ end¦⟩", "remove it"),
    (FAIL + "rate 1 always -> up := ⟨up ? false : true¦if up then false else true⟩", "write if c then a else b"),
    (ARRAY + "fail[i⟨¦ in 1..3⟩] rate 1 when up[i] -> up[i] := false", "write event e[i in 1..n]"),
    (ARRAY + "fail⟨¦[i in 1..3]⟩ rate 1 when up[i] -> up[i] := false", "event e[i in 1..n]"),
    (UNIT + "state mode = ok⟨¦ in {ok, bad}⟩", "state mode = ok in {ok, bad}"),
    (UNIT + 'state mode = ok in {⟨"ok", "bad"¦ok, bad⟩}', "named values have no quotes"),
    (UNIT + "state n ⟨: 0..3 = 0¦= 0 in 0..3⟩", "write state n = 0 in 0..3"),
    (UNIT + "param a = 1⟨,¦ param⟩ b = 2", "repeat its keyword"),
    (UNIT + "⟨const¦param⟩ a = 1", "use param for a constant"),
    (UNIT + "param λ⟨¦ = 0.01⟩\nstate n = 0", "as in: param λ = 0.01"),
]


@pytest.mark.parametrize(("model", "told"), FIRST_MODELS)
def test_the_message_leads_to_the_fix(model, told):
    before, _, rest = model.partition("⟨")
    choices, _, after = rest.partition("⟩")
    slip, fix = choices.split("¦")
    with pytest.raises(asna.ModelError) as raised:
        asna.parse(before + slip + after)
    first = raised.value.problems[0]
    assert told in f"{first.cause}; {first.remedy}"
    assert len(asna.parse(before + fix + after).solve([1])) > 0


@pytest.mark.parametrize(("condition", "is_told"), [("(n = 2) | n > 0", True), ("n = 2 || n > 0", False)])
def test_a_bar_that_may_mean_given_gets_a_warning(condition, is_told):
    warnings = asna.parse(PAIR + f"indicator a = P({condition})").solve([1]).warnings
    assert ("P(a and b) / P(b)" in " ".join(warnings)) == is_told
