"""The command's output, in a process of its own, with the encodings and pipes of other machines."""

import os
import select
import subprocess
import sys

import pytest

REFUSED = ("run", "--set", "k=-1", "--set", "R0=1")


def command(*words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONIOENCODING"} | variables
    return subprocess.run([sys.executable, "-m", "sigcross.cli", *words], stdout=stdout, stderr=stderr, env=environment)


def test_a_pipe_gets_utf_8_whatever_the_locale():
    assert "β" in command("run", LC_ALL="C", PYTHONCOERCECLOCALE="0", PYTHONUTF8="0").stdout.decode()


def test_a_chosen_encoding_spells_out_the_letters_that_it_lacks():
    summary = command("run", PYTHONIOENCODING="cp1252").stdout.decode("cp1252")
    assert "beta = 6" in summary
    assert "\\" not in summary
    assert b"need R0 >= 1.358" in command(*REFUSED, PYTHONIOENCODING="cp1252").stderr


@pytest.fixture(params=["EPIPE", "EINVAL"])
def closed(request):
    """A descriptor that nobody reads. Writing to an epoll gives the error that Windows gives for such a pipe."""
    if request.param == "EPIPE":
        reading, writing = os.pipe()
        os.close(reading)
        yield writing
        os.close(writing)
    elif hasattr(select, "epoll"):
        with select.epoll() as poll:
            yield poll.fileno()
    else:
        pytest.skip("only Linux has epoll")


@pytest.mark.parametrize("words", [["--version"], ["run", "--json", "--to", "60"]], ids=["short", "long"])
def test_a_closed_pipe_ends_the_command_quietly(closed, words):
    done = command(*words, stdout=closed)
    assert (done.returncode, done.stderr) == (2, b"")


def test_closed_errors_do_not_change_the_status(closed):
    assert command(*REFUSED, stderr=closed).returncode == 2
