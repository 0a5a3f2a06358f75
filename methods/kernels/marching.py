"""The time loop of every model: forward Euler for LLF, and SSP-RK2 with Strang splitting for MUSCL."""

from functools import cache
from typing import Any, NamedTuple

from ..arrays import Array
from . import arz, bgk, lwr, sweeps
from .cells import BROKEN, GHOSTS, RATE, copy_row, fastest
from .compiling import Kernel, bound_to, entry_point, inline, inner, threaded
from .sweeps import CORRECT, EULER, FIRST_HALF_RELAXATION, PREDICT, RESTORE, SURVEY, Workspace

MODELS = {"arz": arz, "bgk": bgk, "lwr": lwr}

# The largest CFL numbers at which the schemes keep densities positive.
CFL_LIMITS = {"llf": 1.0, "muscl": 0.5}

DONE, BROKEN_STATE, STEP_TOO_LONG = range(3)

SECOND_ORDER: Any = None
CFL_LIMIT: Any = None
load: Any = None
observe: Any = None
stage: Any = None
sweep: Any = None


class Clock(NamedTuple):
    dx: float
    cfl: float
    fixed_step: float  # 0 for steps by the CFL number
    least_speed: float  # keeps the step short while relaxation has yet to speed up slow traffic
    periodic: bool


class Outputs(NamedTuple):
    times: Array
    density: Array  # member, time, cell
    velocity: Array
    states: Array  # member, time, variable, cell; or empty


def _march(work: Workspace, density: Array, momentum: Array, laws: Array, clock: Clock, out: Outputs) -> tuple:
    """Advance the members in groups of the workspace's size.

    Returns (status, steps summed over members, member, time, speed); the last three locate a failure.
    """
    size, dx, periodic, steps = len(work.u), clock.dx, clock.periodic, 0
    reach = CFL_LIMIT * dx * (1 + 1e-9)
    for first in range(0, len(laws), size):
        group = laws[first : first + size]
        for k in range(size):
            load(work.u[k], density[first + k], momentum[first + k], group[k], work.scratch[0])
        opening = (FIRST_HALF_RELAXATION if group[0, RATE] > 0 else PREDICT) if SECOND_ORDER else EULER
        t, dt, index, action, caution = 0.0, 0.0, 0, SURVEY, 1.0
        # One call of `sweep` serves every stage, so that it is compiled into this loop only once.
        while index < len(out.times):
            speed = sweep(work, group, (action, dt, dx, periodic))
            if speed >= BROKEN:
                for k in range(size):
                    stage(work, k, 0, group[k], work.bound, (SURVEY, dt, dx, periodic))
                    if fastest(work.bound) >= BROKEN:
                        return BROKEN_STATE, steps, first + k, t + dt, speed
            if action == FIRST_HALF_RELAXATION or action == PREDICT:  # noqa: SIM109
                if speed * dt <= reach:
                    action += 1
                elif clock.fixed_step > 0:
                    return STEP_TOO_LONG, steps, first, t, speed
                else:  # the waves sped up within the step: take it back, and try a shorter one
                    action, caution = RESTORE, 0.9 * caution * reach / (speed * dt)
                continue
            if action == EULER or action == CORRECT:  # noqa: SIM109
                t, steps, caution = t + dt, steps + size, 1.0
            dt = clock.fixed_step
            if dt == 0:
                dt = caution * clock.cfl * dx / max(speed, clock.least_speed)
            while index < len(out.times) and out.times[index] - t <= 1e-12 * out.times[index]:
                for k in range(size):
                    member = first + k
                    observe(work.u[k], out.density[member, index], out.velocity[member, index], group[k])
                    for a in range(out.states.shape[2]):
                        copy_row(work.u[k, a, GHOSTS:-GHOSTS], out.states[member, index, a])
                index += 1
            if index < len(out.times):
                action, dt = opening, min(dt, out.times[index] - t)
                if speed * dt > reach:
                    return STEP_TOO_LONG, steps, first, t, speed
    return DONE, steps, 0, 0.0, 0.0


@cache
def _model_names(model: str, scheme: str) -> dict[str, Any]:
    physics = MODELS[model]
    names: dict[str, Any] = {
        "SECOND_ORDER": scheme == "muscl",
        "CFL_LIMIT": CFL_LIMITS[scheme],
        "FUSED": scheme == "llf" and hasattr(physics, "fused_step"),
        "fused_step": getattr(physics, "fused_step", None),
        "load": physics.load,
        "speeds": getattr(physics, f"speeds_{scheme}"),
        "transport": getattr(physics, f"transport_{scheme}"),
        "relax": physics.relax,
        "observe": physics.observe,
    }
    return names | {"stage": inner(bound_to(sweeps.one_stage, f"{model}_{scheme}", **names))}


@cache
def compiled(model: str, scheme: str, coupled: bool) -> Kernel:
    """The time loop for one model and scheme. `coupled` members share their viscosity and their step."""
    names = _model_names(model, scheme) | {"COUPLED": coupled}
    variant = f"{model}_{scheme}_{'coupled' if coupled else 'alone'}"
    # Inlined into a loop over members, its aliasing checks would span all of them, fail, and run it scalar.
    names["shortcut"] = (inner if coupled else inline)(bound_to(sweeps.try_fused, variant, **names))
    if coupled:
        names["sweep_block"] = inner(bound_to(sweeps.one_block, variant, **names))
        names["sweep"] = threaded(bound_to(sweeps.sweep_together, variant, **names))
    else:
        names["sweep"] = inline(bound_to(sweeps.sweep_alone, variant, **names))
    return entry_point(bound_to(_march, variant, **names))
