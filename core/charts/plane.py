"""Framing the orbit on a model's plane."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Floats
from ..base.sampling import Window
from ..models.plane import Path
from .scene import Scene
from .thinning import extent, padded


def fitted_window(scene: Scene) -> Window:
    """The user's window, or one that holds the start and most of the orbit."""
    if scene.view.window:
        return scene.view.window
    track = scene.main
    plane, start = track.run.model.plane(track.origin, scene.view.plane), track.run.model.start_point(track.origin)
    if home := plane.home(start):
        return home
    names = plane.names
    x, columns = track.x, [track[name] for name in names]
    if track.diverges:  # the last part of such a run is all the way to infinity
        early = np.abs(x - track.origin) <= 0.75 * np.ptp(track.reach)
        x, columns = x[early], [column[early] for column in columns]
    (left, right), (bottom, top) = (
        padded([extent(x, column), (start[name],) * 2], 0.2) for name, column in zip(names, columns, strict=True)
    )
    return left, right, bottom, top


def drawable(path: Sequence[Floats], window: Window) -> Path:
    """``path`` without the points that are absurdly far outside ``window``."""
    x, y = path
    near = (np.abs(x - window[0]) < 1e3 * (window[1] - window[0])) & (
        np.abs(y - window[2]) < 1e3 * (window[3] - window[2])
    )
    return np.where(near, x, np.nan), np.where(near, y, np.nan)
