"""Open-PSA trees mean what the format's specification says."""

import math

import pytest
from random_trees import basic_event, number, open_psa, random_static_tree
from support import close, seeds, value

import asna

TIME = "<system-mission-time/>"
TOP = '<define-gate name="top"><basic-event name="a"/></define-gate>'


def call(tag, *arguments):
    return f"<{tag}>{''.join(own if isinstance(own, str) else number(own) for own in arguments)}</{tag}>"


def parameter(name, body):
    return f'<define-parameter name="{name}">{body}</define-parameter>'


def probability(text, time=10):
    return value(text, "probability", time)


@seeds(12)
def test_random_static_trees_agree_with_enumeration(seed):
    text, expected = random_static_tree(seed, size=5 + seed % 10)
    assert probability(text) == close(expected)


def after_a_repair():
    """λ = 0.1 and μ = 0.5, three hours after the one test at 7."""
    found = -math.expm1(-0.7)
    return (1 - found) * -math.expm1(-0.3) + found * (1 - 0.5 / 0.4 * (math.exp(-0.3) - math.exp(-1.5)))


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        (call("exponential", 0.1, TIME), -math.expm1(-1)),
        (call("exponential", 1e-20, 5), 5e-20),
        (call("sub", 1, call("exp", call("mul", call("neg", 0.1), TIME))), -math.expm1(-1)),
        (call("mul", 0.3, call("exponential", 0.1, TIME)), -0.3 * math.expm1(-1)),
        (call("mul", 1e-3, TIME), 1e-2),
        (call("GLM", 0.2, 0.1, 0.3, TIME), 0.25 - 0.05 * math.exp(-4)),
        (call("GLM", 0.2, 0.1, 0.3, 10), 0.25 - 0.05 * math.exp(-4)),
        (call("mul", 0.5, call("GLM", 0.2, 0.1, 0.3, TIME)), 0.125 - 0.025 * math.exp(-4)),
        (call("Weibull", 20, 3, 0, TIME), -math.expm1(-1 / 8)),
        (call("Weibull", 12, 2, 4, TIME), -math.expm1(-1 / 4)),
        (call("Weibull", 12, 2, 4, 10), -math.expm1(-1 / 4)),
        (call("periodic-test", 0.1, 3, 2, TIME), -math.expm1(-0.2)),
        (call("periodic-test", 0.1, 0.5, 30, 7, TIME), after_a_repair()),
        (call("div", call("sub", 9, 2, 3), call("pow", 2, 3), call("mean", 1, 3)), 0.25),
        (call("ite", call("lt", 1, 2), call("tanh", 0.5), 0), math.tanh(0.5)),
        (call("switch", call("case", call("df", 1, 1), 0.1), call("case", call("leq", 1, 1), 0.2), 0.3), 0.2),
        (call("div", call("mod", -7, 4), -10), 0.3),
        (call("div", "<pi/>", call("max", 4, call("log", 3))), math.pi / 4),
    ],
)
def test_each_law_has_its_closed_form(law, expected):
    assert probability(open_psa(TOP, basic_event("a", law))) == close(expected, 1e-6)


def test_parameters_can_be_set_and_may_be_laws():
    life = parameter("life", call("exponential", '<parameter name="failure-rate"/>', TIME))
    text = open_psa(TOP, basic_event("a", '<parameter name="life"/>'), life, parameter("failure-rate", number(0.1)))
    assert probability(asna.parse(text, failure_rate=0.2)) == close(-math.expm1(-2))


@pytest.mark.parametrize(
    ("deviate", "mean", "high"),
    [
        (call("uniform-deviate", 0.1, 0.3), 0.2, 0.29),
        (call("normal-deviate", 0.2, 0.01), 0.2, 0.216449),
        (call("lognormal-deviate", 1e-3, 3, 0.95), 1e-3, 3e-3 * math.exp(-((math.log(3) / 1.644854) ** 2) / 2)),
        (call("lognormal-deviate", 1e-3, 3, 0.975), 1e-3, 1e-3 * math.exp(0.560527 * 1.644854 - 0.560527**2 / 2)),
        (call("lognormal-deviate", -7, 0.5), math.exp(-6.875), math.exp(-7 + 0.5 * 1.644854)),
        (call("gamma-deviate", 1, 0.01), 0.01, 0.01 * math.log(20)),
        (call("beta-deviate", 1, 9), 0.1, 1 - 0.05 ** (1 / 9)),
        (call("histogram", 0, call("bin", 0.1, 3), call("bin", 0.3, 1)), 0.0875, 0.26),
    ],
)
@pytest.mark.slow
def test_an_uncertain_value_is_solved_at_its_mean_and_drawn_from_its_law(deviate, mean, high):
    model = asna.parse(open_psa(TOP, basic_event("a", deviate)))
    assert probability(model) == close(mean)
    drawn = model.uncertainty([1], samples=2048).to_dict()["indicators"]["probability"]
    assert drawn["percentiles"]["95"] == close([high], 0.03)


def group(model, *factors):
    members = "".join(f'<basic-event name="{name}"/>' for name in "abc")
    listed = call("factors", *(call("factor", factor) for factor in factors))
    return open_psa(
        f'<define-gate name="top"><and>{members}</and></define-gate>',
        f'<define-CCF-group name="pumps" model="{model}">',
        call("members", members) + call("distribution", call("exponential", 0.01, TIME)) + listed,
        "</define-CCF-group>",
    )


