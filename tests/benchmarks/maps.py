"""Maps of 2,048 cells against heyoka's batch mode; and the memory of a million cells."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import peers
from ordinary import PROBLEMS
from timing import compiled, figure, peak_megabytes, race, target

from sigcross.core import Cosmology, sweep

RADII = np.linspace(1.5, 4, 2048)
TYPED = [
    ("Lorenz", "x", 1, 2, 10),
    ("Pendulum", "x", 0.1, 3, 100),
    ("Hénon–Heiles", "u", 0.1, 0.4, 100),
    ("Kepler", "v", 3.5, 4.3, 10),
]


def on(cores, model=None):
    return sweep(model or Cosmology(), {"R0": RADII}, (0, 10), workers=cores)["end.X"]


def side_by_side():
    """Two sweeps that share nothing show how much a second core of this machine can give."""
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(on, (1, 1)))


def compare():
    rivals = {
        "sweep, 1 core": compiled(lambda: on(1)),
        "sweep, 2 cores": lambda: on(2),
        "two sweeps at once": side_by_side,
    }
    if peers.heyoka:
        starts, ours = np.array([peers.start(radius) for radius in RADII]), on(1)
        for lanes in (4, 8, 16):
            integrate = peers.heyoka_batch(lanes)
            assert np.median(np.abs(integrate(starts)[:, 0] - ours)) < 1e-11
            rivals[f"heyoka, batches of {lanes}"] = lambda integrate=integrate: integrate(starts)
    times = race(rivals, 25)
    for name, seconds in times.items():
        figure(name, f"{seconds * 1e3:.0f} ms")
    one, two, both, *theirs = times.values()
    if theirs:
        target("one core ÷ heyoka's best", one / min(theirs), "×", 0.9)
    target("speed on two cores ÷ one", one / two, "×", 1.7, at_least=True)
    figure("the same for two separate sweeps", f"{2 * one / both:.3g}×")


def typed(name, problem, varied, values):
    model, starts = problem.model(), np.tile(problem.start, (len(values), 1))
    starts[:, list(problem.rates).index(varied)] = values
    rivals = {"ours": compiled(lambda: sweep(model, {varied: values}, workers=1)[f"end.{varied}"])}
    for lanes in (4, 8, 16):
        integrate = peers.heyoka_lanes(problem.for_heyoka(peers.heyoka), lanes, problem.end)
        assert np.median(np.abs(integrate(starts)[:, list(problem.rates).index(varied)] - rivals["ours"]())) < 1e-9
        rivals[lanes] = lambda integrate=integrate: integrate(starts)
    ours, *theirs = race(rivals, 9).values()
    target(f"typed {name}, {ours * 1e3:.0f} ms ÷ heyoka's best", ours / min(theirs), "×", 0.9)


def million():
    sweep(Cosmology(), {"R0": np.linspace(1.5, 4, 1000), "b": np.linspace(0, 2, 1000)}, (0, 3))["status"]
    target("peak memory, a million cells", peak_megabytes(), " MB", 500)


if __name__ == "__main__":
    if sys.argv[1:]:
        million()
    else:
        subprocess.run([sys.executable, __file__, "million"], check=True)  # first: a child inherits our peak
        compare()
        for name, varied, low, high, end in TYPED if peers.heyoka else ():
            typed(name, PROBLEMS[name]._replace(end=end), varied, np.linspace(low, high, len(RADII)))
