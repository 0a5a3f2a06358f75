"""The paper's time-dependent figures and statements: the rarefaction and the shock."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import xarray as xr

from ...cases import load_case
from ...methods import Exact, Galerkin
from ...methods.arrays import Array
from ...methods.models.stability import CLOSURES
from ...methods.problem import Problem
from ..findings import Findings
from ..jobs import Study, solving
from .paper_steady import Claim

ORDERS = (4, 8, 32, 64)
_RISK_NODES = 100


def waves() -> Study:
    """Each statement is tested on the paper's own discretisation, and again on the exact solution."""
    problems = {name: Problem(load_case(name)) for name in ("rarefaction", "shock")}
    methods = {K: Galerkin(K=K, risk_nodes=_RISK_NODES) for K in ORDERS} | {"exact": Exact()}
    results = yield {
        (name, key): solving(problem, method, "p_unstable_by_closure")
        for (name, problem), (key, method) in product(problems.items(), methods.items())
    }

    findings, x = Findings(), problems["shock"].x
    for name, key in [("rarefaction", K) for K in ORDERS] + [("shock", 64), *product(problems, ["exact"])]:
        result = results[name, key]
        for index, t in enumerate(result.t.values):
            columns = {each: result[each].values[index] for each in ("density_mean", "density_q025", "density_q975")}
            columns |= {f"risk_{closure}": _risk(result, closure)[index] for closure in CLOSURES}
            labels = {"case": name, "solution": key if key == "exact" else f"K = {key}", "t": t}
            findings.add_columns("paper_waves", labels, x=x, **columns)
    for closure, (key, reading) in product(CLOSURES, ((64, "Galerkin, K = 64"), ("exact", "exact solution"))):
        claims = [
            *_rarefaction_claims(results["rarefaction", key], closure),
            *_shock_claims(results["shock", key], closure),
        ]
        if key == 64:
            risks = [_risk(results["rarefaction", K], closure)[-1] for K in ORDERS]
            gaps = [np.abs(risk - risks[-1]).sum() * problems["shock"].dx for risk in risks[:-1]]
            measured = "L1 distance from K = 64: " + ", ".join(f"{gap:.2g}" for gap in gaps)
            claims.append(("Rarefaction: the risk converges in K", max(np.diff(gaps)) <= 0, measured))
        for claim, holds, measured in claims:
            labels = {"closure": closure, "reading": reading}
            findings.add("claims", topic="waves", claim=claim, **labels, holds=bool(holds), measured=measured)
    return findings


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
    fresh = risk[-1][risk[0] == 0].max(initial=0)
    yield (
        "Shock: instability appears where there was none",
        fresh > 0,
        f"largest such P at t = 1: {fresh:.3g}",
    )