@pytest.mark.parametrize(
    ("text", "shares"),
    [
        (group("beta-factor", 0.2), (0.8, 0, 0.2)),
        (group("MGL", 0.2, 0.3), (0.8, 0.2 * 0.7 / 2, 0.06)),
        (group("alpha-factor", 0.7, 0.2, 0.1), (0.7 / 1.4, 0.2 / 1.4, 0.3 / 1.4)),
        (group("phi-factor", 0.7, 0.2, 0.1), (0.7, 0.2, 0.1)),
    ],
    ids=["beta", "MGL", "alpha", "phi"],
)
def test_a_common_cause_group_strikes_sets_of_its_members(text, shares):
    """By inclusion and exclusion of the members that are spared."""
    one, two, three = (1 + share * math.expm1(-0.1) for share in shares)
    expected = 1 - three * (3 * one * two**2 - 3 * one**2 * two**3 + one**3 * two**3)
    assert probability(text) == close(expected)


def test_a_private_name_is_that_of_its_own_component():
    def component(name, chance):
        inner = '<define-gate name="fails"><event name="a"/></define-gate>' + basic_event("a", number(chance))
        return f'<define-component name="{name}" role="private">{inner}</define-component>'

    top = '<define-gate name="top"><and><gate name="left.fails"/><gate name="plant.right.fails"/></and></define-gate>'
    assert probability(open_psa(top, component("left", 0.1), component("right", 0.3))) == close(0.03)


def test_of_several_top_events_the_first_is_taken_with_a_warning():
    other = '<define-gate name="other"><not><basic-event name="a"/></not></define-gate>'
    result = asna.parse(open_psa(TOP, other, basic_event("a", number(0.1)))).with_indicators(p="P(other)").solve([1])
    assert (result["probability"], result["p"]) == (close([0.1]), close([0.9]))
    assert "no gate reads other" in result.warnings[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_a_file_may_be_in_any_usual_encoding(tmp_path, encoding):
    event = basic_event("a", "<label>Відмова\r\n насоса &amp; клапана</label>" + number(0.1))
    text = f'\n<?xml version="1.0" encoding="{encoding}"?><!DOCTYPE opsa-mef><!-- note -->{open_psa(TOP, event)}'
    (tmp_path / "tree.xml").write_bytes(text.encode(encoding))
    model = asna.load(tmp_path / "tree.xml")
    assert probability(model) == close(0.1)
    assert "Відмова насоса & клапана" in str(model.describe())


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('<define-gate name="g"><or><gate name="h"/></or></define-gate>', "the event 'h' is not defined"),
        ('<define-gate name="g"><or><gate name="g"/></or></define-gate>', "cycle: g → g"),
        ('<define-gate name="g"><gate name="a"/></define-gate>', "defined as a basic-event"),
        ('<define-gate name="g"><atleast min="2"><event name="a"/></atleast></define-gate>', "can never hold"),
        ('<define-gate name="g"><maybe/></define-gate>', "<maybe> is no formula"),
        ('<define-gate name="top"><event name="a"/></define-gate>', "already defined on line 2"),
        ('<define-gate name="g">' + "<not>" * 200, "limit of 100"),
        (parameter("p", '<parameter name="p"/>'), "parameters form a cycle"),
        (parameter("p", '<float value="0,1"/>'), "not a number"),
        (parameter("p", "0.1"), "holds text"),
        (parameter("p", call("acos", 1)), "<acos> is not read"),
        ('<define-event-tree name="e"/>', "event trees are not read"),
        ('<define-substitution name="e"/>', "substitutions are not read"),
        ('<include file="other.xml"/>', "included files are not read"),
        ("<label>&other;</label>", "no well-formed XML: undefined entity"),
    ],
)
def test_a_slip_is_an_error_with_its_line(line, words):
    with pytest.raises(asna.ModelError, match=words) as caught:
        asna.parse(open_psa(TOP, basic_event("a", number(0.1)), line))
    assert caught.value.problems[0].place.line == 4


@pytest.mark.parametrize(
    ("law", "words"),
    [
        (call("sin", TIME), "this function of the mission time is not read"),
        (call("exponential", 0.1, call("mul", 2, TIME)), "must be the mission time itself"),
        (call("periodic-test", *[0.5] * 10, TIME), "11 arguments is not read"),
        ("", "has no probability"),
        (number(1.5), "1.5"),
    ],
)
def test_what_is_left_out_is_refused_by_name(law, words):
    with pytest.raises(asna.ModelError, match=words):
        probability(open_psa(TOP, basic_event("a", law)))


@pytest.mark.parametrize(
    "declaration", ['<!ENTITY x "xx">', '<!ENTITY x SYSTEM "part.xml">', '<!ENTITY % x SYSTEM "part.xml">']
)
def test_no_entity_is_read(declaration):
    with pytest.raises(asna.ModelError, match="the entity 'x' is not read"):
        asna.parse(f"<!DOCTYPE opsa-mef [{declaration}]>" + open_psa(TOP, basic_event("a", number(0.1))))


@pytest.mark.parametrize(
    ("model", "factors", "words"), [("phi-factor", (0.5, 0.9, 0.9), "add up to 2.3"), ("MGL", (0.1, 1.2), "given 1.2")]
)
def test_impossible_factors_are_refused(model, factors, words):
    with pytest.raises(asna.ModelError, match=words):
        asna.parse(group(model, *factors))


@pytest.mark.parametrize(("time", "warnings"), [(0.7, 1), (0.65, 0), (0.1, 0)])
def test_a_value_at_the_time_of_a_test_gets_a_warning(time, warnings):
    model = asna.parse(open_psa(TOP, basic_event("a", call("periodic-test", 0.1, 0.2, 0.3, TIME))))
    assert sum("just after it" in warning for warning in model.solve([time]).warnings) == warnings


def test_a_unit_that_is_not_converted_gets_a_warning():
    law = call("exponential", 0.1, '<system-mission-time unit="years"/>')
    assert "'years' is not converted" in asna.parse(open_psa(TOP, basic_event("a", law))).solve([1]).warnings[0]
