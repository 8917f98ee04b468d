import json
import shutil
from dataclasses import dataclass

import pytest
from clusters import LocalCluster
from hypothesis import settings
from support import EXAMPLES

from asna.cli import run

# The same examples on every run, however slow the machine.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working directory that holds the examples."""
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def cli(folder, capsys):
    def call(*arguments):
        status = run(list(map(str, arguments)))
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler and two workers on loopback, in a folder that holds no model."""
    with LocalCluster(tmp_path_factory.mktemp("cluster"), workers=2) as started:
        yield started.address, started.workers


@pytest.fixture
def always_reduced(monkeypatch):
    """Small models are then reduced as large ones are, so that the whole graph can check them."""
    monkeypatch.setattr("asna.runtime.limits.SMALL_GRAPH", 0)
