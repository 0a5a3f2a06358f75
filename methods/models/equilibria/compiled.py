"""The equilibria as the kernels ask for them. `law` chooses one outside the loops over cells.

Inside a loop, pass `shape_of(law)`: numbers that the compiler knows to be constant.
"""

from ...arrays import Array
from ..cells import CLASSES, EQUILIBRIUM, STEEPNESS, larger, smaller
from ..compiling import inline, inner
from ..powers import powers
from . import greenshields, kinetic, triangular

KINETIC, TRIANGULAR = kinetic.Kinetic.code, triangular.Triangular.code

Shape = tuple[bool, float]


@inline
def shape_of(law: Array) -> Shape:
    """Whether h is the triangular equilibrium's and not ρ^γ, and its steepness."""
    return law[EQUILIBRIUM] == TRIANGULAR, law[STEEPNESS]


@inner
def hesitation(density: Array, law: Array, out: Array) -> Array:
    """h(ρ): the densities themselves for γ = 1, and otherwise `out`."""
    is_triangular, steepness = shape_of(law)
    if is_triangular:
        for i in range(len(density)):
            out[i] = triangular.hesitation(density[i], steepness)
    elif steepness == 1:
        return density
    elif steepness == 2:
        for i in range(len(density)):
            out[i] = density[i] * density[i]
    elif steepness == 3:
        for i in range(len(density)):
            out[i] = density[i] * density[i] * density[i]
    else:
        powers(density, steepness, out)
    return out


@inner
def equilibrium_flows(density: Array, law: Array, out: Array, spare: Array) -> None:
    """ρV(ρ) in `out`."""
    shape = shape_of(law)
    if law[EQUILIBRIUM] == KINETIC:
        kinetic.flows(density, int(law[CLASSES]), out, spare)
    else:
        for i in range(len(density)):
            out[i] = lwr_flow(density[i], shape)


@inline
def lwr_flow(density: float, shape: Shape) -> float:
    """ρV, for the equilibria that LWR takes."""
    return triangular.flow(density, shape[1]) if shape[0] else density * greenshields.speed(density)


@inline
def lwr_speed(density: float, shape: Shape) -> float:
    return larger(1 - triangular.hesitation(density, shape[1]), 0.0) if shape[0] else greenshields.speed(density)


@inline
def lwr_wave_speed(density: float, shape: Shape) -> float:
    """|(ρV)′|."""
    return abs(triangular.wave_speed(density, shape[1]) if shape[0] else greenshields.wave_speed(density))


@inline
def critical_density(shape: Shape) -> float:
    """Where LWR's flow is largest."""
    return triangular.critical_density(shape[1]) if shape[0] else 0.5


@inline
def lag(h: float, shape: Shape) -> float:
    """ρh′, by which the slow wave lags behind the cars."""
    return triangular.lag(h, shape[1]) if shape[0] else shape[1] * h


@inline
def braking_wave(density: float, h: float, closing: float, shape: Shape) -> float:
    """A bound on the speed, against the cars, of the wave that slows them by `closing` ≥ 0: ρh′ if it is weak."""
    if shape[0]:
        return triangular.braking_wave(density, h, closing, shape[1])
    return shape[1] * h + larger(0.5 + 0.5 * shape[1], 1.0) * closing


@inner
def speed_at(density: float, law: Array) -> float:
    """V(ρ) of one state."""
    if law[EQUILIBRIUM] != KINETIC:
        return lwr_speed(density, shape_of(law))
    so_far, total = 0.0, 0.0
    for _ in range(int(law[CLASSES]) - 1):
        so_far = kinetic.up_to_next_class(density, so_far)
        total += so_far
    return larger(1 - total / (law[CLASSES] - 1) / smaller(larger(density, 0.5), 1.0), 0.0)


@inner
def hesitation_at(density: float, shape: Shape) -> float:
    if shape[0]:
        return triangular.hesitation(density, shape[1])
    return density if shape[1] == 1 else abs(density) ** shape[1]


@inner
def density_at(h: float, shape: Shape) -> float:
    """The largest density whose hesitation is at most h, or is 0."""
    if shape[0]:
        return triangular.density_at(larger(h, 0.0), shape[1])
    return larger(h, 0.0) if shape[1] == 1 else larger(h, 0.0) ** (1 / shape[1])


@inline
def sonic_density(w: float, shape: Shape) -> float:
    """Where the flow ρ (w − h) of cars with this w is largest."""
    return triangular.sonic_density(w, shape[1]) if shape[0] else density_at(w / (shape[1] + 1), shape)
