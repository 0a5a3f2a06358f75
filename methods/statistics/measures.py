"""Flow, queue length and travel time of each realisation, in the case's units. docs/methods.md defines them."""

import math
from typing import NamedTuple

import numpy as np

from ...cases import Case
from ...cases.schema.distributions import support
from ..arrays import Array, Fields
from ..models.equilibria.registry import parameters_of, realised
from ..schemes.discretisation import Discretisation
from .inputs import is_joint
from .warning_signs import LEAK

# By default there are so many output times in a trip at the free speed, within these bounds.
_TIMES_PER_TRIP, _FEWEST_TIMES, _MOST_TIMES = 20, 41, 1001
# The vehicles are counted at so many places. A wave then passes only a few of them between two output times.
_STATIONS = 15
# The last car has left once all but this share of the vehicles have. A fixed grid never lets all of them go.
_LEFT_BEHIND = 1e-6
# With this share instead, a trip in traffic changes by about 0.1%, and one behind a smeared tail by far more.
_IN_THE_TAIL = 1e-3
_LARGEST_ERROR = 0.01
# A larger weight on one value cannot place a 95th percentile.
_HEAVIEST = 0.05


class Sample(NamedTuple):
    """Weighted realisations. The fields are (realisation, time, cell)."""

    density: Array
    velocity: Array
    weights: Array
    inputs: Fields  # `case.values` of each


def enough_times(case: Case) -> tuple[float, ...]:
    """Even output times that resolve a trip, and each row of a series at a boundary."""
    road = case.road
    fastest = support(case.model.free_speed)[1] * case.scales.pace / case.scales.speed
    rows = max((sum(t < road.final_time for t in end.series.t) for end in road.ends.values() if end.series), default=0)
    steps = max(_TIMES_PER_TRIP * fastest * road.final_time / road.length, 2 * rows)
    count = min(max(20 * math.ceil(min(steps, _MOST_TIMES) / 20) + 1, _FEWEST_TIMES), _MOST_TIMES)
    return tuple(np.linspace(0, road.final_time, count).tolist())


def measures(problem: Discretisation, sample: Sample) -> tuple[Fields, float | None, list[str]]:
    """The result's variables, the relative error that the output times leave in the travel time, and warnings."""
    case, (density, velocity, weights, inputs) = problem.case, sample
    jam, free = (inputs[name][:, None, None] for name in ("jam_density", "free_speed"))
    laws = realised(case.model, parameters_of(case.model, inputs))
    is_queue = velocity < free * laws.speed(np.zeros((len(weights), 1)))[..., None] / 2
    is_queue &= density > LEAK * jam
    flow, dx, pace = density * velocity, case.road.length / density.shape[-1], case.scales.pace / case.scales.speed
    on_road, upstream, rates = _at_stations(density, flow, dx, pace)
    quickest = case.road.length / np.maximum(pace * velocity.max(axis=(1, 2)), 1e-300)
    t, entered = problem.t, _entered(problem.t, upstream, rates)
    travel = _travel_times(t, entered, on_road, quickest, _LEFT_BEHIND)
    fields = {"density": density, "velocity": velocity, "flow": flow, "weight": weights / weights.sum()}
    fields |= {"queue_length": dx * np.count_nonzero(is_queue, axis=-1), "travel_time": travel}

    def change(other: Array, base: Array) -> float:
        """Relative, and averaged over the realisations, at the worst time of entry."""
        return float((fields["weight"] @ np.nan_to_num(np.abs(other / base - 1))).max())

    warnings = []
    if case.random_inputs and (heaviest := _heaviest(case, sample)) > _HEAVIEST:
        warnings.append(
            f"the realisations are too few for the queue length and the travel time: one value of an input has "
            f"{heaviest:.0%} of the weight. Raise the resolution, or use qmc"
        )
    if (smeared := change(_travel_times(t, entered, on_road, quickest, _IN_THE_TAIL), travel)) > _LARGEST_ERROR:
        warnings.append(
            "the travel time may be too long for a car on the empty road behind the last vehicle, since the grid "
            f"smears the rear of the traffic. Without the last {_IN_THE_TAIL:.1%} of the vehicles it is {smeared:.0%} "
            "shorter. Use more cells, or under arz and lwr the scheme lagrangian"
        )
    advice = "Leave the output times to their default, or give more of them (--frames)"
    if len(t) < 5:
        warnings.append(f"the travel time cannot be trusted: it rests on {len(t)} output times. {advice}")
        return fields, None, warnings
    half = np.unique([*range(0, len(t), 2), len(t) - 1])
    entered = _entered(t[half], upstream[:, half], rates[:, half])
    error = change(_travel_times(t[half], entered, on_road[:, half], quickest, _LEFT_BEHIND), travel[:, half])
    if error > _LARGEST_ERROR:
        warnings.append(
            f"the output times are too few for the travel time: it changes by {error:.1%} with half of them. {advice}"
        )
    return fields, error, warnings


