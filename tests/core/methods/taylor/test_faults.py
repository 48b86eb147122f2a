"""Inputs that invite a false answer or a false ending. data/faults/expected.json has the right values.

Of a case's keys, only those present are compared. A value may be off by ``tolerance`` (1e-10) times the larger of
itself and ``scale`` (1). With ``may_end``, a run that gives up and says so is right too.
"""

import json
import subprocess
import sys

import pytest
from references import DATA, typed

from sigcross.core import parse_model, solve, sweep

FOLDER = DATA / "faults"
FAULTS = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
OPTIONS = {"--tol": float, "--method": str}


def assert_right(result, case):
    """``result`` has the keys of ``sigcross run --json``."""

    def close_to(right):
        tolerance = case.get("tolerance", 1e-10)
        return pytest.approx(right, rel=tolerance, abs=tolerance * case.get("scale", 1))

    if case.get("may_end") and result["status"] not in ("finished", "singular"):
        return
    assert result["status"] == case["status"], result["message"]
    if "crossings" in case:
        assert len(result["crossings"]) == case["crossings"]
    for point in ("start", "end"):
        right = case.get(point, {})
        assert {name: result[point][name] for name in right} == close_to(right)
    if "at" in case:
        assert result["singularity"]["at"] == close_to(case["at"])
    for name, right in case.get("exponents", {}).items():
        assert result["singularity"]["exponents"][name] == pytest.approx(right, abs=0.02)


def test_every_input_has_its_right_values():
    assert {path.stem for path in FOLDER.glob("*.toml")} == set(FAULTS)


@pytest.mark.parametrize("name", FAULTS)
def test_a_treacherous_input_gets_its_right_answer(name):
    words = FAULTS[name].get("options", [])
    options = {flag[2:]: OPTIONS[flag](value) for flag, value in zip(words[::2], words[1::2], strict=True)}
    solution = solve(parse_model((FOLDER / f"{name}.toml").read_text(encoding="utf-8")), **options)
    keys = ("status", "message", "start", "end", "crossings", "singularity")
    assert_right({key: getattr(solution, key) for key in keys}, FAULTS[name])


@pytest.mark.parametrize("name", ["hodgkin-huxley", "flat-start-loose", "flat-start-pole"])
def test_the_command_prints_the_right_answer(name):
    command = [sys.executable, "-m", "sigcross.cli", "run", FOLDER / f"{name}.toml", "--json"]
    done = subprocess.run([*command, *FAULTS[name].get("options", [])], capture_output=True, check=False)
    assert done.returncode == 0, done.stderr or done.stdout
    assert_right(json.loads(done.stdout), FAULTS[name])


@pytest.mark.parametrize(
    ("equations", "initial", "end", "exponent", "tolerance"),
    [
        (
            "x'' = -x - 0.1*x'*abs(x')^(1/3)",
            {"x": 1, "x'": 0},
            20,
            -0.0412480434,
            1e-8,
        ),  # SciPy, on the variational equations
        ("x' = -x + sign(5*sign(t - 1) - x)", {"x": 0}, 2, -1, 1e-10),  # the switch is at t = 1 whatever x is
    ],
)
def test_the_lyapunov_exponent_is_right_from_a_surface_and_across_a_jump(equations, initial, end, exponent, tolerance):
    grid = sweep(typed(equations, initial, (0, end)), {"x": [initial["x"]]}, lyapunov=True, workers=1)
    assert grid["lyapunov"] == pytest.approx([exponent], abs=tolerance)
