"""What a model is told of a field: its initial and boundary conditions. Predictions are made from this alone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...cases import InputError, load_case
from ...cases.detectors import Field
from ...cases.detectors.gaps import bridged, longest_gap, usual_limit
from ...cases.schema.distributions import parse_value, support
from ...cases.schema.units import Units
from ...methods.arrays import Array
from ...methods.errors import require_positive
from ...methods.problem import Problem

QUANTITIES = ("density", "velocity")
SCHEME = "muscl"
ADVICE = "Lower cells, give a shorter period, or check the units of time and position"
# s. Hourly counts are the coarsest that agencies publish within a day; a whole rush hour hides in twice that.
_LONGEST_INTERVAL = 7200
_BATCH_VALUES = 6e6  # times × cells × realisations in one solve


@dataclass(frozen=True)
class Given:
    """The first axis of each array of values is that of QUANTITIES."""

    name: str
    units: Units
    t: Array
    x: Array
    first: Array  # [quantity, place]
    ends: Array  # [quantity, time, end]

    @property
    def usual_cells(self) -> int:
        """Four between two detectors, within what a day of data can afford."""
        spaces = len(self.x) - 1
        return max(min(4 * spaces, 200), min(spaces, 1000), 64)

    def case_data(self, model: Mapping[str, Any]) -> dict[str, Any]:
        """The case of this road, with `model` as its table [model]."""
        # A case takes far larger numbers for a mistake in units. Each realisation cuts density further, to its own.
        tops = [2 * support(parse_value(model["jam_density"]))[1], 4 * support(parse_value(model["free_speed"]))[1]]

        def states(values: Array) -> dict[str, list[float]]:
            return {
                name: np.minimum(own, top).tolist() for name, own, top in zip(QUANTITIES, values, tops, strict=True)
            }

        road: dict[str, Any] = {"start": float(self.x[0]), "end": float(self.x[-1]), "final_time": float(self.t[-1])}
        for index, end in enumerate(("upstream", "downstream")):
            road[end] = {"series": {"t": self.t.tolist(), **states(self.ends[..., index])}}
        profile = {"rows": list(range(1, len(self.x) + 1)), "x": self.x.tolist(), **states(self.first)}
        initial = {"shape": "table", "file": f"the first time of {self.name}", "profile": profile}
        return {"name": self.name, "units": self.units.model_dump(), "model": model, "road": road, "initial": initial}

    def problem(self, equations: str, model: Mapping[str, Any], cells: int | None, scheme: str) -> Problem:
        case = load_case(self.case_data(model))
        return Problem(
            case, equations, self.usual_cells if cells is None else cells, scheme, times=tuple(self.t.tolist())
        )

    def predictions(self, problem: Problem, xi: Array) -> Iterator[Array]:
        """Batches [realisation, quantity, time, place] of the values after the first time and between the ends.

        A detector is a point, so it takes the straight line between the two nearest cell centres.
        """
        position = np.interp(self.x[1:-1], problem.x, np.arange(problem.cells))
        left = np.minimum(position.astype(int), problem.cells - 2)
        weight = position - left
        size = max(int(_BATCH_VALUES // (len(self.t) * problem.cells)), 2)
        for start in range(0, len(xi), size):
            ensemble = problem.simulate(xi[start : start + size], with_risk=False)
            on_cells = (ensemble.density[:, 1:], ensemble.velocity[:, 1:])
            yield np.stack([own[..., left] * (1 - weight) + own[..., left + 1] * weight for own in on_cells], axis=1)

    def interpolation(self) -> Array:
        """[quantity, time, place] like a prediction: at each time, the straight line between the ends."""
        share = (self.x[1:-1] - self.x[0]) / (self.x[-1] - self.x[0])
        return self.ends[:, 1:, :1] * (1 - share) + self.ends[:, 1:, 1:] * share

    def around(self, inner: Array) -> Array:
        """[quantity, time, place] of the whole field: a prediction, framed by what was given."""
        whole = np.empty((2, len(self.t), len(self.x)))
        whole[:, 1:, 1:-1], whole[:, 0], whole[:, :, [0, -1]] = inner, self.first, self.ends
        return whole

    def smoothed(self) -> "Given":
        """With the ends as if they were measured over longer intervals."""
        ends = self.ends.copy()
        ends[:, 1:-1] = (self.ends[:, :-2] + 2 * self.ends[:, 1:-1] + self.ends[:, 2:]) / 4
        return replace(self, ends=ends)

    def disturbed(self, errors: Array, random: np.random.Generator) -> "Given":
        """As if measured again, with the `errors` of two detectors between the ends under random signs.

        One sign holds for a block of times, which keeps the errors' correlation.
        """
        working = np.flatnonzero(errors.any(axis=(0, 1)))
        borrowed = errors[..., random.choice(working, 2) if working.size else [0, 0]]
        count = borrowed.shape[1]
        length = round(count ** (2 / 3))
        signs = random.choice([-1, 1], (count // length + 2, 2))[(np.arange(count) + random.integers(length)) // length]
        first, ends = self.first.copy(), self.ends.copy()
        ends[:, 1:] += signs * borrowed
        first[:, 1:-1] += random.choice([-1, 1]) * errors[:, 0]
        return replace(self, first=np.maximum(first, 0), ends=np.maximum(ends, 0))


def withheld(field: Field) -> Array:
    """[quantity, time, place] of the measurements that are scored, with NaN for a gap."""
    return np.stack([field.density[1:, 1:-1], field.velocity[1:, 1:-1]])


def given_of(field: Field, max_gap: float | None = None) -> Given:
    """Gaps at the ends are bridged for up to `max_gap` seconds, and those of the first time along the road."""
    unit, seconds = field.units.time, field.units.size("time")
    if max_gap is not None:
        require_positive("max_gap", max_gap)
    if (interval := np.median(np.diff(field.t)) * seconds) > _LONGEST_INTERVAL:
        raise InputError(
            f"{field.name}: the readings lie {interval / 3600:.3g} hours apart, so they show no wave to follow. "
            f"Check that the times are in {unit}"
        )
    limit = usual_limit(field.t, seconds) if max_gap is None else max_gap / seconds
    values, ends = np.stack([field.density, field.velocity]), np.empty((2, len(field.t), 2))
    for place, end in ((0, "upstream"), (-1, "downstream")):
        where = f"{field.name}: the {end} end, x = {field.direction * field.x[place]:g} {field.units.length},"
        for index, word in enumerate(("density", "speed")):
            series = values[index, :, place]
            if np.isnan(series).all():
                raise InputError(f"{where} has no {word} at all. Delete its rows, and the next detector is the end")
            start, length = longest_gap(field.t, np.isfinite(series) | (values[0, :, place] == 0))
            if length > limit * (1 + 1e-9):
                raise InputError(
                    f"{where} has no {word} for {length * seconds:g} s from t = {field.start + start:g} {unit}, and "
                    f"gaps are bridged for up to {limit * seconds:g} s. Raise --max-gap, cut the file at the gap, "
                    "or delete that detector's rows"
                )
            ends[index, :, place] = bridged(field.t, series)
    first = values[:, 0].copy()
    first[:, [0, -1]] = ends[:, 0]
    return Given(field.name, field.units, field.t, field.x, np.array([bridged(field.x, own) for own in first]), ends)
