"""The minimal solutions in a zero-suppressed diagram are those that enumeration gives."""

import itertools
import math
import random
from collections import Counter

import numpy as np
from oxidd.bdd import BDDManager
from support import close, seeds

from asna.studies.cut_sets.families import minimal_solutions, monotone_hull

SIZE = 7


def variables_of(size):
    manager = BDDManager(100_000, 1024, 1)
    return [manager.var(k) for k in manager.add_vars(size)]


def random_function(draw, has_negations):
    functions = variables_of(SIZE)
    for _ in range(12):
        left = draw.choice(functions[-3:])
        right = draw.choice(functions)
        choices = [left & right, left | right]
        functions.append(draw.choice([*choices, left ^ right, ~left & right] if has_negations else choices))
    return functions[-1]


def enumerated(function):
    subsets = (set(own) for order in range(SIZE + 1) for own in itertools.combinations(range(SIZE), order))
    solutions = [own for own in subsets if function.eval([(k, k in own) for k in range(SIZE)])]
    return [tuple(sorted(own)) for own in solutions if not any(other < own for other in solutions)]


@seeds(40)
def test_random_functions_have_the_solutions_of_enumeration(seed):
    draw = random.Random(seed)
    function = random_function(draw, has_negations=seed % 2)
    expected = enumerated(function)
    family = minimal_solutions(monotone_hull(function))
    costs = [draw.randint(0, 3) for _ in range(SIZE)]
    listed = list(family.cheapest_first(costs))
    totals = [sum(costs[k] for k in own) for own in listed]
    weights = np.array([[draw.random()] for _ in range(SIZE)])

    assert sorted(listed) == sorted(expected)
    assert totals == sorted(totals)
    assert family.counts_by_order() == Counter(map(len, expected))
    assert family.sum_of_products(weights)[0] == close(sum(math.prod(weights[k, 0] for k in own) for own in expected))


def test_counts_are_exact_past_the_digits_of_a_double():
    variables = variables_of(120)
    function = variables[0].manager.true()
    for k in range(0, 120, 3):
        function &= variables[k] | variables[k + 1] | variables[k + 2]
    family = minimal_solutions(function)
    assert family.counts_by_order() == {40: 3**40}
    assert len(set(itertools.islice(family.cheapest_first([1.0] * 120), 50))) == 50
