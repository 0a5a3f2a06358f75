"""The parameters that fit best, within ranges that hold any freeway."""

from collections.abc import Sequence

import numpy as np
import scipy

from ...cases.detectors import Field
from ...cases.detectors.quality import MOST_IN_LANE
from ...methods.arrays import Array
from ...methods.errors import SolveError
from .misfit import Misfit, loss

_SCREENED, _POPULATION, _GENERATIONS, _MOST_STEPS = 128, 20, 14, 20


def search_box(fields: Sequence[Field], names: Sequence[str]) -> dict[str, tuple[float, float]]:
    """Physical ranges, widened where the data lie outside them, as they do for the sum of several lanes."""
    units = fields[0].units
    kilometres_an_hour, a_kilometre = 1 / 3.6 / units.size("speed"), 1e-3 / units.size("density")
    fast = max(*(np.nanquantile(field.velocity, 0.95) for field in fields), kilometres_an_hour)
    dense = max(*(np.nanquantile(field.density, 0.95) for field in fields), a_kilometre)
    # Totals that hold little queue show their width in the flow alone.
    busy = max(np.nanquantile(field.density * field.velocity, 0.95) for field in fields)
    fewest_lanes = max(1, busy * units.size("density") * units.size("speed") / MOST_IN_LANE["flow"])
    densest = max(300 * a_kilometre * fewest_lanes, 4 * dense)
    ranges = {
        "epsilon": (1 / units.size("time"), 1000 / units.size("time")),
        "free_speed": (0.7 * fast, max(160 * kilometres_an_hour, 2 * fast)),
        "jam_density": (max(0.8 * dense, min(60 * a_kilometre, 4 * dense)), densest),
        "wave_speed": (min(5 * kilometres_an_hour, fast / 10), 50 * kilometres_an_hour),
    }
    return {name: (float(low), float(high)) for name, (low, high) in ranges.items() if name in names}


def best_fit(misfit: Misfit) -> tuple[Misfit, Array]:
    """Screen the whole box, evolve its best points, and do so again with the scales that the winner gives.

    Descent alone stalls where a queue fixes one mix of the parameters far more sharply than the others.
    """
    low, high = misfit.bounds
    points = low + (high - low) * scipy.stats.qmc.Sobol(len(low), rng=np.random.default_rng(0)).random(_SCREENED)
    if misfit.fits_queue and misfit.slow_states.size:
        points[_SCREENED // 2 :] = _through_measurements(misfit, points[_SCREENED // 2 :])
    losses = np.concatenate([loss(misfit.residuals(batch)).sum(axis=1) for batch in np.split(points, 8)])
    if not np.isfinite(losses).any():
        raise SolveError(f"no trial of the fit could be solved: {misfit.breakdowns[0]}")
    population = _evolved(misfit, points[np.argsort(losses)[:_POPULATION]])
    misfit = misfit.scaled_at(population[0])
    return misfit, descent(misfit, _evolved(misfit, population)[0])


def _through_measurements(misfit: Misfit, points: Array) -> Array:
    """Each point's triangle, moved so that it runs through the measured states. Few random points lie in the valley."""
    (density, speed), moved = misfit.slow_states, misfit.named(points)
    moved["jam_density"] = np.array([np.median(density * (1 + speed / wave)) for wave in moved["wave_speed"]])
    moved["free_speed"] = np.quantile(misfit.states[1], np.linspace(0.5, 0.99, len(points)))
    values = np.column_stack([moved[name] for name in misfit.box])
    return np.log(np.clip(values, *misfit.values(misfit.bounds)) - misfit.offsets)


def _evolved(misfit: Misfit, population: Array) -> Array:
    """The best comes first."""
    found = scipy.optimize.differential_evolution(
        lambda logs: loss(misfit.residuals(logs.T)).sum(axis=1),
        misfit.bounds.T,
        maxiter=_GENERATIONS,
        tol=1e-3,
        mutation=(0.4, 0.9),
        recombination=0.9,
        rng=np.random.default_rng(0),
        polish=False,
        init=population,  # type: ignore[arg-type]
        updating="deferred",
        vectorized=True,
    )
    return np.clip(found.population[np.argsort(found.population_energies)], *misfit.bounds)


def descent(misfit: Misfit, start: Array, rough: bool = False) -> Array:
    """The parameters at the nearest minimum, or `start` if there is no descent from it since its solve breaks down."""
    at_start = misfit.residuals(start[None])[0]
    if not np.isfinite(at_start).all():
        return start
    found = scipy.optimize.least_squares(
        lambda logs: at_start if np.array_equal(logs, start) else misfit.residuals(logs[None])[0],
        start,
        misfit.jacobian,  # type: ignore[arg-type]
        tuple(misfit.bounds),
        loss="soft_l1",
        ftol=1e-3 if rough else 1e-5,
        xtol=1e-5,
        max_nfev=_MOST_STEPS // 2 if rough else _MOST_STEPS,
    )
    return found.x
