"""The editor's work on text: its two views, the defaults and the slips."""

import math
import time

import numpy as np
import pytest

from sigcross.core import parse_model, solve
from sigcross.core.editing.defaults import STARTER, Fault, completed, defaults_in
from sigcross.core.editing.plain import equations_of, set_aside, with_equations, with_returns
from sigcross.core.editing.review import complaint, slips
from sigcross.core.presets import examples

WELL = '''# my file
name = "Well"  # short
description = "Deep."
span = [0, 3]
equations = """
x'' = -c*x  # \\\\ddot x
"""

[parameters]
c = 4  # stiff

[initial]
x = 2
"x'" = 0

[outputs]
twice = "2*x"

[invariants]
energy = "x'^2 + c*x^2"
'''
INLINE = """name = 'Well'
span = [0, 3]
parameters.c = 4  # stiff
initial = {x = 2, "x'" = 0}
equations = [
  "x'' = -c*x",  # my file
]
"""


def reviewed(shown, frame=""):
    text = with_equations(frame, shown) if "equations =" not in shown else shown
    try:
        model = completed(text)
    except Fault as fault:
        found = complaint(fault, shown)
        return found, slips(shown, text, (), found.place)
    return None, slips(shown, model.text, (), None)


def mended(shown, slip):
    return "\n".join(slip.lines.get(row, line) for row, line in enumerate(shown.split("\n")))


def test_one_line_becomes_a_whole_file():
    model = completed("theta'' = -g/L*sin(theta)")
    assert parse_model(model.text).values == {"g": 1, "L": 1, "theta": 1, "theta'": 0}
    assert defaults_in(model.text) == {"g", "L", "theta", "theta'", "span"}
    assert equations_of(model.text) == "theta'' = -g/L*sin(theta)"


def test_the_starter_is_complete():
    assert defaults_in(STARTER) == defaults_in(completed(STARTER).text) == {"c", "x", "x'", "span"}


@pytest.mark.parametrize(
    "equations",
    [
        "x' = r*x*(1 - x/K)",
        "x' = a*x - b*x*y\ny' = d*x*y - c*y",
        "x' = s*(y - x)\ny' = x*(r - z) - y\nz' = x*y - b*z",
        "x'' = -1/(x - y)^2\ny'' = 1/(x - y)^2",
        "x' = 1/t",
        "x' = log(x)",
        "x' = 1/(1 - x)",
        "x'' = -x/(a - b)",
        "x' = t",
        "x'' = 1/x'",
    ],
)
def test_the_defaults_give_a_start_from_which_everything_moves(equations):
    model = completed(equations)
    solution = solve(model)
    assert all(np.ptp(solution[name]) > 1e-3 for name in model.layout.states)


def test_a_counter_starts_at_0_and_a_squared_slope_outward():
    assert completed("y'' = -1\nwhen y < 0: y' = -y'/2, n = n + 1").values == {"y": 1, "y'": 0, "n": 0}
    assert completed("a'^2 = 2/a - 1").values == {"a": 1, "a'": 1}
    falling = completed("(a'/a)^2 = 1/a^3").text.replace('= "near(1)"', '= "near(-1)"')
    assert completed(with_equations(falling, "(a'/a)^2 = 4/a^3")).values == {"a": 1, "a'": -2}


@pytest.mark.parametrize("frame", ["", WELL])
def test_a_span_may_be_typed_among_the_equations(frame):
    model = completed(with_equations(frame, shown := "x' = -k*x\nspan = [1, 7]"))
    assert (model.layout.span, defaults_in(model.text) - {"x"}) == ((1, 7), {"k"})
    assert with_equations(model.text, shown) == model.text


def test_the_default_span_begins_where_the_initial_values_hold():
    model = completed("x' = -x\nx(2) = 3")
    assert (model.layout.span, defaults_in(model.text)) == ((2, 12), {"span"})


@pytest.mark.parametrize("frame", ["", WELL, INLINE])
def test_what_is_typed_in_passing_leaves_nothing_behind(frame):
    line, text = "x'' = -c*x - drag*x' + push*sin(omega*t)", frame
    for passing in ["y' = -k*y", "x' = 1\nc = 2", *(line[:end] for end in range(1, len(line) + 1))]:
        try:
            text = completed(with_equations(text, passing)).text
        except Fault:
            continue
    assert text == completed(with_equations(frame, line)).text


@pytest.mark.parametrize("example", examples(), ids=lambda example: example.name)
def test_an_edit_of_the_equations_changes_nothing_else(example):
    text = example.session().run.model.text
    equations = equations_of(text)
    assert completed(with_equations(text, equations + " # mine")).text == text.replace(equations, equations + " # mine")


def test_entries_that_no_longer_fit_wait_as_comments():
    model = completed(with_equations(WELL, "y' = -y"))
    assert (model.layout.title, model.layout.description, model.values) == ("Well", "Deep.", {"y": 1})
    assert set_aside(model.text) == ["twice", "energy"]
    assert completed(with_equations(model.text, equations_of(WELL))).text == WELL
    edited = model.text.replace("y' = -y", "x'' = -c*x")
    assert completed(with_returns(edited)).layout.invariants == ("energy",)


def test_other_spellings_of_toml_keep_their_values_and_comments():
    model = completed(with_equations(INLINE, "x'' = -c*x - k*x'"))
    assert model.values == {"c": 4, "k": 1, "x": 2, "x'": 0}
    assert "# stiff" in model.text
    assert "# my file" in model.text


