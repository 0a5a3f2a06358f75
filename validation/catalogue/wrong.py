"""The wrong solvers: a fault, the case that it is tried on, and how much the class declares about itself."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...methods.arrays import Array
from ...methods.problem import Problem
from ...methods.statistics.points import even_points
from . import faults as f


@dataclass
class Bare:
    """A class with `solve` alone."""

    name: str
    size: float

    def solve(self, problem: Problem) -> dict[str, Any]:
        return WRONG[self.name].fault(problem, self.points(problem), self.size)

    def points(self, problem: Problem) -> Array:
        return even_points(64, problem.dimension)


@dataclass
class WithNodes(Bare):
    nodes: int = 32

    resolution = "nodes"
    ladder = (4, 8, 16, 32)
    order = 1

    def points(self, problem: Problem) -> Array:
        return even_points(self.nodes, problem.dimension)


class OnTheKernel(WithNodes):
    shares_kernel = True


@dataclass
class Sampler(Bare):
    samples: int = 256
    seed: int = 0

    resolution = "samples"
    ladder = (16, 64, 256)
    order = 0.5

    def points(self, problem: Problem) -> Array:
        return np.random.default_rng(self.seed).random((self.samples, problem.dimension))


class Wrong(NamedTuple):
    kind: str
    description: str
    case: str
    fault: f.Fault
    size: float = 0.0
    style: type[Bare] = WithNodes
    scheme: str = "llf"


# fmt: off
WRONG = {
    "fast waves": Wrong("equations", "every wave is 5% too fast", "rarefaction", f.wave_speed, 0.05),
    "slow waves": Wrong("equations", "every wave is 5% too slow", "ring", f.wave_speed, -0.05, Bare),
    "slow relaxation": Wrong("equations", "ε is twice too long", "shock-relaxed", f.parameter("epsilon"), 1.0),
    "steep hesitation": Wrong("equations", "γ is 10% too large", "ring", f.parameter("gamma"), 0.1),
    "lwr for arz": Wrong("equations", "it solves LWR, from the right start", "shock", f.equilibrium_model),
    "leak": Wrong("mass", "1% of the vehicles vanish", "shock", f.leak, 0.01, Sampler),
    "bias": Wrong("mass", "every density is 1% too high", "ring", f.bias, 0.01, Bare),
    "not conservative": Wrong("scheme", "it upwinds v and w, not ρ and q", "shock-relaxed", f.not_conservative),
    "no entropy condition": Wrong("scheme", "a shock stands in the fan", "rarefaction-relaxed", f.no_entropy),
    "fixed viscosity": Wrong("scheme", "a viscosity of 0.002 never vanishes", "ring", f.fixed_viscosity, 0.002),
    "first order": Wrong("scheme", "LLF poses as MUSCL", "ring", f.first_order, scheme="muscl"),
    "closed road": Wrong("data", "the ends are joined", "shock", f.closed_road),
    "misplaced jump": Wrong("data", "the jump lies 1% of the road too far on", "shock", f.misplaced_jump, 0.02),
    "interpolated times": Wrong("time", "outputs are lines from start to end", "rarefaction", f.interpolated_times),
    "nothing moves": Wrong("time", "it returns the initial mean", "shock", f.nothing_moves, style=Bare),
    "clipped tails": Wrong("sampling", "ξ misses its outer 10%", "rarefaction", f.clipped_tails, 0.1, OnTheKernel),
    "unweighted nodes": Wrong("sampling", "Chebyshev nodes count equally", "shock", f.unweighted_nodes),
    "correlated inputs": Wrong("sampling", "one ξ serves every input", "three-inputs", f.correlated_inputs, 0, Sampler),
    "mean input": Wrong("sampling", "it solves once, at the median", "shock", f.mean_input, style=Bare),
    "small std": Wrong("std", "the std ends 10% too small", "rarefaction", f.scaled("density_std"), 0.1),
    "sampled small std": Wrong("std", "the same, under sampling noise", "shock", f.scaled("density_std"), 0.1, Sampler),
    "narrow band": Wrong("band", "the band covers 90%", "shock", f.band_missing, 0.1),
    "wide band": Wrong("band", "the band covers 99%", "shock", f.band_missing, 0.01),
    "normal band": Wrong("band", "the band is the mean ± 1.96 std", "rarefaction", f.normal_band, style=OnTheKernel),
    "swapped band": Wrong("band", "the quantiles have changed places", "ring", f.swapped_band, style=Bare),
    "low risk": Wrong("risk", "the risk ends 30% too low", "rarefaction", f.scaled("p_unstable_by_closure"), 0.3),
    "other closure": Wrong("risk", "the risk is that of another closure", "shock", f.other_closure),
    "risk of the mean": Wrong("risk", "μ is taken at the mean density", "shock", f.risk_of_the_mean, style=Sampler),
    "speed of vehicles": Wrong("speed", "the mean speed is weighted by density", "ring", f.speed_of_vehicles),
    "steady speed": Wrong("speed", "the speed's std ends 20% too small", "shock", f.scaled("velocity_std"), 0.2),
}
# fmt: on
