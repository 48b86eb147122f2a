"""2,048 values of R₀ over β in (0, 10), against heyoka's batch mode; and the memory of a million cells."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import peers
from timing import figure, peak_megabytes, race, target

from sigcross.core import Cosmology, sweep

RADII = np.linspace(1.5, 4, 2048)


def on(cores):
    return sweep(Cosmology(), {"R0": RADII}, (0, 10), workers=cores)


def side_by_side():
    """Two sweeps that share nothing show how much a second core of this machine can give."""
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(on, (1, 1)))


def compare():
    rivals = {"sweep, 1 core": lambda: on(1), "sweep, 2 cores": lambda: on(2), "two sweeps at once": side_by_side}
    if peers.heyoka:
        starts, ours = np.array([peers.start(radius) for radius in RADII]), on(1)["end.X"]
        for lanes in (4, 8, 16):
            integrate = peers.heyoka_batch(lanes)
            assert np.median(np.abs(integrate(starts)[:, 0] - ours)) < 1e-11
            rivals[f"heyoka, batches of {lanes}"] = lambda integrate=integrate: integrate(starts)
    times = race(rivals, 25)
    for name, seconds in times.items():
        figure(name, f"{seconds * 1e3:.0f} ms")
    one, two, both, *theirs = times.values()
    if theirs:
        target("one core ÷ heyoka's best", one / min(theirs), "×", 1.5)
    target("speed on two cores ÷ one", one / two, "×", 1.7, at_least=True)
    figure("the same for two separate sweeps", f"{2 * one / both:.3g}×")


def million():
    sweep(Cosmology(), {"R0": np.linspace(1.5, 4, 1000), "b": np.linspace(0, 2, 1000)}, (0, 3))["status"]
    target("peak memory, a million cells", peak_megabytes(), " MB", 500)


if __name__ == "__main__":
    if sys.argv[1:]:
        million()
    else:
        subprocess.run([sys.executable, __file__, "million"], check=True)  # first: a child inherits our peak
        compare()