def test_a_typed_value_takes_the_place_of_the_tables():
    assert completed(with_equations(WELL, "x'' = -c*x\nc = 9\nx(0) = 5")).values == {"c": 9, "x": 5, "x'": 0}


def test_a_default_that_is_edited_in_the_source_is_the_users():
    model = completed(completed("x' = -g*x").text.replace("g = 1", "g = 9.81"))
    assert (model.values["g"], defaults_in(model.text)) == (9.81, {"x", "span"})


def test_quotes_and_backslashes_in_a_comment_stay_text():
    equations = 'x\' = -x  # \\dot x """" \\'
    assert equations_of(completed(equations).text) == equations


def test_a_fault_has_its_place_in_both_views():
    shown = "# \\ddot\nx'' = -c*x + * 2"
    assert reviewed(shown, WELL)[0].place == (2, 14)
    assert reviewed(with_equations(WELL, shown))[0].place == (7, 14)
    assert reviewed(STARTER.replace("sign(x)", "?"))[0].place == (5, 10)
    assert reviewed("x'' = -c*x", WELL.replace("2*x", "2*"))[0].hidden


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("theta'' = -g/L*sin(thta)", "theta'' = -g/L*sin(theta)"),
        ("thta'' = -sin(theta)", "theta'' = -sin(theta)"),
        ("theta'' = -theta - thetaa'", "theta'' = -theta - theta'"),
        ("θ'' = -sin(theta)", "θ'' = -sin(θ)"),
        ("x'' = -omega*x - omgea*x'", "x'' = -omega*x - omega*x'"),
        ("x'' = -X", "x'' = -x"),
        ("x' = sin(Pi*t)", "x' = sin(pi*t)"),
        ("x'' = -2x  # 2x", "x'' = -2*x  # 2x"),
        ("x' = 2x(1 - x)(x + 3)", "x' = 2*x*(1 - x)*(x + 3)"),
        ("x' = r x", "x' = r*x"),
        ("x'' = -sin[x]", "x'' = -sin(x)"),
        ("x'' = -Sin[2x]", "x'' = -sin(2*x)"),
        ("x'' = -sin x + 1", "x'' = -sin(x) + 1"),
        ("x'' = -sin 2x", "x'' = -sin(2*x)"),
        ("x'' = -sinx", "x'' = -sin(x)"),
        ("x' = sin^2(x)", "x' = sin(x)^2"),
        ("x' = sqroot(x)", "x' = sqrt(x)"),
        ("x' = xy\ny' = -x", "x' = x*y\ny' = -x"),
        ("x' = 1/xy\ny' = -x", "x' = 1/(x*y)\ny' = -x"),
        ("x'' = -kx", "x'' = -k*x"),
        ("x' = e^x", "x' = exp(x)"),
        ("x' = e^(-t/2)*x + e^-x", "x' = exp(-t/2)*x + exp(-x)"),
        ("x'' = -|x|*x - |x' + 1|", "x'' = -abs(x)*x - abs(x' + 1)"),
        ("x' = -0,5*x", "x' = -0.5*x"),
        ("x' = -g*x\ng = 9,81", "x' = -g*x\ng = 9.81"),
        ('x" = -x', "x'' = -x"),
        ("x' = np.sin(x);", "x' = sin(x)"),
        ("x'' = -sin(x", "x'' = -sin(x)"),
        ("\\ddot{x} = -\\sin(x)", "x'' = -sin(x)"),
        ("ẍ = -x - ẋ", "x'' = -x - x'"),
        ("x' = y; y' = -x", "x' = y\ny' = -x"),
        ("x' = [x + 1]", "x' = (x + 1)"),
        ("x' = max(1,5) - 2x", "x' = max(1,5) - 2*x"),
        ("y' = x*y", "dy/dx = x*y"),
        *(
            (f"x' = -x\n{words}", "x' = -x\nspan = [0, 2*pi]")
            for words in ("t from 0 to 2*pi", "from t = 0 to 2*pi", "t = 0..2*pi", "0 <= t < 2*pi", "tspan = [0, 2*pi]")
        ),
    ],
)
def test_a_slip_is_mended_in_one_step(typed, meant):
    assert mended(typed, reviewed(typed)[1][0]) == meant


@pytest.mark.parametrize(
    "equations",
    [
        "theta'' = -g/L*sin(theta - theta0)",
        "x'' = -beta*x - zeta*x' + eta",
        "x'' = -omega1*x + omega2",
        "r'' = -G*M/(r + R)^2",
        "x' = (1 - e^2)*x",
        "d2x/dt2 = -x",
        *(equations_of(example.session().run.model.text) for example in examples()),
    ],
)
def test_what_is_meant_is_no_slip(equations):
    assert slips(equations, equations, (), None) == []


def test_a_fix_is_named_by_what_it_changes():
    assert reviewed("x'' = -k*x - 2x' + 1")[1][0].fix == "2*x'"


def test_a_slip_is_mended_in_the_source_too():
    for right, wrong in (("-c*x", "-c x"), ("c = 4.5", "c = 4,5"), ('"2*x"', '"2x"')):
        meant = WELL.replace("c = 4", "c = 4.5")
        typed = meant.replace(right, wrong)
        assert mended(typed, reviewed(typed)[1][0]) == meant


def test_e_to_a_power_runs_with_eulers_number():
    assert completed("x' = e^(-x)").values["e"] == math.e


@pytest.mark.parametrize("piece", ["(", "a", "a,", "|", "sin ", "1", "e^", " ", "a(", "\n", "d"])
def test_long_text_is_reviewed_quickly(piece):
    start = time.process_time()
    reviewed("x' = " + piece * 20_000)
    assert time.process_time() - start < 2
