"""One solver's answers to one test on grids that double, and the verdicts on them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ...methods.arrays import Array
from ...methods.external.solver import NotFinite
from ..checks.evidence import Evidence, Run
from ..checks.limit import Limit
from ..findings import Check
from .battery import Trial
from .truth import Truth

# Solvers guard their divisions and roots by adding up to this much to the density. That is no fault.
GUARD = 1e-5
# The column in which the judge finds each quantity of a solver.
COLUMN = {"density": "density_mean", "velocity": "velocity_mean"}

Aspect = Literal["runs", "limit", "order", "balance"]


@dataclass(frozen=True)
class TrialRun(Run):
    """A run of one test, with the final time as its only output."""

    solution: Truth
    seconds: float
    unread: tuple[str, ...] = ()  # the solver's other columns

    @property
    def dx(self) -> float:
        return self.problem.dx

    @property
    def density(self) -> Array:
        return self.columns["density_mean"][-1]

    @property
    def surplus(self) -> float:
        """The vehicles that it has too many, for each unit of the road's length."""
        return float(self.judged_error("density_mean").mean())

    @cached_property
    def rounding(self) -> float:
        """The error that printing with few decimals, or single precision, may have caused."""
        density, initial = self.density, self.solution.initial["density"]
        for decimals in range(2, 9):
            if np.abs(density - density.round(decimals)).max() < 1e-14:
                was_round = np.abs(initial - initial.round(decimals)).max() < 1e-9  # as constant states may be
                return 0.0 if was_round else 10.0**-decimals
        is_single = np.abs(density - density.astype(np.float32)).max() < 1e-8
        return float(np.finfo(np.float32).eps * np.sqrt(self.cells)) * is_single


class Verdict(NamedTuple):
    """A check of one test, with what the diagnosis needs to know of it."""

    aspect: Aspect
    quantity: str
    check: Check
    order: float | None = None  # the observed one, where an order was judged
    limit: Limit | None = None


@dataclass
class TrialResult:
    """What became of one test."""

    trial: Trial
    runs: list[TrialRun] = field(default_factory=list)
    verdicts: list[Verdict] = field(default_factory=list)
    declined: str = ""  # the solver's reason, if it did not run the test at all
    not_finite: NotFinite | None = None  # how its last run failed, if in that way
    has_hung: bool = False  # its last run passed the time limit
    is_out_of_time: bool = False  # a finer grid would have passed the time limit

    @property
    def has_run(self) -> bool:
        return bool(self.runs or self.failures())

    @property
    def guarded(self) -> float:
        """The error that a guard may cause: GUARD/ρ through q/ρ, and up to 2 GUARD through h. ρ counts from 0.1."""
        return GUARD * (2 + 1 / max(float(self.runs[-1].solution.initial["density"].min()), 0.1))

    @property
    def quantities(self) -> list[str]:
        return [name for name, column in COLUMN.items() if all(column in run.columns for run in self.runs)]

    @property
    def evidence(self) -> Evidence:
        return Evidence(self.runs, is_smooth=self.trial.is_smooth, negligible=max(self.guarded, self.runs[-1].rounding))

    def in_windows(self, quantity: str, values: Array) -> Array:
        return self.evidence.windows(COLUMN[quantity], -1).average(values)

    def windowed_errors(self, quantity: str) -> Array:
        """Indexed (run, window)."""
        return np.array([self.in_windows(quantity, run.error(COLUMN[quantity])[-1]) for run in self.runs])

    def failures(self, *aspects: Aspect) -> list[Verdict]:
        """The failed verdicts on these aspects, or on any."""
        failed = [each for each in self.verdicts if each.check.status == "fail"]
        return [each for each in failed if each.aspect in aspects or not aspects]

    @property
    def passed(self) -> bool:
        return {each.check.status for each in self.verdicts} == {"pass"}
