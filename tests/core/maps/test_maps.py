import math

import numpy as np
import pytest
from references import typed

from sigcross.core import Cosmology, InputError, solve, sweep
from sigcross.core.maps.grid import Canvas
from sigcross.core.maps.job import Job
from sigcross.core.maps.sweep import deal, run_tiles
from sigcross.core.methods.settings import Settings

WELL = typed(
    "x'' = -c*sign(x)/abs(x)^p",
    {"x": 1, "x'": 0},
    parameters={"c": 1, "p": 0.5},
    invariants={"E": "x'^2/2 + c*abs(x)^(1 - p)/(1 - p)"},
)
LORENZ = typed(
    "x' = 10*(y - x)\ny' = x*(rho - z) - y\nz' = x*y - 8/3*z", {"x": 1, "y": 1, "z": 20}, parameters={"rho": 28}
)


@pytest.mark.parametrize(
    ("model", "axes", "span", "method"),
    [
        (Cosmology(), {"R0": np.geomspace(0.3, 4, 9), "k": [-1, 0, 1]}, (0, 25), "exact"),
        (Cosmology(branch="lower"), {"b": np.linspace(-3, 3, 9), "lambda": [-1, 2]}, (-2, 4), "exact"),
        (Cosmology(lam=3, b=0, R0=1), {"R0": [0.5, 1, 2]}, (-200, 1), "exact"),
        (Cosmology(), {"R0": [1.0, 2.0, 3.0]}, (2, 6), "exact"),
        (Cosmology(), {"R0": [-1.0, 2.0, 3.0]}, (-2, 3), "jump"),
        (WELL, {"x": [-2, 0, 1e-3, 1], "p": [-1, 0, 0.37, 0.5, 1, 2]}, (0, -5), "exact"),
        (
            typed("x' = a*x^p", {"x": 1}, parameters={"a": 1, "p": 1}),
            {"a": [-1, 0, 1], "p": [0.5, 1, 1.01, 2]},
            (0, 900),
            "exact",
        ),
        (
            typed("x'' = -x - mu*sign(x')", {"x": 1, "x'": 0}, parameters={"mu": 1}),
            {"mu": np.linspace(0.01, 1.5, 20)},
            (0, 20),
            "exact",
        ),
    ],
)
def test_cells_are_the_single_runs_bit_for_bit(model, axes, span, method):
    grid, variable = sweep(model, axes, span, method), model.layout.variable
    assert grid["crossings"].shape == tuple(map(len, axes.values()))
    for cell in np.ndindex(grid["status"].shape):
        try:
            single = solve(
                model.with_values({name: axes[name][i] for name, i in zip(axes, cell, strict=True)}), span, method
            )
        except InputError:
            assert (grid["status"][cell], grid["crossings"][cell]) == ("no_start", 0)
            assert math.isnan(grid[f"end.{variable}"][cell])
            continue
        assert (grid["status"][cell], grid["crossings"][cell]) == (single.status, len(single.crossings))
        ahead = sorted((point[variable] for point in single.crossings if point[variable] * span[1] > 0), key=abs)
        if ahead:
            assert grid["first_crossing"][cell] == ahead[0]
        if single.status == "finished":
            assert [grid[f"end.{name}"][cell] for name in model.layout.states] == [
                single.end[name] for name in model.layout.states
            ]
        assert grid[f"end.{variable}"][cell] == pytest.approx(single.end[variable], rel=1e-13)
        for name, error in single.invariants.items():
            assert grid[f"error.{name}"][cell] <= 10 * error + 1e-14


def test_the_result_depends_on_neither_the_workers_nor_the_tiles():
    job = Job.of(
        Cosmology(), Settings((-1, 12)), {"R0": np.linspace(0.5, 3, 13), "k": np.linspace(-1, 1, 11)}, lyapunov=True
    )
    canvases = [Canvas(job) for _ in range(3)]
    for canvas, (workers, largest) in zip(canvases, [(1, 2048), (3, 20), (2, 1)], strict=True):
        for tile in run_tiles(job, deal(job, np.arange(job.size), workers, largest), workers):
            canvas.add(tile)
    for name, column in canvases[0].values.items():
        np.testing.assert_array_equal(canvases[1].values[name], column)
        np.testing.assert_array_equal(canvases[2].values[name], column)


@pytest.mark.parametrize("span", [(0, 1), (0, 200)])
def test_the_lyapunov_exponent_of_a_linear_system_is_its_largest_rate(span):
    model = typed("x' = a*x\ny' = -2*y", {"x": 1, "y": 1}, span, parameters={"a": 1})
    assert sweep(model, {"a": [-3, -1, 0, 0.5, 3]}, lyapunov=True)["lyapunov"] == pytest.approx(
        [-2, -1, 0, 0.5, 3], abs=1e-12
    )


def test_the_lyapunov_exponent_of_lorenz_is_near_0_906():
    exponents = sweep(LORENZ, {"x": np.linspace(1, 2, 16)}, (0, 3000), lyapunov=True)["lyapunov"]
    assert exponents.mean() == pytest.approx(0.906, abs=0.005)


@pytest.mark.parametrize("p", [0, 0.5, 0.37])
def test_the_lyapunov_exponent_is_right_through_crossings(p):
    model, h = WELL.with_values({"p": p}), 1e-6

    def end(x, v):
        point = solve(model.with_values({"x": x, "x'": v})).end
        return np.array([point["x"], point["x'"]])

    jacobian = np.array([end(1 + h, 0) - end(1 - h, 0), end(1, h) - end(1, -h)]) / (2 * h)
    assert sweep(model, {"x": [1]}, lyapunov=True)["lyapunov"] == pytest.approx(
        np.log(np.linalg.norm(jacobian, 2)) / 10, abs=1e-7
    )


def test_a_map_fills_in_from_coarse_to_fine():
    job = Job.of(Cosmology(), Settings((0, 3)), {"R0": np.linspace(1, 3, 70), "b": np.linspace(0, 2, 45)})
    levels, canvas = job.coarse_to_fine(), Canvas(job)
    assert sorted(np.concatenate(levels)) == list(range(job.size))
    assert len(levels[0]) <= 300
    canvas.add(next(run_tiles(job, levels[:1], 1)))
    assert np.isfinite(canvas.picture("end.X")).all()


@pytest.mark.parametrize(
    ("axes", "options", "words"),
    [
        ({"R0": np.ones(3000), "b": np.ones(3000)}, {}, "limit of 4,000,000"),
        ({"R0": range(10**12)}, {}, "limit of 4,000,000"),
        ({}, {}, "one or two"),
        ({"r0": [1]}, {}, "did you mean R0"),
        ({"lam": [1], "lambda": [1]}, {}, "both axes"),
        ({"R0": []}, {}, "one or more"),
        ({"R0": 2.0}, {}, "one or more"),
        ({"R0": [math.nan]}, {}, "finite"),
        ({"R0": [1]}, {"workers": 0}, "workers"),
        ({"R0": [1]}, {"method": "jump", "lyapunov": True}, "exact method"),
    ],
)
def test_a_bad_sweep_is_refused(axes, options, words):
    with pytest.raises(InputError, match=words):
        sweep(Cosmology(), axes, **options)
