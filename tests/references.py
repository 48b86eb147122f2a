"""The reference values in data/, and short ways to build models."""

import csv
import json
from pathlib import Path

import numpy as np

from sigcross.core import Cosmology, parse_model, solve

DATA = Path(__file__).parent / "data"
CASES = {case["name"]: case for case in json.loads((DATA / "cosmology.json").read_text())}
MODELS = json.loads((DATA / "models.json").read_text())
STATES = ("X", "Y", "X'", "Y'")
HENON_HEILES = '''span = [0, 100]
equations = """
x'' = -x - 2*x*y
y'' = -y - x^2 + y^2
r = sqrt(x^2 + y^2)
"""
[initial]
x = 0
y = 0
"x'" = 0.4
"y'" = 0.3
[invariants]
energy = "(x'^2 + y'^2 + x^2 + y^2)/2 + x^2*y - y^3/3"
'''


def model_of(case):
    return Cosmology(branch=case["branch"]).with_values(case["set"])


def solve_case(case, **options):
    places = [sample["beta"] for sample in case["samples"]]
    return solve(model_of(case), (min(0, *places), max(places)), **options)


def error_of(point, reference):
    """The largest difference over X, Y, X′, Y′, divided by the largest of their sizes."""
    return max(np.max(abs(point[n] - reference[n])) for n in STATES) / max(np.max(abs(reference[n])) for n in STATES)


def model_text(equations, initial, span=(0, 10), **tables):
    """A model file. ``initial`` is a dict, and so is each further table."""
    lines = [f"span = {json.dumps(list(span))}", f'equations = """\n{equations}\n"""']
    for table, entries in {"initial": initial, **tables}.items():
        lines += [f"[{table}]", *(f"{json.dumps(k, ensure_ascii=False)} = {json.dumps(v)}" for k, v in entries.items())]
    return "\n".join(lines) + "\n"


def typed(*arguments, **tables):
    return parse_model(model_text(*arguments, **tables))


def read_csv(path):
    with Path(path).open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))
