"""Every solver whose verdict is known, and how it is tried: by the command `check`, or by the studies on a case."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...methods import Galerkin
from ...methods.arrays import Array
from ...methods.external.solver import Task
from . import classes, habits
from . import recipes as r
from . import textbook_bugs as bugs
from .classes import Bare, Gauss, Linspace, OnTheKernel, RefinedLinspace, Sampler, WithNodes
from .textbook import Textbook


class Known(NamedTuple):
    """One solver of the catalogue.

    Args:
        description: What it is, or what is wrong with it.
        solver: A function of one problem, or an object with `solve(problem)`.
        cause: The kind of its fault. It is empty for a right solver.
        cases: Those on which the studies try it.
        scheme: The scheme that the studies ask it for.
        order: The order in Δx that it declares to `check`.
        declared: The model and the law that it declares there, unless they are the defaults.
    """

    description: str
    solver: Any
    cause: str = ""
    cases: tuple[str, ...] = ()
    scheme: str = "llf"
    order: int | None = None
    declared: Mapping[str, str] | None = None


class Scheme(NamedTuple):
    """A textbook scheme with its options, as a function of one problem."""

    options: Mapping[str, Any]
    kind: type[Textbook] = Textbook

    @property
    def points(self) -> bool:
        return self.options["flux"] == "finite-difference"

    def __call__(self, task: Task) -> dict[str, Array]:
        return self.kind(task, **self.options).solve()


def _right(description: str, order: int, **options: Any) -> Known:
    return Known(description, Scheme(options), order=order)


def _changed(right: Known, description: str, cause: str, kind: type[Textbook] = Textbook, **options: Any) -> Known:
    solver = Scheme({**right.solver.options, **options}, kind)
    return Known(f"{right.description}: {description}", solver, cause, order=right.order)


_GODUNOV = _right("Godunov", 1, flux="godunov", source="lie", cfl=0.9)
_LAX_FRIEDRICHS = _right("Lax-Friedrichs", 1, flux="lax-friedrichs", source="lie")
_RUSANOV = _right("Rusanov", 1, flux="rusanov", source="unsplit")
_HLL = _right("HLL", 1, flux="hll", source="lie", cfl=0.9)
_ROE = _right("Roe", 1, flux="roe", cfl=0.8)
_MINMOD = _right("MUSCL with minmod", 2, flux="rusanov", reconstruction="minmod")
_VAN_LEER = _right("MUSCL-HLL with van Leer's limiter", 2, flux="hll", reconstruction="van leer")
_CENTRAL = _right("central-upwind", 2, flux="central-upwind", reconstruction="minmod", source="unsplit")
_WENO = _right("WENO5 with RK3", 3, flux="rusanov", reconstruction="weno5", source="unsplit")

_LWR = {"model": "lwr"}

# Those that go through `check`.
CHECKED = {
    "godunov": _GODUNOV,
    "lax-friedrichs": _LAX_FRIEDRICHS,
    "rusanov": _RUSANOV,
    "hll": _HLL,
    "roe": _ROE,
    "minmod": _MINMOD,
    "van leer": _VAN_LEER,
    "central-upwind": _CENTRAL,
    "weno5": _WENO,
    "weno5 at points": _right("finite-difference WENO5", 3, **_WENO.solver.options | {"flux": "finite-difference"}),
    "fast waves, first order": _changed(_RUSANOV, "every wave is 0.5% too fast", "flux", bugs.FastWaves),
    "fast waves, second order": _changed(_CENTRAL, "every wave is 0.5% too fast", "flux", bugs.FastWaves),
    "fixed gamma": _changed(_HLL, "h = ρ, whatever γ", "flux", bugs.FixedGamma),
    "flow is q": _changed(_RUSANOV, "the cars drive at w, as if q were their flow", "flux", bugs.FlowIsQ),
    "slow relaxation, first order": _changed(_HLL, "ε is 5% too long", "relaxation", bugs.SlowRelaxation),
    "slow relaxation, second order": _changed(_VAN_LEER, "ε is 5% too long", "relaxation", bugs.SlowRelaxation),
    "two whole relaxations": _changed(_ROE, "each half step relaxes for Δt", "relaxation", bugs.TwoWholeRelaxations),
    "source without h": _changed(_WENO, "q relaxes to ρV, without ρh", "relaxation", bugs.SourceWithoutHesitation),
    "lie splitting": _changed(_VAN_LEER, "the source is split to first order", "relaxation", source="lie"),
    "advective form": _changed(_ROE, "it upwinds v and w, not ρ and q", "conservation", bugs.Advective),
    "leak": _changed(_HLL, "0.1% of the vehicles vanish", "conservation", bugs.Leak),
    "no entropy fix": _changed(_ROE, "no entropy fix", "entropy", bugs.NoEntropyFix),
    "ghosts off by one": _changed(_CENTRAL, "a ring's ghosts are off by one", "boundary", bugs.GhostsOffByOne),
    "ghosts off by one, first order": _changed(_HLL, "a ring's ghosts are off by one", "boundary", bugs.GhostsOffByOne),
    "always open": _changed(_ROE, "a ring is not closed", "boundary", bugs.AlwaysOpen),
    "always a ring": _changed(_HLL, "an open road is closed", "boundary", bugs.AlwaysRing),
    "empty inflow": _changed(_GODUNOV, "nobody enters upstream", "boundary", bugs.EmptyInflow),
    "overshoot": _changed(_WENO, "the last step passes the final time", "time", bugs.Overshoot),
    "overshoot, first order": _changed(_GODUNOV, "the last step passes the final time", "time", bugs.Overshoot),
    "half a cell off": _changed(_CENTRAL, "it writes the values at the right faces", "shift", bugs.WritesFaces),
    "a cell off": _changed(_HLL, "its output starts with a ghost cell", "shift", bugs.WritesGhost),
    "halved slope": _changed(_MINMOD, "the slope is halved twice", "order", bugs.HalvedSlope),
    "euler steps": _changed(_CENTRAL, "it takes Euler steps", "order", bugs.EulerSteps),
    "averages for points": _changed(_WENO, "cell averages are taken for points", "order", bugs.TwiceAveraged),
    "only a ring": _changed(_HLL, "it has only a ring", "", habits.OnlyRing),
    "whole steps": _changed(_GODUNOV, "it stops at the last whole step, and says when", "", habits.WholeSteps),
    "guarded": _changed(_VAN_LEER, "ρ has a guard of 1e-5", "", habits.Guarded),
    "central on a ring": _changed(_HLL, "no viscosity, and only a ring", "breakdown", habits.CentralOnRing),
    "lax-wendroff on a ring": Known(
        "Lax-Wendroff on a ring alone",
        Scheme(_HLL.solver.options, habits.LaxWendroffOnRing),
        "breakdown",
        declared=_LWR,
    ),
    "frozen cell": _changed(_LAX_FRIEDRICHS, "a ring's first cell is never updated", "boundary", habits.FrozenCell),
    "unset ghost": _changed(_HLL, "a ghost cell is NaN", "boundary", habits.UnsetGhost),
    "cell transmission": Known(
        "cell transmission, declared", habits.cell_transmission, declared=_LWR | {"speed": "min(1, (1/rho - 1) / 3)"}
    ),
    "undeclared diagram": Known("cell transmission, not declared", habits.cell_transmission, "flux", declared=_LWR),
    "projection": Known("Legendre modes from Gauss nodes", classes.Projection()),
    "linear modes": Known("the variance has only the modes of degree 1", classes.LinearModes(), "quadrature"),
    "no interactions": Known("the variance lacks the mixed modes", classes.NoInteractions(), "quadrature"),
    "wrong norms": Known("every mode has the norm of degree 1", classes.NormOfDegreeOne(), "quadrature"),
    "mean in the variance": Known("the variance counts mode 0", classes.MeanInVariance(), "quadrature"),
    "copied spread": Known("the speed has the std of the density", classes.CopiedSpread(), "quadrature"),
    "five gauss nodes": Known("five Gauss nodes, in a class with solve alone", Gauss()),
    "legendre": Known("Legendre Galerkin with K = 4", Galerkin(basis="legendre", K=4)),
    "few samples": Known("Monte Carlo with 64 samples", Sampler("few samples", samples=64)),
    "linspace": Known("linspace(0, 1, 33) with equal weights, and solve alone", Linspace(33), "quadrature"),
    "refined linspace": Known("the same with a resolution", RefinedLinspace(64), "quadrature"),
    "one number": Known("one ξ draws two inputs", Sampler("one", r.Recipe(r.correlated_inputs), 64), "quadrature"),
    "clipped samples": Known(
        "ξ misses its outer 5%", Sampler("clip", r.Recipe(r.clipped_tails, 0.05), 64), "quadrature"
    ),
}


class _Row(NamedTuple):
    """A class for the studies: it gets its `columns` with a fault of this `size`, and is written in this `style`."""

    cause: str
    description: str
    cases: str
    columns: r.Fault
    size: float = 0.0
    style: type[Bare] = WithNodes
    scheme: str = "llf"

    def known(self, name: str) -> Known:
        solver = self.style(name, r.Recipe(self.columns, self.size))
        return Known(self.description, solver, self.cause, tuple(self.cases.split()), self.scheme)


_ADVECTIVE, _NO_ENTROPY_FIX = (r.under(CHECKED[name].solver) for name in ("advective form", "no entropy fix"))
_FRIEDRICHS, _EXACT_FLUX = r.under(_LAX_FRIEDRICHS.solver), r.under(_GODUNOV.solver)

# fmt: off
_ROWS = {
    "lax-friedrichs": _Row("", "Lax-Friedrichs in NumPy", "shock ring rarefaction-relaxed", _FRIEDRICHS),
    "godunov": _Row("", "Godunov's scheme in NumPy", "rarefaction ring shock-relaxed", _EXACT_FLUX),
    "pseudo-spectral": _Row("", "Fourier modes and a SciPy integrator", "ring", r.pseudo_spectral),
    "fast waves": _Row("equations", "every wave is 5% too fast", "rarefaction", r.wave_speed, 0.05),
    "slow waves": _Row("equations", "every wave is 5% too slow", "ring", r.wave_speed, -0.05, Bare),
    "slow relaxation": _Row("equations", "ε is twice too long", "shock-relaxed", r.parameter("epsilon"), 1.0),
    "steep hesitation": _Row("equations", "γ is 10% too large", "ring", r.parameter("gamma"), 0.1),
    "lwr for arz": _Row("equations", "it solves LWR, from the right start", "shock", r.equilibrium_model),
    "leak": _Row("mass", "1% of the vehicles vanish", "shock", r.leak, 0.01, Sampler),
    "bias": _Row("mass", "every density is 1% too high", "ring", r.bias, 0.01, Bare),
    "not conservative": _Row("scheme", "it upwinds v and w, not ρ and q", "shock-relaxed", _ADVECTIVE),
    "no entropy condition": _Row("scheme", "a shock stands in the fan", "rarefaction-relaxed", _NO_ENTROPY_FIX),
    "fixed viscosity": _Row("scheme", "a viscosity of 0.002 never vanishes", "ring", r.fixed_viscosity, 0.002),
    "first order": _Row("scheme", "LLF poses as MUSCL", "ring", r.first_order, 0, WithNodes, "muscl"),
    "closed road": _Row("data", "the ends are joined", "shock", r.closed_road),
    "misplaced jump": _Row("data", "the jump lies 1% of the road too far on", "shock", r.misplaced_jump, 0.02),
    "interpolated times": _Row("time", "outputs are lines from start to end", "rarefaction", r.interpolated_times),
    "nothing moves": _Row("time", "it returns the initial mean", "shock", r.nothing_moves, 0, Bare),
    "clipped tails": _Row("sampling", "ξ misses its outer 10%", "rarefaction", r.clipped_tails, 0.1, OnTheKernel),
    "unweighted nodes": _Row("sampling", "Chebyshev nodes count equally", "shock", r.unweighted_nodes),
    "correlated inputs": _Row("sampling", "one ξ serves every input", "three-inputs", r.correlated_inputs, 0, Sampler),
    "mean input": _Row("sampling", "it solves once, at the median", "shock", r.mean_input, 0, Bare),
    "small std": _Row("std", "the std ends 10% too small", "rarefaction", r.scaled("density_std"), 0.1),
    "sampled small std": _Row("std", "the same, under sampling noise", "shock", r.scaled("density_std"), 0.1, Sampler),
    "narrow band": _Row("band", "the band covers 90%", "shock", r.band_missing, 0.1),
    "wide band": _Row("band", "the band covers 99%", "shock", r.band_missing, 0.01),
    "normal band": _Row("band", "the band is the mean ± 1.96 std", "rarefaction", r.normal_band, 0, OnTheKernel),
    "swapped band": _Row("band", "the quantiles have changed places", "ring", r.swapped_band, 0, Bare),
    "low risk": _Row("risk", "the risk ends 30% too low", "rarefaction", r.scaled("p_unstable_by_closure"), 0.3),
    "other closure": _Row("risk", "the risk is that of another closure", "shock", r.other_closure),
    "risk of the mean": _Row("risk", "μ is taken at the mean density", "shock", r.risk_of_the_mean, 0, Sampler),
    "speed of vehicles": _Row("speed", "the mean speed is weighted by density", "ring", r.speed_of_vehicles),
    "steady speed": _Row("speed", "the speed's std ends 20% too small", "shock", r.scaled("velocity_std"), 0.2),
}
# fmt: on
# Those that go through the studies.
STUDIED = {name: row.known(name) for name, row in _ROWS.items()}
