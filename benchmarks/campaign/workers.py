"""Running seeds in processes that import asna once, with a limit on the processor time of each model."""

from __future__ import annotations

import contextlib
import multiprocessing
import signal
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from types import FrameType

import asna

from .cases import INF
from .catalogue import case_of
from .runs import runs_of
from .verdicts import Verdict

TIME_LIMIT = "time limit"
STALL = 4  # times the processor time allowed: an interruption may leave a lock held, and the process asleep
GRACE = 20  # seconds of processor time past the limit, after which a worker that is stuck in compiled code is ended

WARM_UP_MODEL = """
    param r = 1
    state x = 0 in 0..1
    event fail rate r  when x = 0 -> x := 1
    event mend after LAW  when x = 1 -> x := 0
    indicator down = P(x = 1)
"""

# The repair is quick enough to call for implicit steps.
VARYING_WARM_UP_MODEL = """
    period 1
    state x = 0 in 0..1
    event fail rate 2 + sin(2 * pi * time)  when x = 0 -> x := 1
    event mend rate 1e5  when x = 1 -> x := 0
    event test every 1  when x = 1 -> x := 0
    indicator down = P(x = 1)
    indicator wait = mean(waiting_time(fail, x))
"""


@dataclass(frozen=True)
class Outcome:
    seed: int
    verdicts: list[Verdict]
    seconds: float  # of processor time

    @property
    def is_stopped(self) -> bool:
        return any(verdict.remark == TIME_LIMIT for verdict in self.verdicts)


class OutOfTime(BaseException):
    """Like Ctrl-C, it passes every `except Exception`."""


def warm_up() -> None:
    """Compile or load the kernels, which is no part of any one model's time."""
    for law in ("erlang(2, mean = 1)", "weibull(shape = 2, scale = 1)"):
        model = asna.parse(WARM_UP_MODEL.replace("LAW", law))
        for method in ("auto", "phases", "simulate"):
            with contextlib.suppress(asna.LimitError):
                model.solve([1, INF], method=method, tolerance=0.1, budget=10_000)
        with contextlib.suppress(asna.LimitError):
            model.sensitivity([INF])
    model = asna.parse(VARYING_WARM_UP_MODEL)
    for method in ("auto", "simulate"):
        with contextlib.suppress(asna.LimitError):
            model.solve([1, INF], method=method, tolerance=0.1, budget=10_000)


def examine(seed: int, limit: float) -> Outcome:
    """Run one seed in this process. What is not done within the limit is not answered."""
    start = time.process_time()
    runs = runs_of(case_of(seed), seed)
    done: list[list[Verdict]] = []
    is_late = False

    def interrupt(signal_number: int, frame: FrameType | None) -> None:
        nonlocal is_late
        is_late = True
        raise OutOfTime

    signal.signal(signal.SIGVTALRM, interrupt)
    with contextlib.suppress(OutOfTime):
        signal.setitimer(signal.ITIMER_VIRTUAL, limit)
        for run in runs:
            verdicts = run.verdicts()
            # Compiled code may turn the interruption into an error of its own.
            if is_late:
                break
            done.append(verdicts)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    done += [run.unanswered(TIME_LIMIT) for run in runs[len(done) :]]
    return Outcome(seed, [verdict for verdicts in done for verdict in verdicts], time.process_time() - start)


def serve(connection: Connection, limit: float) -> None:
    warm_up()
    while True:
        seed = connection.recv()
        signal.setitimer(signal.ITIMER_PROF, limit + GRACE)  # its signal ends the process
        signal.setitimer(signal.ITIMER_REAL, STALL * (limit + GRACE))  # and so does this one
        connection.send(examine(seed, limit))


class Worker:
    def __init__(self, limit: float) -> None:
        context = multiprocessing.get_context("spawn")
        self.limit = limit
        self.connection, other_end = context.Pipe()
        self.process = context.Process(target=serve, args=(other_end, limit))
        self.process.start()
        other_end.close()
        self.seed = 0

    def begin(self, seed: int) -> None:
        self.seed = seed
        self.connection.send(seed)

    def outcome(self) -> Outcome:
        try:
            return self.connection.recv()
        except (EOFError, ConnectionError):
            self.process.join()
        has_crashed = self.process.exitcode not in (-signal.SIGPROF, -signal.SIGALRM)
        remark = f"the process ended with status {self.process.exitcode}" if has_crashed else TIME_LIMIT
        runs = runs_of(case_of(self.seed), self.seed)
        verdicts = [verdict for run in runs for verdict in run.unanswered(remark, has_crashed=has_crashed)]
        return Outcome(self.seed, verdicts, self.limit + GRACE)

    def end(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()


def outcomes_of(seeds: Iterable[int], jobs: int, limit: float) -> Iterator[Outcome]:
    """The outcome of each seed, in the order in which they end."""
    waiting = list(seeds)[::-1]
    busy: list[Worker] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                busy.append(Worker(limit))
                busy[-1].begin(waiting.pop())
            ready = wait([worker.connection for worker in busy])
            for worker in [worker for worker in busy if worker.connection in ready]:
                yield worker.outcome()
                if waiting and worker.process.is_alive():
                    worker.begin(waiting.pop())
                else:
                    worker.end()
                    busy.remove(worker)
    finally:
        for worker in busy:
            worker.end()
