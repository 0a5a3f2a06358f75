"""`check` under a law that the user declares, and of a solver whose law is not the declared one."""

import numpy as np
import pytest
from laws import DIAGRAMS, HESITATIONS, Upwind, under_any_law
from trafficuq.cases import InputError
from trafficuq.reports.page import sections_of
from trafficuq.validation import check
from trafficuq.validation.catalogue import textbook_bugs as bugs

GODUNOV, HLL = under_any_law(flux="godunov"), under_any_law(flux="hll")


def causes(findings):
    return findings.table("diagnosis").cause.tolist()


@pytest.mark.parametrize(
    ("solver", "law"),
    [(GODUNOV, {"speed": DIAGRAMS["underwood"][0]}), (HLL, {"hesitation": HESITATIONS["logarithm"][0]})],
)
def test_a_right_solver_passes_every_test(solver, law):
    findings = check(solver, **law)
    assert [row["verdict"] for row in findings.rows["battery"]] == ["pass"] * 10


@pytest.mark.parametrize(
    ("solver", "diagram", "cause"),
    [
        (under_any_law(Upwind, flux="godunov"), "drake", "entropy"),
        (under_any_law(bugs.FastWaves, flux="hll"), "trapezoid", "flux"),
    ],
)
def test_a_bug_is_named(solver, diagram, cause):
    assert causes(check(solver, model="lwr", speed=DIAGRAMS[diagram][0])) == [cause]


def cell_transmission(problem):
    rho, steps = problem.density, int(np.ceil(problem.final_time / problem.dx / 0.9))
    for _ in range(steps):
        padded = np.pad(rho, 1, "wrap" if problem.boundary == "periodic" else "edge")
        flows = np.minimum(np.minimum(padded[:-1], 0.25), (1 - padded[1:]) / 3)
        rho = rho - problem.final_time / steps / problem.dx * np.diff(flows)
    return {"density": rho}


def test_an_undeclared_diagram_is_measured_and_passes_once_it_is_declared():
    findings = check(cell_transmission, model="lwr")
    assert causes(findings) == ["flux"]
    assert "--speed" in findings.rows["diagnosis"][0]["evidence"]
    diagram = findings.table("measured_diagram")
    np.testing.assert_allclose(diagram.flow, np.minimum(diagram.density, (1 - diagram.density) / 3), atol=1e-6)
    assert "measured-diagram" in [getattr(item, "name", "") for item in sections_of(findings)[0].items]
    declared = check(cell_transmission, model="lwr", speed="min(1, (1/rho - 1) / 3)")
    assert not (declared.failed or declared.inconclusive)


@pytest.mark.parametrize(
    ("law", "cause"), [({"speed": "rho"}, "rises"), ({"hesitation": "rho", "model": "lwr"}, "no hesitation")]
)
def test_a_bad_law_is_refused(law, cause):
    with pytest.raises(InputError, match=cause):
        check(GODUNOV, **law)
