"""The figures of the comparison, from made-up profiles whose errors are known."""

import numpy as np
import pandas as pd
import pytest
from trafficuq.reports.page import sections_of
from trafficuq.reports.sections.comparison import _sharper
from trafficuq.validation import Findings

X = np.linspace(0.1, 1.9, 10)


def compared(truth, offsets):
    findings = Findings(about={"units": {"a": {"length": "km", "density": "veh/km"}}})
    for scheme, offset in offsets.items():
        labels = {"case": "a", "model": "arz", "grid": f"{scheme}, 10 cells"}
        for method, shift in (("exact", 0), (f"qmc, {scheme}", offset)):
            own = labels | {"method": method, "closure": "mixed", "t": 1.0}
            findings.add_columns("profiles", own, x=X, density_mean=truth + shift, p_unstable=0 * X)
        errors = {
            "quantity": "density_mean",
            "L1": 2 * offset,
            "reference": "the exact solution",
            "reference_error": 0.0,
        }
        findings.add("errors", **labels, method=method, **errors)
    (section,) = sections_of(findings)
    return section


def test_the_two_schemes_stand_side_by_side_with_their_errors():
    section = compared(X / 2, {"llf": 0.01, "lagrangian": 0.001})
    profiles, errors = (plot.draw().axes for plot in section.split()[0])
    assert [axes.get_title() for axes in profiles[:2]] == ["llf, 10 cells, t = 1", "lagrangian, 10 cells, t = 1"]
    assert (profiles[0].get_ylabel(), profiles[-1].get_xlabel()) == ("mean density\n(veh/km)", "x (km)")
    for axes, offset in zip(errors, (0.01, 0.001), strict=False):
        assert axes.lines[0].get_ydata() == pytest.approx(offset)
    assert [len(axes.texts) for axes in errors] == [0, 0, 1, 1]  # the risk has no error, and its panels say so
    assert "10% in the mean density" in section.headline


def test_schemes_are_compared_only_through_a_method_that_ran_both():
    labels = {"quantity": "density_mean", "case": "a", "model": "arz"}
    runs = [("qmc", "llf", 0.1), ("mlmc", "lagrangian", 1e-9), ("qmc", "lagrangian", 0.0005)]
    errors = pd.DataFrame(
        labels | {"method": name, "grid": f"{scheme}, 9 cells", "L1": L1} for name, scheme, L1 in runs
    )
    assert (_sharper(errors[:2]), _sharper(errors).partition(": ")[2]) == ("", "0.5% in the mean density.")


def test_a_steady_case_shows_its_errors_and_no_flat_lines():
    (plot,), _ = compared(0 * X + 0.7, {"llf": 0.01}).split()
    spread, _, error = plot.draw().axes
    assert [line.get_xdata()[0] for line in spread.lines if line.get_gid()] == pytest.approx([0.7, 0.71])
    assert error.lines[-1].get_xdata() == pytest.approx([0.02])
