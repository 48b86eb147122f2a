"""Differential equations with moving singularities.

The names exported here are the public interface, which later releases keep. The submodules are not.
"""

from .cosmology.model import Cosmology
from .equations.model import load_model, parse_model
from .errors import InputError
from .maps.grid import Grid
from .maps.sweep import sweep
from .run import solve
from .solution import Solution
from .stream import Status

__all__ = ["Cosmology", "Grid", "InputError", "Solution", "Status", "load_model", "parse_model", "solve", "sweep"]
