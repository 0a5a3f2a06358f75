"""How far a model is from the fields, as a function of its parameters."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...cases.detectors import Field
from ...methods.arrays import Array
from ...methods.errors import SolveError
from ...methods.problem import Problem
from .boundary_data import Given, given_of, withheld

OF_QUEUE = ("jam_density", "wave_speed")
# A fit takes some 1500 solves. Beyond this many cells × steps in one, it uses a choice of stretches.
_MOST_WORK = 2e6
_STRETCHES, _SHORTEST_STRETCH = 6, 20  # the second is in intervals of the data
_UNLIMITED = 1e300  # for the gaps of a stretch, whose whole field has passed the limit already
_SLOW = 0.6  # of the fast speeds
_DIFFERENCE = 0.005  # wider than most ripples that shocks leave on a grid, and narrower than the loss's valley


@dataclass(frozen=True)
class Misfit:
    """Residuals are in one vector, each over the `scales` of its quantity.

    `logs` are the logarithms of the parameters, each less its offset. A queue's length fixes the flow in it,
    wave_speed · (jam_density − its density), very sharply. With that density as an offset, this valley is straight.
    """

    equations: str
    fixed: dict[str, Any]  # the keys of [model] that are not fitted
    box: dict[str, tuple[float, float]]  # the searched range of each parameter, in the order of a case's inputs
    givens: list[Given]
    measured: list[Array]
    cells: list[int]
    scheme: str
    scales: Array
    on_solve: Callable[[int], None]
    breakdowns: list[str]  # why each trial that could not be solved failed

    @cached_property
    def states(self) -> Array:
        """[quantity, point], where both are measured."""
        states = np.hstack([own.reshape(2, -1) for own in self.measured])
        return states[:, np.isfinite(states).all(axis=0)]

    @cached_property
    def slow_states(self) -> Array:
        return (
            self.states[:, self.states[1] < _SLOW * np.quantile(self.states[1], 0.95)]
            if self.states.size
            else self.states
        )

    @property
    def fits_queue(self) -> bool:
        """Whether both parameters of the triangle's falling branch are free."""
        return set(OF_QUEUE) <= self.box.keys()

    @cached_property
    def offsets(self) -> Array:
        is_bent = self.fits_queue and self.slow_states.size
        in_queue = min(np.median(self.slow_states[0]), 0.95 * self.box["jam_density"][0]) if is_bent else 0.0
        return np.array([in_queue * (name == "jam_density") for name in self.box])

    @property
    def bounds(self) -> Array:
        return np.log(np.array(list(self.box.values())).T - self.offsets)

    def values(self, logs: Array) -> Array:
        return np.exp(logs) + self.offsets

    def named(self, logs: Array) -> dict[str, Any]:
        return self.fixed | dict(zip(self.box, self.values(logs).T, strict=True))

    @cached_property
    def problems(self) -> list[Problem]:
        model = self.fixed | {name: {"uniform": list(ends)} for name, ends in self.box.items()}
        pairs = zip(self.givens, self.cells, strict=True)
        return [given.problem(self.equations, model, cells, self.scheme) for given, cells in pairs]

    @cached_property
    def labels(self) -> NDArray[np.intp]:
        """[2, residual]: the quantity of each, and the number of its time, counted through all stretches."""
        starts = np.cumsum([0, *(own.shape[1] for own in self.measured)])
        places = (np.array(np.nonzero(np.isfinite(own))[:2]) for own in self.measured)
        return np.hstack([own + np.array([[0], [start]]) for own, start in zip(places, starts, strict=False)])

    def residuals(self, logs: Array) -> Array:
        """[row of logs, residual]. A trial whose solve breaks down has infinite ones, and so loses to any other."""
        low, high = self.values(self.bounds)
        xi, parts = np.clip((self.values(logs) - low) / (high - low), 0, 1), []
        try:
            for given, problem, measured in zip(self.givens, self.problems, self.measured, strict=True):
                known = np.isfinite(measured)
                parts.append(np.vstack([batch[:, known] - measured[known] for batch in given.predictions(problem, xi)]))
        except SolveError as error:
            if len(logs) > 1:
                return np.vstack([self.residuals(row[None]) for row in logs])
            self.breakdowns.append(str(error))
            parts = [np.full((1, self.labels.shape[1]), np.inf)]
        self.on_solve(len(logs))
        return np.hstack(parts) / self.scales[self.labels[0]]

    def jacobian(self, logs: Array) -> Array:
        """[residual, parameter], by central differences; by one-sided ones beside a trial that breaks down."""
        steps = _DIFFERENCE * np.eye(len(logs))
        points = np.clip(np.vstack([logs + steps, logs - steps]), *self.bounds)
        values = self.residuals(points)
        if (is_broken := ~np.isfinite(values).all(axis=1)).any():
            points[is_broken], values[is_broken] = logs, self.residuals(logs[None])
        widths = np.diag(np.subtract(*np.split(points, 2)))
        return np.subtract(*np.split(values, 2)).T / np.where(widths > 0, widths, np.inf)

    def by_time(self, values: Array) -> Array:
        """Sums over the road and both quantities: [residual, column] becomes [time, column]."""
        return np.column_stack([np.bincount(self.labels[1], column) for column in values.T])

    def on_grid(self, residuals: Array) -> list[Array]:
        """In the fields' units, for each stretch as [quantity, time, place], with 0 for a gap."""
        grids, counts = (
            [np.zeros(own.shape) for own in self.measured],
            [np.isfinite(own).sum() for own in self.measured],
        )
        parts = np.split(residuals * self.scales[self.labels[0]], np.cumsum(counts)[:-1])
        for grid, measured, part in zip(grids, self.measured, parts, strict=True):
            grid[np.isfinite(measured)] = part
        return grids

    def scaled_at(self, logs: Array) -> "Misfit":
        """With each quantity's mean absolute error there as its scale, so that neither swamps the other."""
        sizes = np.bincount(self.labels[0], np.abs(self.residuals(logs[None])[0])) / np.bincount(self.labels[0])
        return replace(self, scales=self.scales * np.maximum(sizes, 1e-2))


