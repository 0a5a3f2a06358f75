"""The suite measured against solvers that are known to be wrong, or right."""

import pandas as pd

from ...validation import Findings
from ..content import Section, Table, counted, groups, listed
from ..style import Palette


def catalogue(findings: Findings, palette: Palette) -> Section:
    section = Section(
        "Would these checks catch a wrong solver?",
        "Solvers with a known, subtle fault go through the studies compare, dx and nxi at their default settings, and "
        "so do right ones that were written apart from the kernels. A wrong solver is caught only if a check fails: "
        "an inconclusive one is a miss.",
    )
    solvers, sizes, sentences = findings.table("catalogue"), findings.table("smallest_faults"), []
    if len(solvers):
        wrong, right = (solvers.loc[solvers.is_right == each].drop(columns="is_right") for each in (False, True))
        sentences.append(
            f"They catch {wrong.caught.sum()} of {len(wrong)} solvers that were made subtly wrong, "
            f"and raise a false alarm for {right.caught.sum()} of {len(right)} right ones."
        )
        outcomes = wrong.assign(caught=wrong.caught.map({True: "caught", False: "missed"}))
        section.items += [
            Table("Wrong solvers", outcomes.rename(columns={"caught": "outcome"})),
            Table("Right solvers", right.drop(columns="kind").rename(columns={"caught": "false alarm"})),
        ]
    if len(sizes):
        smallest = pd.DataFrame([_smallest(own) for _, own in groups(sizes, "fault", "case")])
        found = [f"{_range(list(own['smallest caught']))} in {fault}" for fault, own in groups(smallest, "fault")]
        sentences.append(f"The smallest faults caught, from case to case, are {listed(found)}.")
        note = "The smallest size that is caught together with every larger one tried."
        section.items.insert(0, Table("The smallest faults that are caught", smallest, note))
    section.headline = " ".join(sentences)
    return section


def diagnosed(findings: Findings, palette: Palette) -> Section:
    section = Section(
        "Would the command check name the bug?",
        "Textbook schemes and rules in ξ go through its battery, as they are and with one bug each.",
    )
    if len(solvers := findings.table("diagnosed")):
        right, wrong = solvers.loc[solvers.cause == ""], solvers.loc[solvers.cause != ""]
        section.headline = (
            f"It fails {(wrong.outcome == 'fail').sum()} of {len(wrong)} solvers with a bug, and names the cause for "
            f"{(wrong.named == wrong.cause).sum()}. It passes {(right.outcome == 'pass').sum()} of {len(right)} right "
            "ones with nothing inconclusive."
        )
        section.items += [
            Table("Solvers with a bug", wrong.drop(columns="solver").rename(columns={"named": "cause named"})),
            Table("Right solvers", right.loc[:, ["description", "outcome"]]),
        ]
    return section


def _smallest(tried: pd.DataFrame) -> dict[str, str]:
    falling = tried.sort_values("size", ascending=False)
    caught = falling["size"][falling.caught.astype(bool).cummin()]
    return {
        "fault": tried.fault.iloc[0],
        "case": tried.case.iloc[0],
        "smallest caught": _percent(min(caught)) if len(caught) else "none",
        "aim": _percent(tried.aim.iloc[0]),
        "sizes tried": ", ".join(map(_percent, falling["size"])),
    }


def _range(sizes: list[str]) -> str:
    caught = sorted(set(sizes) - {"none"}, key=lambda size: float(size.removesuffix("%")))
    if not caught:
        return "none"
    missed = sizes.count("none")
    return " to ".join(dict.fromkeys([caught[0], caught[-1]])) + f" (none on {counted(missed, 'case')})" * bool(missed)


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.3g}%"
