"""The points of a report's pictures, thinned to what a picture can show."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from ...cases import Case, load_case
from ...cases.detectors import Field
from ...cases.schema.distributions import support
from ...methods.arrays import Array
from ...methods.problem import Problem
from ..findings import Findings
from .boundary_data import QUANTITIES

_MOST_TIMES, _MOST_PLACES, _MOST_IN_SERIES = 360, 60, 960


def add_curves(
    findings: Findings,
    labels: dict[str, Any],
    field: Field,
    predicted: dict[str, Array],
    rivals: dict[str, Array],
    case: Case,
) -> None:
    """`predicted` holds the mean and the band's ends, and `rivals` their estimates, each [quantity, time, place]."""
    measured = np.stack([field.density, field.velocity])

    def add(table: str, times: NDArray[np.intp], places: NDArray[np.intp], arrays: dict[str, Array]) -> None:
        t, x = (each.ravel() for each in np.meshgrid(times, places, indexing="ij"))
        columns = {f"{name}_{part}": own[i, t, x] for i, name in enumerate(QUANTITIES) for part, own in arrays.items()}
        findings.add_columns(table, labels, t=field.start + field.t[t], x=field.direction * field.x[x], **columns)

    times, places = _thinned(len(field.t), _MOST_TIMES), _thinned(len(field.x), _MOST_PLACES)
    add("road_fields", times, places, {"measured": measured, "mean": predicted["mean"]})
    works = np.isfinite(field.density[1:, 1:-1]).any(axis=0)
    working = 1 + np.flatnonzero(works | ~works.any())
    quarters = field.x[0] + (field.x[-1] - field.x[0]) * np.array([0.25, 0.5, 0.75])
    detectors = np.unique(working[np.abs(field.x[working] - quarters[:, None]).argmin(axis=1)])
    series = {"measured": measured, **predicted, **rivals}
    add("road_series", _thinned(len(field.t), _MOST_IN_SERIES), detectors, series)
    findings.add_columns("road_diagram", labels, **_diagram(case, field))


def _thinned(count: int, most: int) -> NDArray[np.intp]:
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def _diagram(case: Case, field: Field) -> dict[str, Array]:
    """The equilibrium speed in the field's units, read off a road that starts with every density on it."""
    assert case.units is not None
    jam = support(case.model.jam_density)[1]
    initial = {"shape": "table", "file": "", "profile": {"rows": [1, 2], "x": [0, 1], "density": [0, jam]}}
    ramp = load_case({"units": case.units, "model": case.to_dict()["model"], "road": {"end": 1}, "initial": initial})
    problem = Problem(ramp, cells=200, times=(0.0,))
    xi = scipy.stats.qmc.Sobol(problem.dimension, rng=np.random.default_rng(0)).random(256)
    speeds = problem.simulate(xi).velocity[:, 0]
    to_density, to_speed = (case.units.size(kind) / field.units.size(kind) for kind in ("density", "speed"))
    low, middle, high = to_speed * np.quantile(speeds, [0.025, 0.5, 0.975], axis=0)
    return {"density": to_density * jam * problem.x, "velocity": middle, "velocity_q025": low, "velocity_q975": high}
