"""Monte Carlo sampling."""

from dataclasses import dataclass
from functools import partial
from typing import Self

from ..errors import require_whole
from ..limits import Cost, sampling_cost
from ..method import Method, Order, Outcome
from ..problem import Problem
from ..statistics.points import Points, Span, random_points
from ..statistics.quantiles import band_errors, band_of
from ..statistics.sobol import sobol_indices
from ..statistics.warning_signs import few_samples
from .streaming import as_sample, sample, simulate_batch


@dataclass(frozen=True, kw_only=True)
class MonteCarlo(Method):
    """Monte Carlo (Metropolis and Ulam, 1949): independent samples, with standard errors for confidence intervals.

    Args:
        samples: The number of realisations.
        seed: The same seed gives the same result on any number of threads.
        sobol: Add Sobol indices, at (inputs + 2) further solves a sample.
    """

    name = "monte-carlo"
    resolution = "samples"
    can_regrid = True
    states_errors = True
    is_plain_sampling = True
    is_batched = True

    samples: int = 1024
    seed: int = 0
    sobol: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("samples", self.samples, 2)
        require_whole("seed", self.seed, 0)

    def ladder(self, dimension: int) -> list[int]:
        return [16, 64, 256, 1024, 4096]

    def order(self, quantity: str, dimension: int) -> Order:
        return Order(0.5, 0.5, "the central limit theorem")

    def with_indices(self) -> Self:
        return self.changed(sobol=True)

    def decline(self, problem: Problem) -> str | None:
        return "Sobol indices need a random input" if self.sobol and not problem.case.random_inputs else None

    def cost(self, problem: Problem) -> Cost:
        solves = self.samples * (len(problem.case.input_names) + 3 if self.sobol else 1)
        return sampling_cost(problem, self.samples, solves, "Lower samples or cells; qmc and mlmc need less")

    def sample_size(self, problem: Problem) -> int | None:
        return self.samples

    def run_keeping(self, problem: Problem) -> Outcome:
        return self._run(problem, keep=True)

    def run(self, problem: Problem) -> Outcome:
        return self._run(problem, keep=False)

    def _run(self, problem: Problem, keep: bool) -> Outcome:
        from scipy.special import stdtrit

        points = partial(random_points, self.seed)
        (tally,), quantile, _, updates, _, kept = sample(problem, points, 1, self.samples, keep)
        band = band_of(quantile) | band_errors(quantile, self.samples)
        outcome = Outcome(
            tally.fields() | tally.standard_errors() | band, updates, sample=as_sample(problem, points, 1, kept)
        )
        outcome.column_warnings = few_samples(problem.case, self.samples, "Raise samples")
        outcome.details["confidence_factor"] = float(stdtrit(self.samples - 1, 0.975))
        return self._with_indices(problem, outcome, points, Span(1, 0, self.samples))

    def prepare(self, problem: Problem) -> None:
        import scipy.special  # noqa: F401

        super().prepare(problem)

    def _with_indices(self, problem: Problem, outcome: Outcome, points: Points, span: Span) -> Outcome:
        if self.sobol:
            mean, std = outcome.fields["density_mean"], outcome.fields["density_std"]
            indices, updates = sobol_indices(problem, points, span, mean, simulate_batch, std=std)
            outcome.fields |= indices
            outcome.cell_updates += updates
        return outcome
