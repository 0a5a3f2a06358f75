"""A case with a model and a discretisation in t, x and w: everything but the method for ξ."""

from dataclasses import dataclass, fields
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..cases import Case, InputError
from .arrays import Array
from .errors import Declined, require_choice, require_positive, require_whole
from .models.initial import Batch
from .models.registry import MODELS
from .parallel import map_anywhere
from .schemes.discretisation import Discretisation
from .schemes.ensemble import advance, advance_all
from .schemes.realisations import Ensemble
from .schemes.registry import SCHEMES, scheme_of
from .schemes.scheme import Scheme
from .statistics.moments import ensemble_statistics

# A time this near the final one, relative to it, was meant to be it: single precision is no better.
SAME_TIME = 1e-6


@dataclass(frozen=True)
class Problem(Discretisation):
    """What a method is given: a discretisation that has been checked, and that can be solved."""

    def __post_init__(self) -> None:
        if not isinstance(self.case, Case):
            raise InputError(f"case = {self.case!r}: must be a Case; use load_case")
        for name in ("cells", "w_nodes", "dt", "cfl"):
            if isinstance(value := getattr(self, name), np.generic):  # a narrow type would overflow
                object.__setattr__(self, name, value.item())
        require_choice("model", self.model, list(MODELS))
        if self.solver is None or self.scheme != self.solver.name:
            require_choice("scheme", self.scheme, list(SCHEMES))
            object.__setattr__(self, "solver", None)
        require_whole("cells", self.cells, 2)
        if self.cells > 1e100:
            raise Declined("the request is too large: cells is beyond any memory. Lower it")
        self._check_step()
        self._check_times()
        if self.w_nodes is not None:
            require_whole("w_nodes", self.w_nodes, 2)
            if not self.equations.is_kinetic:
                raise InputError(f"w_nodes = {self.w_nodes} applies to model bgk, not {self.model}")
        if reason := self.equations.decline() or self.stepper.decline(self.equations):
            raise Declined(reason)
        if self.solver:
            object.__setattr__(self, "times", self.solver.output_times(self))

    def _check_step(self) -> None:
        if self.dt is not None and self.cfl is not None:
            raise InputError(f"dt = {self.dt!r} and cfl = {self.cfl!r} both set the step: give one of them")
        if self.dt is not None:
            require_positive("dt", self.dt)
        if self.cfl is not None:
            require_positive("cfl", self.cfl)
            if self.cfl > self.stepper.cfl_limit:
                raise InputError(f"cfl = {self.cfl:g}: must be at most {self.stepper.cfl_limit:g} for {self.scheme}")

    def _check_times(self) -> None:
        if self.times is None:
            return
        end = self.case.road.final_time
        times = [float(time) for time in self.times]
        if times and abs(times[-1] - end) <= SAME_TIME * end:
            times[-1] = end
        if not (times and times[0] >= 0 and times[-1] <= end and all(a < b for a, b in pairwise(times))):
            raise InputError(f"times = {list(self.times)}: must increase within [0, {end:g}]")
        object.__setattr__(self, "times", tuple(times))

    @property
    def stepper(self) -> Scheme:
        return scheme_of(self)

    def simulate(self, xi: ArrayLike, with_risk: bool = True) -> Ensemble:
        """Solve for each row of `xi`, a point of the unit cube, with the tuned kernel.

        Without `with_risk`, the realisations lack the `shares` that a risk may need.
        """
        points = np.asarray(xi, dtype=float)
        if points.ndim != 2 or points.shape[1] != self.dimension or not len(points):
            raise InputError(f"xi has shape {points.shape}; it must be (points, {self.dimension})")
        if not np.all((points >= 0) & (points <= 1)):
            raise InputError("xi must lie in the unit cube [0, 1]")
        if self.solver:  # its runs may be long, so they are worth sending to a cluster
            size = self.stepper.largest_batch
            batches = [points[first : first + size] for first in range(0, len(points), size)]
            return joined(list(map_anywhere(partial(_advanced, self), batches)))
        return advance_all(self, points, lambda rows: self.initial(points[rows]), with_risk=with_risk)

    def on_output_grid(self, ensemble: Ensemble) -> Ensemble:
        """The realisations as the result shows them. A problem that is solved on another grid averages them here."""
        return ensemble

    def statistics(self, ensemble: Ensemble) -> dict[str, Any]:
        """Every result column, from equally likely realisations."""
        return {**ensemble_statistics(self.case, ensemble), "cell_updates": ensemble.cell_updates}

    def initial(self, xi: Array) -> Batch:
        return self.stepper.initial(self, xi)

    @property
    def variables(self) -> int:
        return self.equations.variables

    @property
    def w(self) -> Array:
        return self.equations.w

    @property
    def relaxes(self) -> bool:
        return self.equations.relaxes

    @property
    def courant(self) -> float:
        return self.stepper.courant(self)

    @property
    def work_per_step(self) -> int:
        return self.stepper.work_per_step(self)

    @property
    def expected_steps(self) -> float:
        return self.stepper.expected_steps(self)

    def arguments(self) -> dict[str, Any]:
        """What makes the same problem again, in a subclass too."""
        return {field.name: getattr(self, field.name) for field in fields(Problem)}

    def settings(self) -> dict[str, Any]:
        chosen = {field.name: getattr(self, field.name) for field in fields(Discretisation)[1:]}
        chosen |= {"times": self.t.tolist(), "cfl": None if self.dt or self.solver else self.courant}
        chosen["solver"] = self.solver and self.solver.digest
        chosen["w_nodes"] = (self.w_nodes or self.stepper.w_nodes(self)) if self.equations.is_kinetic else None
        return {name: value for name, value in chosen.items() if value is not None}


def joined(parts: list[Ensemble]) -> Ensemble:
    arrays = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name, value in parts[0]._asdict().items()
        if isinstance(value, np.ndarray)
    }
    return parts[0]._replace(**arrays, cell_updates=sum(part.cell_updates for part in parts))


def _advanced(problem: Problem, xi: Array) -> Ensemble:
    return advance(problem, problem.initial(xi), xi)
