"""Densities and speeds against the jam density and the free speed of their case."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from .boundary_conditions import BoundaryCondition
from .distributions import Distribution, show, support
from .initial_conditions import Shape, Sine, Table
from .model import Model
from .quantities import FASTEST_SPEED
from .road import Road
from .units import Units

# Measurements of which most are above twice the jam density are no traffic: they are in another unit.
_DENSEST_MEDIAN = 2.0
_ROUND_OFF = 1 + 1e-15

_SCALED_DENSITY = (
    "Without [units], density is a fraction of the jam density. If yours is in vehicles per kilometre, add [units], "
    "or divide it by the jam density: at 150 vehicles/km, 45 becomes 0.3"
)
_SCALED_SPEED = "Without [units], speed is a fraction of the free-flow speed: at 120 km/h, 90 km/h becomes 0.75"


class Stated(Protocol):
    """What is needed of a case here."""

    units: Units | None
    road: Road
    model: Model

    @property
    def base_shape(self) -> Shape: ...

    def parameters(self) -> Iterator[tuple[str, float | Distribution]]: ...


def check_bounds(case: Stated) -> None:
    """Refuse a stated state that no traffic has, and measurements that must be in another unit."""
    lowest_jam, highest_jam = support(case.model.jam_density)
    for path, value in case.parameters():
        is_boundary, key = path.startswith(tuple(case.road.ends)), path.rpartition(".")[2]
        where = f"{'road' if is_boundary else 'initial'}.{path}"
        # A boundary state is cut to each realisation's jam density, so the highest one closes the road in all.
        jam = highest_jam if is_boundary else lowest_jam
        if key in ("density", "mean", "std") and support(value)[1] > jam:
            raise ValueError(f"{where}: {show(value)} leaves [0, {jam:g}]. {_density_hint(case)}")
        if key == "velocity":
            _check_speed(case, f"{where}: {show(value)}", value)
    if isinstance(case.base_shape, Sine):
        low, high = case.base_shape.density_range
        if low < -1e-15 * lowest_jam or high > lowest_jam * _ROUND_OFF:
            raise ValueError(
                f"initial: the density, mean ± amplitude, spans [{low:g}, {high:g}] and leaves [0, {lowest_jam:g}]"
            )
    if isinstance(case.base_shape, Table):
        _check_table(case, case.base_shape)
    for name, densities, speeds, gain in _measurements(case):
        median = float(np.median(densities)) * gain
        if median > _DENSEST_MEDIAN * highest_jam:
            raise ValueError(f"{name}: half of the densities are {median:g} or more. {_density_hint(case)}")
        if speeds:
            _check_speed(case, f"{name}: velocity = {max(speeds):g}", max(speeds))


def excess_densities(case: Stated) -> list[str]:
    """A sentence for each table or series with densities that some realisation cuts to its jam density."""
    jam = support(case.model.jam_density)[0]
    counts = [(name, sum(d * gain > jam * _ROUND_OFF for d in own), own) for name, own, _, gain in _measurements(case)]
    return [
        f"{name}: {count} of {len(own)} densities can exceed the jam density, {show(case.model.jam_density)}, "
        "and are cut to it"
        for name, count, own in counts
        if count
    ]


def _measurements(case: Stated) -> Iterator[tuple[str, Sequence[float], Sequence[float] | None, float]]:
    for name, part in {"initial": case.base_shape, **case.road.ends}.items():
        if isinstance(part, Table):
            yield part.file, part.profile.density, part.profile.velocity, support(part.scale)[1]
        elif isinstance(part, BoundaryCondition) and part.series:
            yield part.file or name, part.series.density, part.series.velocity, support(part.scale)[1]


def _check_table(case: Stated, table: Table) -> None:
    profile, gain = table.profile, support(table.scale)[1]
    for index, (row, density) in enumerate(zip(profile.rows, profile.density, strict=True)):
        where = f"{table.file}, row {row}"
        if density < 0:
            raise ValueError(f"{where}: density = {density:g} is negative")
        if not case.units and density * gain > _ROUND_OFF:
            raise ValueError(
                f"{where}: density = {density:g} times scale = {show(table.scale)} leaves [0, 1]. "
                f"{_SCALED_DENSITY}. Setting scale = 0.00666 under [initial] does that for the whole table"
            )
        if profile.velocity:
            _check_speed(case, f"{where}: velocity = {profile.velocity[index]:g}", profile.velocity[index])


def _check_speed(case: Stated, what: str, speed: float | Distribution) -> None:
    (low, high), fastest = support(speed), FASTEST_SPEED * support(case.model.free_speed)[1]
    if low < 0 or high > fastest:
        hint = (
            f"Speeds are in {case.units.speed}, and free_speed is {show(case.model.free_speed)}" if case.units else ""
        )
        raise ValueError(f"{what} leaves [0, {fastest:g}]. {hint or _SCALED_SPEED}")


def _density_hint(case: Stated) -> str:
    if not case.units:
        return _SCALED_DENSITY
    return f"Densities are in {case.units.density} per lane, and jam_density is {show(case.model.jam_density)}"
