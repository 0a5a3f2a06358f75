"""The paper's time-dependent figures and statements: the rarefaction and the shock."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from ....cases import load_case
from ....methods import Exact, Galerkin
from ....methods.arrays import Array
from ....methods.models.stability import CLOSURES
from ....methods.problem import Problem
from ...checks.norms import difference, final, l1
from ...execution.jobs import Results, Study, solving
from ...findings import EXACT, Findings, Row, at_most
from ...references import on_grid
from .steady_state import Claim

ORDERS = (4, 8, 32, 64)
_RISK_NODES = 100
_CASES = ("rarefaction", "shock")
# The paper's quadrature cannot show a smaller risk.
_VISIBLE = 1 / _RISK_NODES
_SOLUTIONS = {64: "llf, 100 cells", "finer": "llf, 400 cells", "lagrangian": "lagrangian, 100 cells", "exact": "exact"}
_VERDICTS = {
    (True, True): "holds",
    (True, False): "holds only on the paper's grid",
    (False, True): "holds, but not on the paper's grid",
    (False, False): "does not hold",
}


def waves() -> Study:
    """Each statement is tested on the paper's own discretisation, and again with the exact risk of points."""
    jobs = {}
    for name in _CASES:
        problem, paper = Problem(load_case(name)), Galerkin(K=64, risk_nodes=_RISK_NODES)
        runs: dict[Any, Any] = {K: (problem, paper.changed(K=K)) for K in ORDERS} | {
            "finer": (on_grid(problem, 400), paper),
            "lagrangian": (on_grid(problem, 100, "lagrangian"), Galerkin(K=255)),
            "exact": (problem, Exact(samples=2**14)),
        }
        jobs |= {(name, key): solving(*run, "p_unstable_by_closure") for key, run in runs.items()}
    results = yield jobs

    findings = Findings()
    for name, key in [*product(["rarefaction"], ORDERS), ("shock", 64), *product(_CASES, ["lagrangian", "exact"])]:
        result = results[name, key]
        for index, t in enumerate(result.t.values):
            columns = {each: result[each].values[index] for each in ("density_mean", "density_q025", "density_q975")}
            columns |= {f"risk_{closure}": _risk(result, closure)[index] for closure in CLOSURES}
            labels = {"case": name, "solution": f"K = {key}" if key in ORDERS else key, "t": t}
            findings.add_columns("paper_waves", labels, x=result.x.values, **columns)
    for closure in CLOSURES:
        _judge(findings, results, closure)
    for name, (key, solution) in product(_CASES, _SOLUTIONS.items()):
        findings.add(
            "paper_risk", case=name, solution=solution, **_measures(results[name, key], results[name, "exact"])
        )
    gap = np.abs(difference(results["shock", "lagrangian"], results["shock", "exact"], "p_unstable")).max()
    note = "The largest gap in any of the 100 cells at t = 1."
    findings.checks.append(at_most("paper/shock: the Lagrangian risk is that of points", gap, 0.05, note, EXACT))
    return findings


def _judge(findings: Findings, results: Results, closure: str) -> None:
    on_paper, exactly = (
        [*_rarefaction_claims(results["rarefaction", key], closure), *_shock_claims(results["shock", key], closure)]
        for key in (64, "exact")
    )
    for (claim, holds, measured), (_, is_true, truth) in zip(on_paper, exactly, strict=True):
        verdict = _VERDICTS[bool(holds), bool(is_true)]
        findings.add("paper_grid", claim=claim, closure=closure, verdict=verdict, on_grid=measured, exact=truth)
    risks = [_risk(results["rarefaction", K], closure)[-1] for K in ORDERS]
    gaps = [l1(risk - risks[-1], load_case("rarefaction").road.length) for risk in risks[:-1]]
    measured = "L1 distance from K = 64: " + ", ".join(f"{gap:.2g}" for gap in gaps)
    on_paper.append(("Rarefaction: the risk converges in K", max(np.diff(gaps)) <= 0, measured))
    for reading, claims in (("Galerkin, K = 64", on_paper), ("exact solution", exactly)):
        for claim, holds, measured in claims:
            labels = {"closure": closure, "reading": reading}
            findings.add("claims", topic="waves", claim=claim, **labels, holds=bool(holds), measured=measured)


