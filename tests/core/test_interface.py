"""The public surface. A name here may be added to, but never changed or removed."""

import inspect
import subprocess
import sys

from sigcross import core


def parameters(function):
    return " ".join(inspect.signature(function).parameters)


def test_the_public_names_are_these():
    assert core.__all__ == [
        "Cosmology",
        "Grid",
        "InputError",
        "Solution",
        "Status",
        "load_model",
        "parse_model",
        "solve",
        "sweep",
    ]
    assert parameters(core.Cosmology) == "k lam m2 b R0 branch"
    assert parameters(core.solve) == "model span method tol step fixed_point beyond"
    assert parameters(core.sweep) == "model axes span method tol step fixed_point beyond lyapunov workers"
    assert list(core.Status) == ["finished", "stopped", "singular", "overflow", "step_limit", "cancelled"]


def test_the_library_and_the_command_do_not_import_qt(tmp_path):
    script = f"""
import sys
from sigcross.cli.main import execute
assert "numba" not in sys.modules
assert execute(["run", "--png", {str(tmp_path / "a.png")!r}]) == 0
print(sorted(name for name in sys.modules if "Qt" in name or "PySide" in name or "pyqtgraph" in name))
"""
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.splitlines()[-1] == b"[]"
    )
