"""Small random systems of units, with and without the structure that reductions look for."""

import random as randomness

import numpy as np
from support import INF, reached

import asna

TIMES = [0, 0.7, 6, INF]
LAST_BITS = 1e-15  # a value at the time 0 has no error, though its rates are rounded

# The components of a unit, its events, and the condition that it is out. `#` stands for its number.
UNITS = {
    "mended": (
        ["u{} = 0 in 0..1"],
        ["fail{} rate {λ} when u# = 0 -> u# := 1", "mend{} rate {μ} when u# = 1{if} -> u# := 0"],
        "u# = 1",
    ),
    "lost": (["u{} = 0"], ["fail{} rate {λ} when u# = 0 -> u# := 1"], "u# = 1"),
    "boolean": (
        ["u{} = true"],
        [
            "fail{} rate {λ} when u# -> u# := false",
            "mend{} after erlang(2, mean = {mean}) when not u#{if} -> u# := true",
        ],
        "not u#",
    ),
    "worn": (
        ["u{} = good in {{good, worn, down}}"],
        [
            "fail{} rate {λ} when u# = good -> with 0.7: u# := worn else: u# := down  when u# = worn -> u# := down",
            "mend{} rate {μ} when u# = down{if} -> u# := good",
        ],
        "u# = down",
    ),
    "ageing": (["u{} = 0 in 0..2"], ["fail{} after erlang(2, mean = {mean}) when u# < 2 -> u# := u# + 1"], "u# = 2"),
    "switched": (
        ["u{} = 0 in 0..2", "s{} = 0 in 0..1"],
        [
            "fail{} rate {λ} when u# = 0 -> u# := 2; s# := 1",
            "switch{} instant when s# = 1 -> with 0.5: u# := 0; s# := 0 else: s# := 0; u# := 1",
            "mend{} rate {μ} when u# = 1{if} -> u# := 0",
        ],
        "u# > 0",
    ),
    "resumed": (
        ["u{} = 0 in 0..1"],
        [
            "fail{} rate {λ} when u# = 0 -> u# := 1",
            "mend{} after hypoexponential(2, {mean}) resume when u# = 1{if} -> u# := 0",
        ],
        "u# = 1",
    ),
}

# What ties units together: a factor on the rate of repair, a further condition of it, and more declarations.
TIES = {
    "none": ("1", "", ""),
    "crew": ("min(out, 2) / out", "", ""),
    "panic": ("1", " and out < 3", ""),
    "weather": (
        "(1 + calm)",
        " and (calm = 1 or out > 1)",
        "state calm = 1 in 0..1  event turn rate 0.4 always -> calm := 1 - calm",
    ),
    "monitor": ("1", "", "state seen = 0 in 0..1  event look rate 1 always -> seen := out > 1"),
    "resample": ("1", "", "state z = 0 in 0..1  event z_turn after erlang(2, mean = 1) resample always -> z := 1 - z"),
}

CONDITIONS = [
    "out >= 2",
    "out = 2",
    "out > 0",
    "{all}",
    "{any}",
    "({0}) and ({1}) or ({2})",
    "({0}) and ({1}) or ({2}) and ({last})",
    "not (({0}) or ({last})) and out < 2",
    "0.1 * ({0}) + 0.2 * ({1}) + 0.3 * ({2}) >= 0.3",
    "max({numbers}) + min({numbers}) = 1",
    "if {0} then out > 1 else out = 2",
    "out > 0 and 3 / out < 2",
    "({0}) <> ({1})",
]
GAINS = ["out", "3 - out", "min(out, 2)", "out * out", "({0}) - 2 * ({last})", "0.5 ^ out", "{product}", "out / 4 - 1"]
INDICATORS = [
    "P({c})",
    "E({g})",
    "total({g})",
    "average({c})",
    "throughput(fail{member})",
    "throughput(fail{member}, {g})",
    "count(fail{member})",
    "count(fail{member}, {c})",
    "mean(time_to({c}))",
    "std(time_to({c}))",
    "cdf(time_to({c}))",
    "pdf(time_to({c}))",
    "quantile(time_to({c}), 0.4)",
    "mean(time_to({c} while {d}))",
    "mean(stay({c}))",
    "mean(interval(fail{member}))",
    "P({c} before {d})",
]


