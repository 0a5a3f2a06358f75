"""Write a report folder: the page, its figures and its tables."""

import base64
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from ..methods.progress import Progress
from ..validation import Check, Findings
from ..validation.campaigns.store import Store
from ..validation.execution.process_pool import side_by_side
from ..validation.road_averages import as_road_averages
from . import opening
from .content import Plot, Section, Table, file_stem
from .folder import OutputFolder
from .names import glossary
from .paper_tables import typeset
from .roads.section import roads
from .sections.battery import battery
from .sections.catalogue import catalogue, diagnosed
from .sections.comparison import comparison
from .sections.convergence import convergence
from .sections.diagrams import diagrams
from .sections.hierarchy import hierarchy
from .sections.hyperbolicity import hyperbolicity
from .sections.limits import limits
from .sections.paper import paper
from .sections.ranking import ranking
from .sections.sensitivity import sensitivity
from .sections.split import error_split
from .style import method_palette, render
from .tables import cell_text, rows_of, to_csv

_SECTIONS = (
    battery,
    roads,
    ranking,
    diagrams,
    limits,
    catalogue,
    diagnosed,
    comparison,
    error_split,
    paper,
    *(partial(convergence, study=study) for study in ("dx", "K", "nxi")),
    sensitivity,
    hyperbolicity,
    hierarchy,
)
_CHECK_COLUMNS = ["name", "measured", "expected", "status"]
# Fewer figures than this are drawn before another process has started.
_FIGURES_FOR_A_PROCESS = 6


def write_report(
    folder: str | Path,
    findings: Findings | None = None,
    *,
    progress: Progress | None = None,
    attachments: Mapping[str, bytes] | None = None,
) -> list[Path]:
    """Draw `report.html`, `checks.csv`, `tables/` and `figures/` in `folder`, without solving anything.

    Args:
        folder: Where to write.
        findings: What to draw, which is then stored in the folder. By default, the findings that are stored there.
        progress: Called with the figures done, their total and a title.
        attachments: Finished files that go with the findings, by their path in the folder. Redrawing keeps them.

    Returns:
        The new names of any of the user's files that were in the way.
    """
    store = Store(folder)
    if findings is None:
        store.require_findings()
    with store.opened():
        is_new, findings = findings is not None or bool(attachments), findings or store.load_findings()
        out = OutputFolder(store.folder)
        if attachments:
            findings = replace(findings, about=findings.about | {"attachments": list(attachments)})
            for name, content in attachments.items():
                out.write(name, content)
        if is_new:
            store.save_findings(findings)
        checks = pd.DataFrame(findings.checks, columns=[each.name for each in fields(Check)])
        _write_tables(out, findings, checks)
        sections = sections_of(findings)
        images = _write_figures(out, sections, progress)
        out.write("report.html", _page(findings, checks, sections, images))
        out.remove_outdated(keep=findings.about.get("attachments", ()))
    return out.set_aside


def sections_of(findings: Findings) -> list[Section]:
    methods = dict.fromkeys(row.get("family", row.get("method")) for rows in findings.rows.values() for row in rows)
    palette = method_palette(name for name in methods if isinstance(name, str))
    shown = as_road_averages(findings)
    return [section for build in _SECTIONS if (section := build(shown, palette)).items]


def _write_tables(out: OutputFolder, findings: Findings, checks: pd.DataFrame) -> None:
    out.write("checks.csv", to_csv(checks.loc[:, _CHECK_COLUMNS]))
    for name, frame in {"checks": checks, **{name: findings.table(name) for name in findings.rows}}.items():
        out.write(f"tables/{file_stem(name)}.csv", to_csv(frame))
        if latex := typeset(name, frame):
            out.write(f"tables/{file_stem(name)}.tex", latex)


def _write_figures(out: OutputFolder, sections: list[Section], progress: Progress | None) -> dict[str, Any]:
    items = [item for section in sections for item in (section.picture, *section.items)]
    plots, images = [item for item in items if isinstance(item, Plot)], {}
    for done, (plot, (png, pdf)) in enumerate(side_by_side(render, plots, _FIGURES_FOR_A_PROCESS), start=1):
        out.write(f"figures/{file_stem(plot.name)}.png", png)
        out.write(f"figures/{file_stem(plot.name)}.pdf", pdf)
        images[plot.name] = {"data": base64.b64encode(png).decode(), "width": int.from_bytes(png[16:20])}
        if progress:
            progress(done, len(plots), plot.title)
    return images


def _page(findings: Findings, checks: pd.DataFrame, sections: list[Section], images: dict[str, Any]) -> str:
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"cell": cell_text, "rows": rows_of}
    names, warned = glossary(findings), findings.table("warnings")
    by_evidence, troubles = opening.by_evidence(findings.checks), opening.troubles(findings.checks)
    leading = [section for section in sections if section.is_answer] or sections
    pictures = [section.picture for section in (*leading, *sections) if section.picture]
    tables = [by_evidence, *(section.summary for section in sections if section.summary)]
    words = [*(section.headline for section in sections), *(table.frame.to_csv() for table in tables), *troubles]
    words += [*(each.takeaway for each in pictures), *(table.note for table in tables)]
    names = names._replace(terms=names.used_in([*words, *_words_of(sections)]).terms)
    return environment.get_template("report.html").render(
        about=findings.about,
        counts=opening.outcomes(findings.checks),
        verified=opening.verified(findings.checks),
        is_consistency_only=opening.shows_consistency_only(findings.checks),
        troubles=troubles,
        by_evidence=by_evidence,
        has_checks=bool(findings.checks) or len(warned) > 0,
        names=names,
        leading=[section.title for section in leading],
        picture=pictures[0] if pictures else None,
        failed=Table("Failed checks", checks.loc[checks.status == "fail"]),
        check_tables=[
            opening.warnings_by_cause(warned),
            opening.by_study(findings.checks),
            Table("Checks that are inconclusive or not run, and why", checks.loc[checks.status == "skip"], folded=True),
            Table("Every check", checks, folded=True),
            Table("Every warning", warned, folded=True),
        ],
        seeds=_ranges(findings.about.get("seeds", [])),
        sections=sections,
        images=images,
    )


def _words_of(sections: list[Section]) -> Iterator[str]:
    for section in sections:
        yield from (section.title, section.introduction)
        for item in section.items:
            yield item.title
            yield from [item.takeaway] if isinstance(item, Plot) else [item.note, *map(str, item.frame.columns)]


def _ranges(numbers: list[int]) -> str:
    runs = [[number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs) or "none"
