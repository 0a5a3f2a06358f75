"""Convergence in Δx: how fast each quantity converges, and to what."""

from collections.abc import Sequence
from dataclasses import replace

from ....cases.schema.distributions import support
from ....cases.schema.initial_conditions import Sine
from ....methods import Declined
from ....methods.method import Method, Order
from ....methods.problem import Problem
from ...checks.refinement import examine
from ...checks.regularity import is_smooth, probe_jobs
from ...checks.spatial_order import judge_orders
from ...execution.jobs import Study
from ...references import has_exact, labels_of

_KINKS = (
    "g has a kink in x wherever w crosses a node of its grid, so it is smooth only with 2 nodes in w. "
    "With more, MUSCL shows its order only once there are hundreds of cells between kinks."
)


def expected_order(problem: Problem, smooth: bool, may_do_better: bool) -> Order:
    """Theory's order in Δx for the problem's scheme."""
    scheme = problem.stepper
    if not smooth:
        return Order(
            scheme.rough_order, reason=f"the solution is not smooth, and this is {scheme.name}'s order at a jump"
        )
    if scheme.order == 1:
        first = Order(1, reason="a first-order scheme on a smooth solution")
        return first if may_do_better else first._replace(high=1)
    if problem.relaxes and support(problem.case.model.epsilon)[0] * problem.case.scales.pace < problem.dx:
        return Order(1, reason="Strang splitting drops to first order where ε is shorter than the step")
    return Order(scheme.order, reason="a second-order scheme on a smooth solution")


def in_dx(problem: Problem, name: str, method: Method, levels: Sequence[int] | None = None) -> Study:
    """The study `dx` of `method`, labelled `name`, on the numbers of cells `levels`."""
    if not method.keeps_grid:
        raise Declined(f"{method.name} is tied to no one grid, so it has no order in Δx")
    if problem.t[-1] == 0:
        raise Declined("no time passes, so there is nothing to converge")
    title = f"{name}, {problem.scheme}"
    has_kinks = isinstance(problem.case.initial, Sine) and problem.equations.is_kinetic and problem.stepper.order > 1
    if has_kinks and problem.w_nodes is None:
        problem, title = replace(problem, w_nodes=2), f"{title}, 2 nodes in w"
    if exact := has_exact(problem):
        method = method.sharpened(problem.dimension)
    coarsest = problem.cells if exact else max(problem.cells // 2, 2)
    levels = levels or [coarsest * 2**level for level in range(4 if problem.variables > 2 else 5)]

    examination = yield from examine(problem, method, levels, "dx", title)
    evidence = examination.evidence
    if len(evidence.runs) < 2:
        return examination.findings
    smooth = is_smooth(problem, (yield probe_jobs(problem)))
    expected = expected_order(problem, smooth, may_do_better=method.is_external)
    reason = evidence.reason or (_KINKS if has_kinks and problem.variables > 2 else "")
    labels = {"study": "dx", **labels_of(problem), "method": title, "family": name}
    findings = yield from judge_orders(labels, evidence, examination.passed, expected, smooth, reason)
    findings.extend(examination.findings)
    return findings
