"""What the window loads before it is shown."""

import subprocess
import sys


def test_the_window_opens_without_the_slow_libraries():
    program = "import sys, sigcross.gui.app; print(*{'numba', 'scipy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == []
