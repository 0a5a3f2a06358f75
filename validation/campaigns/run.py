"""The entry points: a whole campaign, or one convergence study."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...cases import Case
from ...methods.errors import require_choice, require_whole
from ...methods.problem import Problem
from ...methods.progress import Progress
from ...methods.solving import as_method
from ..execution.dask_executor import executor_for
from ..execution.scheduler import run_studies
from ..findings import Findings, about_cases
from .campaign_file import check_levels, load_campaign
from .duplicate_labels import told_apart
from .registry import convergence_study, studies_of
from .store import Store


def run_campaign(
    campaign: str | Path,
    out: str | Path,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Findings:
    """Run a built-in campaign or a TOML file. Solves already stored under `out` are not done again.

    `progress(done, total, label)` is called after each solve. `reports.write_report(out)` draws the report.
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
    progress: Progress | None = None,
    **settings: Any,
) -> Findings:
    """One study in "K", "dx" or "nxi". `settings` are those of `solve`.

    The findings hold the tables `convergence` and `orders`.
    """
    require_choice("variable", variable, ("K", "dx", "nxi"))
    require_whole("replicates", replicates, 2)
    levels = None if levels is None else [each.item() if isinstance(each, np.generic) else each for each in levels]
    check_levels(levels)
    method = as_method(method)
    study = convergence_study(variable, Problem(case, **settings), method.label, method, levels, int(replicates))
    findings = run_studies([(variable, study)], progress=progress, strict=True)
    findings.about |= {"campaign": f"{case.name} in {variable}"} | about_cases([case])
    return findings
