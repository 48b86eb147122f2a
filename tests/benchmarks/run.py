"""Run the benchmarks that are named, or all of them, each in a process of its own, and print Markdown tables."""

import os
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
XVFB = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1400x900x24"]

if __name__ == "__main__":
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as home:
        kernels = os.environ.get("NUMBA_CACHE_DIR", str(HERE.parents[1] / "build" / "kernels"))
        environment = os.environ | {"PYTHONPATH": str(HERE.parent), "SIGCROSS_HOME": home, "NUMBA_CACHE_DIR": kernels}
        subprocess.run([sys.executable, "-m", "sigcross.cli", "compile", "map"], env=environment, check=True)
        for name in sys.argv[1:] or ("systems", "solvers", "stiff", "maps", "window"):
            screen = XVFB if name == "window" and shutil.which("xvfb-run") else []
            if name == "window" and not screen and sys.platform == "linux" and not os.environ.get("DISPLAY"):
                sys.exit("The window's benchmark needs a display, or Xvfb (Debian: xvfb and xauth).")
            print(f"\n| {name.capitalize()} | Measured | Target | |\n|---|---|---|---|", flush=True)
            subprocess.run([*screen, sys.executable, HERE / f"{name}.py"], env=environment, check=True)
