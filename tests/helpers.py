from dataclasses import replace
from pathlib import Path

import pandas as pd
from trafficuq.cases import load_case
from trafficuq.validation.catalogue.classes import WithNodes
from trafficuq.validation.catalogue.known import STUDIED
from trafficuq.validation.execution.scheduler import run_studies

ROOT = Path(__file__).parents[1]


def reference(name):
    folder = "validation/references/tables" if "legendre" in name else "tests/reference"
    return pd.read_csv(ROOT / folder / f"{name}.csv")


def uniform(low, high):
    return {"uniform": [low, high]}


def constant(density, velocity="equilibrium", **model):
    return load_case({"model": model, "initial": {"shape": "constant", "density": density, "velocity": velocity}})


def riemann(left, right, position=1.0, road=None, **model):
    sides = [dict(zip(("density", "velocity"), side, strict=True)) for side in (left, right)]
    initial = {"shape": "riemann", "position": position, "left": sides[0], "right": sides[1]}
    return load_case({"road": road or {}, "model": model, "initial": initial})


def distance(first, second, name="density_mean"):
    """L1 at the final time, on the road [0, 2]."""
    return float(abs(first[name].values[-1] - second[name].values[-1]).mean() * 2)


def findings_of(*studies):
    return run_studies([(f"study {index}", study) for index, study in enumerate(studies)])


def statuses(findings, containing=""):
    return {check.status for check in findings.checks if containing in check.name}


def known(name, size=None, style=None, **settings):
    """A class of the catalogue, with another size of its fault or in another style."""
    solver = STUDIED[name].solver
    recipe = solver.recipe if size is None else replace(solver.recipe, size=size)
    return (style or WithNodes)(name, recipe, **settings)
