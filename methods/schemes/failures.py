"""The messages of a solve that cannot go on."""

from ...cases import InputError
from ..arrays import Array
from ..errors import SolveError
from .discretisation import Discretisation


def step_too_long(problem: Discretisation, time: float, speed: float, cfl_limit: float) -> InputError:
    """`speed` is in the case's length per time."""
    per_unit = problem.case.scales.pace / problem.case.scales.speed
    return InputError(
        f"dt = {problem.dt:g} breaks the CFL condition at t = {time:.4g}: with wave speed {speed / per_unit:.4g} and "
        f"dx = {problem.dx:.4g}, {problem.scheme} needs dt <= {cfl_limit * problem.dx / speed:.4g}. "
        "Shorten it, or set cfl instead"
    )


def broken(problem: Discretisation, what: str, time: float, cell: int, xi: Array, member: str) -> SolveError:
    return SolveError(
        f"the solution turned {what} at t = {time:.6g}, x = {problem.x[cell]:.6g} (cell {cell}), "
        f"in {member} ({inputs_of(problem, xi)})"
    )


def inputs_of(problem: Discretisation, xi: Array) -> str:
    """One realisation's random inputs, in words."""
    values = problem.case.values(xi[None])
    drawn = [f"{name} = {values[name][0]:.6g}" for name, _ in problem.case.parameters() if problem.case.is_random(name)]
    inputs = ", ".join(drawn + ["a draw of the noise"] * problem.case.is_random("noise"))
    return inputs or "no random inputs"
