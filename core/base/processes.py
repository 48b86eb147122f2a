"""Other processes of this same program, for work that would hold the GIL against the window."""

import contextlib
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import IO, Any

_POLL_SECONDS = 0.02


def own_process(*words: str, pipes: bool = False, **options: Any) -> "subprocess.Popen[bytes] | None":
    """The command with these ``words``, out of sight; None if it cannot be started."""
    program = [sys.executable] if getattr(sys, "frozen", False) else [sys.executable, "-P", "-m", "sigcross.cli"]
    streams, flags = subprocess.PIPE if pipes else subprocess.DEVNULL, getattr(subprocess, "CREATE_NO_WINDOW", 0)
    try:
        return subprocess.Popen(
            [*program, *words], stdin=streams, stdout=streams, stderr=subprocess.DEVNULL, creationflags=flags, **options
        )
    except OSError:
        return None


class Assistant:
    """A process that makes one call at a time. It is never needed: what it does not answer, the caller works out."""

    def __init__(self) -> None:
        self._lock, self._closed = threading.Lock(), False
        self._process: subprocess.Popen[bytes] | None = None
        self._courier = ThreadPoolExecutor(1)
        self._answer: Future[Any] | None = None
        self._topic: object = None

    def ask(self, topic: object, call: Callable[[], Any], cancelled: Callable[[], bool]) -> Callable[[], Any]:
        """Begin ``call``, which must pickle. Gives a function that waits for its result, or gives None.

        The first call on a ``topic`` is not waited for, since it has imports and parsing to do.
        """
        with self._lock:
            if self._closed or (self._answer and not self._answer.done()):
                return lambda: None
            self._process = self._process or own_process("assist", pipes=True)
            answer = self._answer = self._courier.submit(_exchange, self._process, call)
            known, self._topic = topic == self._topic, topic

        def result() -> Any:
            while known and not cancelled():
                if wait([answer], _POLL_SECONDS).done:
                    return answer.result()
            return None

        return result

    def dismiss(self) -> None:
        """End the process, and free its memory, until the next call."""
        with self._lock:
            if self._process:
                self._process.kill()
                with contextlib.suppress(OSError), self._process:
                    wait([self._answer] if self._answer else [])
            self._process = self._topic = None

    def close(self) -> None:
        self._closed = True
        self.dismiss()
        self._courier.shutdown()


def _exchange(process: "subprocess.Popen[bytes] | None", call: Callable[[], Any]) -> Any:
    if process and process.stdin and process.stdout:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            _send(pickle.dumps(call), process.stdin)
            return pickle.load(process.stdout)
    return None


def assist(calls: IO[bytes], answers: IO[bytes]) -> None:
    """The other end of an `Assistant`. A call that fails has no answer, and so fails again where that can be shown."""
    with contextlib.suppress(EOFError):
        while True:
            call, answer = pickle.load(calls), None
            with contextlib.suppress(Exception):
                answer = pickle.loads(call)()
            _send(answer, answers)


def _send(content: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(content))
    pipe.flush()
