"""Case `closed` over (0, 10): both methods and SciPy, side by side."""

import os
import subprocess
import sys
import tempfile
import tracemalloc

import peers
from references import CASES, DATA, STATES, error_of
from timing import compiled, figure, race, target

from sigcross.core import Cosmology, load_model, parse_model, solve

FIRST_USE = "import time; t = time.time(); from sigcross.core import *; solve(Cosmology())['X']; print(time.time() - t)"


def error(state):
    if state is None:
        return "gives up"
    point = state.end if hasattr(state, "end") else dict(zip(STATES, state, strict=True))
    return f"error {error_of(point, CASES['closed']['samples'][-1]):.1e}"


def read(model, *columns):
    solution = solve(model, (0, 10))
    assert solution.crossings
    assert all(len(solution[name]) for name in columns)
    return solution


def compare():
    initial, typed = peers.start(), load_model(DATA / "models" / "cosmology.toml")
    quick = {"exact, with the crossings read": compiled(lambda: read(Cosmology()))}
    slow = {
        "exact, with the points to draw too": lambda: read(Cosmology(), "X"),
        "jump, fixed point 0.1": lambda: solve(Cosmology(), (0, 10), "jump"),
        "jump, fixed point 0.01": lambda: solve(Cosmology(), (0, 10), "jump", fixed_point=0.01),
        "SciPy DOP853 at 1e-13, regularised by hand": lambda: peers.scipy_regularised(initial),
        "SciPy RK45, raw, default tolerances": lambda: peers.scipy_raw(initial, "RK45"),
        "SciPy DOP853 at 1e-10, raw": lambda: peers.scipy_raw(initial, "DOP853", rtol=1e-10, atol=1e-10),
    }
    times = race(quick, 1000) | race(slow, 9)
    for name, run in (quick | slow).items():
        figure(name, f"{times[name] * 1e3:.3g} ms, {error(run())}")
    ours, theirs = times["exact, with the crossings read"], times["SciPy DOP853 at 1e-13, regularised by hand"]
    target("regularised SciPy ÷ exact", theirs / ours, "×", 100, at_least=True)
    rivals = {"built in": lambda: read(Cosmology()), "typed": compiled(lambda: read(typed.with_values({"b": 2})))}
    pair = race(rivals, 300)
    target("typed cosmology ÷ built-in, a new model each time", pair["typed"] / pair["built in"], "×", 2)


def scaling():
    """Crossings come at an even rate in cosmic time, which goes as β^(3/2)."""
    runs = {end: lambda end=end: solve(Cosmology(), (0, end)) for end in (100, 100 * 10 ** (2 / 3))}
    counts, peaks = [len(run().crossings) for run in runs.values()], []
    for run in runs.values():
        tracemalloc.start()
        run()["X"]
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    short, long = race(runs, 15).values()
    figure(
        f"{counts[1]:,} crossings ÷ {counts[0]:,}, {counts[1] / counts[0]:.1f}×",
        f"time {long / short:.1f}×, memory {peaks[1] / peaks[0]:.1f}×",
    )


def painleve():
    """Painlevé I from rest to t = 50. SciPy is told where the poles are."""
    model = parse_model('span = [0, 50]\nequations = "y\'\' = 6*y^2 + t"\n[initial]\ny = 0\n"y\'" = 0')
    solution = solve(model, beyond=True)
    poles = [point["t"] for point in solution.crossings]
    rivals = {
        "exact": compiled(lambda: solve(model, beyond=True).end),
        "SciPy": lambda: peers.scipy_round_poles(poles, 50),
    }
    times, gap = race(rivals, 9), abs(rivals["SciPy"]() / solution.end["y"] - 1)
    figure(
        f"Painlevé I round {len(poles)} poles",
        f"{times['exact'] * 1e3:.3g} ms; SciPy DOP853 at 1e-13 {times['SciPy'] * 1e3:.3g} ms; they differ by {gap:.1e}",
    )
    target("SciPy led round the poles ÷ exact", times["SciPy"] / times["exact"], "×", 10, at_least=True)


def compiling():
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        cold, warm = (
            float(subprocess.check_output([sys.executable, "-c", FIRST_USE], env=environment)) for _ in range(2)
        )
    target("first use: import, compile, solve", cold, " s", 10)
    figure("a later start, from the cache", f"{warm:.2g} s")


if __name__ == "__main__":
    compare()
    scaling()
    painleve()
    compiling()
