"""Storm, as an independent reader and solver of PRISM files."""

import re

import pytest


def in_storm(model, properties, constants):
    """The value of each property, by its name."""
    stormpy = pytest.importorskip("stormpy")
    program = stormpy.parse_prism_program(str(model), prism_compatibility=True)
    queries = stormpy.parse_properties(properties.read_text(), program)
    if constants:
        program, queries = stormpy.instantiate_constants(program, constants, queries)
    built, found = stormpy.build_model(program, queries), {}
    environment = stormpy.Environment()
    environment.solver().set_linear_equation_solver_type(stormpy.environments.EquationSolverType.EIGEN)
    for name, query in zip(re.findall(r'^"(\w+)":', properties.read_text(), re.M), queries, strict=True):
        result = stormpy.model_checking(built, query, only_initial_states=True, environment=environment)
        found[name] = result.get_value(built.initial_states[0])
    return found


def tree_in_storm(path, time):
    """The least and the greatest unreliability of a Galileo tree: Storm leaves the order of dependents open."""
    stormpy = pytest.importorskip("stormpy")
    dft = pytest.importorskip("stormpy.dft")
    tree = dft.prepare_for_analysis(dft.load_dft_galileo_file(str(path)))
    properties = "; ".join(f'P{bound}=? [F<={time} "failed"]' for bound in ("min", "max"))
    return dft.analyze_dft(tree, stormpy.parse_properties(properties))
