"""What the tables share: their registry, the rows of a result file, and the text of a cell."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from mspd.analyses.common.text import MISSING, number, wins, with_interval

DATA = Path(__file__).parents[1] / "data"
TITLES = {
    "life": "Life",
    "flow_lenia": "Flow-Lenia",
    "particle_life": "Particle Life++",
    "boids": "Boids",
    "particle_lenia": "Particle Lenia",
    "neural_ca": "Neural CA",
    "lenia": "Lenia",
}
Row = dict[str, Any]
Lines = Iterator[Sequence[object]]
TABLES: dict[str, Callable[[], Lines]] = {}


def table(function: Callable[[], Lines]) -> Callable[[], Lines]:
    """Register a function that yields a table's lines, under the function's name."""
    TABLES[function.__name__] = function
    return function


def rows(name: str) -> list[Row]:
    """The rows of docs/data/NAME.csv, each without its empty cells."""
    records = pd.read_csv(DATA / f"{name}.csv").to_dict("records")
    return [{key: value for key, value in row.items() if pd.notna(value)} for row in records]


def wins_of(row: Row, prefix: str = "") -> str:
    """Format a sign test's count, such as `7/8`, from the columns that begin with `prefix`."""
    if f"{prefix}positive" not in row:
        return MISSING
    groups = row.get(f"{prefix}groups", row["groups"])
    return wins(row[f"{prefix}positive"], groups, row.get(f"{prefix}ties", 0))


def outcome_of(row: Row, prefix: str = "") -> str:
    """Describe a row's result in one cell: its note, its correlation or its sign test."""
    if f"{prefix}note" in row:
        return row[f"{prefix}note"]
    if "pearson" in row and not prefix:
        r = with_interval(row["pearson"], row["pearson_low"], row["pearson_high"])
        return f"r = {r}, p = {number(row['p_value'])}"
    if f"{prefix}positive" not in row:
        return MISSING
    parts = [wins_of(row, prefix)]
    names = {"median_contrast": "median", "p_value": "p ="}
    parts += [f"{v} {number(row[prefix + k])}" for k, v in names.items() if prefix + k in row]
    return ", ".join(parts)


def span(values: pd.Series) -> str:
    """The least and the greatest, as in `4 to 6`, or one number if they are equal."""
    return " to ".join(dict.fromkeys(f"{end:g}" for end in (values.min(), values.max())))
