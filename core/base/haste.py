"""Moments in which someone waits to see a result. Chores that would take the GIL from that work stand back."""

import time


class _Haste:
    def __init__(self) -> None:
        self._until = 0.0

    def begin(self, seconds: float) -> None:
        self._until = time.monotonic() + seconds

    @property
    def left(self) -> float:
        """In seconds; 0 if nobody is waiting."""
        return max(self._until - time.monotonic(), 0.0)


HASTE = _Haste()
