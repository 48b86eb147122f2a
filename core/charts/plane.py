"""The plane on which a start is picked: the contour for the cosmology, any two variables for typed equations."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..algebra.calculus import evaluate
from ..algebra.expression import ONE, Expr
from ..arrays import Floats, row
from ..cosmology.contour import physical_contour, unphysical_contour
from ..cosmology.model import Cosmology
from ..cosmology.physics import Couplings
from ..equations.model import Equations
from ..equations.surfaces import poles_in
from ..model import Leg, Model
from ..sampling import Window
from .scene import Scene
from .thinning import extent, padded

Path = tuple[Floats, Floats]
_EMPTY = (np.empty(0), np.empty(0))


class Backdrop(NamedTuple):
    """What lies under the orbit. Each path has NaN between its pieces."""

    surfaces: Path = _EMPTY
    arrows: Path = _EMPTY
    allowed: Path = _EMPTY
    unphysical: Path = _EMPTY
    wedge: Path = _EMPTY
    remark: str = ""


def plane_names(model: Model, wish: tuple[str, str] | None) -> tuple[str, str]:
    """The plane's two variables: the user's choice if the model has them."""
    layout = model.layout
    if isinstance(model, Cosmology):
        return "X", "Y"
    if wish and wish[0] != wish[1] and set(wish) <= {layout.variable, *layout.states}:
        return wish
    unknowns = layout.panes[0].left
    first, second, *_ = unknowns if len(unknowns) > 1 else layout.states if len(layout.states) > 1 else layout.columns
    return first, second


def start_of(model: Model, origin: float) -> dict[str, float]:
    """The variable and the states at the start, and whatever else the model knows there without integrating."""
    if isinstance(model, Cosmology):
        leg = Leg(0.0, 1.0)
        return row(
            model.read_states(model.initial_state(leg)[None], leg, np.zeros(1, dtype=bool)), 0, model.layout.columns
        )
    return {model.layout.variable: origin} | model.values


def fitted_window(scene: Scene) -> Window:
    """The user's window, or one that holds the start and most of the orbit."""
    if scene.view.window:
        return scene.view.window
    track = scene.main
    names, start = plane_names(track.run.model, scene.view.plane), start_of(track.run.model, track.origin)
    if isinstance(track.run.model, Cosmology):
        reach = max(2.2 * start["X"], 1e-100) if start["X"] < 0.5 or start["X"] > 3.6 else 8.0
        return -reach, reach, -reach, reach
    x, columns = track.x, [track[name] for name in names]
    if track.diverges:  # the last part of such a run is all the way to infinity
        early = np.abs(x - track.origin) <= 0.75 * np.ptp(track.reach)
        x, columns = x[early], [column[early] for column in columns]
    (left, right), (bottom, top) = (
        padded([extent(x, column), (start[name],) * 2], 0.2) for name, column in zip(names, columns, strict=True)
    )
    return left, right, bottom, top


def contour_backdrop(couplings: Couplings, window: Window) -> Backdrop:
    far = 2 * max(map(abs, window))
    diagonals = np.array([-far, far, np.nan, -far, far]), np.array([-far, far, np.nan, far, -far])
    wedge = np.array([0.0, far, far]), np.array([0.0, far, -far])
    return Backdrop(
        diagonals, allowed=physical_contour(couplings)[:2], unphysical=unphysical_contour(couplings), wedge=wedge
    )


def backdrop(model: Model, origin: float, names: tuple[str, str], window: Window) -> Backdrop:
    """For typed equations, the other variables are held at their starting values."""
    if isinstance(model, Cosmology):
        return contour_backdrop(model.couplings, window)
    assert isinstance(model, Equations)
    held, zeros = start_of(model, origin), _zeros(model, names)
    surfaces = _surfaces(zeros, held, names, window)
    others = {name for s in zeros for name in s.symbols} - {*names, *model.parameters}
    where = ", ".join(f"{model.layout.label(name)} = {held[name]:.4g}" for name in sorted(others)[:3])
    remark = f"the surface as it is for {where}" if others and len(surfaces[0]) else ""
    return Backdrop(surfaces, _arrows(model, held, names, window), remark=remark)


def _zeros(model: Equations, names: tuple[str, str]) -> list[Expr]:
    zeros = dict.fromkeys([*(singular.s for singular in model.form.singulars), *poles_in(model.form.typed)])
    return [s for s in zeros if s.symbols & set(names)][:16]


def _mesh(held: dict[str, float], names: tuple[str, str], window: Window, shares: Floats) -> dict[str, Floats | float]:
    left, right, bottom, top = window
    x, y = np.meshgrid(left + shares * (right - left), bottom + shares * (top - bottom))
    return {**held, names[0]: x, names[1]: y}


def _surfaces(zeros: list[Expr], held: dict[str, float], names: tuple[str, str], window: Window) -> Path:
    from contourpy import LineType, contour_generator

    mesh = _mesh(held, names, window, np.linspace(0, 1, 120))
    pieces = [np.empty((0, 2))]
    for values in evaluate(zeros, mesh):
        lines = contour_generator(
            mesh[names[0]], mesh[names[1]], np.ma.masked_invalid(values), line_type=LineType.Separate
        )
        pieces += [np.vstack([line, [np.nan, np.nan]]) for line in lines.lines(0.0)]  # type: ignore[list-item]
    x, y = np.concatenate(pieces).T
    return x, y


def _arrows(model: Equations, held: dict[str, float], names: tuple[str, str], window: Window) -> Path:
    """A direction field, where the two variables alone decide the direction."""
    meaning = model.form.meaning
    slopes = [meaning.slopes.get(name, ONE) for name in names]
    if any(slope.symbols & ({meaning.variable, *meaning.slopes} - set(names)) for slope in slopes):
        return _EMPTY
    mesh = _mesh(held, names, window, (np.arange(16) + 0.5) / 16)
    width, height = window[1] - window[0], window[3] - window[2]
    dx, dy = evaluate(slopes, mesh)
    with np.errstate(all="ignore"):
        way = (dx / width + 1j * dy / height).ravel()
        shape = 0.02 * (way / np.abs(way))[:, None] * np.array([-1, 1, 0.4 + 0.3j, np.nan, 1, 0.4 - 0.3j, np.nan])
    x, y = (np.ravel(mesh[name])[:, None] for name in names)
    return (x + shape.real * width).ravel(), (y + shape.imag * height).ravel()


def drawable(path: Sequence[Floats], window: Window) -> Path:
    """``path`` without the points that are absurdly far outside ``window``."""
    x, y = path
    near = (np.abs(x - window[0]) < 1e3 * (window[1] - window[0])) & (
        np.abs(y - window[2]) < 1e3 * (window[3] - window[2])
    )
    return np.where(near, x, np.nan), np.where(near, y, np.nan)
