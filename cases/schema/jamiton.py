"""Jamitons: ARZ's travelling stop-and-go waves (Seibold, Flynn, Kasimov and Rosales, 2013).

With h = ρ^γ and V = 1 − ρ, a sonic density ρ_S fixes the flow m = γ ρ_S^(γ+1) through the wave and the wave's speed
s = 1 − ρ_S − m/ρ_S, and v = m/ρ + s. Behind a shock the density falls towards the floor m/ρ_S, along

    dx = −ε m γ (ρ^(γ+1) − ρ_S^(γ+1)) / ((ρ − ρ_S) ρ²) du,    u = log(ρ − m/ρ_S).

The shock joins two densities of equal h + m/ρ. The length of the ring says how far the density falls.
"""

from itertools import product
from typing import Annotated, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PrivateAttr

from ..errors import Section
from .distributions import Distribution, Value, show, support
from .quantities import Density, Velocity

Array = NDArray[np.float64]

PIECES = 256
# The most by which u may fall below its sonic value. A longer wave is flat to nine digits over most of its length.
_DEEPEST = 20.0


class _Family(NamedTuple):
    """The waves through one sonic density, with a row for each realisation."""

    sonic: Array
    gamma: Array
    epsilon: Array

    @property
    def floor(self) -> Array:
        return self.gamma * self.sonic**self.gamma

    @property
    def flow(self) -> Array:
        return self.floor * self.sonic

    def stretch(self, rho: Array) -> Array:
        """−dx/du."""
        z = np.log(rho / self.sonic)
        z = np.where(z == 0, 1e-100, z)
        return self.epsilon * self.flow * self.floor * np.expm1((self.gamma + 1) * z) / np.expm1(z) / rho**2

    def peak(self, trough: Array) -> Array:
        """The density across the shock. h + m/ρ is convex in log ρ, so Newton's method cannot stray."""
        gamma, z = self.gamma, np.log(self.sonic / trough)
        level = np.expm1(-gamma * z) + gamma * np.expm1(z)
        z = np.minimum(z, np.log1p(level + gamma) / gamma)
        for _ in range(8):
            z = z - (np.expm1(gamma * z) + gamma * np.expm1(-z) - level) / (gamma * (np.exp(gamma * z) - np.exp(-z)))
        return self.sonic * np.exp(z)

    def densities(self, depth: Array, fractions: Array) -> Array:
        """At `fractions` of the way in u from the peak to the trough, which lies `depth` below the sonic point."""
        above = (self.sonic - self.floor) * np.exp(-depth)
        top = self.peak(self.floor + above) - self.floor
        return self.floor + top * (above / top) ** fractions

    def length(self, depth: Array) -> Array:
        rho = self.densities(depth, np.array([0, 1, *(_NODES + 1) / 2]))
        span = np.log((rho[:, :1] - self.floor) / (self.sonic - self.floor)) + depth
        return span * (self.stretch(rho[:, 2:]) * _WEIGHTS / 2).sum(axis=1, keepdims=True)

    def depth_of(self, length: float) -> Array:
        """By the Illinois method in the logarithms, in which the length is nearly linear."""
        old, new = np.full_like(self.sonic, np.log(1e-6)), np.full_like(self.sonic, np.log(_DEEPEST))
        old_miss, new_miss = (np.log(self.length(np.exp(each)) / length) for each in (old, new))
        for _ in range(40):
            is_open = np.abs(new_miss) > 1e-12
            if not is_open.any():
                break
            guess = new - is_open * new_miss * (new - old) / np.where(is_open, new_miss - old_miss, 1)
            miss = np.log(self.length(np.exp(guess)) / length)
            crossed = miss * new_miss < 0
            old, old_miss = np.where(crossed, new, old), np.where(crossed, new_miss, old_miss / 2)
            new, new_miss = guess, miss
        return np.exp(new)


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


