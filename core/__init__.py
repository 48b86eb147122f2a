"""Differential equations with moving singularities.

The names exported here are the public interface, which later releases keep. The submodules are not.
"""

from .cosmology.model import Cosmology
from .errors import InputError
from .run import solve
from .solution import Solution
from .stream import Status

__all__ = ["Cosmology", "InputError", "Solution", "Status", "solve"]
