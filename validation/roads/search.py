"""The parameters that fit best, within ranges that hold any freeway."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import qmc

from ...cases.measured import Field
from ...methods.arrays import Array
from .misfit import Misfit, loss

_SCREENED, _STARTS, _MOST_STEPS = 128, 3, 20


def search_box(fields: Sequence[Field], names: Sequence[str]) -> dict[str, tuple[float, float]]:
    """Physical ranges, widened where the data lie outside them, as they do for the sum of several lanes."""
    units = fields[0].units
    kilometres_an_hour, a_kilometre = 1 / 3.6 / units.size("speed"), 1e-3 / units.size("density")
    fast = max(*(np.nanquantile(field.velocity, 0.95) for field in fields), kilometres_an_hour)
    dense = max(*(np.nanquantile(field.density, 0.95) for field in fields), a_kilometre)
    ranges = {
        "epsilon": (1 / units.size("time"), 1000 / units.size("time")),
        "free_speed": (0.7 * fast, max(160 * kilometres_an_hour, 2 * fast)),
        "jam_density": (max(0.8 * dense, min(60 * a_kilometre, 4 * dense)), max(300 * a_kilometre, 4 * dense)),
        "wave_speed": (min(5 * kilometres_an_hour, fast / 10), 50 * kilometres_an_hour),
    }
    return {name: (float(low), float(high)) for name, (low, high) in ranges.items() if name in names}


def best_fit(misfit: Misfit) -> tuple[Misfit, Array]:
    """Screen the whole box, descend from its best points, and polish the winner with the scales that it gives."""
    low, high = misfit.bounds
    points = low + (high - low) * qmc.Sobol(len(low), rng=np.random.default_rng(0)).random(_SCREENED)
    losses = np.concatenate([loss(misfit.residuals(batch)).sum(axis=1) for batch in np.split(points, 8)])
    _, logs = min((descent(misfit, start) for start in points[np.argsort(losses)[:_STARTS]]), key=lambda end: end[0])
    misfit = misfit.scaled_at(logs)
    return misfit, descent(misfit, logs)[1]


def descent(misfit: Misfit, start: Array, rough: bool = False) -> tuple[float, Array]:
    """The loss and the parameters at the nearest minimum."""
    found = least_squares(
        lambda logs: misfit.residuals(logs[None])[0],
        start,
        misfit.jacobian,  # type: ignore[arg-type]
        tuple(misfit.bounds),
        loss="soft_l1",
        ftol=1e-3 if rough else 1e-5,
        xtol=1e-5,
        max_nfev=_MOST_STEPS // 2 if rough else _MOST_STEPS,
    )
    return found.cost, found.x
