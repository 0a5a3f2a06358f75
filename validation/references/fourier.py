"""ARZ and BGK on a ring, by Fourier collocation and SciPy's Runge-Kutta methods. The kernels use neither."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft

from ...cases.schema.initial_conditions import Constant
from ...methods.arrays import Array
from ...methods.exact.scaled import Scaled
from ...methods.models.ranges import starts_maxwellian
from ...methods.problem import Problem
from ...methods.progress import checkpoint

# What evaluating a rate costs however small the state, in values.
_OVERHEAD = 4000


class NotSmooth(Exception):
    """The Fourier series has stopped converging, or would take too long."""

    def __init__(self, message: str, more_points_may_help: bool = False) -> None:
        super().__init__(message)
        self.more_points_may_help = more_points_may_help


class System(NamedTuple):
    """States are (realisation, variable, point)."""

    start: Array
    rate: Callable[[Array], Array]  # in scaled time
    observe: Callable[[Array], tuple[Array, Array]]  # ρ and v


def wavelength(problem: Problem) -> float:
    """The period of the data: that of a sine, or with noise the whole ring."""
    case = problem.case
    return case.road.length if case.field else case.road.length / case.initial.waves  # type: ignore[union-attr, operator]


def _initial_density(problem: Problem, scaled: Scaled, points: int) -> Array:
    road, along = problem.case.road, wavelength(problem) * np.arange(points) / points
    if isinstance(problem.case.base_shape, Constant):
        density = scaled.column("density")
    else:
        phases = 2 * np.pi * scaled.column("waves") * along / road.length
        density = scaled.column("mean") + scaled.column("amplitude") * np.sin(phases)
    return density + scaled.noise(road.start + along) if problem.case.field else density


@np.errstate(all="ignore")  # a step that is too long overflows, and is rejected
def march(problem: Problem, scaled: Scaled, points: int, tolerance: float, tail: float, work: float) -> Array:
    """The scaled ρ and v, as (2, realisation, time, point), at `points` even places in one wavelength.

    Raises NotSmooth once the density's short waves exceed `tail` of its largest, or after `work` values of the rate.
    """
    from scipy.integrate import DOP853, RK45

    numbers = np.arange(points // 2 + 1)
    # The filter of Hou and Li (2007) keeps aliasing out, and leaves two thirds of the modes untouched.
    factors = 2j * np.pi * numbers / wavelength(problem) * np.exp(-36 * (2 * numbers / points) ** 36)

    def slope(values: Array) -> Array:
        return fft.irfft(fft.rfft(values) * factors, points)  # type: ignore[operator, return-value]

    # A high order gains nothing at BGK's kinks.
    build, stepper = {"arz": (_arz, DOP853), "bgk": (_bgk, RK45)}[problem.equations.spectral_form]
    system = build(problem, scaled, _initial_density(problem, scaled, points), slope)
    clock, shape = scaled.of("time", np.ones(1))[..., None], system.start.shape

    def rate(_: float, state: Array) -> Array:
        return (clock * system.rate(state.reshape(shape))).ravel()

    # An explicit step covers at most about ε/2 for each of its stages.
    each = system.start.size + _OVERHEAD
    if problem.relaxes and 2 * problem.t[-1] / scaled.given["epsilon"].min() * each > work:
        raise NotSmooth("the relaxation is too stiff for explicit steps")
    state, now, outputs = system.start.ravel(), 0.0, []
    for time in problem.t:
        solver = stepper(rate, now, state, time, rtol=tolerance, atol=tolerance / shape[1])
        while solver.t < time:
            checkpoint()
            solver.step()
            spectrum = np.abs(fft.rfft(system.observe(solver.y.reshape(shape))[0]))  # type: ignore[call-overload]
            short, largest = spectrum[:, points // 4 : points // 3].max(axis=1), spectrum[:, 1:].max(axis=1)
            if solver.status == "failed" or not np.all(short <= tail * largest + tolerance * points):
                raise NotSmooth(f"the solution is no longer smooth at t = {solver.t:.3g}", more_points_may_help=True)
            if solver.nfev * each > work:
                raise NotSmooth(f"the solution is too stiff or too long to follow beyond t = {solver.t:.3g}")
        state, now, work = solver.y, time, work - solver.nfev * each
        outputs.append(system.observe(state.reshape(shape)))
    return np.stack(outputs, axis=2)


def _arz(problem: Problem, scaled: Scaled, density: Array, slope: Callable[[Array], Array]) -> System:
    """In ρ and w, where the kernels have ρ and q."""
    equilibrium, epsilon = scaled.equilibrium, scaled.column("epsilon")

    def observe(state: Array) -> tuple[Array, Array]:
        return state[:, 0], state[:, 1] - equilibrium.hesitation(np.abs(state[:, 0]))

    def rate(state: Array) -> Array:
        rho, v = observe(state)
        change = -slope(np.stack([rho * v, state[:, 1]], axis=1))
        change[:, 1] *= v
        if problem.relaxes:
            change[:, 1] += (equilibrium.speed(rho) - v) / epsilon
        return change

    return System(np.stack([density, scaled.speed("", density) + equilibrium.hesitation(density)], 1), rate, observe)


def _bgk(problem: Problem, scaled: Scaled, density: Array, slope: Callable[[Array], Array]) -> System:
    """On the problem's own grid in w, which is part of the model that the schemes discretise in x."""
    equilibrium, epsilon, w = scaled.equilibrium, scaled.column("epsilon")[..., None], problem.w
    rows, points = density.shape
    lowest = (np.arange(rows)[:, None] * len(w) * points + np.arange(points))[..., None]

    def deposit(rho: Array, speeds: Array, shares: Array) -> Array:
        place = (speeds + equilibrium.hesitation(np.abs(rho))[..., None] - w[0]) / (w[1] - w[0])
        node, masses = np.nan_to_num(place).clip(0, len(w) - 2).astype(int), rho[..., None] * shares
        index, upper = (lowest + node * points).ravel(), masses * (place - node)
        both = np.concatenate([index, index + points]), np.concatenate([(masses - upper).ravel(), upper.ravel()])
        return np.bincount(*both, minlength=rows * len(w) * points).reshape(rows, len(w), points)

    def observe(g: Array) -> tuple[Array, Array]:
        rho = g.sum(axis=1)
        return rho, w @ g / rho - equilibrium.hesitation(np.abs(rho))

    def rate(g: Array) -> Array:
        rho = g.sum(axis=1)
        change = slope((equilibrium.hesitation(np.abs(rho))[:, None] - w[:, None]) * g)
        return change + (deposit(rho, *equilibrium.shares(rho)) - g) / epsilon if problem.relaxes else change

    one_speed = scaled.speed("", density)[..., None], np.ones(1)
    cars = equilibrium.shares(density) if starts_maxwellian(problem.case) else one_speed
    return System(deposit(density, *cars), rate, observe)
