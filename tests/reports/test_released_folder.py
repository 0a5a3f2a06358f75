"""A folder that the first release wrote still gives every section and figure that it had."""

import re
import tarfile

import pytest
from helpers import ROOT
from trafficuq.reports import page, write_report

RELEASED = ROOT / "tests/reports/released"


@pytest.fixture(scope="module")
def redrawn(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(RELEASED / "folder.tar.xz") as archive:
        archive.extractall(folder, filter="data")

    def build_only(plot):  # saving is most of the time, and other tests do it
        assert any(axes.has_data() for axes in plot.draw().axes), plot.name
        return b"", b""

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page, "render", build_only)
        write_report(folder)
    return folder, (folder / "report.html").read_text(encoding="utf-8")


def test_every_section_and_figure_is_back(redrawn):
    folder, html = redrawn
    sections, figures = ((RELEASED / f"{name}.txt").read_text("utf-8").splitlines() for name in ("sections", "figures"))
    merged = dict.fromkeys(("Which method should I use?", "More random inputs"), "Which method is cheapest?")
    assert {merged.get(title, title) for title in sections} <= set(re.findall(r'<h2 id="section-\d+">([^<]*)', html))
    assert set(figures) <= {path.stem for path in (folder / "figures").iterdir()}
    assert "57 passed, 0 failed</b>, 2 inconclusive" in html
    assert not re.search(r"\bnan\b", html)


def test_each_name_is_explained_once_in_the_folded_glossary(redrawn):
    glossary = redrawn[1].partition("<summary>Words used here")[2].partition("</details>")[0]
    for name in ("steady", "three-inputs", "galerkin", "haar", "legendre", "monte-carlo", "qmc", "llf", "muscl", "BGK"):
        assert glossary.count(f"<dfn>{name}</dfn>") == redrawn[1].count(f"<dfn>{name}</dfn>") == 1


def test_a_section_shows_its_main_figure_and_folds_the_rest(redrawn):
    sections = re.findall(r"<section>(.*?)</section>", redrawn[1], re.DOTALL)
    in_view = [section.partition('<details class="more">')[0].count("<figure>") for section in sections]
    assert in_view.count(0) == 1  # the ranking, whose figure is on the first screen
    assert set(in_view) == {0, 1, 3}  # the paper's section has the methods side by side as well
    assert sum(in_view) < redrawn[1].count("<figure>") / 2
