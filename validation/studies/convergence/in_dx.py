"""Convergence in Δx: how fast each quantity converges, and to what."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from ....cases.schema.distributions import support
from ....cases.schema.initial_conditions import Sine
from ....methods import Declined
from ....methods.method import Method, Order
from ....methods.problem import Problem
from ...checks.evidence import Evidence
from ...checks.observed_order import Series, assess, judge_order
from ...checks.pinning import pinned
from ...checks.refinement import examine, gather, is_affordable
from ...checks.spatial_order import held_up_by_xi, order_series
from ...execution.jobs import Study, Unavailable
from ...execution.substudies import Rounds
from ...findings import Findings
from ...references import has_exact, labels_of, on_grid

# The resolution in ξ is raised on so many of the coarsest grids, which cost least and have the largest errors.
_SHARPER_GRIDS = 4
_KINKS = (
    "g has a kink in x wherever w crosses a node of its grid, so it is smooth only with 2 nodes in w. "
    "With more, MUSCL shows its order only once there are hundreds of cells between kinks."
)


def declared_order(order: float | None, smooth: bool) -> Order:
    """The least order in Δx of a solver from outside, which claims `order` on smooth data or claims nothing."""
    if not smooth:
        return Order(min(order or 1, 0.5), reason="that of a diffused contact, since the solution is not smooth")
    return Order(order or 1, reason="the declared order" if order else "the least on smooth data")


def expected_order(problem: Problem, smooth: bool, declared: float | None, may_do_better: bool) -> Order:
    """The `declared` order in Δx, or else theory's for the problem's scheme."""
    scheme = problem.stepper
    is_stiff = problem.relaxes and support(problem.case.model.epsilon)[0] * problem.case.scales.pace < problem.dx
    if smooth and is_stiff and (declared or scheme.order) > 1:
        return Order(1, reason="Strang splitting drops to first order where ε is shorter than the step")
    if declared:
        return declared_order(declared, smooth)
    if not smooth:
        return Order(scheme.rough_order, reason=f"the least that {scheme.name} has at a jump")
    if scheme.order == 1:
        first = Order(1, reason="a first-order scheme on a smooth solution")
        return first if may_do_better else first._replace(high=1)
    return Order(scheme.order, reason="a second-order scheme on a smooth solution")


def in_dx(
    problem: Problem, name: str, method: Method, levels: Sequence[int] | None = None, order: float | None = None
) -> Study:
    """The study `dx`.

    Args:
        problem: What to solve.
        name: The method's label.
        method: What is judged.
        levels: The numbers of cells.
        order: What it must show on smooth data. By default it is the class's `spatial_order`, or the scheme's.
    """
    if not method.keeps_grid:
        raise Declined(f"{method.name} is tied to no one grid, so it has no order in Δx")
    if problem.t[-1] == 0:
        raise Declined("no time passes, so there is nothing to converge")
    title = f"{name}, {problem.scheme}"
    exact, scheme = has_exact(problem), problem.stepper
    has_kinks = isinstance(problem.case.initial, Sine) and scheme.has_w_grid(problem) and scheme.order > 1 and not exact
    if has_kinks and problem.w_nodes is None:
        problem, title = replace(problem, w_nodes=2), f"{title}, 2 nodes in w"
    if exact:
        method = method.sharpened(problem.dimension)
    coarsest = problem.cells if exact else max(problem.cells // 2, 2)
    levels = levels or [coarsest * 2**level for level in range(4 if problem.variables > 2 else 5)]

    examination = yield from examine(problem, method, levels, "dx", title)
    evidence = examination.evidence
    if len(evidence.runs) < 2:
        return examination.findings
    order = order or method.spatial_order or (scheme.order if problem.solver else None)
    expected = expected_order(problem, evidence.is_smooth, order, may_do_better=method.is_external)
    reason = evidence.reason or (_KINKS if has_kinks and problem.variables > 2 else "")
    labels = {"study": "dx", **labels_of(problem), "method": title, "family": name}

    def series_of(runs: Evidence) -> Rounds[dict[str, Series]]:
        return order_series(labels, replace(runs, is_smooth=evidence.is_smooth), examination.passed, expected, reason)

    series, solved = (yield from series_of(evidence)), [run.problem.cells for run in evidence.runs]
    for variant, sharper, is_pinned in _sharper_in_xi(problem, method.resolved(problem)):
        wanted = [each for each in held_up_by_xi(series) if not is_pinned or each in ("mean", "speed")]
        if reason or examination.findings.failed or not wanted:
            break
        grids = [cells for cells in solved[:_SHARPER_GRIDS] if is_affordable(on_grid(variant, cells), sharper)]
        if len(grids) < min(len(solved), 3):
            continue
        how = "the inputs pinned" if is_pinned else f"{sharper.resolution} = {sharper.settings()[sharper.resolution]:g}"
        with suppress(Unavailable):
            found = yield from series_of((yield from gather(variant, sharper, grids, is_pinned=is_pinned))[0])
            for quantity in (each for each in wanted if each in found):
                if judge_order(found[quantity]).status != "skip" or not is_pinned:
                    series[quantity] = found[quantity]._replace(reference=f"{found[quantity].reference}, with {how}")
    findings = Findings()
    for each in series.values():
        assess(each, findings)
    findings.extend(examination.findings)
    return findings


def _sharper_in_xi(problem: Problem, method: Method) -> Iterator[tuple[Problem, Method, bool]]:
    """Ways to get the stochastic error out of an order: higher resolutions, and at last inputs that are pinned."""
    for factor in (4, 16) if method.is_random or problem.dimension == 1 else (2, 4):
        if finer := method.scaled(factor, problem.dimension):
            yield problem, finer.resolved(problem), False
    # Without its field a road may be level, and every scheme exact on it.
    if not problem.case.field and (certain := pinned(problem)):
        cheapest = method.level(0, problem.dimension) if method.ladder(problem.dimension) else method
        yield certain, cheapest.resolved(certain), True
