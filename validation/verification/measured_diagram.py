"""The fundamental diagram that a solver really has. It is measured when nearly all of its limits are wrong."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...cases import Case, load_case
from ...methods import Declined
from ...methods.arrays import Array
from ...methods.external.solver import SolverFailure
from ...methods.models.equilibria.registry import equilibrium_of
from .battery import Trial
from .diagnosis import Cause
from .runs import TrialResult
from .subjects import Subject
from .truth import Truth
from .verdicts import PLAIN

_DENSITIES = np.arange(1, 40) / 40
_CELLS = 80
# An end counts as undisturbed while its density is within this.
_UNDISTURBED = 1e-3


class MeasuredDiagram(NamedTuple):
    density: Array
    flow: Array
    declared_flow: Array

    def cause(self, tests: Sequence[TrialResult]) -> Cause:
        top, worst = np.argmax(self.flow), np.argmax(np.abs(self.flow - self.declared_flow))
        words = (
            f"It has another fundamental diagram than the one that was tested. At ρ = {self.density[worst]:g} its flow "
            f"is {self.flow[worst]:.3g}, and not {self.declared_flow[worst]:.3g}. Its largest flow is "
            f"{self.flow[top]:.3g}, near ρ = {self.density[top]:g}. If that is meant, declare its V(ρ) with --speed "
            "FORMULA. The report of --out draws both diagrams."
        )
        return Cause("flux", words, tests)


def measured_diagram(subject: Subject, tests: Sequence[TrialResult], is_scalar: bool) -> MeasuredDiagram | None:
    """None unless two thirds of the tests have a wrong limit, and the diagram differs by more than a factor.

    A solver that loses vehicles on a ring has no diagram.
    """
    ran = [each for each in tests if each.runs]
    if not ran or 3 * sum(bool(each.failures("limit")) for each in ran) < 2 * len(ran):
        return None
    if any(each.failures("balance") for each in ran if each.trial.is_ring):
        return None
    model, flows = ran[0].trial.case.to_dict().get("model", {}), np.full_like(_DENSITIES, np.nan)
    with suppress(Declined, SolverFailure):
        for index, rho in enumerate(_DENSITIES.tolist()):
            flows[index] = (_flow_off_the_road if is_scalar else _relaxed_flow)(subject, model, rho)
    rho, flow = _DENSITIES[np.isfinite(flows)], flows[np.isfinite(flows)]
    if len(rho) < len(_DENSITIES) / 2:
        return None
    declared = rho * equilibrium_of(ran[0].trial.case.model).speed(rho)
    # A multiple of the declared flow is a wrong speed or time, which the diagnosis names.
    misfit = flow - declared * (flow @ declared) / (declared @ declared) if is_scalar else flow - declared
    return MeasuredDiagram(rho, flow, declared) if np.abs(misfit).max() > PLAIN * declared.max() else None


def _flow_off_the_road(subject: Subject, model: dict, rho: float) -> float:
    """Behind the last car the road is empty, so it loses Q(ρ) vehicles in unit time. NaN if an end is disturbed."""
    initial = {"shape": "riemann", "position": 0.4, "left": {"density": 1e-8}, "right": {"density": rho}}
    truth = _truth(load_case({"model": model, "initial": initial}), subject)
    density, _, time, _ = subject.solve(truth)
    is_undisturbed = max(abs(density[0]), abs(density[-1] - rho)) < _UNDISTURBED
    lost = float((truth.initial["density"] - density).sum() * truth.problem.dx)
    return lost / (time or truth.problem.t[-1]) if is_undisturbed else np.nan


def _relaxed_flow(subject: Subject, model: dict, rho: float) -> float:
    """A constant state relaxes to V(ρ). With this ε, e⁻²⁰ of its first speed is left."""
    initial = {"shape": "sine", "mean": rho, "amplitude": 0.0}
    case = load_case({"road": {"boundary": "periodic"}, "model": model | {"epsilon": 0.05}, "initial": initial})
    density, velocity, *_ = subject.solve(_truth(case, subject))
    return (
        rho * float(velocity.mean()) if velocity is not None and np.abs(density - rho).max() < _UNDISTURBED else np.nan
    )


def _truth(case: Case, subject: Subject) -> Truth:
    return Truth(Trial("diagram", "relaxation" if case.model.relaxes else "shock", case), _CELLS, subject.points)
