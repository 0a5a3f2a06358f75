import csv
import io
import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from trafficuq.reports.latex import to_latex
from trafficuq.reports.paper_tables import typeset
from trafficuq.reports.tables import to_csv


@given(st.text('a=+-@2,"\r\n\t ', min_size=1))
def test_any_name_stays_text_in_its_cell(name):
    for text in (name, f"road\r{name}", "road\r=2+2"):
        header, row = csv.reader(io.StringIO(to_csv(pd.DataFrame({text: [text], "L1": [0.5]})), newline=""))
        assert (header[0], row[0].removeprefix("'"), float(row[1])) == (row[0], text, 0.5)
        assert not row[0].lstrip().startswith(tuple("=+-@"))


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("$\\a_{& ρ", r"\$\textbackslash{}a\_\{\& $\rho$"),
        ("τ Ω µ", r"$\tau$ $\Omega$ $\mu$"),
        ("Köln, Besanc\u0327on", r"K\"{o}ln, Besan\c{c}on"),
        ("x₁⁴ ½", r"x\textsubscript{1}\textsuperscript{4} 1/2"),
        ("東\r\nЖ", r"\codepoint{6771}  \codepoint{0416}"),
        ("％＼", r"\%\textbackslash{}"),
    ],
)
def test_latex_is_escaped(text, latex):
    table = to_latex(pd.DataFrame({"a": [text], "b": [0.5]}))
    assert f"\n{latex} & 0.5 \\\\\n" in table
    assert table.startswith(r"\providecommand{\codepoint}") == ("codepoint" in latex)


@given(st.text())
def test_latex_is_ascii_with_a_line_for_each_row(text):
    table = to_latex(pd.DataFrame({"a": [text]}))
    assert table.isascii()
    assert len(table[table.index(r"\begin{tabular}") :].splitlines()) == 7


def test_a_table_for_a_paper_has_its_main_columns_under_headings_and_wraps_long_text():
    rows = {"case": ["a", "b", "a"], "model": "arz", "method": ["qmc", "long name " * 20, "x" * 200], "wall_time": 0.5}
    table = typeset("timings", pd.DataFrame(rows).assign(settings="left to the CSV file"))
    assert "left to" not in table
    assert table.index("a, arz") < table.index("qmc & 0.5") < table.index(r"x\allowbreak") < table.index("b, arz")
    widths = re.findall(r"parbox\[t\]\{(\d+)pt", table)
    assert len(widths) == 2
    assert all(200 < int(width) < 300 for width in widths)


def test_any_other_table_is_typeset_only_if_it_fits_a_page():
    assert "0.5" in typeset("new", pd.DataFrame({"a": [0.5]}))
    assert typeset("new", pd.DataFrame({"a": [0.5] * 100})) is None
    assert typeset("new", pd.DataFrame({f"column {index}": [0.5] for index in range(10)})) is None
