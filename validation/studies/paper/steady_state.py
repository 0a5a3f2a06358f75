"""The paper's steady-state figures and statements: ρ = ρ₀ + σ (ξ − ½)."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ....methods.arrays import Array
from ....methods.models.equilibria.equilibrium import Equilibrium
from ....methods.models.equilibria.greenshields import Greenshields
from ....methods.models.equilibria.power_law import PowerLaw
from ....methods.models.stability import CLOSURES, is_unstable, unstable_windows
from ....methods.statistics.quadrature import midpoints
from ...execution.jobs import Job, Study
from ...findings import EXACT, Findings, at_most

# The width of the range of densities for σ = 1.
READINGS = {"σ is the width": 1.0, "σ is the standard deviation": np.sqrt(12)}
MEANS = np.round(np.linspace(0.1, 0.9, 161), 6)
SIGMAS = np.round(np.linspace(0.005, 0.2, 40), 6)
_NODES = 10**4

Claim = tuple[str, bool | np.bool, str]  # the statement, whether it holds, and what was measured


def steady_risk(mean: ArrayLike, width: ArrayLike, closure: str, velocities: int, gamma: float = 1.0) -> Array:
    """Exactly: the share of the range that lies in the unstable windows."""
    low, high = np.subtract(mean, np.divide(width, 2)), np.add(mean, np.divide(width, 2))
    windows = unstable_windows(Equilibrium(Greenshields(), PowerLaw(), velocities, (float(gamma),)))
    inside = [np.clip(high, a, b) - np.clip(low, a, b) for which, a, b in windows if CLOSURES[int(which)] == closure]
    return np.clip(np.sum([0 * low, *inside], axis=0) / width, 0, 1).round(10)


def quadrature_gap() -> xr.Dataset:
    """How far the paper's quadrature, with μ evaluated at every midpoint, lies from the exact risk."""
    means, gaps = MEANS[::10], []
    for width, (velocities, gamma) in product(READINGS.values(), ((3, 1.0), (10, 1.0), (10, 3.0))):
        densities = means[:, None] + 0.1 * width * (midpoints(_NODES) - 0.5)
        counted = is_unstable(densities, Equilibrium(Greenshields(), PowerLaw(), velocities, (float(gamma),))).mean(
            axis=-1
        )
        gaps.append(counted - [steady_risk(means, 0.1 * width, each, velocities, gamma) for each in CLOSURES])
    return xr.Dataset(attrs={"gap": float(np.abs(gaps).max())})


def steady_state() -> Study:
    gap = (yield {"gap": Job(quadrature_gap, (), "steady-state quadrature")})["gap"].gap

    note = "Each of a range's three possible window ends costs the midpoint rule at most 1/(2 N_ξ)."
    findings = Findings([at_most("paper/steady risk: windows equal the quadrature", gap, 1.5 / _NODES, note, EXACT)])
    for closure, (reading, width) in product(CLOSURES, READINGS.items()):
        labels = {"closure": closure, "reading": reading}
        by_mean = {(n, g): steady_risk(MEANS, 0.1 * width, closure, n, g) for n, g in ((3, 1.0), (10, 1.0), (10, 3.0))}
        by_sigma = {(rho, n): steady_risk(rho, SIGMAS * width, closure, n) for rho, n in product((0.4, 0.6), (3, 10))}
        for (n, gamma), risk in by_mean.items():
            findings.add_columns("steady_by_mean", labels | {"velocities": n, "gamma": gamma}, mean=MEANS, risk=risk)
        for (rho, n), risk in by_sigma.items():
            findings.add_columns("steady_by_sigma", labels | {"mean": rho, "velocities": n}, sigma=SIGMAS, risk=risk)
        for claim, holds, measured in (*_claims_on_mean(by_mean, 0.1 * width), *_claims_on_sigma(by_sigma)):
            findings.add("claims", topic="steady state", claim=claim, **labels, holds=bool(holds), measured=measured)
    return findings


def _claims_on_mean(risks: dict[tuple[int, float], Array], width: float) -> Iterator[Claim]:
    few, many, cubic = risks[3, 1.0], risks[10, 1.0], risks[10, 3.0]
    worst = np.maximum(few, many)
    free, deep = worst[MEANS < 0.5].max(), worst[MEANS + width / 2 <= 0.5].max()
    yield "Where the mean density ρ₀ is below ½, the risk is zero", free == 0, f"largest P = {free:.3g}"
    yield "Where every realisation is below ½, the risk is zero", deep == 0, f"largest P = {deep:.3g}"
    peak, top = int(np.argmax(many)), MEANS[many == many.max()]
    rises, falls = np.all(np.diff(many[: peak + 1]) >= 0), np.all(np.diff(many[peak:]) <= 0)
    yield (
        "With 10 velocities the risk rises to one maximum and then falls",
        rises and falls and many[0] < many[peak] > many[-1],
        f"P = {many[0]:.3g}, {many[peak]:.3g} and {many[-1]:.3g} at the start, the maximum and the end",
    )
    jammed = many[MEANS >= 0.8].max()
    yield (
        "With 10 velocities the risk in congestion is close to zero (P ≤ 0.05 for ρ₀ ≥ 0.8)",
        jammed <= 0.05,
        f"largest P = {jammed:.3g}",
    )
    yield (
        "With 10 velocities the risk is highest for ρ₀ in (0.5, 0.6)",
        many.max() > 0 and np.any((top > 0.5) & (top < 0.6)),
        f"P = {many.max():.3g} for ρ₀ from {top[0]:g} to {top[-1]:g}",
    )
    yield (
        "With 3 velocities the unstable region reaches the highest density (P ≥ ½)",
        few[-1] >= 0.5,
        f"P = {few[-1]:.3g} at ρ₀ = 0.9",
    )
    gap = np.abs(many - cubic).mean()
    yield (
        "h = ρ and h = ρ³ behave very similarly (mean gap ≤ 0.05, 10 velocities)",
        gap <= 0.05,
        f"mean gap {gap:.3g}",
    )


def _claims_on_sigma(risks: dict[tuple[float, int], Array]) -> Iterator[Claim]:
    for (rho, velocities), risk in risks.items():
        measured = f"P goes from {risk[0]:.3g} to {risk[-1]:.3g}, between {risk.min():.3g} and {risk.max():.3g}"
        where = f"At ρ₀ = {rho} with {velocities} velocities"
        if rho < 0.5:
            yield f"{where} the risk is higher at σ = 0.2 than near 0", risk[-1] > risk[0], measured
        else:
            falls = np.all(np.diff(risk) <= 0) and risk[-1] < risk[0]
            yield f"{where} the risk falls steadily with σ", falls, measured
