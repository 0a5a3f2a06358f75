"""The entry points: a whole campaign, or one convergence study."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...cases import Case, InputError
from ...methods.errors import require_choice, require_positive, require_whole
from ...methods.problem import Problem
from ...methods.progress import Progress
from ...methods.solving import as_method
from ..execution.dask_executor import executor_for
from ..execution.scheduler import run_studies
from ..findings import Findings, about_cases
from .campaign_file import check_levels, load_campaign
from .duplicate_labels import told_apart
from .registry import convergence_study, studies_of
from .settings import StudyEntry
from .store import Store


def run_campaign(
    campaign: str | Path,
    out: str | Path,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Findings:
    """Run a campaign. `reports.write_report(out)` then draws its report.

    Args:
        campaign: A built-in campaign's name, or a TOML file.
        out: The folder of the store. Solves that it holds are not done again.
        scheduler: The address of a Dask cluster to solve on.
        workers: Solve on a local Dask cluster of so many processes.
        progress: Called as `progress(done, total, label)` after each solve.
    """
    loaded, store = told_apart(load_campaign(campaign)), Store(out)
    studies = [study for plan in loaded.plans for study in studies_of(plan)]
    store.check()  # before a cluster is started or waited for
    with executor_for(scheduler, workers) as executor, store.opened():
        findings = run_studies(studies, store, executor, progress)
        findings.about |= {"campaign": loaded.name, "description": loaded.description}
        findings.about |= about_cases([case for plan in loaded.plans for case in plan.cases])
        findings.about["cluster"] = scheduler is not None or workers is not None
        store.save_findings(findings)
    return findings


def converge(
    case: Case,
    variable: str,
    method: Any = None,
    *,
    levels: Sequence[Any] | None = None,
    replicates: int = 16,
    order: float | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Findings:
    """One convergence study. The findings hold the tables `convergence`, `orders` and `limits`.

    Args:
        case: What to solve.
        variable: What to refine: "K", "dx" or "nxi".
        method: A built-in method, or an object with a `solve` method; `Galerkin()` by default.
        levels: The values of K, the numbers of cells, or the method's resolutions.
        replicates: The independent runs of a random method at each level of "nxi".
        order: In "dx", what the method must show on smooth data. By default it is the class's `spatial_order`, or
            that of the scheme.
        progress: Called as `progress(done, total, label)` after each solve.
        **settings: Those of `solve`, such as `model`, `scheme` and `cells`.
    """
    require_choice("variable", variable, ("K", "dx", "nxi"))
    require_whole("replicates", replicates, 2)
    if order is not None:
        require_positive("order", order)
        if variable != "dx":
            raise InputError(f"order = {order:g} is an order in Δx, and applies only in dx")
    levels = None if levels is None else [each.item() if isinstance(each, np.generic) else each for each in levels]
    check_levels(levels)
    method = as_method(method)
    entry = StudyEntry.model_construct(study=variable, levels=levels, replicates=int(replicates))
    study = convergence_study(Problem(case, **settings), method.label, method, entry, order)
    findings = run_studies([(variable, study)], progress=progress, strict=True)
    findings.about |= {"campaign": f"{case.name} in {variable}"} | about_cases([case])
    return findings