def random_system(seed):
    """Its text. About half are written as families, and the others unit by unit."""
    random = randomness.Random(seed)
    count = random.choice([3, 4])
    components, events, is_out = random.choice(list(UNITS.values()))
    factor, condition, more = TIES[random.choice(["none", "none", *TIES])]
    is_family = random.random() < 0.5
    rate = random.choice(["0.3", "0.3", "0.1 * #", "(if # = 1 then 0.5 else 0.3)", "0.2 * (1 + # mod 2)"])
    if random.random() < 0.15:
        rate += random.choice([" * (1 + out)", f" * (1 + ({is_out.replace('#', '@')}))"])
    values = {"λ": rate, "μ": f"1.5 * {factor}", "mean": random.choice(["0.8", "0.8", "0.5 * #"]), "if": condition}

    def of_unit(text, number):
        for name in "us":
            text = text.replace(f"{name}#", f"{name}[#]" if is_family else f"{name}#")
        text = text.replace("u@", "u[1]" if is_family else "u1")
        return text.replace("#", str(number))

    lines = [more]
    for number in ["i"] if is_family else range(1, count + 1):
        lines += ["state " + own.format(f"[{count}]" if is_family else number) for own in components]
        member = f"[i in 1..{count}]" if is_family else number
        lines += ["event " + of_unit(own.format(member, **values), number) for own in events]
    outs = [of_unit(is_out, number) for number in range(1, count + 1)]
    lines.append("let out = " + " + ".join(f"({own})" for own in outs))
    pieces = {
        "all": " and ".join(outs),
        "any": " or ".join(outs),
        "last": outs[-1],
        "numbers": ", ".join(f"1 * ({own})" for own in outs),
        "product": " * ".join(f"(1 + ({own}))" for own in outs),
    }

    def pick(forms):
        """The first few tell no units apart."""
        return "(" + random.choice(random.choice([forms, forms[:4]])).format(*outs, **pieces) + ")"

    if random.random() < 0.35:
        lines += [f"failure cause{k}: {pick(CONDITIONS)}" for k in range(random.choice([1, 1, 2]))]
        lines.append("indicator first = P(cause0)")
    for k in range(4):
        member = random.choice(["", "", "[2]"]) if is_family else "2"
        text = random.choice(INDICATORS).format(c=pick(CONDITIONS), d=pick(CONDITIONS), g=pick(GAINS), member=member)
        lines.append(f"indicator x{k} = {text}")
    return "\n".join(lines)


def random_racks(seed):
    """Units in groups, with crews, common causes and computed indices, some of which spoil a symmetry."""
    random = randomness.Random(seed)
    racks, size = random.choice([(2, 3), (3, 2), (2, 2), (4, 2)])
    rate = random.choice(["0.2", "0.2", "0.1 * g", "0.1 * j", "0.2 + (g = 1 and j = 1) / 10"])
    unit = f"u[(g - 1) * {size} + j]"
    in_rack = f"sum(k in 1..{size}: u[(g - 1) * {size} + k])"
    others = f"sum(k in 1..{size}: (k <> j) * u[(g - 1) * {size} + k])"
    earlier = f"sum(k in 1..{size}: (k < j) * u[(g - 1) * {size} + k])"
    members = f"[g in 1..{racks}, j in 1..{size}]"
    load = random.choice(["1", "1", f"(1 + {others})", "(1 + out / 2)", f"(1 + u[(g * {size} + j - 1) mod N + 1])"])
    repairs = [
        f"event mend{members} rate 2 when {unit} = 1 -> {unit} := 0",
        f"event mend{members} rate 2 / {in_rack} when {unit} = 1 -> {unit} := 0",
        f"event mend{members} rate 2 / out when {unit} = 1 -> {unit} := 0",
        f"event mend{members} rate 2 when {unit} = 1 and {earlier} = 0 -> {unit} := 0",
        f"event mend{members} after erlang(2, mean = 1) when {unit} = 1 and {others} = 0 -> {unit} := 0",
        f"""state r[N] = 0 in 0..1  state free[{racks}] = 1 in 0..1
            event take{members} instant when {unit} = 1 and r{unit[1:]} = 0 and free[g] > 0
                -> r{unit[1:]} := 1; free[g] := free[g] - 1
            event mend{members} rate 2 when r{unit[1:]} = 1 -> free[g] := free[g] + 1; r{unit[1:]} := 0; {unit} := 0""",
        """state at = 1 in 1..N
            event walk rate 3 always -> u[at] := 0; at := at mod N + 1""",
    ]
    hit = random.choice([range(1, racks * size + 1), range(1, size + 1), range(2, racks * size + 1)])
    outcome = random.choice(["u[{}] := 1", "u[{0}] := max(u[{0}], out > 1)", "u[{0}] := 1 - u[{0}]"])
    repair = random.choice(repairs)
    shock = "event shock rate 0.05 always -> " + "; ".join(map(outcome.format, hit))
    conditions = ["out >= 2", f"any(g in 1..{racks}: {in_rack} = {size})", f"sum(g in 1..{racks}: {in_rack} > 0) >= 2"]
    lines = [
        f"param N = {racks * size}  state u[N] = 0 in 0..1  let out = sum(k in 1..N: u[k])",
        f"event fail{members} rate ({rate}) * {load} when {unit} = 0 -> {unit} := 1",
        repair,
        shock if random.random() < 0.3 and "take" not in repair else "",
        f"failure {random.choice(conditions)}" if random.random() < 0.3 else "",
    ]
    for k in range(3):
        first, second = random.choices([*conditions, "u[1] = 1"], [3, 3, 3, 1], k=2)
        lines.append(f"indicator x{k} = " + random.choice(INDICATORS).format(c=first, d=second, g="out", member=""))
    return "\n".join(lines)


def assert_as_whole(text, times=TIMES, only=None):
    """Each indicator agrees with the whole graph, within the two errors. Gives the reductions that were made."""
    model = asna.parse(text)
    reductions = []
    for name in only or model.indicators:
        whole = reached(lambda name=name: model.solve(times, only=name, whole=True))
        reduced = reached(lambda name=name: model.solve(times, only=name))
        is_same = (reduced[name] == whole[name]) | (np.isnan(reduced[name]) & np.isnan(whole[name]))
        with np.errstate(invalid="ignore"):
            allowed = reduced.errors[name] + whole.errors[name] + LAST_BITS * abs(whole[name])
            is_close = abs(reduced[name] - whole[name]) <= allowed
        assert (is_same | is_close).all(), (name, reduced[name], whole[name], reduced.reductions)
        assert whole.misses or not reduced.misses, (name, reduced.misses)
        reductions += reduced.reductions
    return reductions
