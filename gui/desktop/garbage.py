"""Freeing memory: on the right thread, and back to the system."""

import ctypes
import gc
import sys

from PySide6.QtCore import QObject, QTimer

_COLLECT_MILLISECONDS = 200
_RETURN_MILLISECONDS = 10_000
_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


class Collector(QObject):
    """Collects garbage on the window's thread only: a Qt object that is freed on another thread crashes the program."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        gc.disable()
        for chore, interval in ((_collect, _COLLECT_MILLISECONDS), (return_free_memory, _RETURN_MILLISECONDS)):
            timer = QTimer(self, interval=interval)
            timer.timeout.connect(chore)
            timer.start()


def return_free_memory() -> None:
    """glibc gives each thread a heap and keeps what is freed in it, so every heap would stay at its largest size."""
    if _trim is not None:
        _trim(ctypes.c_size_t(0))


def _collect() -> None:
    counts, thresholds = gc.get_count(), gc.get_threshold()
    if counts[0] > thresholds[0]:
        gc.collect(0 if counts[1] <= thresholds[1] else 1 if counts[2] <= thresholds[2] else 2)
