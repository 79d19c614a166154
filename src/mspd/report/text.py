"""Write tables as LaTeX and CSV. Text from a config or a file name stays text in both."""

import math
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

_TEX = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[]*`"},  # no options, no ligatures
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
}
# Accents that pdflatex sets on a Latin letter with no package.
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))

_OPEN = r"""% Needs booktabs. \input this file, or run pdflatex on it as it is.
\expandafter\ifx\csname @nodocument\endcsname\relax\def\mspdend{}\else
\documentclass{article}\usepackage[margin=15mm]{geometry}\usepackage{booktabs}
\def\mspdend{\end{document}}\begin{document}\fi
"""


def escape(text: str) -> str:
    """LaTeX that prints `text`. What pdflatex has no glyph for is given by its code point."""
    escaped = "".join(map(_character, unicodedata.normalize("NFC", " ".join(text.split()))))
    return re.sub(r"([-'])(?=\1)", r"\1{}", escaped)


def _character(character: str) -> str:
    if " " <= character <= "~":
        return _TEX.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"


def number(value: float | None) -> str:
    """Three significant digits, or a dash."""
    if value is None or math.isnan(value):
        return "--"
    if value == 0 or 1e-3 <= abs(value) < 1e3:
        return f"${value:.3g}$"
    mantissa, exponent = f"{value:.2e}".split("e")
    return rf"${mantissa}\times10^{{{int(exponent)}}}$"


def span(columns: int, content: str) -> str:
    return rf"\multicolumn{{{columns}}}{{c}}{{{content}}}"


def line(*cells: str) -> str:
    return " & ".join(cells) + r" \\"


def write_tex(
    path: Path, *, label: str, caption: str, columns: str, head: Sequence[str], body: Sequence[str]
) -> None:
    """All arguments are LaTeX already."""
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        *head,
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
        rf"\caption{{{caption}}}",
        rf"\label{{tab:{label}}}",
        r"\end{table}",
        r"\mspdend",
    ]
    path.write_text(_OPEN + "\n".join(lines) + "\n", "utf-8")


def write_csv(path: Path, rows: Sequence[dict[str, Any]], first: Sequence[str]) -> None:
    """The columns in `first`, then the rest. A spreadsheet runs no cell as a formula."""

    def inert(cell: Any) -> Any:
        formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{cell}" if formula else cell

    columns = list(dict.fromkeys([*first, *(key for row in rows for key in row)]))
    cells = [[inert(row.get(column)) for column in columns] for row in rows]
    pd.DataFrame(cells, columns=columns, dtype=object).to_csv(
        path, index=False, lineterminator="\n"
    )
