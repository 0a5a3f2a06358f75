"""The battery under a law that the user declares: each test's states are moved to where the law has that feature."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...cases import Case, InputError, load_case
from ...methods.arrays import Array
from ...methods.models.equilibria.equilibrium import Equilibrium
from ...methods.models.equilibria.registry import equilibrium_of
from ...methods.problem import Problem
from ..references.fourier import NotSmooth
from .battery import Trial, battery
from .truth import smooth_densities

# Under Greenshields' diagram a smooth test's steepest slope doubles. Beyond this factor, its amplitude is lowered.
_MOST_STEEPENING = 2.5
# A jump stands on an edge of the coarsest grid.
_COARSEST_CELL = 0.1
# The largest error in a fan falls only if the flow is strictly concave: nowhere less than this share of its mean.
_LEAST_CURVATURE = 0.2


@dataclass(frozen=True)
class DeclaredLaw:
    """The formulas that a solver has built in, by their keys in a case's [model] table.

    A jump's states lie on the curve v = w − h(ρ) of one w. Its flow takes the place of Greenshields' parabola.
    """

    formulas: tuple[tuple[str, str], ...]

    @staticmethod
    def of(speed: str | None, hesitation: str | None, is_scalar: bool) -> "DeclaredLaw | None":
        if is_scalar and hesitation is not None:
            raise InputError("lwr has no hesitation: declare its speed alone")
        given = tuple((key, text) for key, text in (("speed", speed), ("hesitation", hesitation)) if text is not None)
        return DeclaredLaw(given) if given else None

    @cached_property
    def laws(self) -> Equilibrium:
        case = {
            "name": "the declared law",
            "model": dict(self.formulas),
            "initial": {"shape": "constant", "density": 0},
        }
        return equilibrium_of(load_case(case).model)

    def applied(self, case: Case, changes: dict[str, Any] | None = None) -> Case:
        """The case under this law, with further `changes` in its initial data."""
        model = {"epsilon": case.model.epsilon, **dict(self.formulas)}
        moved = {f"initial.{key}": value for key, value in (changes or {}).items()}
        return load_case(case.changed(moved).to_dict() | {"model": model})

    def battery(self, model: str, takes: Callable[[str], bool]) -> list[Trial]:
        """The tests of `model`, without those that vary γ or the equilibrium."""
        trials = battery(model, lambda setting: takes(setting) and setting not in ("gamma", "equilibrium"))
        plain = [each for each in trials if each.case.model.gamma == 1]
        moved = (self._ring(each) if each.is_smooth else self._jump(each, takes("final_time")) for each in plain)
        return [each for each in moved if each]

    @cached_property
    def _w(self) -> float:
        """That of all cars at equilibrium, if they have one. Otherwise up to 1, so that no speed is negative."""
        return float(self.laws.speed(np.zeros(1))[0] if self.laws.has_one_equilibrium_w else min(self._h(1.0), 1))

    def _h(self, density: float) -> float:
        return float(self.laws.hesitation(np.array([density]))[0])

    @cached_property
    def _curve(self) -> tuple[Array, Array, Array]:
        """Densities until the cars stand, with their flows and wave speeds."""
        rho = np.linspace(0, float(self.laws.density_at(np.array(self._w), highest=1.0)), 4001)
        if not self._h(rho[-1]) > 0:
            raise InputError("the declared law is constant, so it has no waves to test")
        return rho, rho * (self._w - self.laws.hesitation(rho)), self._w - self.laws.slowing(rho)

    def _density(self, greenshields: float) -> float:
        """Each side of the capacity is stretched on its own. A flow that rises throughout is stretched as a whole."""
        rho, flow, _ = self._curve
        at_capacity = rho[flow >= flow.max() - 1e-12]
        if at_capacity[-1] > 0.95 * rho[-1]:
            return greenshields * rho[-1]
        free, congested = (0, at_capacity[0]), (at_capacity[-1], rho[-1])
        return float(np.interp(greenshields, *(((0, 0.5), free) if greenshields < 0.5 else ((0.5, 1), congested))))

    def _jump(self, trial: Trial, takes_time: bool) -> Trial | None:
        """None if no wave can leave the road as the test wants."""
        (rho, flow, waves), given = self._curve, trial.case.values(np.zeros((1, 1)))
        originals = [float(given[f"{side}.density"][0]) for side in ("left", "right")]
        left, right = map(self._density, originals)
        if trial.kind == "fan" and np.interp(left, rho, waves) < 0:  # a jump between equal flows would stand still
            right = float(rho[np.argmax(flow >= np.interp(left, rho, flow))])
            right = float(np.interp(np.interp(left, rho, flow), flow[rho <= right], rho[rho <= right]))
        changes: dict[str, Any] = {"left.density": left, "right.density": right}
        if trial.kind == "contact":
            changes |= {"left.velocity": 0.3 * self._w, "right.velocity": 0.3 * self._w}
        elif "left.velocity" in given:  # the vacuum opens between 85% and 88% of w
            changes |= {"left.velocity": max(0.85 * self._w - self._h(left), 0), "right.velocity": 0.88 * self._w}
        elif not self.laws.has_one_equilibrium_w:
            changes |= {"left.velocity": self._w - self._h(left), "right.velocity": self._w - self._h(right)}
        between = waves[(min(left, right) <= rho) & (rho <= max(left, right))]
        if trial.kind == "leaving":
            outward = 1 if originals[0] < 0.5 else -1
            if (outward * between).min() <= 0:
                return None
            way = _COARSEST_CELL * np.clip(round(0.55 * abs(between.mean()) / _COARSEST_CELL), 1, 10)
            changes["position"] = round(float(1 + outward * (1 - way)), 1)
        is_fan = trial.is_continuous and bool(-np.diff(between).max() > _LEAST_CURVATURE * -np.diff(between).mean() > 0)
        is_fan = is_fan and not self._has_kink(right, left)
        case = self.applied(trial.case, changes)
        if trial.kind == "fan" and takes_time:  # it spreads no further than Greenshields' does, and reaches no end
            case = case.changed({"road.final_time": 0.6 / max(float(np.abs(between).max(initial=0)), 0.6)})
        return replace(trial, case=case, is_continuous=is_fan)

    @cached_property
    def _kinks(self) -> Array:
        laws = self.laws
        return np.hstack([laws.diagram.kinks(laws.parameters), laws.hesitation_law.kinks(laws.parameters)])

    def _has_kink(self, low: float, high: float) -> bool:
        return bool(((low <= self._kinks) & (self._kinks <= high)).any())

    def _ring(self, trial: Trial) -> Trial | None:
        """None if no wave, however faint, stays smooth."""
        given = trial.case.values(np.zeros((1, 1)))
        low, high = (self._density(float(given["mean"][0]) + each) for each in (-0.08, 0.08))
        bounds = np.unique(np.clip([low, *self._kinks, high], low, high))
        widest = int(np.argmax(np.diff(bounds)))
        mean, amplitude = float(bounds[widest : widest + 2].mean()), float(np.diff(bounds)[widest] / 2)
        changes: dict[str, Any] = {"mean": mean}
        if "velocity" in given:  # as far from V as under Greenshields' diagram
            offset, speed = float(given["velocity"][0] - (1 - given["mean"][0])), float(self.laws.speed(np.array(mean)))
            changes["velocity"] = speed + (offset if speed + 1.5 * offset > 0 else -offset)
        for lowered in 0.7 ** np.arange(12):
            changes["amplitude"] = float(given["amplitude"][0]) / 0.08 * amplitude * float(lowered)
            if self._stays_smooth(case := self.applied(trial.case, changes)):
                return replace(trial, case=case)
        return None

    def _stays_smooth(self, case: Case) -> bool:
        try:
            rho = smooth_densities(Problem(case, times=tuple(np.linspace(0, case.road.final_time, 9))))
        except NotSmooth:
            return False
        # A scheme's own error must not carry it across a kink either.
        slopes, margin = np.abs(np.diff(rho)).max(axis=1), 0.1 * np.ptp(rho)
        return slopes.max() <= _MOST_STEEPENING * slopes[0] and not self._has_kink(
            rho.min() - margin, rho.max() + margin
        )