def _heaviest(case: Case, sample: Sample) -> float:
    """The largest share of the weight on one realisation, or on one value of a continuous input."""
    weights = sample.weights / sample.weights.sum()
    scalars = [sample.inputs[name] for name in case.random_inputs if not is_joint(name) and name in sample.inputs]
    groups = [np.unique(values.round(12), return_inverse=True)[1] for values in scalars if values.ndim == 1]
    return float(max(np.bincount(each, weights).max() for each in [np.arange(len(weights)), *groups]))


def _at_stations(density: Array, flow: Array, dx: float, pace: float) -> tuple[Array, Array, Array]:
    """The vehicles on the road; and at each station those upstream of it, and those that pass it in unit time."""
    cells = np.unique(np.linspace(0, density.shape[-1] - 1, _STATIONS).round().astype(int))
    stretches = np.add.reduceat(density, cells, axis=-1)
    upstream = np.cumsum(stretches, axis=-1) - stretches + density[..., cells] / 2
    return dx * stretches.sum(axis=-1), dx * upstream, pace * flow[..., cells]


def _entered(t: Array, upstream: Array, rates: Array) -> Array:
    """The vehicles that have entered by each time.

    Those that enter between two times are those that pass a station, plus what the road upstream of it gains.
    That is exact where the station's flow stays the same, and poor where a wave passes it. So the median counts.
    """
    passed = (rates[:, 1:] + rates[:, :-1]) / 2 * np.diff(t)[:, None]
    entering = np.maximum(np.median(passed + np.diff(upstream, axis=1), axis=-1), 0)
    return np.hstack([np.zeros((len(rates), 1)), np.cumsum(entering, axis=1)])


def _travel_times(t: Array, entered: Array, on_road: Array, quickest: Array, left_behind: float) -> Array:
    """A car leaves when as many cars have left as were on the road, or had entered, before it."""
    # Cars are numbered from the one that enters at the first time, so those on the road then have negative numbers.
    left = np.maximum.accumulate(entered - on_road, axis=1)
    wanted = entered - left_behind * on_road.max(axis=1, keepdims=True)
    after = np.array([own.searchsorted(numbers) for own, numbers in zip(left, wanted, strict=True)])
    later = after.clip(0, len(t) - 1)
    earlier = np.maximum(later - 1, 0)
    low, high = (np.take_along_axis(left, index, axis=1) for index in (earlier, later))
    share = np.divide(wanted - low, high - low, out=np.zeros_like(low), where=high > low)
    # On an empty road the counts say nothing, and a car drives at the free speed.
    exits = np.maximum(t[earlier] + share * (t[later] - t[earlier]), t + quickest[:, None])
    return np.where((after < len(t)) & (exits <= t[-1] * (1 + 1e-9)), exits - t, np.nan)


def mean_and_percentiles(values: Array, weights: Array, levels: tuple[float, ...]) -> Array:
    """(statistic, time) from (realisation, time). A NaN is longer than any value, and leaves NaN in what it decides."""
    found = [np.where(np.isnan(values).any(axis=0), np.nan, weights @ np.nan_to_num(values))]
    order = np.argsort(values, axis=0)
    places = np.cumsum(weights[order], axis=0) - weights[order] / 2
    for level in levels:
        pairs = zip(places.T, np.take_along_axis(values, order, axis=0).T, strict=True)
        found.append(np.array([np.interp(level, own, ordered) for own, ordered in pairs]))
    return np.array(found)
