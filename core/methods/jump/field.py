"""What the jump method asks of a set of equations.

A field is a named tuple whose methods Numba compiles into the kernel. A state ``y`` is the row (variable, *states).
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, Protocol

from numba import types
from numba.extending import overload_method

from ...base.arrays import Floats
from ..kernels.compiling import OPTIONS


class Field(Protocol):
    @property
    def surface_count(self) -> int: ...

    def blind(self) -> bool:
        """Whether the equations may hold anything, such as poles and pulses, so that each step needs a check."""

    def slopes(self, y: Floats, out: Floats) -> None:
        """dy/dt."""

    def gaps(self, y: Floats, s: Floats, speed: Floats) -> None:
        """Each surface's s and ds/dt. The paper's R is the cube root of s."""

    def blurs(self, y: Floats, out: Floats) -> None:
        """How far one rounding of ``y`` may move each s. Only a blind field is asked."""

    def infinite_on(self, surface: int) -> bool:
        """Whether the surface needs a jump. Any other is stepped on to, and reported."""

    def longest_step(self, y: Floats) -> float: ...

    def leave_start(self, y: Floats, h: float, out: Floats) -> bool:
        """Take the step that Runge–Kutta cannot, if this is it."""

    def collapsed(self, y: Floats) -> bool:
        """Whether the solution has come to a point that nothing can cross."""

    def leap(self, surface: int, fixed: Floats, t_c: float, centre: Floats, landing: Floats) -> None:
        """From the ``fixed`` point, fill in the states at the singularity ``t_c`` and as far beyond it."""

    def drift(self, surface: int, side: float, first: Floats, last: Floats, samples: int) -> tuple[float, float]:
        """How far the last leap's near (``side`` 1) or far (−1) half depends on where its coefficients are frozen.

        They are tried at ``samples`` places from ``first`` to ``last``. Returns the largest relative change in the
        half's duration, and in any state. Only a blind field is asked.
        """


def _compile_method(name: str) -> None:
    @overload_method(types.BaseNamedTuple, name, strict=False, jit_options=OPTIONS)  # type: ignore[untyped-decorator]
    @wraps(getattr(Field, name))  # Numba reads the signature
    def implementation(field: Any, *arguments: Any) -> Callable[..., Any] | None:
        return getattr(field.instance_class, name, None)


for _name in (
    "blind",
    "slopes",
    "gaps",
    "blurs",
    "infinite_on",
    "longest_step",
    "leave_start",
    "collapsed",
    "leap",
    "drift",
):
    _compile_method(_name)
