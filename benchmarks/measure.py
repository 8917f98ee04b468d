"""The time and the peak memory of a whole process, and the tables that show them."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass

ASNA = [sys.executable, "-P", "-m", "asna"]  # the installed package, not a checkout in the working folder


# An installed package has its bytecode. Without it, each run would compile every module that it imports.
_WITH_BYTECODE = {"PYTHONDONTWRITEBYTECODE": ""}


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    output: str | None  # None if it failed, or was stopped at the limit
    is_stopped: bool

    @property
    def duration(self) -> str:
        if self.is_stopped:
            return f"> {self.seconds:.1f} s"
        return "failed" if self.output is None else f"{self.seconds:.1f} s"


def median(runs: list[Run]) -> Run:
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def print_header(*titles: str) -> None:
    print_row(*titles)
    print_row(*("---" for _ in titles))


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def measure(command: list[str], limit: float, **environment: str) -> Run:
    """The process is stopped after `limit` seconds."""
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        start = time.perf_counter()
        settings = os.environ | _WITH_BYTECODE | environment
        process = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL, env=settings)
        timer = threading.Timer(limit, process.kill)
        timer.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
        finally:
            timer.cancel()
            process.kill()
        seconds = time.perf_counter() - start
        output.seek(0)
        return Run(seconds, usage.ru_maxrss / 1024, None if status else output.read(), seconds >= limit)
