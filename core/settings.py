"""How a model is to be integrated."""

import sys
from dataclasses import dataclass

from .errors import InputError, excerpt
from .numerals import finite, positive

METHODS = ("exact", "jump")
MACHINE_PRECISION = sys.float_info.epsilon
PAPER_STEP = 1e-3
PAPER_FIXED_POINT = 0.1


@dataclass(frozen=True)
class Settings:
    """A span and a method. ``tol`` belongs to the exact method, ``step`` and ``fixed_point`` to the jump method."""

    span: tuple[float, float]
    method: str = "exact"
    tol: float = MACHINE_PRECISION
    step: float = PAPER_STEP
    fixed_point: float = PAPER_FIXED_POINT

    def __post_init__(self) -> None:
        try:
            first, last = self.span
        except (TypeError, ValueError):
            raise InputError("span", f"must be two numbers, from and to, not {excerpt(self.span)}") from None
        object.__setattr__(self, "span", (finite("from", first), finite("to", last)))
        for name in ("tol", "step", "fixed_point"):
            object.__setattr__(self, name, positive(name.replace("_", "-"), getattr(self, name)))

        for field, end in zip(("from", "to"), self.span, strict=True):
            if abs(end) > 1e200:
                raise InputError(field, "must lie between -1e200 and 1e200")
        if self.span[0] == self.span[1]:
            raise InputError("to", f"the range from {self.span[0]:g} to {self.span[1]:g} is empty; move one end")
        if self.method not in METHODS:
            raise InputError("method", f"{excerpt(self.method)} is unknown; choose exact or jump")
        if self.tol > 0.1:
            raise InputError("tol", f"must be at most 0.1, not {self.tol:g}")
        if self.fixed_point > 1:
            raise InputError("fixed-point", f"must be at most 1, where the fine steps begin, not {self.fixed_point:g}")

    @property
    def bounds(self) -> tuple[float, float]:
        """The span from low to high."""
        return min(self.span), max(self.span)
