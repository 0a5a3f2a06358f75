"""The deterministic solvers that `check` must pass, and those that it must fail with the right cause."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...methods.arrays import Array
from ...methods.external.solver import Task
from . import textbook_bugs as bugs
from .textbook import Textbook


class Known(NamedTuple):
    description: str
    order: int  # as declared
    options: Mapping[str, Any]
    cause: str = ""  # of its failure, if it is wrong
    scheme: type[Textbook] = Textbook

    @property
    def points(self) -> bool:
        return self.options["flux"] == "finite-difference"

    def solve(self, task: Task) -> dict[str, Array]:
        return self.scheme(task, **self.options).solve()

    def but(self, description: str, cause: str, scheme: type[Textbook] = Textbook, **options: Any) -> "Known":
        return Known(f"{self.description}: {description}", self.order, {**self.options, **options}, cause, scheme)


_GODUNOV = Known("Godunov", 1, {"flux": "godunov", "source": "lie", "cfl": 0.9})
_RUSANOV = Known("Rusanov", 1, {"flux": "rusanov", "source": "unsplit"})
_HLL = Known("HLL", 1, {"flux": "hll", "source": "lie", "cfl": 0.9})
_ROE = Known("Roe", 1, {"flux": "roe", "cfl": 0.8})
_MINMOD = Known("MUSCL with minmod", 2, {"flux": "rusanov", "reconstruction": "minmod"})
_VAN_LEER = Known("MUSCL-HLL with van Leer's limiter", 2, {"flux": "hll", "reconstruction": "van leer"})
_CENTRAL = Known("central-upwind", 2, {"flux": "central-upwind", "reconstruction": "minmod", "source": "unsplit"})
_WENO = Known("WENO5 with RK3", 3, {"flux": "rusanov", "reconstruction": "weno5", "source": "unsplit"})

KNOWN = {
    "godunov": _GODUNOV,
    "lax-friedrichs": Known("Lax-Friedrichs", 1, {"flux": "lax-friedrichs", "source": "lie"}),
    "rusanov": _RUSANOV,
    "hll": _HLL,
    "roe": _ROE,
    "minmod": _MINMOD,
    "van leer": _VAN_LEER,
    "central-upwind": _CENTRAL,
    "weno5": _WENO,
    "weno5 at points": Known("finite-difference WENO5", 3, {**_WENO.options, "flux": "finite-difference"}),
    "fast waves, first order": _RUSANOV.but("every wave is 0.5% too fast", "flux", bugs.FastWaves),
    "fast waves, second order": _CENTRAL.but("every wave is 0.5% too fast", "flux", bugs.FastWaves),
    "fixed gamma": _HLL.but("h = ρ, whatever γ", "flux", bugs.FixedGamma),
    "flow is q": _RUSANOV.but("the cars drive at w, as if q were their flow", "flux", bugs.FlowIsQ),
    "slow relaxation, first order": _HLL.but("ε is 5% too long", "relaxation", bugs.SlowRelaxation),
    "slow relaxation, second order": _VAN_LEER.but("ε is 5% too long", "relaxation", bugs.SlowRelaxation),
    "two whole relaxations": _ROE.but("each half step relaxes for Δt", "relaxation", bugs.TwoWholeRelaxations),
    "source without h": _WENO.but("q relaxes to ρV, without ρh", "relaxation", bugs.SourceWithoutHesitation),
    "lie splitting": _VAN_LEER.but("the source is split to first order", "relaxation", source="lie"),
    "advective form": _ROE.but("it upwinds v and w, not ρ and q", "conservation", bugs.Advective),
    "leak": _HLL.but("0.1% of the vehicles vanish", "conservation", bugs.Leak),
    "no entropy fix": _ROE.but("no entropy fix", "entropy", bugs.NoEntropyFix),
    "ghosts off by one": _CENTRAL.but("a ring's ghost cells are off by one", "boundary", bugs.GhostsOffByOne),
    "ghosts off by one, first order": _HLL.but("a ring's ghost cells are off by one", "boundary", bugs.GhostsOffByOne),
    "always open": _ROE.but("a ring is not closed", "boundary", bugs.AlwaysOpen),
    "always a ring": _HLL.but("an open road is closed", "boundary", bugs.AlwaysRing),
    "empty inflow": _GODUNOV.but("nobody enters upstream", "boundary", bugs.EmptyInflow),
    "overshoot": _WENO.but("the last step passes the final time", "time", bugs.Overshoot),
    "overshoot, first order": _GODUNOV.but("the last step passes the final time", "time", bugs.Overshoot),
    "half a cell off": _CENTRAL.but("it writes the values at the right faces", "shift", bugs.WritesFaces),
    "a cell off": _HLL.but("its output starts with a ghost cell", "shift", bugs.WritesGhost),
    "halved slope": _MINMOD.but("the slope is halved twice", "order", bugs.HalvedSlope),
    "euler steps": _CENTRAL.but("it takes Euler steps", "order", bugs.EulerSteps),
    "averages for points": _WENO.but("cell averages are taken for points", "order", bugs.TwiceAveraged),
}
