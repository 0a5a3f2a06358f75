"""The statistics of equally likely realisations that come in blocks, without keeping them all."""

import math
from dataclasses import dataclass, field

import numpy as np

from ...cases import Case
from ..arrays import Array, Fields
from ..schemes.realisations import Ensemble
from ..statistics.moments import Tally, origin_of
from ..statistics.quantiles import LEVELS


@dataclass
class Summary:
    """It keeps only the densities that can still be in the tails, so its band is that of all `count` realisations."""

    case: Case
    count: int
    _tally: Tally | None = None
    _kept: list[Array] = field(default_factory=list)

    def add(self, block: Ensemble) -> None:
        tally = Tally.of(self.case, block, self._tally.origin if self._tally else origin_of(block))
        self._tally = self._tally + tally if self._tally else tally
        self._kept.append(np.moveaxis(block.density, 0, -1))
        tail = math.ceil(min(LEVELS.values()) * self.count) + 2
        if sum(each.shape[-1] for each in self._kept) > 4 * tail:
            ordered = self._ordered()
            self._kept = [ordered[..., :tail].copy(), ordered[..., -tail:].copy()]

    def fields(self) -> Fields:
        """Quantiles lie between the order statistics at (k − ½)/n."""
        assert self._tally
        fields, ordered = self._tally.fields(unbiased=False), self._ordered()
        for name, level in LEVELS.items():
            place = min(max(level * self.count - 0.5, 0), self.count - 1)
            index = int(place) - (level > 0.5) * (self.count - ordered.shape[-1])
            lower, upper = ordered[..., index], ordered[..., min(index + 1, ordered.shape[-1] - 1)]
            fields[name] = lower + place % 1 * (upper - lower)
        return fields

    def _ordered(self) -> Array:
        ordered = np.empty((*self._kept[0].shape[:-1], sum(each.shape[-1] for each in self._kept)))
        np.concatenate(self._kept, axis=-1, out=ordered).sort()
        return ordered
