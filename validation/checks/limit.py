"""The verdict on where a column converges to."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...methods.arrays import Array, averaged
from ...methods.quantities import QUANTITIES, scale_of
from ..findings import Check, Findings, Row, Status
from .evidence import NEGLIGIBLE, Evidence, Run, diffusion_width
from .norms import l1
from .tolerances import limit_of, tolerance_for
from .windows import POINTS, Stretch, Windows, worst_stretch

# A distance within its tolerance passes, and one this many times as large fails.
FAILS_AT = 2.0
COARSE_SAMPLING = "Coarse sampling in ξ could explain it."
# Below this share of the jam density the road counts as empty. Speed and μ are a convention there.
_EMPTY = 0.02
# An error of this share of the scale is plain to see.
_PLAIN = 0.05
_PRE_ASYMPTOTIC = "The grids are not in the asymptotic range: the changes between them hardly fall."


class LimitVerdict(NamedTuple):
    """One column, at the time and in the windows that speak most against it."""

    column: str
    t: float
    x: float
    stretch: Stretch
    distance: float  # in L1, on the finest grid
    limit_distance: float
    resolved: float  # the whole road's tolerance
    is_blind: bool  # so much is allowed that even a plain fault would not fail
    wants_xi: bool  # more of the tolerance is for ξ than for the grid
    reason: str

    @property
    def status(self) -> Status:
        if self.stretch.ratio > FAILS_AT:
            return "skip" if self.reason else "fail"
        return "pass" if self.stretch.ratio <= 1 and not self.is_blind else "skip"


def judge_limit(evidence: Evidence, column: str) -> LimitVerdict | None:
    """The verdict on one column. None if there is nothing to judge: no time after the start, or only an empty road."""
    found = _worst(evidence, column)
    if found and found.status == "fail" and evidence.xi.coarsest:
        lenient = _worst(replace(evidence, xi=evidence.xi.coarsest), column)
        return found if lenient and lenient.status == "fail" else found._replace(reason=COARSE_SAMPLING)
    return found


def _worst(evidence: Evidence, column: str) -> LimitVerdict | None:
    times = np.flatnonzero(evidence.finest.problem.t > 0).tolist()
    views = [(when, windows) for when in times for windows in _windows(evidence, column, when)]
    if not views:
        return None
    found = [_in_windows(evidence, column, *view) for view in views]
    worst = max(found, key=lambda each: (each.status == "fail", each.stretch.ratio))
    last = [
        each
        for each, (when, windows) in zip(found, views, strict=True)
        if when == views[-1][0] and windows.pattern is None
    ]
    sharpest = min(last, key=lambda each: (each.is_blind, each.resolved))
    wants_xi = (worst if worst.stretch.ratio > 1 else sharpest).wants_xi
    return worst._replace(resolved=sharpest.resolved, is_blind=sharpest.is_blind, wants_xi=wants_xi)


def _windows(evidence: Evidence, column: str, when: int) -> list[Windows]:
    """Narrow ones keep a fault apart from the numerical diffusion beside it, and wide ones cancel more of it."""
    run, problem = evidence.finest, evidence.finest.problem
    length = problem.case.road.length
    narrowest = max(diffusion_width(problem, problem.t[when]), evidence.runs[-3:][0].problem.dx, length / POINTS)
    windows = [Windows(problem, min(factor * narrowest, length)) for factor in (1, 2, 4)]
    # Samples that are too dense on the whole shift the mean in one known shape. A fault has another.
    if column == "density_mean" and evidence.xi.deviations and (problem.is_periodic or evidence.baseline is None):
        windows += [each.without(evidence.xi.gaps[column][:, when]) for each in windows[:2]]
    return [each for each in windows if is_judged(run, column, when, each).any()]


def _in_windows(evidence: Evidence, column: str, when: int, windows: Windows) -> LimitVerdict:
    run, problem = evidence.finest, evidence.finest.problem
    t, length = float(problem.t[when]), problem.case.road.length
    judged, limit = is_judged(run, column, when, windows), limit_of(evidence, column, when, windows)
    error = judged * (limit.error + evidence.xi.correction(column, when, windows))
    for_grid, for_xi, anywhere = tolerance_for(evidence, column, when, windows, limit)
    tolerance = judged * (for_grid + for_xi)
    stretch, resolved = worst_stretch(windows, error, tolerance, anywhere), windows.integral(tolerance) + anywhere
    planted = judged * windows.average(_plain_fault(run, column, when))
    is_blind = worst_stretch(windows, planted, tolerance, anywhere).ratio <= FAILS_AT
    is_blind |= column != "p_unstable" and resolved > _PLAIN * scale_of(problem.case, column) * length
    where = stretch.points if stretch.ratio > 1 else judged
    whole = limit if windows.pattern is None else limit_of(evidence, column, when, replace(windows, pattern=None))
    noise = max(0.05 * windows.integral(error), 2 * windows.integral(for_xi))
    is_early = not whole.is_asymptotic and windows.integral(whole.uncertainty) > noise
    return LimitVerdict(
        column,
        t,
        float(windows.x[stretch.points[0]]),
        stretch,
        distance=l1(run.error(column)[when], length),
        limit_distance=windows.integral(error),
        resolved=resolved,
        is_blind=is_blind,
        wants_xi=bool(for_xi[where].sum() > for_grid[where].sum()),
        reason=evidence.reason or _too_fine(run, t) or _PRE_ASYMPTOTIC * is_early,
    )


def _plain_fault(run: Run, column: str, when: int) -> Array:
    """An error that no verdict may overlook: half of a spread or a risk, or an offset."""
    scale, truth = scale_of(run.problem.case, column), run.truth(column)[when]
    if QUANTITIES[column].statistic in ("probability", "std"):
        return truth / 2 + scale * (0.005 if truth.max() > 0.01 * scale else _PLAIN)
    return np.full(len(truth), _PLAIN * scale)


def is_judged(run: Run, column: str, when: int, windows: Windows) -> Array:
    """The windows in which `column` has a meaning."""
    if column.startswith("density"):
        return np.ones(POINTS, dtype=bool)
    is_empty = run.truth("density_q025")[when] < _EMPTY * run.problem.case.scales.density
    return windows.nearby(averaged(1.0 * is_empty, POINTS)) == 0


def _too_fine(run: Run, t: float) -> str:
    """A wave that the grids damp away leaves an error that barely changes from one grid to the next."""
    profile = run.truth("density_mean")[0] + run.truth("density_std")[0]
    variation = np.abs(np.diff(profile)).sum()
    wavelength = 2 * run.problem.case.road.length * np.ptp(profile) / (variation + 1e-300)
    is_fine = variation > NEGLIGIBLE * run.problem.case.scales.density and wavelength < 4 * diffusion_width(
        run.problem, t
    )
    return "The data are finer than the numerical diffusion of a first-order scheme on these grids." * bool(is_fine)


def record(findings: Findings, prefix: str, labels: Row, evidence: Evidence, found: LimitVerdict) -> None:
    """Add to `findings` the check of the verdict `found`, and its row of the table `limits` under `labels`."""
    reference, cells = evidence.finest.reference, [run.problem.cells for run in evidence.runs[-3:]]
    grids = f"{', '.join(map(str, cells))} cells"
    note = f"The limit from {grids}" if evidence.baseline is None else f"The run on {cells[-1]} cells"
    note += f" against {reference.description}, in L1 over the worst stretch (t = {found.t:g}, near x = {found.x:.3g})."
    if evidence.baseline is not None:
        note += " A first-order scheme's error is allowed, so only gross faults show."
    if found.status == "pass":
        note += f" A distance of {FAILS_AT * found.resolved:.1g} would have failed wherever it lay."
    elif found.status == "skip":
        way_out = "Raise the resolution in ξ." if found.wants_xi else "Use finer grids."
        cause = " The tolerance is too wide to show a plain fault." if found.is_blind else ""
        note += f" Inconclusive.{cause} {found.reason or way_out}"
    if found.status != "pass" and evidence.xi.is_assumed:
        note += f" {evidence.xi.description}"
    title = f"limit of {found.column}" if evidence.baseline is None else f"{found.column} near the reference"
    expected = f"≤ {found.stretch.tolerance:.3g}"
    findings.checks.append(
        Check(f"{prefix}/{title}", found.stretch.distance, expected, found.status, note, reference.kind)
    )
    findings.add(
        "limits",
        **labels,
        quantity=QUANTITIES[found.column].group,
        column=found.column,
        t=found.t,
        cells=cells[-1],
        distance=found.distance,
        limit_distance=found.limit_distance if evidence.baseline is None else np.nan,
        resolved=FAILS_AT * found.resolved,
        ratio=found.stretch.ratio,
        status=found.status,
        against=reference.kind,
        reference=reference.description,
        note=note,
    )
