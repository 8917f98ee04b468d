"""The outcomes of a sweep, saved as they come: a line of JSON that names the sweep, then one for each variant."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import IO

from asna.evaluation.solution import Request
from asna.language.template import Template
from asna.output.files import check_writable
from asna.output.findings import file_format
from asna.runtime.errors import ClusterError, LimitError, UsageError
from asna.runtime.version import VERSION
from asna.studies.display import counted
from asna.studies.study import File
from asna.studies.sweep.runs import Outcomes
from asna.studies.sweep.variants import Variant

FORMAT = 1


def journal_for(output: File | None, form: str | None, resume: bool) -> Path | None:
    """Where the journal of a sweep is kept. An output that could not be saved in the end is refused now."""
    if not output:
        if resume:
            raise UsageError("--resume continues a sweep that was written to a file; name it with -o")
        return None
    path = Path(output)
    file_format(path, form)
    check_writable(path)
    journal = path.with_name(path.name + ".partial")
    check_writable(journal)
    return journal


def key_of(template: Template, variants: list[Variant], request: Request) -> str:
    """A hash of all that the outcomes depend on."""
    texts = dict.fromkeys(declaration.place.source.text for declaration in template.document.declarations)
    changes = {name: node.place.source.text for name, node in {**template.settings, **template.start}.items()}
    laws = [((call.file, call.choices.column), repr(law.distribution)) for call, (law, _) in template.fitted.items()]
    parts = [list(texts), changes, laws, variants, repr(replace(request, scheduler=None))]
    if request.whole:  # it is not in the `repr`, so that the keys of released journals stay as they are
        parts.append("whole")
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()


class Journal:
    """With no path it only remembers. What another version saved is computed again, as it may have been corrected."""

    def __init__(self, path: Path | None, key: str, resume: bool) -> None:
        self.key = key
        self.outcomes: Outcomes = {}
        self.warnings: list[str] = []
        self._path = path
        self._head = {"format": FORMAT, "asna": VERSION, "sweep": key}
        self._resume = resume
        self._file: IO[bytes] | None = None

    def __enter__(self) -> Journal:
        if self._path is None:
            return self
        try:
            kept_bytes = self._read(self._path) if self._path.exists() else 0
            self._file = self._path.open("ab")
            self._file.truncate(kept_bytes)
        except OSError as error:
            raise self._unwritable(error) from None
        if not kept_bytes:
            self._write([self._head])
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if not (self._file and self._path):
            return
        self._file.close()
        if not self.outcomes:
            self._path.unlink()
        elif isinstance(error, ClusterError | LimitError):  # of the workers: a variant's own limit is an outcome
            kept = f"{self._path} keeps {counted(len(self.outcomes), 'finished variant')}"
            raise type(error)(f"{error}\n{kept}; continue with --resume") from None

    def add(self, outcomes: Outcomes) -> None:
        self.outcomes.update(outcomes)
        self._write(outcomes.items())

    def _read(self, path: Path) -> int:
        """Takes up the saved outcomes, and returns how many bytes of the file to keep."""
        lines = _whole_lines(path)
        if len(lines) < 2:
            return 0
        if not self._resume:
            raise UsageError(f"{path} holds an unfinished sweep; continue it with --resume, or delete it")
        head, *records = map(json.loads, lines)
        if isinstance(head, dict) and head.get("format") == FORMAT and head.get("asna") != VERSION:
            self.warnings.append(f"{path} was begun by another version of asna, so every variant was computed again")
            return 0
        if head != self._head:
            raise UsageError(
                f"the model, its data or the options have changed since {path} was begun; delete it to start again"
            )
        self.outcomes = dict(records)
        return sum(len(line) + 1 for line in lines)

    def _write(self, records: Iterable[object]) -> None:
        if self._file is None:
            return
        text = "".join(json.dumps(record) + "\n" for record in records)
        try:
            self._file.write(text.encode())
            self._file.flush()
            os.fsync(self._file.fileno())
        except OSError as error:
            raise self._unwritable(error) from None

    def _unwritable(self, error: OSError) -> UsageError:
        return UsageError(f"cannot write {self._path}: {error.strerror}")


def _whole_lines(path: Path) -> list[bytes]:
    """Up to the first that is torn, as a kill may leave the last."""
    *ended, _ = path.read_bytes().split(b"\n")
    for count, line in enumerate(ended):
        try:
            json.loads(line)
        except ValueError:
            return ended[:count]
    return ended
