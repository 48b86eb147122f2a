"""Differential equations with moving singularities.

The names exported here are the public interface, which later releases keep. The submodules are not.
"""

from .base.errors import InputError
from .maps.grid import Grid
from .maps.sweep import sweep
from .methods.stream import Status
from .models.cosmology.model import Cosmology
from .models.equations.model import load_model, parse_model
from .runs.solution import Solution
from .runs.solve import solve

__all__ = ["Cosmology", "Grid", "InputError", "Solution", "Status", "load_model", "parse_model", "solve", "sweep"]
