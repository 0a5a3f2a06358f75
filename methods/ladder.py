"""How to read a method's ladder: the values of its resolution in ξ for a convergence study, coarsest first."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

# A count of points at least nearly doubles along a ladder, as in 3, 5, 9, 17. A level such as 2, 3, 4 rises slower.
_LEAST_GROWTH_OF_A_COUNT = 1.8


class Ladder(NamedTuple):
    """A resolution is a count of points (8, 16, 32), a level that doubles the work (2, 3, 4), or a tolerance."""

    values: Sequence[Any]

    @property
    def is_tolerance(self) -> bool:
        return len(self.values) > 1 and self.values[-1] < self.values[-2]

    @property
    def is_level(self) -> bool:
        if len(self.values) < 2 or self.is_tolerance:
            return False
        before, last = self.values[-2:]
        return before == 0 or last < _LEAST_GROWTH_OF_A_COUNT * before

    def size(self, value: float) -> float:
        """A positive number that rises with the work. Level 0 comes before level 1, so it counts as ½."""
        return 1 / value if self.is_tolerance else value or 0.5

    def rung(self, index: int) -> Any:
        """The value at `index`. The ladder goes on as it ends: 15, 31, 63 with 127, and 0.02, 0.01 with 0.005."""
        values = list(self.values)
        while len(values) <= index:
            before, last = values[-2:]
            if len(values) > 2:
                growth = (last - before) / (before - values[-3])
            else:
                growth = 1 if self.is_level else last / before
            following = last + growth * (last - before)
            values.append(round(following) if isinstance(last, int) else following)
        return values[index]

    def scaled(self, value: float, factor: float) -> float:
        """The resolution that is about `factor` times as fine as `value`."""
        if self.is_tolerance:
            return value / factor
        if self.is_level:
            return value + round(math.log2(factor)) * (self.values[-1] - self.values[-2])
        return value + round(value * (factor - 1))
