"""From a model to a solution. `solve` drains the same stream that the window animates."""

from collections.abc import Callable, Iterator
from itertools import takewhile, zip_longest
from typing import Any

from .errors import InputError, excerpt
from .model import Model
from .settings import MACHINE_PRECISION, PAPER_FIXED_POINT, PAPER_STEP, Settings
from .solution import Solution
from .stream import Chunk


def stream(model: Model, settings: Settings, **pace: Any) -> Iterator[Chunk | None]:
    """The chunks of a run, its legs taking turns; None is a mere pause. ``chunk_size`` sets the steps in each."""
    # Importing Numba takes longer than opening the window, so the methods are loaded only now.
    if settings.method == "exact":
        from .taylor import method
    else:
        from .jump import method  # type: ignore[no-redef]
    for turn in zip_longest(*(method.integrate(model, leg, settings, **pace) for leg in model.legs(settings.span))):
        yield from turn


def drain(model: Model, settings: Settings, cancelled: Callable[[], bool] = lambda: False, **pace: Any) -> Solution:
    """The whole stream, or as much of it as has come when ``cancelled`` turns true."""
    chunks = takewhile(lambda _: not cancelled(), stream(model, settings, **pace))
    return Solution(model, settings, filter(None, chunks))


def check(model: Model, settings: Settings) -> None:
    """Raise the InputError that a run would begin with, if any."""
    for leg in model.legs(settings.span):
        model.launch(leg)


def solve(
    model: Model,
    span: tuple[float, float] | None = None,
    method: str = "exact",
    *,
    tol: float = MACHINE_PRECISION,
    step: float = PAPER_STEP,
    fixed_point: float = PAPER_FIXED_POINT,
) -> Solution:
    """Integrate ``model`` over ``span``, by default its own.

    Args:
        method: ``"exact"`` crosses singularities at rounding error; ``"jump"`` is the paper's method.
        tol: The exact method's relative error per step.
        step, fixed_point: The jump method's longest step, and the |R| from which it jumps.

    Raises:
        InputError: For bad input. A run that ends early is not an error: see `Solution.status`.
    """
    settings = settings_for(model, span, method=method, tol=tol, step=step, fixed_point=fixed_point)
    return drain(model, settings)


def settings_for(model: Model, span: tuple[float, float] | None, **options: Any) -> Settings:
    if not isinstance(model, Model):
        raise InputError("model", f"{excerpt(model)} is not a model; pass Cosmology(...) or load_model(path)")
    return Settings(model.layout.span if span is None else span, **options)
