"""Randomised quasi-Monte Carlo."""

from dataclasses import dataclass
from functools import partial, reduce
from operator import add

import numpy as np

from ..arrays import Array
from ..errors import require_whole
from ..method import Order, Outcome
from ..problem import Problem
from ..statistics.points import Span, sobol_points
from ..statistics.quantiles import band_errors, band_of
from ..statistics.warning_signs import few_samples
from .monte_carlo import MonteCarlo
from .streaming import as_sample, sample


@dataclass(frozen=True, kw_only=True)
class QuasiMonteCarlo(MonteCarlo):
    """Randomised quasi-Monte Carlo on scrambled Sobol points (Sobol, 1967; Owen, 1997).

    Args:
        samples: In all. It is raised until each replicate has a power of two.
        seed: Of the scrambling.
        sobol: Add Sobol indices, at (inputs + 2) further solves a sample.
        replicates: Independent scramblings, whose spread gives the standard errors.
    """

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

    def without_error_bars(self) -> "QuasiMonteCarlo":
        return _OneSequence(samples=self.samples, seed=self.seed, sobol=self.sobol)

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        sobol_points(0, Span(0, 0, 1), 1)

    def _run(self, problem: Problem, keep: bool) -> Outcome:
        from scipy.special import stdtrit

        length = 2 ** (-(-int(self.samples) // self.replicates) - 1).bit_length()
        points, used = partial(sobol_points, self.seed), length * self.replicates
        sampled = sample(problem, points, self.replicates, length, keep)
        tallies, quantile, _, updates, _, kept = sampled
        # The points repel each other, so n − 1 would overstate the variance.
        fields = reduce(add, tallies).fields(unbiased=False) | band_of(quantile)
        if self.replicates == 1:
            return Outcome(fields, updates, details={"samples": used})
        replicates = [tally.fields(unbiased=False) for tally in tallies]
        for name in replicates[0].keys() - {"p_overfull"}:
            estimates = np.array([each[name] for each in replicates])
            is_share = name == "p_unstable_by_closure"
            fields[f"{name}_se"] = _error_of_share(estimates, length) if is_share else _standard_error(estimates)
        fields |= band_errors(quantile, used, sampled.tail_errors)
        outcome = Outcome(fields, updates, column_warnings=few_samples(problem.case, used, "Raise samples"))
        outcome.sample = as_sample(problem, points, self.replicates, kept)
        outcome.details = {"confidence_factor": float(stdtrit(self.replicates - 1, 0.975)), "samples": used}
        if used != self.samples:
            outcome.warnings.append(
                f"samples = {self.samples} was raised to {used}: each replicate needs a power of two"
            )
        return self._with_indices(problem, outcome, points, Span(self.replicates, 0, used))


@dataclass(frozen=True, kw_only=True)
class _OneSequence(QuasiMonteCarlo):
    """All its samples are of one scrambling. That is more accurate than several short ones, and has no error bars."""

    replicates: int = 1

    def __post_init__(self) -> None:
        MonteCarlo.__post_init__(self)


def _standard_error(estimates: Array) -> Array:
    return estimates.std(axis=0, ddof=1) / np.sqrt(len(estimates))


def _error_of_share(estimates: Array, length: int) -> Array:
    """Replicates count whole points, so they often agree though none is right.

    The error is then given as if one of them had differed by one point.
    """
    share, error = estimates.mean(axis=0), _standard_error(estimates)
    is_counted = (np.abs(estimates * length - np.round(estimates * length)) < 1e-9).all(axis=0)
    return np.where(is_counted & (share > 0) & (share < 1), np.maximum(error, 1 / (length * len(estimates))), error)
