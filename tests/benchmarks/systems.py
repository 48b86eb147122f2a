"""Whole jobs beside heyoka: from a model to the values in hand, and from new text to the first of them."""

import statistics
import subprocess
import sys
import time

import numpy as np
import peers
from ordinary import PROBLEMS, ring
from references import CASES, STATES, error_of
from timing import compiled, figure, race, target

from sigcross.core import Cosmology, solve

READ = 1000  # values of each state, evenly over the span
NUDGES = 31
LIMITS = {"Six bodies": 1.5}


def ours(problem, grid):
    model = problem.model()

    def run():
        table = solve(model).at(grid)
        return [table[name] for name in problem.rates]

    return run


def theirs(problem, grid, kind=np.float64, **options):
    system, start, grid = problem.for_heyoka(peers.heyoka), np.array(problem.start, dtype=kind), grid.astype(kind)
    integrator = peers.heyoka.taylor_adaptive(system, start, fp_type=kind, **options)

    def run():
        integrator.time, integrator.state[:] = kind(0), start
        return integrator.propagate_grid(grid)[-1].T

    return run


def errors_of(problem, grid):
    """From heyoka's solution in extended precision, over the largest value."""
    right = theirs(problem, grid, np.longdouble, compact_mode=True)()[:, grid <= problem.horizon]
    found = (np.array(side(problem, grid)())[:, : right.shape[1]] for side in (ours, theirs))
    return [np.abs(values - right).max() / np.abs(right).max() for values in found]


def ordinary(name, problem):
    """Rounding errors fall differently on every run, by up to ten times. So each is a median over starts close by."""
    grid = np.linspace(0, problem.end, READ)
    times = race({"ours": compiled(ours(problem, grid)), "heyoka": theirs(problem, grid)}, 200)
    nudged = (problem._replace(start=[x * (1 + 1e-9 * i) for x in problem.start]) for i in range(NUDGES))
    return report(name, times, np.median([errors_of(one, grid) for one in nudged], axis=0))


def cosmology():
    model, initial, integrate = Cosmology(), peers.start(), peers.heyoka_single()
    rivals = {"ours": compiled(lambda: solve(model, (0, 10)).crossings), "heyoka": lambda: integrate(initial)}
    ends = solve(model, (0, 10)).end, dict(zip(STATES, integrate(initial), strict=True))
    return report("Cosmology", race(rivals, 1000), [error_of(end, CASES["closed"]["samples"][-1]) for end in ends])


def report(name, times, errors):
    sides = [f"{who} {times[who] * 1e3:.3g} ms, error {error:.0e}" for who, error in zip(times, errors, strict=True)]
    figure(name, "; ".join(sides))
    target(f"{name} ÷ heyoka", ratio := times["ours"] / times["heyoka"], "×", LIMITS.get(name, 1))
    return ratio


def growth():
    """Both rings take about as many steps."""
    runs = [compiled(ours(problem, np.array([problem.end]))) for problem in (ring(20), ring(200))]
    small, large = race(dict(enumerate(runs)), 30).values()
    figure("200 variables ÷ 20", f"{large / small:.3g}× the time")


def first_result(name):
    """Each side has solved another system before, so that only the new text is paid for."""
    problem, other = PROBLEMS.get(name), ring(4)
    for side in ours, theirs:
        side(other, np.linspace(0, 1, READ))()
    began = time.perf_counter()
    if problem:
        ours(problem, np.linspace(0, problem.end, READ))()
    else:
        assert solve(peers.typed_cosmology(), (0, 10)).crossings
    middle = time.perf_counter()
    if problem:
        theirs(problem, np.linspace(0, problem.end, READ))()
    else:
        peers.heyoka_single()(peers.start())
    mine, other = middle - began, time.perf_counter() - middle
    target(f"{name}, new text to first result: {mine * 1e3:.3g} ms ÷ heyoka's {other * 1e3:.0f}", mine / other, "×", 1)


if __name__ == "__main__" and peers.heyoka:
    if sys.argv[1:]:
        first_result(sys.argv[1])
    else:
        ratios = [*(ordinary(*pair) for pair in PROBLEMS.items()), cosmology()]
        target("geometric mean", statistics.geometric_mean(ratios), "×", 0.8)
        growth()
        for name in (*PROBLEMS, "Cosmology"):
            subprocess.run([sys.executable, __file__, name], check=True)
