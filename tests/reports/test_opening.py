"""Every sentence and count on the opening screen follows from the findings."""

import pandas as pd
import pytest
from trafficuq.reports import claims, opening
from trafficuq.reports.content import Plot
from trafficuq.reports.page import sections_of
from trafficuq.reports.style import panels, reference_slope
from trafficuq.validation import Check, Findings
from trafficuq.validation.findings import EXACT, INDEPENDENT, INVARIANT, SAME_KERNEL, skipped


def only_section(**tables):
    (section,) = sections_of(Findings(rows=tables))
    for item in section.items:
        assert not isinstance(item, Plot) or item.draw().axes
    return section


def test_checks_are_counted_by_what_they_were_compared_with():
    kinds = [(SAME_KERNEL, "pass")] * 3 + [(EXACT, "pass"), (EXACT, "fail"), (INDEPENDENT, "pass"), (INVARIANT, "pass")]
    checks = [Check("a/b", 1.0, "", status, against=kind) for kind, status in [*kinds, ("", "pass")]]
    checks += [skipped("a/c", "declined: no"), Check("solve/a/arz/mine, llf on 4 cells", "boom", "a result", "fail")]
    counts = opening.by_evidence(checks).frame.iloc[:, :5].to_numpy().tolist()
    assert counts == [
        ["an exact solution", 1, 1, 0, 0],
        ["an independent solver", 1, 0, 0, 0],
        ["an invariant", 1, 0, 0, 0],
        ["the same kernel", 3, 0, 0, 0],
        ["not recorded", 1, 0, 0, 0],
        ["nothing: it could not be run", 0, 0, 0, 1],
        ["nothing: the solve failed", 0, 1, 0, 0],
    ]
    assert opening.verified(checks) == "Of the passes, 2 rest on an exact or independent answer."
    assert opening.troubles(checks) == [
        "Failed to solve: a/arz/mine (boom).",
        "Failed checks: a/b.",
        "Not run: a/c (no).",
    ]


@pytest.mark.parametrize("kind", [SAME_KERNEL, INVARIANT, "measured traffic", "known solver", ""])
def test_only_passes_without_outside_evidence_are_called_mere_consistency(kind):
    sentence = opening.verified([Check("a/b", 1.0, "", "pass", against=kind)])
    assert sentence.endswith("consistency only.") if kind in (SAME_KERNEL, INVARIANT) else sentence == ""


def ranked(*rows):
    """Each row is (method, scheme, rank, reached)."""
    labels = {"case": "my_road", "model": "arz"}
    errors = {f"{name}{kind}_error": 0.1 for name in ("mean", "std", "band", "risk") for kind in ("", "_reference")}
    runs, ranks = [], []
    for method, scheme, rank, reached in rows:
        own = labels | {"method": method, "scheme": scheme, "settings": "", "wall_time": 1.0}
        runs.append(own | errors | {"reference": "the exact solution", "error": 0.1, "reference_error": 0.1})
        ranks.append(own | {"quantity": "mean", "accuracy": 0.01, "rank": rank, "reached": reached, "time": 0.5})
    return only_section(work_precision=runs, method_ranks=ranks)


def test_a_method_wins_only_against_a_rival_and_with_the_accuracy_reached():
    assert ranked(("qmc", "llf", 1, True)).headline == "Only qmc ran, so it has no rival."
    section = ranked(("a?", "muscl", 1, True), ("qmc", "llf", 1, False), ("mlmc", "llf", 2, True))
    assert section.headline == "In every contest, a? is cheapest or tied. The methods entered are a?, qmc and mlmc."
    assert section.summary.frame.to_numpy().tolist() == [["my_road", "a? (another may tie, error 0.01)"]]


def test_warnings_that_differ_only_in_their_figures_share_a_cause():
    texts = [
        "the density exceeds 1 with probability up to 0.25 (t = 1, x = 0.5); the Maxwellian is taken at 1",
        "tolerance = 0.01 was not reached: at level 2 the bias is about 0.02",
        "tolerance = 3e-05 was not reached: at level 6 the bias is about 1e-04",
        "tolerance = 1 was not reached: at level 0 the bias is about 2",
    ]
    table = opening.warnings_by_cause(pd.DataFrame({"solve": ["a/x", "a/y", "b/y", "b/z"], "warning": texts}))
    assert table.frame.iloc[:, :3].to_numpy().tolist() == [
        ["tolerance = … was not reached", 3, "a, b"],
        ["the density exceeds … with probability up to …", 1, "a"],
    ]


