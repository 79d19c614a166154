"""A table of plain text, written as LaTeX or HTML, and its records, written as CSV."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from mspd.analyses.common.text import escape
from mspd.analyses.common.web_page import page

Record = dict[str, Any]
"""One row of a CSV."""

_OPEN = r"""% Needs booktabs. \input this file, or run pdflatex on it as it is.
\expandafter\ifx\csname @nodocument\endcsname\relax\def\mspdend{}\else
\documentclass{article}\usepackage[margin=15mm]{geometry}\usepackage{booktabs}
\def\mspdend{\end{document}}\begin{document}\fi
"""


class Span(NamedTuple):
    """A centred cell across several columns."""

    columns: int
    text: str


Line = Sequence[str | Span]


def _placed(cells: Line) -> Iterator[tuple[int, int, str]]:
    """Yield each cell's first column, its number of columns, and its text."""
    column = 0
    for cell in cells:
        width, text = cell if isinstance(cell, Span) else (1, cell)
        yield column, width, text
        column += width


@dataclass(frozen=True)
class Table:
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
        for path in paths:
            write = {".tex": self._tex, ".html": self._html, ".csv": self._csv}[path.suffix]
            path.write_text(write(), "utf-8")

    def _tex(self) -> str:
        def line(cells: Line) -> str:
            set_cells = (
                rf"\multicolumn{{{c.columns}}}{{c}}{{{escape(c.text)}}}"
                if isinstance(c, Span)
                else escape(c)
                for c in cells
            )
            return " & ".join(set_cells) + r" \\"

        def underlined(cells: Line) -> str:
            spans = [(first + 1, first + width) for first, width, _ in _placed(cells) if width > 1]
            return line(cells) + "".join(rf"\cmidrule(lr){{{a}-{b}}}" for a, b in spans)

        columns = self.align.replace("p", r"p{0.65\linewidth}")
        plain = [cells for cells in (*self.head, *self.body) if len(cells) == len(self.align)]
        width = sum(2 + max(map(len, column)) for column in zip(*plain, strict=True))
        wide = width > 126 and "p" not in self.align  # characters that fill the page
        caption = f"{self.answer} {self.caption}"
        lines = [
            r"\begin{table}[htbp]",
            rf"\centering\{'script' if wide else 'footnote'}size\setlength{{\tabcolsep}}{{4pt}}",
            rf"\begin{{tabular}}{{{columns}}}",
            r"\toprule",
            *map(underlined, self.head),
            r"\midrule",
            *map(line, self.body),
            r"\bottomrule",
            r"\end{tabular}",
            rf"\caption{{{escape(caption)}}}",
            rf"\label{{tab:{self.label}}}",
            r"\end{table}",
            r"\mspdend",
        ]
        return _OPEN + "\n".join(lines) + "\n"

    def _html(self) -> str:
        """Cells wrap, so that a wide table fits its window. Lines set off groups of columns."""
        group_starts = {
            column for cells in self.head for column, width, _ in _placed(cells) if width > 1
        }

        def styled(cells: Line) -> Iterator[tuple[str, int, str]]:
            for column, width, text in _placed(cells):
                align = "c" if width > 1 else self.align[column]
                yield text, width, f"{align} first" if column in group_starts else align

        parts = [("thead", "th", map(styled, self.head)), ("tbody", "td", map(styled, self.body))]
        return page(self.label, self.answer, table=parts, note=self.caption)

    def _csv(self) -> str:
        return csv(self.records, self.first)


def csv(records: Sequence[Record], first: Sequence[str]) -> str:
    """The columns in `first`, then the rest. A spreadsheet runs no cell as a formula."""

    def inert(cell: Any) -> Any:
        formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{cell}" if formula else cell

    columns = list(dict.fromkeys([*first, *(key for row in records for key in row)]))
    cells = [[inert(row.get(column)) for column in columns] for row in records]
    frame = pd.DataFrame(cells, columns=columns, dtype=object)
    return frame.to_csv(index=False, lineterminator="\n")
