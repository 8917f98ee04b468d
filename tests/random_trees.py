"""Synthetic fault trees, as the text of a file."""

import itertools
import math
import random as randomness
from fractions import Fraction


def random_dynamic_tree(seed):
    """In Galileo's format, within what Storm reads and means alike."""
    random = randomness.Random(seed)
    lines = []
    numbers = itertools.count()

    def event(dormancy=1, is_plain=False):
        name = f'"e{next(numbers)}"'
        law = f"lambda={random.choice([0.2, 0.5, 1.3])}"
        law = law if is_plain else random.choice([law, law, law, f"{law} phases=2", "prob=0.3"])
        lines.append(f"{name} {law} dorm={1 if 'prob' in law else dormancy};")
        return name

    def gate(kind, *children):
        name = f'"g{next(numbers)}"'
        lines.append(f"{name} {kind} {' '.join(children)};")
        return name

    def spare():
        dormancy = random.choice([0, 0.4, 1])
        if random.random() < 0.7:
            return event(dormancy, is_plain=True)
        return gate(random.choice(["and", "or"]), event(dormancy, is_plain=True), event(dormancy, is_plain=True))

    plain = [event(is_plain=True) for _ in range(3)]
    pool = [*plain, event(), event()]
    if random.random() < 0.6:
        spares = [spare() for _ in range(random.randint(1, 2))]
        pool += [
            gate("wsp", event(is_plain=True), *random.sample(spares, len(spares))) for _ in range(random.randint(1, 2))
        ]
    unused = list(pool)
    while len(unused) > 1:
        children = [unused.pop(random.randrange(len(unused))) for _ in range(2)]
        children += random.sample([own for own in pool if own not in children], random.randint(0, 1))
        unused.append(gate(random.choice(["and", "or", "or", "vot2", "pand", "por"]), *children))
        pool.append(unused[-1])
    extra = random.choice(["", "seq", "mutex", "fdep", "pdep=0.4"])
    if extra in ("seq", "mutex"):
        gate(extra, *random.sample(plain, 2))
    elif extra:
        gate(extra, random.choice([event(is_plain=True), plain[0]]), plain[1])
    return "\n".join([f"toplevel {unused[0]};", *lines, ""])


CONNECTIVES = {
    "and": all,
    "or": any,
    "nand": lambda values: not all(values),
    "nor": lambda values: not any(values),
    "xor": lambda values: sum(values) % 2 == 1,
    'atleast min="2"': lambda values: sum(values) >= 2,
    'cardinality min="1" max="2"': lambda values: 1 <= sum(values) <= 2,
    "iff": lambda values: values[0] == values[1],
    "imply": lambda values: not values[0] or values[1],
    "not": lambda values: not values[0],
}


def random_static_tree(seed, size):
    """In the Open-PSA format, with the probability of its top event by enumeration."""
    random = randomness.Random(seed)
    chances = [Fraction(random.choice([1, 20, 500, 999]), 1000) for _ in range(size)]
    pool = [(f'<basic-event name="e{k}"/>', lambda state, k=k: state[k]) for k in range(size)]
    pool.append(('<house-event name="on"/>', lambda _: True))
    unused = list(pool)
    gates = []
    while len(unused) > 1:
        head = random.choice([*CONNECTIVES, "and", "or", "or"])
        count = 1 if head == "not" else 2 if head in ("iff", "imply") else 3
        children = [unused.pop() for _ in range(min(count, 2))]
        children += random.sample(pool, count - len(children))
        text = f"<{head}>{''.join(own for own, _ in children)}</{head.split()[0]}>"

        def holds(state, head=head, children=children):
            return CONNECTIVES[head]([own(state) for _, own in children])

        if random.random() < 0.7 or not unused:
            gates.append(f'<define-gate name="g{len(gates)}">{text}</define-gate>')
            text = f'<gate name="g{len(gates) - 1}"/>'
            pool.append((text, holds))
        unused.insert(0, (text, holds))
    events = [basic_event(f"e{k}", number(float(chance))) for k, chance in enumerate(chances)]
    house = '<define-house-event name="on"><constant value="true"/></define-house-event>'
    states = filter(unused[0][1], itertools.product((False, True), repeat=size))
    total = sum(math.prod(p if own else 1 - p for p, own in zip(chances, state, strict=True)) for state in states)
    return open_psa(*gates, *events, house), float(total)


def open_psa(*definitions):
    return "\n".join(['<opsa-mef><define-fault-tree name="plant">', *definitions, "</define-fault-tree></opsa-mef>"])


def basic_event(name, law):
    return f'<define-basic-event name="{name}">{law}</define-basic-event>'


def number(value):
    return f'<float value="{value}"/>'
