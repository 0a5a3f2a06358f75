"""The statistics of exact solutions."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from ..arrays import Array, Fields
from ..errors import Declined, require_whole
from ..limits import Cost, as_float, noise_cost
from ..method import Method, Order, Outcome
from ..parallel import map_local
from ..problem import Problem
from ..progress import checkpoint
from ..schemes.realisations import Ensemble
from ..statistics.measures import Sample
from ..statistics.points import Span, even_points, sobol_points
from ..statistics.sobol import sobol_indices
from .scaled import Scaled
from .solutions import ConstantState, Solution, solution_of
from .summary import Summary

_VALUES_IN_BLOCK = 2**18
# Of these the summary keeps a tenth. A larger request passes over the road in parts.
_VALUES_IN_PASS = 2**27
# By default, with a random field: each realisation has thousands of knots, and each point as many coordinates.
_SAMPLES_OF_FIELD = 2**13
# By default, where every realisation is returned. It is Monte Carlo's default too.
_SAMPLES_KEPT = 2**10


class _Default(int):
    """A number of samples that the user did not give."""


@dataclass(frozen=True, kw_only=True)
class Exact(Method):
    """Quadrature of exact solutions: ARZ's Riemann solution (Aw and Rascle, 2000), the Lax-Hopf formula (Lax, 1957)
    and jamitons (Seibold, Flynn, Kasimov and Rosales, 2013). It declines a case that has none.

    Args:
        samples: The points of ξ: midpoints, or Sobol points for several inputs. By default 65536, or 8192 with noise,
            or 1024 where the realisations are returned.
        sobol: Add Sobol indices, at (inputs + 2) further evaluations a sample.
    """

    name = "exact"
    resolution = "samples"
    shares_kernel = False
    takes_steps = False
    keeps_grid = False

    samples: int = _Default(2**16)
    sobol: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("samples", self.samples, 1)

    def resolved(self, problem: Problem) -> Self:
        is_open = problem.case.field and isinstance(self.samples, _Default)
        return self.changed(samples=_SAMPLES_OF_FIELD if is_open else int(self.samples))

    def ladder(self, dimension: int) -> list[int]:
        return [16, 64, 256, 1024, 4096]

    def order(self, quantity: str, dimension: int) -> Order:
        return Order(1 if dimension == 1 else 0.5, reason="evenly spread points")

    def decline(self, problem: Problem) -> str | None:
        if self.sobol and not problem.case.random_inputs:
            return "Sobol indices need a random input"
        try:
            solution_of(problem)
        except Declined as error:
            return str(error)
        return None

    def cost(self, problem: Problem) -> Cost:
        times, knots = len(problem.t), as_float(solution_of(problem).knots)
        outputs, samples = times * as_float(problem.cells), as_float(self._count(problem))
        each = 3e-8 * outputs + 4e-8 * (times + 1) * knots + 1e-4 * (not problem.equilibrium.is_fixed)
        noise_seconds, noise_memory = noise_cost(problem, knots, self._count(problem))
        seconds = samples * (each + noise_seconds) * self._passes(problem)
        memory = 8 * (60 * outputs + 200 * (samples + knots) + min(samples * outputs, _VALUES_IN_PASS) / 4)
        return Cost(0, memory + noise_memory, seconds, "Lower samples or cells")

    def prepare(self, problem: Problem) -> None:
        even_points(2, problem.dimension)
        middle = Scaled(problem.case, problem.case.values(np.full((1, problem.dimension), 0.5)))
        solution_of(problem).simulate(middle, problem.edges[:2])

    def for_realisations(self) -> Self:
        return self.changed(samples=_SAMPLES_KEPT) if isinstance(self.samples, _Default) else self

    def sample_size(self, problem: Problem) -> int:
        return self._count(problem)

    def run_keeping(self, problem: Problem) -> Outcome:
        solution = solution_of(problem)
        scaled = Scaled(problem.case, problem.case.values(even_points(self._count(problem), problem.dimension)))
        density, velocity = np.empty((2, scaled.size, len(problem.t), problem.cells))
        fields = _summarise(solution, scaled, problem.edges, 1 / self._passes(problem), Summary, (density, velocity))
        outcome = self._outcome(problem, fields)
        outcome.sample = Sample(density, velocity, np.ones(scaled.size), scaled.given)
        return outcome

    def run(self, problem: Problem) -> Outcome:
        return self._outcome(
            problem, exact_fields(solution_of(problem), self._count(problem), 1 / self._passes(problem))
        )

    def _outcome(self, problem: Problem, fields: Fields) -> Outcome:
        solution, count = solution_of(problem), self._count(problem)
        share = 1 / self._passes(problem)  # with no cell updates, progress is reported as a share of 1
        if self.sobol:
            points, simulate = partial(sobol_points, 0), partial(exact_ensemble, share=share / count)
            fields |= sobol_indices(problem, points, Span(0, 0, count), fields["density_mean"], simulate)[0]
        return Outcome(fields, 0, details={"solution": solution.name})

    def _count(self, problem: Problem) -> int:
        return self.samples if problem.case.random_inputs else 1

    def _passes(self, problem: Problem) -> int:
        return 1 + self.sobol * (len(problem.case.input_names) + 2)


def exact_ensemble(problem: Problem, xi: Array, share: float = 0.0) -> Ensemble:
    """`share` is the progress that one realisation makes."""
    checkpoint(share * len(xi))
    return solution_of(problem).simulate(Scaled(problem.case, problem.case.values(xi)), problem.edges)


def exact_fields(solution: Solution, count: int, share: float = 0.0, kind: type[Summary] = Summary) -> Fields:
    """The statistics of `count` even points of ξ. `share` is the progress that they make together."""
    problem = solution.problem
    scaled, edges = Scaled(problem.case, problem.case.values(even_points(count, problem.dimension))), problem.edges
    if isinstance(solution, ConstantState):
        cell = _summarise(solution, scaled, edges[:2], share, kind)
        return {name: np.repeat(value, problem.cells, axis=-1) for name, value in cell.items()}
    width = max(_VALUES_IN_PASS // (count * len(problem.t)), 1)
    stretches = [edges[first : first + width + 1] for first in range(0, problem.cells, width)]
    parts = [_summarise(solution, scaled, each, share / len(stretches), kind) for each in stretches]
    return {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}


def _summarise(
    solution: Solution, scaled: Scaled, edges: Array, share: float, kind: type[Summary], out: tuple[Array, ...] = ()
) -> Fields:
    """`out` takes the densities and the speeds."""
    size = max(_VALUES_IN_BLOCK // (len(solution.problem.t) * len(edges) + solution.knots), 1)
    blocks = [scaled.part(slice(first, first + size)) for first in range(0, scaled.size, size)]
    summary = kind(scaled.case, scaled.size)
    for index, block in enumerate(map_local(partial(solution.simulate, edges=edges), blocks)):
        for kept, values in zip(out, block, strict=False):
            kept[index * size :][:size] = values
        checkpoint(share * len(block.density) / scaled.size)
        summary.add(block)
    return summary.fields()