@pytest.mark.parametrize(
    ("true_of", "verdict"),
    [
        ({"mixed grid", "mixed exact", "kinetic exact"}, "holds"),
        ({"mixed grid", "mixed exact"}, "holds under some readings"),
        ({"mixed grid", "kinetic grid", "kinetic exact"}, "holds only on the paper's grid, mixed closure"),
        ({"arz grid", "arz exact"}, "does not hold"),
    ],
)
def test_a_statement_is_judged_on_the_exact_solution(true_of, verdict):
    rows = [
        {"topic": "waves", "claim": "A", "closure": closure, "reading": reading, "holds": f"{closure} {key}" in true_of}
        for closure in ("kinetic", "mixed", "arz")
        for key, reading in (("grid", "Galerkin, K = 64"), ("exact", "exact solution"))
    ]
    assert claims.verdicts(pd.DataFrame(rows)).verdict.tolist() == [verdict]


def test_the_statements_with_a_plain_verdict_are_spelt_out():
    outcomes = {"It is zero": False, "… at least here": True, "Shock: a (by 0.1)": True, "B": True, "Shock: c": True}
    labels = {"topic": "waves", "closure": "mixed", "reading": "exact solution"}
    judged = claims.verdicts(pd.DataFrame(labels | {"claim": key, "holds": holds} for key, holds in outcomes.items()))
    assert claims.summary(judged).frame.to_numpy().tolist() == [
        ["holds", 4, "It is zero, at least here. Shock: a; c. B."],
        ["does not hold", 1, "It is zero."],
    ]


def test_a_column_that_misses_its_limit_is_named():
    labels = {"study": "dx", "case": "ring", "model": "arz", "scheme": "llf", "method": "mine", "against": SAME_KERNEL}
    outcomes = [("mean", 0.2, "pass"), ("band", 0.1, "pass"), ("band", 50, "fail"), ("risk", float("nan"), "skip")]
    rows = [labels | dict(zip(("quantity", "ratio", "status"), row, strict=True)) for row in outcomes]
    section = only_section(limits=[*rows, *(row | {"study": "compare"} for row in rows)])  # counted once
    assert "1 of 3 agree with the reference, 1 does not (the band of mine) and 1 is inconclusive" in section.headline
    assert "For ARZ on ring the reference is only a finer run of the same kernel" in section.headline
    assert section.items[1].frame[["mean", "band", "risk"]].to_numpy().tolist() == [["pass", "fail", "skip"]] * 2


def test_a_small_fault_counts_only_if_every_larger_one_is_caught():
    tried = {0.01: True, 0.02: False, 0.05: True, 0.1: True}
    sizes = [
        {"fault": "mass", "case": "ring", "size": size, "caught": caught, "aim": 0.01} for size, caught in tried.items()
    ]
    sizes += [sizes[0] | {"case": "shock"}, sizes[1] | {"case": "vacuum"}]
    outcomes = [(False, True), (False, True), (False, False), (True, True), (True, False)]
    solvers = [{"kind": "any", "is_right": is_right, "caught": caught} for is_right, caught in outcomes]
    headline = only_section(catalogue=solvers, smallest_faults=sizes).headline
    assert all(
        words in headline for words in ("catch 2 of 3", "false alarm for 1 of 2", "1% to 5% (none on 1 case) in")
    )


def test_slopes_are_named_in_the_legend_and_not_over_the_curves():
    _, (first, second) = panels(2)
    for axes, order in ((first, 1), (first, 2), (second, 2)):
        reference_slope(axes, [1, 10], 1.0, order)
    one, two, two_again = (*first.lines, *second.lines)
    assert (one.get_gid(), two.get_gid(), len(first.texts)) == ("slope of order 1", "slope of order 2", 0)
    assert one._dash_pattern != two._dash_pattern == two_again._dash_pattern
    assert two.get_ydata()[1] / two.get_ydata()[0] == pytest.approx(0.01)
