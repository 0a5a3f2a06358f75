"""Tables for LaTeX, in ASCII alone, so that every engine reads them and users' names stay text."""

import unicodedata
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


def to_latex(frame: pd.DataFrame) -> str:
    """A `tabular` for the booktabs package."""

    def line(cells: Any) -> str:
        texts = (unicodedata.normalize("NFC", cell_text(cell)) for cell in cells)
        return " & ".join("".join(map(_character, text)) for text in texts) + r" \\"

    alignment = "".join("r" if pd.api.types.is_numeric_dtype(dtype) else "l" for dtype in frame.dtypes)
    head = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", line(frame.columns), r"\midrule"]
    table = "\n".join([*head, *map(line, rows_of(frame)), r"\bottomrule", r"\end{tabular}", ""])
    return f"{_ANY_CHARACTER}%\n{table}" if r"\codepoint" in table else table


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
