"""The problems without randomness. Each isolates one thing, so that which of them fail points to a cause.

Only the transonic fan has a wave speed that rises through 0, and only the two tests of leaving have a wave at an end.
There all its characteristics point outward, so copied ghost cells are right.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

from ...cases import Case, load_case
from ...methods.models.equilibria.registry import equilibrium_of
from ...methods.models.registry import MODELS

Kind = Literal["smooth", "relaxation", "shock", "fan", "contact", "leaving", "vacuum"]
# The part of the road, as shares of its length, that no smooth test's ends influence by the final time.
_INNER = (0.375, 0.6)
# With a round final time and round wave speeds, the steps of a round CFL number end there by chance, on every grid.
# A last step that is not shortened would then not show. With this time, the steps of twelve common CFL numbers miss it
# by a fifth of a step or more on 320 or 640 cells. The strong shock's densities are odd for the same reason.
_ODD_TIME = 0.8145


@dataclass(frozen=True)
class Trial:
    name: str
    kind: Kind
    case: Case
    judged: tuple[float, float] = (0.0, 1.0)  # as shares of the road
    is_continuous: bool = False  # a fan without a jump in it, whose largest error must fall

    @property
    def is_smooth(self) -> bool:
        return self.kind in ("smooth", "relaxation")

    @property
    def is_ring(self) -> bool:
        return self.case.road.boundary == "periodic"

    @property
    def is_simple_wave(self) -> bool:
        """With one w everywhere, only the first family of characteristics carries anything."""
        is_at_equilibrium = set(self.case.initial.velocities) == {"equilibrium"}
        return is_at_equilibrium and equilibrium_of(self.case.model).has_one_equilibrium_w

    def on_the_other_road(self) -> "Trial | None":
        """For a solver that declines this test's boundary condition.

        Away from the ends of an open road, a smooth ring's solution still holds. A jump on a ring has a second jump at
        the seam, and is judged before their waves meet.
        """
        if self.kind in ("shock", "fan", "contact"):
            case = self.case.changed({"road.boundary": "periodic"})
            return replace(self, name=f"{self.name} on a ring", case=case, is_continuous=False)
        if not self.is_ring:
            return None
        case = self.case.changed({"road.boundary": "outflow"})
        return replace(self, name=self.name.replace("ring", "open road"), case=case, judged=_INNER)


def _ring(name: str, mean: float, amplitude: float, velocity: Any = "equilibrium", **model: Any) -> Trial:
    """The wave would break at about t = 2. It steepens opposite the seam, so that errors at the seam stand apart."""
    initial = {"shape": "sine", "mean": mean, "amplitude": -amplitude, "velocity": velocity}
    case = load_case({"name": name, "road": {"boundary": "periodic"}, "model": model, "initial": initial})
    return Trial(name, "relaxation" if "epsilon" in model else "smooth", case)


def _jump(name: str, kind: Kind, left: tuple, right: tuple, position: float = 1.0, **model: Any) -> Trial:
    """A side is its density, and its speed unless that is at equilibrium."""
    sides = [dict(zip(("density", "velocity"), side, strict=False)) for side in (left, right)]
    initial = {"shape": "riemann", "position": position, "left": sides[0], "right": sides[1]}
    return Trial(name, kind, load_case({"name": name, "model": model, "initial": initial}), is_continuous=kind == "fan")


def battery(model: str, takes: Callable[[str], bool]) -> list[Trial]:
    """The tests of `model`. `takes` says which settings the solver is told: some tests vary the road or the time."""
    at_equilibrium = [
        _until_odd_time(_jump("strong shock", "shock", (0.25,), (0.9173,)), takes),
        _jump("shock moving downstream", "shock", (0.1,), (0.7,), position=0.8),  # its flux comes from the other side
        _jump("transonic fan", "fan", (0.8,), (0.2,)),  # a jump between these would stand still
        _jump("shock leaving downstream", "leaving", (0.1,), (0.35,), position=1.7),
        _jump("fan leaving upstream", "leaving", (0.9,), (0.6,), position=0.5),
    ]
    congested = _ring("smooth ring", 0.7, 0.08)
    if MODELS[model].is_scalar:
        free = _elsewhere(_ring("smooth ring in free flow", 0.35, 0.08), takes)
        return [congested, free, *at_equilibrium, _jump("near vacuum", "vacuum", (0.4,), (0.01,), position=0.6)]
    # No faster drivers come from behind in these, so BGK has ARZ's solution.
    without_overtaking = [
        *at_equilibrium,
        _jump("contact", "contact", (0.45, 0.3), (0.8, 0.3)),
        # In a wider one, WENO5 and MUSCL-Hancock break down without a positivity limiter, right as they are.
        _jump("vacuum", "vacuum", (0.4, 0.45), (0.1, 0.88), position=0.6),
    ]
    if MODELS[model].is_kinetic:
        return [congested, _ring("relaxation on a ring", 0.65, 0.0, 0.15, epsilon=0.5), *without_overtaking]
    # Both families of waves are active in the second ring. With γ = 1 that takes a speed off equilibrium.
    both = _ring("smooth ring, γ = 2", 0.6, 0.05, gamma=2)
    return [
        congested,
        _elsewhere(both if takes("gamma") else _ring("smooth ring off equilibrium", 0.65, 0.08, 0.25), takes),
        _ring("relaxation on a ring", 0.65, 0.08, 0.15, epsilon=0.5),
        _ring("relaxation on a ring, γ = 2", 0.6, 0.05, 0.3, epsilon=0.3, gamma=2),
        *[_ring("kinetic relaxation on a ring", 0.8, 0.04, 0.3, epsilon=0.5, equilibrium="kinetic")]
        * takes("equilibrium"),
        _jump("strong shock, γ = 2", "shock", (0.3, 0.71), (0.8, 0.16), gamma=2),
        *without_overtaking,
    ]


def _elsewhere(trial: Trial, takes: Callable[[str], bool]) -> Trial:
    road = {"road.start": -0.5, "road.end": 1.75} if takes("start") and takes("end") else {}
    return _until_odd_time(replace(trial, case=trial.case.changed(road)), takes)


def _until_odd_time(trial: Trial, takes: Callable[[str], bool]) -> Trial:
    return replace(trial, case=trial.case.changed({"road.final_time": _ODD_TIME})) if takes("final_time") else trial
