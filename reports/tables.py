"""Tables as CSV and LaTeX, and their cells as text. Users' names stay text in each."""

import math
import re
from typing import Any

import pandas as pd

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": "$<$", ">": "$>$",
    "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " ", "ρ": r"$\rho$", "ξ": r"$\xi$", "μ": r"$\mu$",
    "ε": r"$\varepsilon$", "σ": r"$\sigma$", "γ": r"$\gamma$", "λ": r"$\lambda$", "Δ": r"$\Delta$", "≤": r"$\le$",
    "≥": r"$\ge$", "½": "1/2", "²": "$^2$", "³": "$^3$", "₀": "$_0$", "−": "$-$", "±": r"$\pm$", "∫": r"$\int$",
    "√": r"$\surd$", "∞": r"$\infty$", "–": "--", "…": r"\dots{}", "′": "$'$",
}  # fmt: skip


def cell_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        if value.is_integer() and abs(value) < 1e5:
            return str(int(value))
        return f"{value:.3g}" if 0.001 <= abs(value) < 1000 else f"{value:.2e}"
    return "" if value is None else str(value)


def rows_of(frame: pd.DataFrame) -> list[list[Any]]:
    return [list(row.values()) for row in frame.to_dict("records")]


def to_csv(frame: pd.DataFrame) -> str:
    """At full precision. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = frame.copy()
    for column in frame.select_dtypes(exclude=["number", "bool"]):
        safe[column] = frame[column].map(_inert)
    return safe.to_csv(index=False, lineterminator="\n")


def _inert(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value) else value


def to_latex(frame: pd.DataFrame) -> str:
    """A `tabular` for the booktabs package."""

    def line(cells: Any) -> str:
        return " & ".join("".join(_LATEX.get(each, each) for each in cell_text(cell)) for cell in cells) + r" \\"

    alignment = "".join("r" if pd.api.types.is_numeric_dtype(dtype) else "l" for dtype in frame.dtypes)
    head = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", line(frame.columns), r"\midrule"]
    return "\n".join([*head, *map(line, rows_of(frame)), r"\bottomrule", r"\end{tabular}", ""])
