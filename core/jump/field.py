"""What the jump method asks of a set of equations.

A field is a named tuple whose methods Numba compiles into the kernel. A state ``y`` is the row (variable, *states).
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, Protocol

from numba import types
from numba.extending import overload_method

from ..arrays import Floats
from ..compiling import OPTIONS


class Field(Protocol):
    @property
    def surface_count(self) -> int: ...

    @property
    def blind(self) -> bool:
        """Whether there may be ends, such as poles, that `collapsed` does not see."""

    def slopes(self, y: Floats, out: Floats) -> None:
        """dy/dt."""

    def gaps(self, y: Floats, s: Floats, speed: Floats) -> None:
        """Each surface's s and ds/dt. The paper's R is the cube root of s."""

    def has_jumps(self) -> bool:
        """False if the surfaces are harmless, and are only to be reported."""

    def longest_step(self, y: Floats) -> float: ...

    def leave_start(self, y: Floats, h: float, out: Floats) -> bool:
        """Take the step that Runge–Kutta cannot, if this is it."""

    def collapsed(self, y: Floats) -> bool:
        """Whether the solution has come to a point that nothing can cross."""

    def leap(self, surface: int, fixed: Floats, t_c: float, centre: Floats, landing: Floats) -> None:
        """From the ``fixed`` point, fill in the states at the singularity ``t_c`` and as far beyond it."""


def _compile_method(name: str) -> None:
    @overload_method(types.BaseNamedTuple, name, strict=False, jit_options=OPTIONS)  # type: ignore[untyped-decorator]
    @wraps(getattr(Field, name))  # Numba reads the signature
    def implementation(field: Any, *arguments: Any) -> Callable[..., Any] | None:
        return getattr(field.instance_class, name, None)


for _name in ("slopes", "gaps", "has_jumps", "longest_step", "leave_start", "collapsed", "leap"):
    _compile_method(_name)
