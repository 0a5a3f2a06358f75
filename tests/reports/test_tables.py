import csv
import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from trafficuq.reports.latex import to_latex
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