def loss(residuals: Array) -> Array:
    """SciPy's soft_l1: squares near 0 and absolute values far out, so that a misplaced shock does not rule the fit."""
    return np.sqrt(1 + residuals**2) - 1


def stretches_of(fields: Sequence[Field], cells: Sequence[int]) -> list[tuple[Given, Array, int]]:
    """What the fit solves: each field whole, or if that is too much, stretches from light traffic to dense."""
    works = [_work(field, count) for field, count in zip(fields, cells, strict=True)]
    is_whole, pieces = sum(works) <= _MOST_WORK, []
    for field, count, work in zip(fields, cells, works, strict=True):
        intervals = len(field.t) - 1
        parts = 1 if is_whole else min(math.ceil(work * _STRETCHES / _MOST_WORK), intervals // _SHORTEST_STRETCH)
        cuts = np.linspace(0, intervals, max(parts, 1) + 1).round().astype(int)
        pieces += [(field.during(slice(start, stop + 1)), count) for start, stop in pairwise(cuts)]
    pieces = [(piece, count) for piece, count in pieces if _is_usable(piece)]
    chosen, spent = [], 0.0
    level = np.array([np.nanmean(piece.density) for piece, _ in pieces])
    distance = level - level.min() + 1
    # The densest comes first, and then always the one whose mean density is furthest from all that are chosen.
    while len(chosen) < len(pieces) and (is_whole or len(chosen) < 2 or spent < _MOST_WORK):
        chosen.append(index := int(distance.argmax()))
        apart = np.abs(level - level[index])
        distance = np.minimum(distance, apart) if len(chosen) > 1 else apart
        distance[index], spent = -1, spent + _work(*pieces[index])
    used = [pieces[index] for index in sorted(chosen)]
    return [(given_of(piece, _UNLIMITED), withheld(piece), count) for piece, count in used]


def _work(field: Field, cells: int) -> float:
    fastest = np.nanquantile(field.velocity, 0.99) * field.units.pace
    return cells * (len(field.t) + field.t[-1] * fastest * cells / (0.45 * (field.x[-1] - field.x[0])))


def _is_usable(piece: Field) -> bool:
    at_ends = np.isfinite([piece.density[:, [0, -1]], piece.velocity[:, [0, -1]]]).any(axis=1)
    return bool(at_ends.all() and np.isfinite(withheld(piece)).any(axis=(1, 2)).all())
