"""Work on another thread, streamed back to the window's."""

import asyncio
import threading
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

T = TypeVar("T")
Cancelled = Callable[[], bool]
_IN_TRANSIT = 4  # items that the window has not taken yet; the worker waits for it beyond that
_END = object()


@dataclass
class _Job:
    produce: Callable[[Cancelled], Iterable[Any]]
    receive: Callable[[Any], object]
    done: Callable[[], object]
    failed: Callable[[Exception], object]
    cancelled: threading.Event = field(default_factory=threading.Event)
    room: threading.Semaphore = field(default_factory=lambda: threading.Semaphore(_IN_TRANSIT))


class Worker(QObject):
    """One job at a time. A new job cancels the last, whose items are dropped even if they are already on their way.

    The thread exists only while there is work.
    """

    failed = Signal(object)
    _posted = Signal()

    def __init__(self, name: str, parent: QObject) -> None:
        super().__init__(parent)
        self._name, self._lock, self._closed = name, threading.Lock(), False
        self._current: _Job | None = None
        self._waiting: _Job | None = None
        self._thread: threading.Thread | None = None
        self._mail: deque[tuple[_Job, Any]] = deque()
        self._posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self._current is not None

    def start(
        self,
        produce: Callable[[Cancelled], Iterable[T]],
        receive: Callable[[T], object],
        done: Callable[[], object] = lambda: None,
        failed: Callable[[Exception], object] | None = None,
    ) -> None:
        """Run ``produce`` on the thread. The other three are called on the window's thread."""
        self.cancel()
        if self._closed:
            return
        self._current = _Job(produce, receive, done, failed or self.failed.emit)
        with self._lock:
            self._waiting = self._current
            if self._thread is None:
                self._thread = threading.Thread(target=self._serve, name=f"sigcross-{self._name}")
                self._thread.start()

    async def call(self, function: Callable[[Cancelled], T]) -> T:
        """The result of ``function``. Cancelling the awaiting task cancels the job."""
        future: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self.start(lambda cancelled: [function(cancelled)], future.set_result, failed=future.set_exception)
        job = self._current
        try:
            return await future
        finally:
            if self._current is job:
                self.cancel()

    def cancel(self) -> None:
        if self._current is not None:
            self._current.cancelled.set()
            self._current.room.release()
            self._current = None

    def close(self) -> None:
        """Cancel, and wait for the thread to end."""
        self._closed = True
        self.cancel()
        if thread := self._thread:
            thread.join()

    def _serve(self) -> None:
        while True:
            with self._lock:
                job, self._waiting = self._waiting, None
                if job is None:
                    self._thread = None
                    return
            try:
                for item in job.produce(job.cancelled.is_set) if not job.cancelled.is_set() else ():
                    job.room.acquire()
                    if job.cancelled.is_set():
                        break
                    self._post(job, item)
                self._post(job, _END)
            except Exception as error:
                self._post(job, error)

    def _post(self, job: _Job, item: object) -> None:
        self._mail.append((job, item))
        self._posted.emit()

    def _deliver(self) -> None:
        job, item = self._mail.popleft()
        if job is not self._current:
            return
        if isinstance(item, Exception):
            self._current = None
            job.failed(item)
        elif item is _END:
            self._current = None
            job.done()
        else:
            job.room.release()
            job.receive(item)
