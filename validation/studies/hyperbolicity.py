"""Hyperbolicity of one Galerkin system in a campaign."""

from dataclasses import replace

from ...methods import Galerkin
from ...methods.galerkin.algebra import ASSUMPTION_TOLERANCE
from ...methods.galerkin.dense_marching import IMAGINARY_TOLERANCE
from ...methods.problem import Problem
from ..checks.hyperbolicity import W_NODES, examine
from ..execution.jobs import Job, Study
from ..findings import INVARIANT, NO_GUARANTEE, Check, Findings, at_most, verdict
from ..references import labels_of, on_grid

SEARCHES = 200


def examining(problem: Problem, method: Galerkin, stride: int | None = None, seed: int = 0) -> Job:
    if problem.equations.is_kinetic:
        problem = replace(problem, w_nodes=problem.w_nodes or W_NODES)
    problem = on_grid(problem, problem.cells, "llf")
    method = method.changed(form="dense").resolved(problem)
    label = f"{problem.case.name}/{problem.model}/eigenvalues of {method.basis} K={method.K}"
    return Job(examine, (problem, method, stride, SEARCHES, seed), label)


def hyperbolicity(problem: Problem, name: str, method: Galerkin, stride: int | None, seed: int) -> Study:
    """A loss fails the check only where theory rules it out: for a basis measured to satisfy (A1)–(A3)."""
    history = (yield {"run": examining(problem, method, stride, seed)})["run"]

    findings, summary = Findings(), history.attrs
    labels = labels_of(problem) | {"method": name}
    findings.add("hyperbolicity", **labels, **summary)
    findings.add_columns("spectra", labels | {"K": summary["K"]}, **{str(k): v.values for k, v in history.items()})
    prefix = f"hyperbolicity/{problem.case.name}/{problem.model}/{name} K={summary['K']}"
    findings.checks.append(
        at_most(f"{prefix}/basis is orthonormal", summary["orthonormality"], ASSUMPTION_TOLERANCE, "", INVARIANT)
    )
    if not method.is_global:
        defect = max(summary[each] for each in ("a1", "a2", "a3"))
        note = "The tuned form relies on them."
        findings.checks.append(at_most(f"{prefix}/(A1)–(A3) hold", defect, ASSUMPTION_TOLERANCE, note, INVARIANT))
    is_guaranteed = summary["assumptions_hold"] or problem.equations.is_scalar
    outcomes = (
        ("largest |Im λ| on the run", summary["largest_imaginary"], summary["lost"], summary["breakdown"]),
        ("largest |Im λ| on random states", summary["search_imaginary"], summary["counter_examples"], ""),
    )
    for title, measured, is_lost, breakdown in outcomes:
        if is_lost and not is_guaranteed:
            note = f"An expected finding: hyperbolicity is lost, and this basis fails (A1)–(A3). {breakdown}"
            findings.checks.append(Check(f"{prefix}/{title}", measured, NO_GUARANTEE, "skip", note.strip()))
        else:
            bound = f"≤ {IMAGINARY_TOLERANCE:g}"
            findings.checks.append(
                Check(f"{prefix}/{title}", measured, bound, verdict(not is_lost), breakdown, INVARIANT)
            )
    return findings
