"""Sums over realisations. Arrays are (realisation, column), and a column is one time and cell."""

from ..arrays import Array
from ..models.compiling import entry_point


@entry_point
def add_powers(values: Array, weights: Array, origin: Array, sums: Array) -> None:
    """Add the weighted first four powers of `values − origin` to the rows of `sums`."""
    first, second, third, fourth = sums[0], sums[1], sums[2], sums[3]
    for k in range(len(values)):
        row, weight = values[k], weights[k]
        for i in range(len(row)):
            offset = row[i] - origin[i]
            square = weight * offset * offset
            first[i] += weight * offset
            second[i] += square
            third[i] += square * offset
            fourth[i] += square * offset * offset


@entry_point
def add_windows(values: Array, weights: Array, windows: Array, sums: Array) -> None:
    """For each window (row of `sums`, low, high), add the weight that lies strictly inside it."""
    for k in range(len(values)):
        row, weight = values[k], weights[k]
        for j in range(len(windows)):
            total, low, high = sums[int(windows[j, 0])], windows[j, 1], windows[j, 2]
            for i in range(len(row)):
                total[i] += weight if (row[i] > low) & (row[i] < high) else 0.0


@entry_point
def bin_bracket(values: Array, low: Array, high: Array, bins: int, below: Array, codes: Array) -> int:
    """Count the values up to `low`, and list column · bins + bin for those between `low` and `high`."""
    found = 0
    for k in range(len(values)):
        row = values[k]
        for i in range(len(row)):
            below[i] += row[i] <= low[i]
        for i in range(len(row)):
            if (row[i] > low[i]) & (row[i] < high[i]):
                codes[found] = i * bins + min(int((row[i] - low[i]) / (high[i] - low[i]) * bins), bins - 1)
                found += 1
    return found


@entry_point
def count_codes(codes: Array, counts: Array) -> None:
    for i in range(len(codes)):
        counts[codes[i]] += 1