class Waves(NamedTuple):
    """One wavelength of each realisation, tabulated from its shock on."""

    position: Array  # of a shock, as a column
    speed: Array  # of the wave, as a column
    x: Array  # (realisation, knot), from 0 to the wavelength
    heights: Array  # (realisation, knot) for each of ρ, q and v
    integrals: Array  # of the heights from the shock on

    def averages(self, edges: Array) -> Array:
        """The cell averages of ρ, q and v, on the first axis. `edges` is one row, or one for each realisation."""
        laps, phase = np.divmod(edges - self.position, self.x[:, -1:])
        rows, knots = np.arange(len(self.x))[:, None], self.x.shape[1]
        apart = 2 * self.x[0, -1] * rows  # so that one search serves all rows
        left = np.searchsorted((self.x + apart).ravel(), phase + apart, side="right") - 1
        left = np.clip(left, knots * rows, knots * rows + knots - 2)
        start = self.x.take(left)
        width = self.x.take(left + 1) - start
        s = (phase - start) / width
        heights, integrals = self.heights.reshape(3, -1), self.integrals.reshape(3, -1)
        below, above = integrals.take(left, axis=1), integrals.take(left + 1, axis=1)
        bulge = (1 - s) * heights.take(left, axis=1) - s * heights.take(left + 1, axis=1)
        hermite = below + s**2 * (3 - 2 * s) * (above - below) + width * s * (1 - s) * bulge
        return np.diff(hermite + laps * self.integrals[..., -1:]) / np.diff(edges)


class Jamiton(Section):
    """`waves` equal jamitons that fill a ring, one of them with its shock at `position`."""

    shape: Literal["jamiton"]
    sonic_density: Density
    position: Value = 0.0
    waves: Annotated[int, Field(strict=True, ge=1, le=1000)] = 1

    _wavelength: float = PrivateAttr()
    _densities: tuple[float, float] = PrivateAttr()
    _speeds: tuple[float, float] = PrivateAttr()

    @property
    def density_range(self) -> tuple[float, float]:
        return self._densities

    @property
    def velocities(self) -> list[Velocity]:
        return list(self._speeds)

    def fit(self, length: float, gamma: float | Distribution, epsilon: float | Distribution) -> None:
        """Fit the waves to a ring, or raise ValueError with the reason why none exists. The case calls this."""
        if epsilon == np.inf:
            raise ValueError("a jamiton needs relaxation: set epsilon under [model]")
        spans = (np.unique(np.linspace(*support(each), 5)) for each in (self.sonic_density, gamma, epsilon))
        family = _Family(*np.array(list(product(*spans))).T[..., None])
        inputs = f"sonic_density = {show(self.sonic_density)}, gamma = {show(gamma)}"
        if not np.all((family.floor > 1e-9) & (family.floor < (1 - 1e-6) * family.sonic)):
            raise ValueError(f"there is no jamiton at {inputs}: it needs ρ > 0 and γ ρ^(γ−1) < 1 there")
        self._wavelength = length / self.waves
        shortest, longest = (family.length(np.full_like(family.sonic, depth)) for depth in (1e-4, _DEEPEST))
        if not shortest.max() <= self._wavelength <= longest.min():
            raise ValueError(
                f"each jamiton would be {self._wavelength:.3g} long, but with {inputs} and epsilon = {show(epsilon)} "
                f"it must be from {shortest.max():.3g} to {longest.min():.3g}. Both grow in proportion to epsilon: "
                "change that, waves or the road's length"
            )
        rho = family.densities(family.depth_of(self._wavelength), np.array([0.0, 1.0]))
        if rho.max() > 1:
            raise ValueError(f"the jamiton at {inputs} peaks at ρ = {rho.max():.3g}, above the jam density")
        speeds = family.flow / rho + 1 - family.sonic - family.floor
        self._densities = float(rho.min()), float(rho.max())
        self._speeds = float(speeds.min()), float(speeds.max())

    def waves_of(self, values: dict[str, Array]) -> Waves:
        """For `case.values(xi)`."""
        family = _Family(*(values[name][:, None] for name in ("sonic_density", "gamma", "epsilon")))
        rho = family.densities(family.depth_of(self._wavelength), np.linspace(0, 1, 2 * PIECES + 1))
        speed = 1 - family.sonic - family.floor
        v = family.flow / rho + speed
        heights = np.stack([np.ones_like(rho), rho, rho * (v + rho**family.gamma), v])
        rates = heights * family.stretch(rho)
        integrals = np.zeros_like(heights[..., ::2])
        np.cumsum(rates[..., :-1:2] + 4 * rates[..., 1::2] + rates[..., 2::2], axis=-1, out=integrals[..., 1:])
        integrals = integrals / integrals[0, :, -1:] * self._wavelength  # Simpson's sums, scaled to their known total
        return Waves(values["position"][:, None], speed, integrals[0], heights[1:, :, ::2].copy(), integrals[1:])
