"""What a fundamental diagram and a hesitation supply: functions for NumPy, and compiled ones for the kernels.

Densities are fractions of the jam density, and speeds of the free speed. A law is a function of the density and of
`Parameters`. The first of those is γ, or what a diagram takes in its place. Those of a user's formulas follow. Each
is a number, or an array that broadcasts against the densities.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...arrays import Array
from ..compiling import Kernel, inline

Parameters = tuple[Any, ...]


class HesitationKernels(NamedTuple):
    """`law` holds the hesitation's `numbers` from index HESITATION_BLOCK + 1 on. The lag is ρh′."""

    rows: Kernel
    """(density, law, out, lags): fill `out` with h, and `lags` unless h is a power. If they are not needed, `lags`
    may be `out`. Where h = ρ it may fill nothing, and return False."""
    value: Kernel
    """(density, law): h of one state."""
    lag: Kernel
    """(density, h, law): the lag of one state."""
    density: Kernel
    """(h, law): the largest density whose hesitation is at most h, or is 0."""
    sonic_density: Kernel
    """(w, low, high, law): where between `low` and `high` the flow ρ (w − h) is largest."""
    braking_wave: Kernel
    """(density, h, lag, closing, first number, law): a bound on the speed, against the cars, of the wave that slows
    them by `closing` ≥ 0. For a weak wave it is the lag."""


@inline
def _nothing_to_prepare(density: Array, law: Array, flows: Array, waves: Array) -> None:
    pass


class DiagramKernels(NamedTuple):
    """`law` holds the diagram's `numbers` from index DIAGRAM_BLOCK + 1 on."""

    speed: Kernel
    """(density, law): V of one state."""
    flows: Kernel
    """(density, law, out, spare): ρV in `out`."""
    flow_and_wave: Kernel | None
    """(density, prepared flow, prepared wave, first number): ρV and |(ρV)′| of one state. The larger of two states'
    waves must bound those of all the densities between. It is None for a diagram whose waves have no bound."""
    prepare: Kernel = _nothing_to_prepare
    """(density, law, flows, waves): fill the two rows, if `flow_and_wave` cannot work on one state at a time."""


class Law(ABC):
    kernels: ClassVar[Any]

    def numbers(self, parameters: Parameters) -> list[Any]:
        """What its compiled functions read from `law`."""
        return [parameters[0]]

    def kinks(self, parameters: Parameters) -> Array:
        """The densities at which its slope jumps, on a new last axis. A 0 fills up those of a law with fewer."""
        return np.zeros((*np.shape(parameters[0]), 0))


class Hesitation(Law):
    """h(ρ), with h(0) = 0. It goes on beyond the jam density, which ARZ and BGK can exceed."""

    kernels: ClassVar[HesitationKernels]

    @abstractmethod
    def value(self, density: Array, parameters: Parameters) -> Array: ...

    @abstractmethod
    def slope(self, density: Array, parameters: Parameters) -> Array: ...

    @abstractmethod
    def largest_lag(self, hesitation: float, parameters: Parameters) -> Any:
        """The largest ρh′, by which the slow wave lags behind the cars, where h is at most `hesitation`."""

    def exponent(self, parameters: Parameters) -> Any:
        """γ if h = ρ^γ, for which there are shortcuts and closed forms; otherwise None."""
        return None

    def offset(self, parameters: Parameters) -> Any:
        """The h(0) that the user wrote. A constant changes neither ρ nor v, so it is taken off."""
        return 0.0

    def is_singular(self, parameters: Parameters) -> bool:
        """Whether h grows without bound towards the jam density."""
        return False


class Diagram(Law):
    """V(ρ), for ρ in [0, 1]."""

    kernels: ClassVar[DiagramKernels]
    is_linear: ClassVar[bool] = False  # V = 1 − ρ, for which there are shortcuts and closed forms
    is_quadratic: ClassVar[bool] = False  # the flow ρV is a polynomial of degree 2 or less between its kinks

    @abstractmethod
    def speed(self, density: Array, parameters: Parameters) -> Array: ...

    @abstractmethod
    def slope(self, density: Array, parameters: Parameters) -> Array: ...

    @property
    @abstractmethod
    def own_hesitation(self) -> Hesitation | None:
        """h = V(0) − V (Zhang, 2002), with which ARZ at equilibrium is LWR. It is None if the waves have no bound."""

    def hesitation_beside(self, power_law: Hesitation) -> Hesitation:
        """The hesitation of a case that has γ and no formula for it."""
        return power_law

    def first_parameter(self, values: Mapping[str, Any]) -> Any:
        """From the values of a case's [model] table."""
        return values.get("gamma", np.ones_like(values["free_speed"]))

    def critical_density(self, parameters: Parameters) -> Any:
        """Where the flow is largest."""
        return 0.5

    def steepest_slope(self, parameters: Parameters) -> Any:
        """About the largest |V′|."""
        return 1.0

    def unbounded_waves(self, parameters: Parameters) -> str:
        """Where (ρV)′ has no bound, if anywhere."""
        return ""

    @property
    def classes(self) -> int:
        """The number of speeds that cars have at one density, or 0 where all drive at V(ρ)."""
        return 0

    @property
    def update_cost(self) -> float:
        """What evaluating it adds to the time of an update, in updates."""
        return 0.0

    def spread(self, density: Array, parameters: Parameters) -> tuple[Array, Array]:
        """The speeds at equilibrium and the share of cars at each, on a new last axis."""
        speeds = self.speed(density, parameters)[..., None]
        return speeds, np.ones_like(speeds)
