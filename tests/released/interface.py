"""Describes the public interface of the asna that is installed.

Run in a folder of a release's examples, with that release installed, it prints the `interface.json` to keep there.
"""

import contextlib
import inspect
import io
import json
from pathlib import Path

import asna
from asna.cli import asna as commands
from asna.cli import run

CALLS = [
    "solve two_units.sam --states --time 1,inf",
    "check two_units.sam",
    "describe two_units.sam --equations",
    "fit repair_times.csv",
    "fit --mean 2 --variance 1",
    "fit --law uniform(1,3)",
    "accuracy restored_erlang.sam",
    "trajectories production_merged.sam --until s=11 --time 0.2",
    "formula two_units.sam --only mttf",
    "sweep two_units.sam --vary μ=1,2",
    "compare queue_markov.sam queue_erlang.sam --time inf",
    "sensitivity two_units.sam --time inf",
    "optimize two_units.sam --maximize mttf --over μ=0.1:5",
    "cutsets bridge.sam --time 100",
]


def arguments_of(function):
    """The name, kind and default of each, in order."""
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters]


def names():
    """Every public name, with its arguments if it can be called."""
    found = {}
    for name in asna.__all__:
        public = getattr(asna, name)
        found[name] = arguments_of(public) if inspect.isfunction(public) else None
        members = inspect.getmembers(public) if inspect.isclass(public) else []
        for member, value in members:
            if not member.startswith("_"):
                found[f"{name}.{member}"] = arguments_of(value) if inspect.isfunction(value) else None
    return found


def flags():
    return {
        name: sorted(flag for parameter in command.params for flag in parameter.opts)
        for name, command in commands.commands.items()
    }


def key_paths(data, path=""):
    if isinstance(data, dict):
        return {inner for key, value in data.items() for inner in (f"{path}/{key}", *key_paths(value, f"{path}/{key}"))}
    if isinstance(data, list):
        return {inner for item in data for inner in key_paths(item, f"{path}[]")}
    return set()


def json_keys(call):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert run([*call.split(), "--format", "json"]) == 0
    return sorted(key_paths(json.loads(printed.getvalue())))


def shape_of(path):
    model = asna.load(path)
    graph = model.graph()
    return {"states": len(graph.states), "transitions": graph.transitions, "indicators": model.indicators}


if __name__ == "__main__":
    interface = {
        "names": names(),
        "flags": flags(),
        "json": {call: json_keys(call) for call in CALLS},
        "examples": {path.name: shape_of(path) for path in sorted(Path().glob("*.sam"))},
    }
    parts = (
        f'"{title}": {{\n' + ",\n".join(json.dumps({k: v}, ensure_ascii=False)[1:-1] for k, v in part.items()) + "\n}"
        for title, part in interface.items()
    )
    print("{" + ",\n".join(parts) + "}")
