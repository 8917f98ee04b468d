"""A model with its phases expanded as one PRISM module, and the indicators that PRISM has as properties."""

from __future__ import annotations

from asna.model.automaton import Automaton, Timing
from asna.model.operators import Kind
from asna.output.export.exchange import Exported, Subject
from asna.output.export.prism.module import module_body
from asna.output.export.prism.notation import Inexpressible, PrismNotation, in_ascii, unbracketed
from asna.output.export.prism.properties import PropertyFile
from asna.reduction.phases import expand_phases
from asna.runtime.errors import UsageError

_TYPES = {Kind.CONDITION: "bool", Kind.INTEGER: "int", Kind.REAL: "double"}


def export_prism(subject: Subject) -> Exported:
    """The model file and the property file."""
    automaton = expand_phases(subject.automaton)
    _require_exponential_timings(automaton)
    notation = PrismNotation(automaton)
    try:
        for parameter in automaton.parameters:  # also those that nothing reads
            notation.declare(parameter)
        body = module_body(notation, subject.graph)
    except Inexpressible as reason:
        raise UsageError(f"the model cannot be written in PRISM's language: {reason}") from None
    properties = PropertyFile(notation)
    for indicator in automaton.indicators:
        properties.add(indicator)
    # The model file comes last: it declares the constants, formulas and rewards that the properties use too.
    model = _model_file(notation, body, properties.rewards, subject.remarks)
    left_out = [f"the law of the uncertain '{uncertain.name}' is left out" for uncertain in automaton.uncertain]
    return Exported([model, properties.text()], left_out + notation.rounding.warnings + properties.warnings)


def _require_exponential_timings(automaton: Automaton) -> None:
    if automaton.varies:
        raise UsageError(f"PRISM's chains are the same at all times, but {automaton.what_varies}")
    for event in automaton.events:
        if event.timing is Timing.INSTANT:
            remedy = "write a .mtx file, which has them eliminated"
            raise UsageError(f"PRISM's chains have no instant events such as '{event.name}'; {remedy}")
        if event.timing is Timing.AFTER:
            remedy = "give --phases N to approximate them"
            raise UsageError(f"PRISM has no general laws such as that of '{event.name}'; {remedy}")


def _model_file(notation: PrismNotation, body: list[str], rewards: dict[str, str], remarks: list[str]) -> str:
    head = [f"// {remark}" for remark in remarks]
    if notation.automaton.title:
        head.append(f"// {in_ascii(notation.automaton.title)}")
    head.append("ctmc")
    constants = [
        f"const {_TYPES[value.kind]} {name} = {unbracketed(value.text)};" for name, value in notation.constants.items()
    ]
    formulas = [f"formula {name} = {text};" for name, text in notation.formulas.items()]
    indented = [f"  {line}".rstrip() for line in body]
    module = [f"module {notation.name('model', 'module')}", *indented, "endmodule"]
    paragraphs = [head, constants, formulas, module]
    for gain, name in rewards.items():
        paragraphs.append([f'rewards "{name}"', f"  true : {gain};", "endrewards"])
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n"
