"""Write a report folder: the page, its figures and its tables."""

import base64
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from ..validation import Findings
from ..validation.store import Store
from .content import Plot, Section, Table, file_stem
from .folder import OutputFolder
from .sections.comparison import comparison
from .sections.convergence import convergence
from .sections.cost import cheapest, dimension
from .sections.hierarchy import hierarchy
from .sections.hyperbolicity import hyperbolicity
from .sections.paper import paper
from .sections.sensitivity import sensitivity
from .style import method_palette, render
from .tables import cell_text, rows_of, to_csv, to_latex

_SECTIONS = (
    comparison,
    *(partial(convergence, study=study) for study in ("K", "dx", "nxi")),
    cheapest,
    dimension,
    sensitivity,
    hyperbolicity,
    hierarchy,
    paper,
)
# These are the points of curves, which nobody typesets.
_CURVES = {
    "profiles",
    "sobol",
    "spectra",
    "mu",
    "stop_and_go",
    "steady_by_mean",
    "steady_by_sigma",
    "paper_waves",
}
_CHECK_COLUMNS = ["name", "measured", "expected", "status"]


def write_report(
    folder: str | Path,
    findings: Findings | None = None,
    *,
    progress: Callable[[int, int, str], None] | None = None,
) -> list[Path]:
    """Draw `report.html`, `checks.csv`, `tables/` and `figures/` in `folder`, without solving anything.

    The findings are those stored there, unless others are given, which are then stored.
    Returns the new names of any of the user's files that were in the way.
    """
    store, out = Store(Path(folder)), OutputFolder(Path(folder))
    if findings is None:
        findings = store.load_findings()
    else:
        store.open()
        store.save_findings(findings)
    checks = pd.DataFrame(findings.checks, columns=[*_CHECK_COLUMNS, "note"])
    out.write("checks.csv", to_csv(checks.loc[:, _CHECK_COLUMNS]))
    for name, frame in {"checks": checks, **{name: findings.table(name) for name in findings.rows}}.items():
        out.write(f"tables/{file_stem(name)}.csv", to_csv(frame))
        if name not in _CURVES:
            out.write(f"tables/{file_stem(name)}.tex", to_latex(frame))

    methods = (row.get("family", row.get("method")) for rows in findings.rows.values() for row in rows)
    palette = method_palette(name for name in methods if name)
    sections = [section for build in _SECTIONS if (section := build(findings, palette)).items]
    plots, images = [item for section in sections for item in section.items if isinstance(item, Plot)], {}
    for done, plot in enumerate(plots, start=1):
        png, pdf = render(plot)
        out.write(f"figures/{file_stem(plot.name)}.png", png)
        out.write(f"figures/{file_stem(plot.name)}.pdf", pdf)
        images[plot.name] = {"data": base64.b64encode(png).decode(), "width": int.from_bytes(png[16:20])}
        if progress:
            progress(done, len(plots), plot.title)
    out.write("report.html", _page(findings, checks, sections, images))
    out.remove_outdated()
    return out.set_aside


def _page(findings: Findings, checks: pd.DataFrame, sections: list[Section], images: dict[str, Any]) -> str:
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"cell": cell_text, "rows": rows_of}
    tallies = Counter((check.name.partition("/")[0], check.status) for check in findings.checks)
    by_study = [
        {
            "study": study,
            **{
                word: tallies[study, status]
                for status, word in (("pass", "passed"), ("fail", "failed"), ("skip", "not judged"))
            },
        }
        for study in dict.fromkeys(study for study, _ in tallies)
    ]
    warned = findings.table("warnings")
    return environment.get_template("report.html").render(
        about=findings.about,
        counts=Counter(check.status for check in findings.checks),
        by_study=Table("Checks by study", pd.DataFrame(by_study)),
        failed=Table("Failed checks", checks.loc[checks.status == "fail"]),
        unjudged=Table("Checks without a verdict, and why", checks.loc[checks.status == "skip"], folded=True),
        every=Table("Every check", checks, folded=True),
        warned=Table("Warnings from solves", warned, folded=True),
        seeds=_ranges(findings.about.get("seeds", [])),
        sections=sections,
        images=images,
    )


def _ranges(numbers: list[int]) -> str:
    runs = [[number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs) or "none"
