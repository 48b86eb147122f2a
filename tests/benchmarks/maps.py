"""2,048 values of R₀ over β in (0, 10), against heyoka's batch mode; and the memory of a million cells."""

import subprocess
import sys

import numpy as np
import peers
from timing import figure, peak_megabytes, race, target

from sigcross.core import Cosmology, sweep

RADII = np.linspace(1.5, 4, 2048)


def compare():
    rivals = {
        f"sweep, {n} core{'s' * (n > 1)}": lambda n=n: sweep(Cosmology(), {"R0": RADII}, (0, 10), workers=n)
        for n in (1, 2)
    }
    if peers.heyoka:
        starts, ours = np.array([peers.start(radius) for radius in RADII]), rivals["sweep, 1 core"]()["end.X"]
        for lanes in (4, 8, 16):
            integrate = peers.heyoka_batch(lanes)
            assert np.median(np.abs(integrate(starts)[:, 0] - ours)) < 1e-11
            rivals[f"heyoka, batches of {lanes}"] = lambda integrate=integrate: integrate(starts)
    times = race(rivals, 15)
    for name, seconds in times.items():
        figure(name, f"{seconds * 1e3:.0f} ms")
    one, two, *theirs = times.values()
    if theirs:
        target("one core ÷ heyoka's best", one / min(theirs), "×", 1.5)
    target("speed on two cores ÷ one", one / two, "×", 1.7, at_least=True)


def million():
    sweep(Cosmology(), {"R0": np.linspace(1.5, 4, 1000), "b": np.linspace(0, 2, 1000)}, (0, 3))["status"]
    target("peak memory, a million cells", peak_megabytes(), " MB", 500)


if __name__ == "__main__":
    if sys.argv[1:]:
        million()
    else:
        subprocess.run([sys.executable, __file__, "million"], check=True)  # first: a child inherits our peak
        compare()
