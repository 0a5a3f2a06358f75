"""Randomised quasi-Monte Carlo."""

from dataclasses import dataclass
from functools import partial, reduce
from operator import add

import numpy as np

from ..errors import require_whole
from ..method import Order, Outcome
from ..problem import Problem
from ..statistics.points import Span, sobol_points
from .monte_carlo import MonteCarlo
from .streaming import sample


@dataclass(frozen=True, kw_only=True)
class QuasiMonteCarlo(MonteCarlo):
    """`samples` scrambled Sobol points in all, in independent `replicates` whose spread gives the errors."""

    name = "qmc"
    is_plain_sampling = False

    replicates: int = 8

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("replicates", self.replicates, 2)

    def ladder(self, dimension: int) -> list[int]:
        return [self.replicates * length for length in (8, 32, 128, 512)]

    def order(self, quantity: str, dimension: int) -> Order:
        if quantity == "risk":
            return Order(0.5 + 0.5 / dimension, reason="scrambled nets on an indicator function")
        return Order(min(0.5 + 1 / dimension, 1), reason="scrambled nets on a Lipschitz function")

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        sobol_points(0, Span(0, 0, 1), 1)

    def run(self, problem: Problem) -> Outcome:
        from scipy.special import stdtrit

        length = 2 ** (-(-int(self.samples) // self.replicates) - 1).bit_length()
        points, used = partial(sobol_points, self.seed), length * self.replicates
        tallies, band, updates = sample(problem, points, self.replicates, length)
        # The points repel each other, so n − 1 would overstate the variance.
        outcome = Outcome(reduce(add, tallies).fields(unbiased=False) | band, updates)
        replicates = [tally.fields(unbiased=False) for tally in tallies]
        for name in replicates[0].keys() - {"p_overfull"}:
            spread = np.std([fields[name] for fields in replicates], axis=0, ddof=1)
            outcome.fields[f"{name}_se"] = spread / np.sqrt(self.replicates)
        outcome.details = {"confidence_factor": float(stdtrit(self.replicates - 1, 0.975)), "samples": used}
        if used != self.samples:
            outcome.warnings.append(
                f"samples = {self.samples} was raised to {used}: each replicate needs a power of two"
            )
        return self._with_indices(problem, outcome, points, Span(self.replicates, 0, used))
