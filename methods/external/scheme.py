"""A user's deterministic solver as a scheme, so that the non-intrusive methods can run it."""

import hashlib
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...cases import Case, InputError
from ...cases.errors import unknown
from ...cases.schema.laws import parameter_names
from ..arrays import Array, averaged
from ..errors import Declined, require_whole
from ..models.initial import Batch, initial_batch
from ..models.model import Model
from ..progress import checkpoint, record
from ..schemes.discretisation import Discretisation
from ..schemes.failures import inputs_of
from ..schemes.registry import SCHEMES
from ..schemes.scheme import Outputs, Rates, Scheme
from .command import Command
from .function import Function
from .loading import load, packed
from .repeats import ranked_run
from .solver import Answer, Solver, SolverFailure, Task, restated, settings_of

# The initial data are averaged over so many parts of each cell. It is odd, so that the middle one is at the centre.
_PARTS = 81
# A run has blown up once its density leaves the possible range by half of the jam density, or its speed is this
# multiple of the free speed. The oscillations of an unlimited scheme stay far below both.
_OVERSHOOT, _WILD_SPEED = 0.5, 100.0
_KEYS = ("solver", "command", "points", "time_limit", "order", "name")


@dataclass(frozen=True)
class ExternalScheme(Scheme):
    """Each realisation is one run of `solver` for each output time after 0, from the initial data."""

    solver: Solver
    name: str  # type: ignore[misc]
    order: int  # type: ignore[misc]
    digest: str  # an edited solver must not find its old results in the store
    host: str = platform.node()  # where the digest was taken

    family = "external"
    cfl_limit = np.inf
    largest_batch = 4  # runs may be long, so even a few dozen are shared out
    rates = Rates(realisation=1e-3)  # a guess: as fast as ours, once it has started

    @staticmethod
    def of(given: Any, folder: Path = Path(), cases: Sequence[Case] = ()) -> "ExternalScheme":
        """From a function, its "file.py:name", or a mapping with `solver` or `command` and their options.

        The parameters of the `cases` are placeholders in a command.
        """
        if isinstance(given, ExternalScheme):
            return given
        options = dict(given) if isinstance(given, Mapping) else {"solver": given}
        if strays := [key for key in options if key not in _KEYS]:
            raise InputError(unknown("key of a solver", strays[0], _KEYS))
        if ("solver" in options) == ("command" in options):
            raise InputError("give either solver, a Python function, or command, a program")
        if not isinstance(options.get("points", False), bool):
            raise InputError(f"points = {options['points']!r}: must be true or false")
        require_whole("order", order := options.get("order", 1), 1)
        solver, name, source_digest = _solver_of(options, folder, cases)
        name = str(options.get("name") or name)
        digest = hashlib.sha256((solver.digest + source_digest).encode()).hexdigest()[:16]
        return ExternalScheme(solver, f"own {name}" if name in SCHEMES else name, order, digest)

    def __reduce__(self) -> tuple:
        return packed(self, getattr(self.solver, "function", None))

    def decline(self, equations: Model) -> str | None:
        case = equations.case
        if equations.name not in ("arz", "lwr"):
            reason = f"a solver is given the equations of arz or lwr, and not of {equations.name}"
        elif case.road.ends:
            reason = "a solver is given no prescribed boundary condition"
        elif (settings := _settings(equations))["equilibrium"] == "kinetic" and case.model.velocities != 5:
            reason = "a solver is not told the kinetic equilibrium's number of velocities, so it must be 5"
        elif lacking := [name for name in self.solver.needs if name not in parameter_names(case.model.parameters)]:
            reason = f"the command has {{{lacking[0]}}}, and the case has no such parameter"
        else:
            random = [name for name in parameter_names(case.model.parameters) if case.is_random(name)]
            reason = self.solver.decline(settings | dict.fromkeys(random, "random"))
        return reason and f"{self.name} cannot take {case.name}: {reason}"

    def output_times(self, problem: Discretisation) -> tuple[float, ...] | None:
        """The problem's, unless the solver cannot be told when to stop. Raises where its steps or times are set."""
        if problem.dt or problem.cfl:
            raise InputError(f"dt and cfl do not apply to {self.name}, which chooses its own steps")
        if self.solver.takes("final_time"):
            return problem.times
        case = problem.case
        times = problem.times or (0.0, case.road.final_time)
        for time in filter(None, times):
            scaled = "random" if case.is_random("free_speed") else time * _time_scale(case)
            if reason := self.solver.decline({"final_time": scaled}):
                raise Declined(f"{self.name} cannot take {case.name}: {reason}")
        return times

    def margins(self, problem: Discretisation) -> tuple[int, int]:
        return 0, 0

    def prepare(self, problem: Discretisation, coupled: bool) -> None:
        """There is nothing to compile."""

    def initial(self, problem: Discretisation, xi: Array) -> Batch:
        """The averages of q are true ones, which a solver of high order needs, or the values are at the centres."""
        road = problem.case.road
        fine = initial_batch(problem.case, xi, np.linspace(road.start, road.end, _PARTS * problem.cells + 1))
        density, momentum = (
            each[:, _PARTS // 2 :: _PARTS] if self.solver.points else averaged(each, problem.cells) for each in fine[:2]
        )
        return fine._replace(density=density, momentum=momentum)

    def march(self, problem: Discretisation, batch: Batch, out: Outputs, xi: Array, first: int, coupled: bool) -> int:
        """The speed is NaN where the solver gives none. The cell updates are the cost model's guess."""
        if self.host != platform.node():
            _require_same_program(self)
        equations, work = problem.equations, self.expected_steps(problem) * self.work_per_step(problem)
        for k, (density, momentum) in enumerate(zip(batch.density, batch.momentum, strict=True)):
            scale, settings = float(_time_scale(problem.case) * batch.scales[k, 1]), _settings(equations)
            laws = equations.as_solved(equations.equilibrium.at(batch.parameters[k]))
            if equations.is_scalar:  # it is ARZ with w = V(0)
                momentum = density * laws.speed(np.zeros(1))
            else:
                settings |= {"gamma": float(batch.parameters[k, 0]), "epsilon": float(batch.epsilon[k]) * scale}
            w = np.divide(momentum, density, out=np.ones_like(density), where=density > 0)
            start = {"density": density, "velocity": w - laws.hesitation(density), "q": momentum}
            for index, time in enumerate(out.times.tolist()):
                task = Task.under(problem.case.model, laws, start, final_time=time * scale, **settings)
                rho, v, *_ = self._answer(problem, task, xi[k]) if time else (task.density, task.velocity)
                if v is None:
                    v = laws.speed(rho) if equations.is_scalar else np.nan
                out.density[k, index], out.velocity[k, index] = rho, v
            checkpoint(work)
        return round(work * len(xi))

    def _answer(self, problem: Discretisation, task: Task, xi: Array) -> Answer:
        """Raises SolverFailure, with the realisation's inputs, if the run fails or blows up."""
        try:
            run = ranked_run(self.solver, task, xi)
            answer, highest = run.answer, problem.equations.highest_density
            limits = {"density": (-_OVERSHOOT, highest + _OVERSHOOT), "velocity": (-_WILD_SPEED, _WILD_SPEED)}
            for (name, (low, high)), values in zip(limits.items(), (answer.density, answer.velocity), strict=True):
                if values is not None and (is_wild := (values < low) | (values > high)).any():
                    place = f"{values[is_wild][0]:.3g} at x = {task.x[is_wild][0]:.4g}"
                    raise SolverFailure(f"{self.name} blew up: its {name} is {place}\n  problem: {task}")
        except SolverFailure as error:
            raise restated(error, f"{error}\n  realisation: {inputs_of(problem, xi)}") from error.__cause__
        record(run)
        return answer


def _solver_of(options: dict[str, Any], folder: Path, cases: Sequence[Case]) -> tuple[Solver, str, str]:
    """The solver, its name, and the digest of the files that were run to load it."""
    given, own = options.get("solver"), {key: options[key] for key in ("points", "time_limit") if key in options}
    if "command" in options:
        if not isinstance(options["command"], str):
            raise InputError(f"command = {options['command']!r}: must be text")
        parameters = dict.fromkeys(name for case in cases for name in parameter_names(case.model.parameters))
        command = Command(options["command"], folder.absolute(), tuple(parameters), **own)
        return command, command.name, ""
    loaded = load(given, folder) if isinstance(given, str) else None
    function = loaded.value if loaded else given
    if isinstance(function, type) or callable(getattr(function, "solve", None)):
        raise InputError(f"solver = {given!r}: must be a function. A class with solve(problem) is a method")
    solver = Function(function, **own)  # type: ignore[arg-type]
    return (solver, loaded.label, loaded.digest) if loaded else (solver, solver.name, "")


def _time_scale(case: Case) -> float:
    """With units, the road is scaled to [0, 2], and the nominal free speed to 1."""
    return case.scales.pace * 2 / case.road.length if case.units else 1.0


def _settings(equations: Model) -> dict[str, Any]:
    """What a solver is told besides the final time. γ and ε are "random" where each realisation has its own."""
    case = equations.case
    settings = {"boundary": case.road.boundary, **settings_of(case.model)}
    if settings["equilibrium"] == "kinetic" and not equations.relaxes:  # it has no part in the equations
        settings["equilibrium"] = "greenshields"
    if not case.units:
        settings |= {"start": case.road.start, "end": case.road.end}
    if equations.is_scalar:
        return settings | {"gamma": 1.0, "epsilon": np.inf}
    return settings | {name: "random" for name in ("gamma", "epsilon") if case.is_random(name)}


@lru_cache(maxsize=8)
def _require_same_program(scheme: ExternalScheme) -> None:
    """A program does not travel, and its results are stored under the digest of the client's copy."""
    if isinstance(scheme.solver, Command) and replace(scheme.solver).digest != scheme.solver.digest:
        raise InputError(f"the copy of {scheme.name} on {platform.node()} differs from that on {scheme.host}")
