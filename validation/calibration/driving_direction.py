"""Which way traffic drives. A prediction may owe nothing to a field's interior, so for one the two ends must tell."""

from dataclasses import replace

import numpy as np
import scipy

from ...cases import Case
from ...cases.detectors import Field
from ...cases.detectors.direction import balance
from ...methods.arrays import Array
from .boundary_data import given_of

_FREE = 60 / 3.6  # slower traffic may be a queue
_WAVE_SPEEDS = np.geomspace(12, 25, 16) / 3.6  # in the queues of any freeway
_SLOWEST_WAVE = 4.0
_TREND = 15  # intervals of the data. Slower changes reach both ends alike.
_CLEAR, _CLEARER = 1.5, 2.0  # standard deviations; the second to overrule a case of the same road
_TOWARD = {1: "larger", -1: "smaller"}


def for_fit(field: Field, max_gap: float | None) -> Field:
    """`field` in its driving direction, by all its data."""
    heading = field.heading
    return _facing(field, heading.stated or heading.counted or _told_by_ends(field, max_gap, _CLEAR), heading.listed)


def for_prediction(field: Field, max_gap: float | None, case: Case) -> Field:
    """`field` in its driving direction. The interior can only add a note."""
    heading, of_case = field.heading, _direction_in(case, field)
    usual = -1 if of_case < 0 else heading.listed
    told = heading.stated or _told_by_ends(field, max_gap, _CLEARER if of_case == usual else _CLEAR)
    return _facing(field, told, usual)


def is_contradicted(field: Field) -> bool:
    return field.heading.counted == -field.direction


def _facing(field: Field, told: int, usual: int) -> Field:
    sign = told or usual
    field = field if sign == field.direction else field.turned()
    taken = f"traffic is taken to drive toward {_TOWARD[sign]} x"
    other = f"give --direction {'falling' if sign > 0 else 'rising'}"
    if is_contradicted(field):
        note = f"{taken}, but the counts of vehicles between the detectors say the opposite. If they are right, {other}"
    elif field.heading.stated or (field.heading.counted and sign > 0):
        return field
    elif field.heading.counted:
        note = "traffic drives toward smaller x, as the counts of vehicles show"
    else:
        note = f"{taken}, {'as the two ends suggest' if told else 'though the data do not show it'}. If not, {other}"
    return replace(field, notes=(*field.notes, note))


def _direction_in(case: Case, field: Field) -> int:
    """0 unless the case's road is the field's. A fitted case has the positions negated if they fell."""
    assert case.units is not None
    ends = np.sort(field.direction * field.x[[0, -1]]) * field.units.size("length") / case.units.size("length")
    apart = [np.abs(each - (case.road.start, case.road.end)).max() for each in (ends, -ends[::-1])]
    is_rising, is_falling = np.less(apart, 0.05 * case.road.length)
    return int(is_rising) - int(is_falling)


def _told_by_ends(field: Field, max_gap: float | None, clear: float) -> int:
    """1 or −1 like `Field.direction`, or 0 if it is not clear."""
    given, size = given_of(field, max_gap), field.units.size
    density, speed = given.ends[0] * size("density"), given.ends[1] * size("speed")
    evidence = _evidence(given.t * size("time"), np.ptp(given.x) * size("length"), density, speed)
    return field.direction * int(np.sign(evidence)) if abs(evidence) > clear else 0


def _evidence(t: Array, length: float, density: Array, speed: Array) -> float:
    """In standard deviations, that traffic drives from the first of two ends to the second. Values are [time, end].

    It uses no model: one without bottlenecks fits a road that has one better the wrong way round.
    """
    flow, is_free = density * speed, speed > _FREE

    def lead(values: Array, counts: Array, lags: Array) -> float:
        """How much better the second end repeats the first after one of `lags` than the other way round."""
        changes = values - scipy.ndimage.uniform_filter1d(values, _TREND, axis=0, mode="nearest")
        ahead, behind = (max(_echo(t, changes[:, ::way], counts[:, ::way], lag) for lag in lags) for way in (1, -1))
        return max(ahead, 0) - max(behind, 0)

    # Vehicles are conserved; platoons drive downstream in free flow; and waves run upstream through a queue.
    signs = [_significance(*balance(density, flow, max(round(length / _SLOWEST_WAVE / np.median(np.diff(t))), 1)))]
    if is_free.any():
        signs.append(lead(flow, is_free, length / np.median(speed[is_free])[None]))
    if _significance(density[~is_free], flow[~is_free]) < 0:
        signs.append(-lead(speed, ~is_free, length / _WAVE_SPEEDS))
    return sum(signs) / np.sqrt(max(np.count_nonzero(signs), 1))


def _echo(t: Array, values: Array, counts: Array, lag: float) -> float:
    """The significance of the second column as a repeat of the first, `lag` later, where `counts` holds for both."""
    both = counts[:, 0] & (np.interp(t + lag, t, counts[:, 1], right=0) == 1)
    return _significance(values[both, 0], np.interp(t + lag, t, values[:, 1])[both])


def _significance(first: Array, second: Array) -> float:
    """The correlation of two series over its standard error, which allows for their memory (Bartlett's formula)."""
    count = len(first)
    if count < 10 or min(first.std(), second.std()) < 1e-9:
        return 0.0
    first, second = ((each - each.mean()) / each.std() for each in (first, second))
    autocorrelations = [scipy.signal.correlate(each, each, method="fft") / count for each in (first, second)]
    memory = np.prod(autocorrelations, axis=0).sum()
    return float(first @ second / np.sqrt(count * max(memory, 1)))
