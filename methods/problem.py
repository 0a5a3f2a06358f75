"""A case with a model and a discretisation in t, x and w: everything but the method for ξ."""

from dataclasses import dataclass, fields
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..cases import Case, InputError
from .arrays import Array
from .ensemble import Ensemble, advance_all
from .errors import Declined, require_choice, require_positive, require_whole
from .initial import Batch, initial_batch
from .kernels.marching import CFL_LIMITS, MODELS
from .ranges import Ranges, case_ranges
from .statistics import ensemble_statistics

DEFAULT_CFL = 0.45
DEFAULT_W_NODES = 33


@dataclass(frozen=True)
class Problem:
    """What a method is given. The fields after `case` are the keyword arguments of `solve`."""

    case: Case
    model: str = "arz"
    cells: int = 100
    scheme: str = "llf"
    dt: float | None = None
    cfl: float | None = None
    w_nodes: int | None = None
    times: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.case, Case):
            raise InputError(f"case = {self.case!r}: must be a Case; use load_case")
        require_choice("model", self.model, list(MODELS))
        require_choice("scheme", self.scheme, list(CFL_LIMITS))
        require_whole("cells", self.cells, 2)
        if self.cells > 1e100:
            raise Declined("the request is too large: cells is beyond any memory. Lower it")
        if self.dt is not None and self.cfl is not None:
            raise InputError(f"dt = {self.dt!r} and cfl = {self.cfl!r} both set the step: give one of them")
        if self.dt is not None:
            require_positive("dt", self.dt)
        if self.cfl is not None:
            require_positive("cfl", self.cfl)
            if self.cfl > self.cfl_limit:
                raise InputError(f"cfl = {self.cfl:g}: must be at most {self.cfl_limit:g} for {self.scheme}")
        if self.w_nodes is not None:
            require_whole("w_nodes", self.w_nodes, 2)
            if self.model != "bgk":
                raise InputError(f"w_nodes = {self.w_nodes} applies to model bgk, not {self.model}")
        end = self.case.road.final_time
        if self.times is not None and not (
            self.times
            and self.times[0] >= 0
            and self.times[-1] <= end
            and all(earlier < later for earlier, later in pairwise(self.times))
        ):
            raise InputError(f"times = {list(self.times)}: must increase within [0, {end:g}]")
        if self.model == "lwr" and self.case.model.equilibrium == "kinetic":
            raise Declined(
                "lwr cannot take equilibrium = 'kinetic': its wave speed (ρV)′ is unbounded as ρ falls to ½, "
                "so no time step meets the CFL condition. Use 'greenshields', or arz with a small epsilon"
            )

    @property
    def dimension(self) -> int:
        """The coordinates of ξ. A case without random inputs has one, which nothing depends on."""
        return max(len(self.case.random_inputs), 1)

    @property
    def dx(self) -> float:
        return self.case.road.length / self.cells

    @property
    def edges(self) -> Array:
        return self.case.road.start + self.case.road.length * np.arange(self.cells + 1) / self.cells

    @property
    def x(self) -> Array:
        return self.case.road.start + self.case.road.length * (np.arange(self.cells) + 0.5) / self.cells

    @property
    def t(self) -> Array:
        end = self.case.road.final_time
        return np.array(self.times or (0.0, end / 2, end), dtype=float)

    def simulate(self, xi: ArrayLike) -> Ensemble:
        """Solve for each row of `xi`, a point of the unit cube, with the tuned kernel."""
        points = np.asarray(xi, dtype=float)
        if points.ndim != 2 or points.shape[1] != self.dimension or not len(points):
            raise InputError(f"xi has shape {points.shape}; it must be (points, {self.dimension})")
        if not np.all((points >= 0) & (points <= 1)):
            raise InputError("xi must lie in the unit cube [0, 1]")
        return advance_all(self, points, lambda rows: self.initial(points[rows]))

    def statistics(self, ensemble: Ensemble) -> dict[str, Any]:
        """Every result column, from equally likely realisations."""
        return {**ensemble_statistics(self.case, ensemble), "cell_updates": ensemble.cell_updates}

    def initial(self, xi: Array) -> Batch:
        return initial_batch(self.case, xi, self.edges)

    @cached_property
    def ranges(self) -> Ranges:
        return case_ranges(self.case)

    @property
    def variables(self) -> int:
        return {"arz": 2, "lwr": 1, "bgk": self.w_nodes or DEFAULT_W_NODES}[self.model]

    @cached_property
    def w(self) -> Array:
        """BGK's grid. The margin is for projections, which can overshoot the data a little."""
        low, high = self.ranges.w_low, self.ranges.w_high
        margin = 0.05 * (high - low) + 0.005
        return np.linspace(low - margin, high + margin, self.variables)

    @property
    def relaxes(self) -> bool:
        return self.case.model.relaxes and self.model != "lwr"

    @property
    def cfl_limit(self) -> float:
        return CFL_LIMITS[self.scheme]

    @property
    def courant(self) -> float:
        return self.cfl or DEFAULT_CFL

    @property
    def least_speed(self) -> float:
        """The step allows for at least this speed, because relaxation may reach it within one step."""
        return max(self.ranges.equilibrium_speed if self.relaxes else 0.0, 1e-100)

    @property
    def work_per_step(self) -> int:
        """Cell updates in one step of one realisation: each stage counts, and each node in w."""
        return self.cells * (2 if self.scheme == "muscl" else 1) * (self.variables if self.model == "bgk" else 1)

    @property
    def typical_speed(self) -> float:
        """About the fastest wave speed of the run."""
        if self.model == "lwr":
            return max(abs(1 - 2 * density) for density in self.case.initial.density_range)
        spread = (self.ranges.w_high - self.ranges.w_low) / 2 if self.model == "bgk" else 0
        return max(self.ranges.wave_speed, self.least_speed) + spread

    @property
    def expected_steps(self) -> float:
        per_time = 1 / self.dt if self.dt else self.typical_speed / (self.courant * self.dx)
        return float(self.t[-1] * per_time) + len(self.t)

    def settings(self) -> dict[str, Any]:
        chosen = {field.name: getattr(self, field.name) for field in fields(self)[1:]}
        chosen |= {"times": self.t.tolist(), "cfl": None if self.dt else self.courant}
        chosen["w_nodes"] = self.variables if self.model == "bgk" else None
        return {name: value for name, value in chosen.items() if value is not None}
