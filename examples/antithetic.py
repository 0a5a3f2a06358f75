"""A method of one's own: Monte Carlo with antithetic pairs. `own-method.toml` runs it."""

from typing import Any

import numpy as np


class Antithetic:
    name = "antithetic"
    resolution = "pairs"  # the argument that convergence studies refine,
    ladder = (8, 32, 128, 512)  # the values that they give it,
    order = 0.5  # and the order that the error must show
    shares_kernel = True  # it calls problem.simulate, so it must agree with Monte Carlo on the same grid

    def __init__(self, pairs: int = 256, seed: int = 0) -> None:
        self.pairs, self.seed = pairs, seed

    def decline(self, problem: Any) -> str | None:
        return None if problem.case.random_inputs else "there is nothing to sample"

    def solve(self, problem: Any) -> dict[str, Any]:
        xi = np.random.default_rng(self.seed).random((self.pairs, problem.dimension))
        realisations = problem.simulate(np.vstack([xi, 1 - xi]))
        return problem.statistics(realisations)
