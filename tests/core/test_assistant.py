"""The process that works beside the window. Whatever becomes of it, the caller goes on."""

import os
import pickle
import subprocess
import sys
import time
from functools import partial

import psutil
import pytest

from sigcross.core.base.processes import Assistant
from sigcross.core.charts.phase import Request, stillness
from sigcross.core.editing.defaults import completed
from sigcross.core.session import Run, View


def answered(assistant, call, topic="any"):
    end = time.monotonic() + 120
    while (answer := assistant.ask(topic, call, bool)()) is None:
        assert time.monotonic() < end
        time.sleep(0.05)
    return answer


@pytest.fixture
def assistant():
    yield (assistant := Assistant())
    assistant.close()


def test_it_finds_what_the_caller_would_to_the_bit(assistant):
    model = completed("x'' = -sin(x) - c*x'").with_values({"c": 0.37})
    request = Request.of(Run.of(model), View(nullclines=True, equilibria=True), ("x", "x'"), (-7, 7, -4, 4))
    there, here = answered(assistant, partial(stillness, request)), stillness(request)
    assert len(here.equilibria) == 5
    for one, other in zip(there.equilibria, here.equilibria, strict=True):
        assert (one.state, one.kind, one.eigenvalues.tolist()) == (other.state, other.kind, other.eigenvalues.tolist())
    assert pickle.dumps(there.nullclines["x'"][0].tolist()) == pickle.dumps(here.nullclines["x'"][0].tolist())


def test_nobody_waits_for_its_start_its_failure_or_its_death(assistant):
    assert assistant.ask("any", os.getpid, bool)() is None
    process = psutil.Process(answered(assistant, os.getpid))
    assert process.ppid() == os.getpid()
    assert assistant.ask("any", partial(int, "no number"), bool)() is None
    assert assistant.ask("any", os.getpid, bool)() == process.pid
    process.kill()
    assert assistant.ask("any", os.getpid, bool)() is None

    assistant.dismiss()
    process = psutil.Process(answered(assistant, os.getpid))
    assert assistant.ask("any", partial(time.sleep, 1000), lambda: True)() is None
    assert assistant.ask("any", os.getpid, bool)() is None
    assistant.close()
    assert not process.is_running()
    assert assistant.ask("any", os.getpid, bool)() is None


def test_it_ends_with_its_pipe_as_when_the_window_is_killed():
    done = subprocess.run([sys.executable, "-m", "sigcross.cli", "assist"], input=b"", capture_output=True, timeout=100)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
