"""The one way to make a table: cells of plain text as LaTeX and HTML, and its records as CSV."""

import inspect
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from jinja2 import Environment

from mspd.analyses.common.analysis import Section
from mspd.analyses.common.text import RAISED
from mspd.analyses.common.web_page import page
from mspd.stages.declare import Output, call

Record = dict[str, Any]
"""One row of a CSV."""
FIRST_COLUMNS = ("substrate", "groups", "positive", "median_contrast", "p_value")
"""What the CSV of a sign test starts with."""

_LATEX = r"""% Needs booktabs. \input this file, or run pdflatex on it as it is.
\expandafter\ifx\csname @nodocument\endcsname\relax\def\mspdend{}\else
\documentclass{article}\usepackage[margin=15mm]{geometry}\usepackage{booktabs}
\def\mspdend{\end{document}}\begin{document}\fi
<% macro row(cells) %><% for column, width, text in cells %><<" & " if column>>
<%- if width > 1 %>\multicolumn{<<width>>}{c}{<<text|tex>>}<% else %><<text|tex>><% endif %>
<% endfor %> \\<% endmacro %>
\begin{table}[htbp]
\centering\<<size>>size\setlength{\tabcolsep}{4pt}
\begin{tabular}{<<table.align.replace("p", "p{0.65\\linewidth}")>>}
\toprule
<% for cells in head %><<row(cells)>><% for column, width, _ in cells if width > 1 %>
\cmidrule(lr){<<column + 1>>-<<column + width>>}<% endfor +%>
<% endfor %>
\midrule
<% for cells in body %><<row(cells)>>
<% endfor %>
\bottomrule
\end{tabular}
\caption{<<(table.answer ~ " " ~ table.caption)|tex>>}
\label{tab:<<table.label>>}
\end{table}
\mspdend
"""
_MATH = {"Δ": r"\Delta", "η": r"\eta", "ρ": r"\rho", "×": r"\times", "−": "-", "∗": r"^\ast"}
_NAMED = {"\\": "backslash", "^": "asciicircum", "~": "asciitilde", "–": "endash"}
_NAMED |= {"<": "less", ">": "greater", "|": "bar"}
_ESCAPES = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[]*`"},  # no options, no ligatures
    **{character: rf"\ensuremath{{{symbol}}}" for character, symbol in _MATH.items()},
    **{character: rf"\text{name}{{}}" for character, name in _NAMED.items()},
    '"': r"\texttt{\char34}",
    "†": r"\ensuremath{^\dagger}",
}
# Accents that pdflatex sets on a Latin letter with no package.
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_LOWERED = {raised: plain for plain, raised in RAISED.items()}


def escape(text: str) -> str:
    """Return LaTeX that prints `text`. A character that pdflatex lacks appears as [U+XXXX]."""

    def escaped(found: re.Match[str]) -> str:
        if found["raised"]:
            return rf"\ensuremath{{^{{{found[0].translate(_LOWERED)}}}}}"
        letter, *marks = list(unicodedata.normalize("NFD", found[0]))
        if found[0] in _ESCAPES or " " <= found[0] <= "~":
            return _ESCAPES.get(found[0], found[0])
        if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
            return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
        return f"{{[}}U+{ord(found[0]):04X}{{]}}"

    text = unicodedata.normalize("NFC", " ".join(text.split()))
    return re.sub(r"([-'])(?=\1)", r"\1{}", re.sub("(?P<raised>[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+)|.", escaped, text))


class Span(NamedTuple):
    """A centred cell across several columns."""

    columns: int
    text: str


Line = Sequence[str | Span]


def titled(title: str, lines: Iterable[Line]) -> list[Line]:
    """The lines with a new first column, which holds the title once."""
    return [["" if i else title, *cells] for i, cells in enumerate(lines)]


def _placed(cells: Line) -> list[tuple[int, int, str]]:
    """Each cell's first column, its number of columns, and its text."""
    spans = [cell if isinstance(cell, Span) else Span(1, cell) for cell in cells]
    return [(sum(each.columns for each in spans[:i]), *span) for i, span in enumerate(spans)]


class Table(NamedTuple):
    """Cells and a caption in plain text, and the records with the full numbers behind them."""

    label: str
    caption: str
    align: str
    """A letter for each column: l, r, or p for a paragraph."""
    head: Sequence[Line]
    body: Sequence[Line]
    records: Sequence[Record]
    first: Sequence[str] = ()
    """The columns that the CSV starts with."""
    answer: str = ""
    """What the table shows, in words. It opens the caption, and is the first line of the page."""

    def save(self, paths: Iterable[Path]) -> None:
        """Write each path in the format of its suffix: .tex, .html or .csv."""
        lines = {"head": list(map(_placed, self.head)), "body": list(map(_placed, self.body))}
        plain = [cells for cells in (*self.head, *self.body) if len(cells) == len(self.align)]
        width = sum(2 + max(map(len, column)) for column in zip(*plain, strict=True))
        size = "script" if width > 126 and "p" not in self.align else "footnote"  # to fit the page
        latex = Environment("<%", "%>", "<<", ">>", trim_blocks=True, keep_trailing_newline=True)
        latex.filters["tex"] = escape
        texts = {
            ".tex": latex.from_string(_LATEX).render(lines, table=self, size=size),
            ".html": page(self.label, self.answer, **lines, align=self.align, note=self.caption),
            ".csv": csv(self.records, self.first),
        }
        for path in paths:
            path.write_text(texts[path.suffix], "utf-8")


def csv(records: Sequence[Record], first: Sequence[str]) -> str:
    """The columns in `first`, then the rest. A spreadsheet runs no cell as a formula."""

    def inert(cell: Any) -> Any:
        formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{cell}" if formula else cell

    columns = list(dict.fromkeys([*first, *(key for row in records for key in row)]))
    cells = [[inert(row.get(column)) for column in columns] for row in records]
    frame = pd.DataFrame(cells, columns=columns, dtype=object)
    return frame.to_csv(index=False, lineterminator="\n")


def as_table(
    function: Callable[..., Table], stem: str, section: Section | None = None, label: str = "table"
) -> Output:
    """The output of a job: the `Table` that a function returns, as STEM.tex, .csv and .html.

    With a `section`, the report shows it there, with the function's docstring as its caption.
    """
    caption = inspect.getdoc(function) or ""
    shown = section.page(Path(stem).name, label, caption) if section else {}
    paths = [f"{stem}.tex", f"{stem}.csv", f"{stem}.html", *shown]
    return Output(paths, lambda arguments, drafts: call(function, arguments).save(drafts), shown)
