"""Six ordinary systems, each written once for both sigcross and heyoka."""

import math
from collections.abc import Callable
from typing import NamedTuple

from sigcross.core import parse_model


class Problem(NamedTuple):
    """Each rate is text that is Python too, once ^ is **."""

    rates: dict[str, str]
    start: list[float]
    end: float
    horizon: float = math.inf  # up to where the error is compared, if the motion is chaotic

    @property
    def text(self):
        lines = [f"{name}' = {rate}" for name, rate in self.rates.items()]
        lines += [f"{name}(0) = {value!r}" for name, value in zip(self.rates, self.start, strict=True)]
        return f'span = [0, {self.end}]\nequations = """\n' + "\n".join(lines) + '\n"""\n'

    def model(self):
        return parse_model(self.text)

    def for_heyoka(self, heyoka):
        names: dict[str, Callable] = {name: heyoka.expression(name) for name in self.rates}
        known = names | {"sin": heyoka.sin, "cos": heyoka.cos, "exp": heyoka.exp, "tanh": heyoka.tanh}
        return [(names[name], eval(rate.replace("^", "**"), known)) for name, rate in self.rates.items()]


def bodies(count):
    """A star of mass 1, and planets of mass 1e-4 on nearly circular orbits of radius 1.7ⁿ."""
    masses, rates, start = [1.0] + [1e-4] * (count - 1), {}, []
    for i in range(count):
        radius, angle = 1.7**i, 2.4 * i
        place = [radius * math.cos(angle), radius * math.sin(angle), 0.01 * i] if i else [0.0] * 3
        speed = [-math.sin(angle) / radius**0.5, math.cos(angle) / radius**0.5, 0.002 * i] if i else [0.0] * 3
        for axis, x, v in zip("xyz", place, speed, strict=True):
            pulls = []
            for j in (j for j in range(count) if j != i):
                low, high = sorted((i, j))
                square = " + ".join(f"({a}{high} - {a}{low})^2" for a in "xyz")
                pulls.append(f"{'+' if j > i else '-'} {masses[j]}*(({axis}{high} - {axis}{low})*({square})^-1.5)")
            rates |= {f"{axis}{i}": f"v{axis}{i}", f"v{axis}{i}": " ".join(pulls).removeprefix("+ ")}
            start += [x, v]
    return Problem(rates, start, 1000)


def ring(count):
    """Lorenz's 1996 model, whose tape grows in step with the number of its variables."""
    rates = {f"x{i}": f"(x{(i + 1) % count} - x{(i - 2) % count})*x{(i - 1) % count} - x{i} + 8" for i in range(count)}
    return Problem(rates, [8 + math.sin(i * i) for i in range(count)], 50, 2)


_CUBE = "(x^2 + y^2)^-1.5"
PROBLEMS = {
    "Lorenz": Problem({"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"}, [1.0, 1.0, 20.0], 200, 5),
    "Pendulum": Problem({"x": "v", "v": "-sin(x)"}, [2.0, 0.0], 2000),
    "Hénon–Heiles": Problem(
        {"x": "u", "y": "v", "u": "-x - 2*x*y", "v": "-y - x^2 + y^2"}, [0.0, 0.1, 0.4, 0.05], 2000
    ),
    "Kepler": Problem({"x": "u", "y": "v", "u": f"-x*{_CUBE}", "v": f"-y*{_CUBE}"}, [0.1, 0.0, 0.0, 19**0.5], 600),
    "Six bodies": bodies(6),
}
