"""Four stiff problems, against SciPy's Radau given a Python function, at the loosest tolerance that is as accurate."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from timing import figure, race, target

from sigcross.core import parse_model, solve

PERIOD = 5.225578117937447  # of the cube-root well from x = 1, by quadrature
TOLERANCES = [*10.0 ** -np.arange(5, 14), 3e-14]
MOST_CALLS = 400_000  # of Radau's function, at one tolerance


class Problem(NamedTuple):
    """The error is that of the ``right`` values at the end, or of the place of the ``pole`` or the ``crossing``."""

    equations: str
    rates: Callable
    start: dict[str, float]
    end: float
    right: dict[str, float]
    pole: float | None = None
    crossing: float | None = None

    def error(self, end):
        right = self.right or {"t": self.pole or self.crossing}
        return max(abs(end[name] / value - 1) for name, value in right.items())

    def model(self):
        return parse_model("\n".join([self.equations, *(f"{name}(0) = {value}" for name, value in self.start.items())]))

    def ours(self, model):
        solution = solve(model, (0, self.end))
        return {"t": solution.singularity["at"]} if self.pole else [*solution.crossings, solution.end][0]

    def radau(self, tol, rates=None):
        """It passes no pole and no crossing, but places them: there its steps fall below rounding."""
        result = solve_ivp(
            rates or self.rates, (0, self.end), [*self.start.values()], "Radau", rtol=tol, atol=tol * self.small
        )
        return {"t": result.t[-1], **dict(zip(self.start, result.y[:, -1], strict=True))}

    @property
    def small(self):
        return min([1.0, *map(abs, self.right.values())])


def robertson(t, y):
    a, b, c = y
    slow = 0.04 * a - 1e4 * b * c
    return [-slow, slow - 3e7 * b * b, 3e7 * b * b]


def resource(t, y):
    u, v, s = y
    share, room = abs(s) ** 2.5 / (12.4**2.5 + abs(s) ** 2.5), 1 - (u + v) / 1e10
    return [16 * share * u * room, 16 * (1 - share) * v * room, 6.6e6 * (14.6 - s) - 3.2e-4 * u * s]


PROBLEMS = {
    "Robertson": Problem(
        "a' = -0.04*a + 1e4*b*c\nb' = 0.04*a - 1e4*b*c - 3e7*b^2\nc' = 3e7*b^2",
        robertson,
        {"a": 1, "b": 0, "c": 0},
        1e11,
        {"a": 2.083340149701255e-08, "b": 8.333360770334713e-14, "c": 0.999999979166505},  # the Bari test set
    ),
    "A fast resource": Problem(
        "share = s^2.5/(12.4^2.5 + s^2.5)\nroom = 1 - (u + v)/1e10\n"
        "u' = 16*share*u*room\nv' = 16*(1 - share)*v*room\ns' = 6.6e6*(14.6 - s) - 3.2e-4*u*s",
        resource,
        {"u": 5e8, "v": 9e7, "s": 14.6},
        40,
        {"u": 8694890924.18544, "s": 10.270331522673144},  # Radau at 1e-13
    ),
    "Stiff up to a pole": Problem(
        "x' = -1e9*(x - cos(t))\ny' = y^2",
        lambda t, y: [-1e9 * (y[0] - math.cos(t)), y[1] ** 2],
        {"x": 1, "y": 1},
        2,
        {},
        pole=1.0,
    ),
    "Stiff across a cube-root well": Problem(
        "x'' = -sign(x)/abs(x)^(2/3)\nz' = -1e9*(z - x)",
        lambda t, y: [y[1], -math.copysign(abs(y[0]) ** (-2 / 3), y[0]), -1e9 * (y[2] - y[0])],
        {"x": 1, "x'": 0, "z": 1},
        1.306395,  # just across, since Radau gets no farther
        {},
        crossing=PERIOD / 4,
    ),
}


def matching_tolerance(problem, wanted):
    """The loosest at which Radau is as accurate, or else the one at which it does best; and its error."""
    errors = {}
    for tol in TOLERANCES:
        calls = iter(range(MOST_CALLS))
        try:
            errors[tol] = problem.error(
                problem.radau(tol, lambda t, y, calls=calls: (next(calls), problem.rates(t, y))[1])
            )
        except StopIteration:
            break
        if errors[tol] <= wanted:
            break
    return min(errors.items(), key=lambda pair: pair[1])


def compare(name, problem):
    model = problem.model()
    error = problem.error(problem.ours(model))
    tol, its_error = matching_tolerance(problem, error)
    times = race({"ours": lambda: problem.ours(model), "Radau": lambda: problem.radau(tol)}, 7)
    target(f"{name}: time over Radau's", times["ours"] / times["Radau"], "×", 0.5)
    theirs = f"{times['Radau'] * 1e3:.0f} ms and {its_error:.0e} at a tolerance of {tol:.0e}"
    figure(f"{name}: time and error", f"{times['ours'] * 1e3:.0f} ms and {error:.0e}; Radau {theirs}")


if __name__ == "__main__":
    for entry in PROBLEMS.items():
        compare(*entry)
