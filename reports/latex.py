"""Tables for LaTeX, in ASCII alone, so that every engine reads them and users' names stay text."""

import unicodedata
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import pandas as pd

from .tables import cell_text, rows_of

_SYMBOLS = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": "$<$", ">": "$>$",
    "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}", "≤": r"$\le$", "≥": r"$\ge$", "−": "$-$", "±": r"$\pm$",
    "∫": r"$\int$", "√": r"$\surd$", "∞": r"$\infty$", "–": "--", "—": "---", "…": r"\dots{}", "′": "$'$",
    "×": r"$\times$", "·": r"$\cdot$", "→": r"$\to$", "←": r"$\gets$", "≈": r"$\approx$", "≠": r"$\ne$",
    "∂": r"$\partial$", "∈": r"$\in$", "°": r"$^\circ$", "⁄": "/", "‘": "`", "’": "'", "“": "``", "”": "''",
    "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}",
    "ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}", "ς": r"$\varsigma$", "ο": "$o$",
}  # fmt: skip
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon varphi chi "
    "psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_SYMBOLS |= {
    each: f"$\\{name}$" for each, name in zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK.split(), strict=True)
}
_SYMBOLS |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
# XeTeX and LuaTeX take the character from the font. pdfTeX has no such font, and shows its number.
_ANY_CHARACTER = r'\providecommand{\codepoint}[1]{\ifdefined\Umathchar\symbol{"#1}\else(U+#1)\fi}'

# In points: just inside the text of the standard article class.
_TEXT_WIDTH, _PADDING = 344, 4


def to_latex(frame: pd.DataFrame, headings: Sequence[str] = ()) -> str:
    """A `tabular` for the booktabs package, whose longest texts are wrapped so that it fits an article.

    `headings` has an entry for each row. The rows that share one stand together under it.
    """
    widths, is_number = _widths(frame), [pd.api.types.is_numeric_dtype(dtype) for dtype in frame.dtypes]
    room = _room(frame) - sum(width for width, fixed in zip(widths, is_number, strict=True) if fixed)
    texts = [width for width, fixed in zip(widths, is_number, strict=True) if not fixed]
    most = next((each for each in range(_TEXT_WIDTH, 0, -1) if sum(min(each, own) for own in texts) <= room), 1)

    def line(cells: Any) -> str:
        limits = (_TEXT_WIDTH if fixed else most for fixed in is_number)
        return " & ".join(map(_cell, cells, limits)) + r" \\"

    blocks: dict[str, list[str]] = {}
    for heading, row in zip_longest(headings, rows_of(frame), fillvalue=""):
        blocks.setdefault(heading, []).append(line(row))
    alignment = "".join("r" if each else "l" for each in is_number)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", line(frame.columns)]
    for heading, rows in blocks.items():
        title = _cell(heading, _TEXT_WIDTH - 2 * _PADDING)
        lines += [r"\midrule", *[rf"\multicolumn{{{len(widths)}}}{{l}}{{\itshape {title}}} \\"] * bool(heading), *rows]
    opening = rf"\begingroup\small\setlength{{\tabcolsep}}{{{_PADDING}pt}}%"
    table = "\n".join([opening, *lines, r"\bottomrule", r"\end{tabular}\endgroup%", ""])
    return f"{_ANY_CHARACTER}%\n{table}" if r"\codepoint" in table else table


def fits(frame: pd.DataFrame) -> bool:
    """Whether no text has to be wrapped."""
    return sum(_widths(frame)) <= _room(frame)


def _room(frame: pd.DataFrame) -> float:
    return _TEXT_WIDTH - 2 * _PADDING * len(frame.columns)


def _widths(frame: pd.DataFrame) -> list[float]:
    return [max(_width(cell_text(cell)) for cell in (name, *frame[name].tolist())) for name in frame.columns]


def _width(text: str) -> float:
    """In points, a little above that of Computer Modern at 9 pt."""

    def of(character: str) -> float:
        if r"\codepoint" in _character(character):
            return 42
        if character in " .,:;'()-fijlrst":
            return 3.7
        return (
            5.2 if character.isascii() and (character.isdigit() or character.islower()) and character not in "mw" else 8
        )

    return sum(map(of, text))


def _cell(value: Any, most: float) -> str:
    text = unicodedata.normalize("NFC", cell_text(value))
    if _width(text) <= most:
        return "".join(map(_character, text))
    # A word that is longer than a line may break anywhere.
    words = ((r"\allowbreak{}" * (_width(word) > most)).join(map(_character, word)) for word in text.split(" "))
    return rf"\parbox[t]{{{most}pt}}{{\raggedright {' '.join(words)}\strut}}"


def _character(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if not character.isprintable():
        return " "
    if character.isascii():
        return character
    kind, parts = unicodedata.decomposition(character), unicodedata.normalize("NFKD", character)
    if kind.startswith("<"):  # a variant of other characters: ², ₀, ½, the micro sign
        text = "".join(map(_character, parts))
        command = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}.get(kind.split()[0])
        return f"{command}{{{text}}}" if command else text
    if len(parts) == 2 and parts[0].isascii() and parts[0].isalpha() and parts[1] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1]]}{{{parts[0]}}}"
    return rf"\codepoint{{{ord(character):04X}}}"
