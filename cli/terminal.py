"""What the commands print. Markup is off throughout, so that users' names show as they are."""

from __future__ import annotations

import json
import math
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..methods import SolveWarning

if TYPE_CHECKING:
    import xarray as xr

    from ..validation import Findings


def _console(stderr: bool = False) -> Any:
    from rich.console import Console

    is_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=None if is_terminal else 140)


@contextmanager
def working(text: str) -> Iterator[None]:
    """A spinner. Warnings are left to the summary."""
    with (
        _console(stderr=True).status(text) if sys.stderr.isatty() else nullcontext(),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", SolveWarning)
        yield


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int, str], None]]:
    """A bar on a terminal, and a line at every tenth in a log."""
    if not sys.stderr.isatty():

        def log(done: int, total: int, label: str) -> None:
            if 10 * done // total > 10 * (done - 1) // total and total >= 20:
                print(f"{title}: {done}/{total}", file=sys.stderr, flush=True)

        yield log
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (
        title,
        BarColumn(24),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description:.36}", markup=False),
    )
    with Progress(*columns, console=_console(stderr=True), transient=True, refresh_per_second=2) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total, label: bar.update(task, completed=done, total=total, description=label)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.0f}" if value.is_integer() and value < 1e9 else f"{value:.3g}"
    return str(value)


def show_table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    from rich.table import Column, Table

    table = Table(*(Column(name, overflow="fold") for name in header), box=None, padding=(0, 1))
    for row in rows:
        table.add_row(*map(_text, row))
    print(title, flush=True)
    _console().print(table, "")


def show_result(name: str, result: xr.Dataset, out: Path | None) -> None:
    settings = {
        key: value for key, value in json.loads(result.settings).items() if key != "times" and value is not False
    }
    x, (density, spread, risk) = (
        result.x.values,
        (result[each].values[-1] for each in ("density_mean", "density_std", "p_unstable")),
    )
    closure = json.loads(result.case)["model"]["closure"]
    print(f"{name}: " + ", ".join(f"{key} {value}" for key, value in settings.items()))
    print(f"At t = {result.t.values[-1]:g}:")
    print(
        f"  mean density from {density.min():.4g} to {density.max():.4g}, standard deviation up to {spread.max():.3g}"
    )
    print(
        f"  P(mu < 0), {closure} closure: "
        + (f"up to {risk.max():.3g}, at x = {x[risk.argmax()]:.4g}" if risk.any() else "0 everywhere")
    )
    if "density_mean_se" in result:
        print(f"  standard error of the mean density up to {result.density_mean_se.values[-1].max():.2g}")
    if "sobol_total" in result and spread.any():
        shares = (result.sobol_total[:, -1].fillna(0).values * spread**2).sum(axis=1) / (spread**2).sum()
        print("  total Sobol indices over the road: " + ", ".join(map("{} {:.2f}".format, result.input.values, shares)))
    print(f"{result.cell_updates:.3g} cell updates in {result.wall_time:.3g} s" + (f"; wrote {out}" if out else ""))
    for warning in json.loads(result.warnings):
        print(f"warning: {warning}", file=sys.stderr)


def show_convergence(findings: Findings) -> None:
    columns = ["size", "L1", "order_L1", "L2", "order_L2", "Linf", "order_Linf"]
    for fit in findings.rows.get("orders", []):
        levels = [row for row in findings.rows["convergence"] if row["quantity"] == fit["quantity"]]
        rows = [[*(row[each] for each in columns), "" if row["fitted"] else "not fitted"] for row in levels]
        header = [fit["refined"], "L1", "order", "L2", "order", "Linf", "order", ""]
        show_table(f"{fit['method']}: {fit['quantity']}; the reference is {fit['reference']}", header, rows)
        orders = [
            f"{fit[f'order_{norm}']:.2f} ± {fit[f'uncertainty_{norm}']:.2f} in {norm}".replace(" ± nan", "")
            for norm in ("L1", "L2", "Linf")
            if not math.isnan(fit[f"order_{norm}"])
        ]
        print(f"  fitted order: {', '.join(orders) or 'none'}; expected {fit['expected']}")
        print(f"  {fit['status']}: {fit['note']}\n")
    for row in findings.rows.get("warnings", [])[:5]:
        print(f"warning: {row['solve']}: {row['warning']}", file=sys.stderr)


def show_hyperbolicity(history: xr.Dataset) -> None:
    found = history.attrs
    title = f"{found['basis']}, K = {found['K']}: Jacobians of size {found['jacobian_size']} "
    title += f"at {history.sizes['step']} steps (stride {found['stride']})"
    rows = [
        ("largest |Im λ|", found["largest_imaginary"]),
        ("smallest eigenvalue of P(ρ)", found["smallest_density_eigenvalue"]),
        ("largest condition number of the eigenvectors", found["largest_condition"]),
        ("largest commutator norm of P(ρ) and P(q)", found["largest_commutator"]),
        *((f"defect of ({name.upper()})", found[name]) for name in ("a1", "a2", "a3")),
        ("largest |Im λ| on random admissible states", found["search_imaginary"]),
    ]
    show_table(title, ["measure", "value"], rows)
    print(f"(A1)–(A3) {'hold' if found['assumptions_hold'] else 'do not hold'}.", end=" ")
    print(f"The search found {found['counter_examples']} counter-examples in {found['states_searched']} states.")
    if not math.isnan(found["first_lost_t"]):
        print(f"Hyperbolicity is first lost at t = {found['first_lost_t']:.4g}, x = {found['first_lost_x']:.4g}.")
    if found["breakdown"]:
        print(f"The run broke down: {found['breakdown']}.")
    if not found["lost"]:
        print("The run stays hyperbolic.")


def show_score(findings: Findings) -> None:
    columns, errors = ["t", "quantity", "L1", "L2", "Linf"], findings.rows.get("errors", [])
    if errors:
        last = errors[-1]
        title = f"Errors of {last['grid']} against {last['reference']} "
        title += f"(its mean is good to about {last['reference_error']:.1g})"
        show_table(title, columns, ([row[each] for each in columns] for row in errors))
    if ignored := findings.about["ignored columns"]:
        print(f"Columns not scored: {', '.join(ignored)}", file=sys.stderr)


def show_solves(findings: Findings) -> None:
    print("Solves: " + ", ".join(f"{count} {name}" for name, count in findings.about["solves"].items()))


def show_report(out: Path, set_aside: list[Path]) -> None:
    for path in set_aside:
        print(f"A file that trafficuq did not write was in the way, and is now {path}", file=sys.stderr)
    print(f"Report: {out / 'report.html'}")


def show_verdicts(findings: Findings) -> None:
    for check in findings.checks:
        if check.status == "fail":
            print(f"FAIL {check.name}: {_text(check.measured)}; expected {check.expected}. {check.note}".strip())
    if counts := Counter(check.status for check in findings.checks):
        print(f"Checks: {counts['pass']} passed, {counts['fail']} failed, {counts['skip']} without a verdict")