def _measures(result: xr.Dataset, exact: xr.Dataset) -> Row:
    """Of the risk at the final time, under the case's closure."""
    risk, x = final(result, "p_unstable"), result.x.values
    dx, at_risk = x[1] - x[0], x[risk >= _VISIBLE]
    gap = difference(result, exact, "p_unstable")
    return {
        "summed": risk.sum() * dx,
        "highest": risk.max(),
        "from_x": round(at_risk[0] - dx / 2, 9) if len(at_risk) else np.nan,
        "to_x": round(at_risk[-1] + dx / 2, 9) if len(at_risk) else np.nan,
        "L1_error": l1(gap, len(x) * dx),
        "largest_error": np.abs(gap).max(),
        "road_length": round(len(x) * dx, 9),
    }


def _risk(result: xr.Dataset, closure: str) -> Array:
    return result.p_unstable_by_closure.values[CLOSURES.index(closure)]


def _listed(values: Array) -> str:
    return ", ".join(f"{value:.3g}" for value in values) + " at t = 0, ½, 1"


def _rarefaction_claims(result: xr.Dataset, closure: str) -> Iterator[Claim]:
    risk, x = _risk(result, closure), result.x.values
    peak, total = risk.max(axis=1), risk.sum(axis=1) * (x[1] - x[0])
    yield "Rarefaction: the highest risk rises in time", peak[-1] > peak[0] + 1e-9, _listed(peak)
    yield (
        "Rarefaction: the risk summed along the road rises in time",
        np.all(np.diff(total) > 1e-9),
        _listed(total),
    )
    rise = np.maximum(risk[1:] - risk[0], 0)
    half, end = ((row @ x) / row.sum() if row.sum() > 1e-9 else np.nan for row in rise)
    measured = f"the rise is centred on x = {half:.3g} at t = ½, {end:.3g} at t = 1" if rise.any() else "no rise"
    yield "Rarefaction: the rise in risk travels backward", end < half < 1, measured
    speed = result.velocity_mean.values[:, np.searchsorted(x, 1) - 1]
    thins = np.all(result.density_q975.values[-1] <= result.density_q975.values[0].max() + 1e-9)
    yield (
        "Rarefaction: traffic thins out and drivers accelerate",
        thins and speed[-1] > speed[0],
        "speed behind x = 1: " + _listed(speed),
    )


def _shock_claims(result: xr.Dataset, closure: str) -> Iterator[Claim]:
    risk, x = _risk(result, closure), result.x.values
    total = risk.sum(axis=1) * (x[1] - x[0])
    yield "Shock: the risk is zero everywhere at t = 0", not risk[0].any(), f"largest P = {risk[0].max():.3g}"
    yield "Shock: the risk summed along the road rises in time", np.all(np.diff(total) > 1e-9), _listed(total)
    growth = risk[-1] - risk[1]
    behind, ahead = (growth[side].max() for side in (x < 1, x > 1))
    measured = f"largest rise from t = ½ to 1: {behind:.3g} behind x = 1, {ahead:.3g} ahead"
    yield "Shock: the risk spreads both backward and forward", min(behind, ahead) > 1e-9, measured
    starts = x - (x[1] - x[0]) / 2
    reach = 1 - starts[risk[-1] - risk[0] >= _VISIBLE].min(initial=1)
    yield (
        "Shock: the spread backward is more than a trace (it reaches 0.05 behind the jump)",
        reach >= 0.05,
        f"at t = 1 the risk has risen by {_VISIBLE:g} or more up to {reach:.2f} behind x = 1",
    )
    peak = risk.max(axis=1)
    yield "Shock: the highest risk is still rising after t = ½", peak[-1] - peak[1] >= _VISIBLE, _listed(peak)
    fresh = risk[-1][risk[0] == 0].max(initial=0)
    yield (
        "Shock: instability appears where there was none",
        fresh > 0,
        f"largest such P at t = 1: {fresh:.3g}",
    )
