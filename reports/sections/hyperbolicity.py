"""The eigenvalues of the Galerkin systems."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from ...methods.galerkin.dense_marching import IMAGINARY_TOLERANCE
from ...validation import Findings
from ..content import Plot, Section, Table, counted, groups, listed, pick
from ..names import case_title, units_of
from ..style import Palette, label_axes, line, panels

_COLUMNS = {
    "case": "case", "model": "model", "method": "method", "K": "K", "stride": "stride",
    "largest_imaginary": "largest |Im λ|", "first_lost_t": "first lost at t", "first_lost_x": "at x",
    "smallest_density_eigenvalue": "least eigenvalue of P(ρ)", "largest_condition": "eigenvector condition",
    "largest_commutator": "[P(ρ), P(q)]", "a1": "(A1)", "a2": "(A2)", "a3": "(A3)",
    "counter_examples": "counter-examples", "states_searched": "of random states",
}  # fmt: skip


def hyperbolicity(findings: Findings, palette: Palette) -> Section:
    section = Section(
        "Hyperbolicity",
        "A Galerkin system is hyperbolic while its wave speeds λ are real. They are the eigenvalues of the flux "
        "Jacobian, assembled on the states of a run, and hyperbolicity counts as lost where |Im λ| exceeds "
        f"{IMAGINARY_TOLERANCE:g}. P(ρ) is the matrix that multiplies by the density, and must stay positive. "
        "(A1)–(A3) are the paper's assumptions on the basis: that such matrices commute, and share their eigenvectors. "
        "Their defects are measured; where they do not vanish, a loss is an expected finding and not a failed check.",
    )
    summary = findings.table("hyperbolicity")
    cases = groups(findings.table("spectra"), "case", "model")
    for (case, model), history in sorted(cases, key=lambda each: not each[1].imaginary.gt(IMAGINARY_TOLERANCE).any()):
        own = pick(summary, case=case, model=model)
        losses = [_loss(row) for row in pick(own, lost=1).to_dict("records")]
        takeaway = (
            "; ".join(losses) or f"Every system stays hyperbolic, with |Im λ| at most {own.largest_imaginary.max():.2g}"
        )
        draw = partial(_draw, history, palette, units_of(findings, case)["time"])
        section.items.append(
            Plot(f"hyperbolicity-{case}-{model}", case_title(findings, case, model), f"{takeaway}.", draw)
        )
    if len(summary):
        section.items.append(Table("Every run", summary.loc[:, list(_COLUMNS)].rename(columns=_COLUMNS)))
        lost = pick(summary, lost=1)
        bases = f" The {'others use' if len(lost) < len(summary) else 'basis is'} {listed(lost.basis.unique())}."
        section.headline = (
            "A Galerkin system can be trusted only while its wave speeds are real. They stay so in "
            f"{len(summary) - len(lost)} of {counted(len(summary), 'run')}.{bases * bool(len(lost))}"
        )
    return section


def _loss(run: dict) -> str:
    if pd.isna(run["first_lost_t"]):
        return f"{run['method']} breaks down"
    where = f"t = {run['first_lost_t']:.3g}, x = {run['first_lost_x']:.3g}"
    return f"{run['method']} loses hyperbolicity at {where}, with |Im λ| up to {run['largest_imaginary']:.2g}"


def _draw(history: pd.DataFrame, palette: Palette, unit: str) -> Figure:
    history = history.assign(imaginary=history.imaginary.clip(lower=1e-17))
    views = {
        "imaginary": "max(|Im λ|, 1e-17)",
        "lowest_density_eigenvalue": "least eigenvalue of P(ρ)",
        "condition": "eigenvector condition",
    }
    figure, axes = panels(3)
    axes[0].axhline(IMAGINARY_TOLERANCE, color="#888888", linestyle=":", gid="threshold")
    for each, (column, text) in zip(axes, views.items(), strict=True):
        for (method, order), own in groups(history, "method", "K"):
            line(each, own, "t", column, f"{method}, K = {order}", color=palette[method])
        label_axes(each, f"t{unit}", text, log="" if column.startswith("lowest") else "y")
    return figure
