"""Dates and times of day that are written as text."""

import numpy as np
import pandas as pd

from mspd.errors import MspdError
from mspd.tracks.columns import MISSING, Labels

_DAYS = [f"{day} {year}" for day in ("%d %m", "%m %d", "%d %b", "%d %B") for year in ("%Y", "%y")]
_CLOCKS = ["", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p"]
_FORMATS = [day + clock for day in (*_DAYS, "%b %d %Y", "%y %m %d") for clock in _CLOCKS]


def parse(labels: Labels, name: str, rows: np.ndarray) -> np.ndarray:
    """Returns (row,) datetime64 in UTC, or timedelta64 for durations such as 0:01:02.5.

    A year of two digits lies between 1969 and 2068.
    """
    texts = pd.Series(list(map(str, labels.values)), dtype="string").str.strip()
    empty = texts.str.lower().isin(MISSING).to_numpy()
    readings = _readings(texts.mask(empty, "").str.replace(r" ?(UTC|GMT)$", "", regex=True))
    faults = {form: np.isnat(times) & ~empty for form, times in readings.items()}
    valid = {form: times for form, times in readings.items() if not faults[form].any()}

    def refusal(where: np.ndarray, cause: str) -> MspdError:
        at = labels.spread(where, False).argmax()
        return MspdError(f"row {rows[at]}: {name!r} is {texts[labels.codes[at]][:40]!r}, {cause}")

    if not valid:
        raise refusal(
            min(faults.values(), key=np.sum, default=~empty),
            "which is neither a number, nor a date such as 2020-05-01 13:00:00, nor a time such as "
            "0:01:02.5",
        )
    times, *rivals = valid.values()
    for form, rival in zip(list(valid)[1:], rivals, strict=True):
        # Most dates would do with the year first, but then the days become years.
        is_unlikely = form.startswith("%y") and np.ptp(rival[~empty]) >= np.ptp(times[~empty])
        if (differs := (rival != times) & ~empty).any() and not is_unlikely:
            first = "the year" if form.startswith("%y") else "the month"
            raise refusal(differs, f"which may have the day or {first} first; write 2020-05-01")
    return labels.spread(times, np.array("NaT", times.dtype))


def _readings(texts: pd.Series) -> dict[str, np.ndarray]:
    """The (text,) times under each format that fits the first text, with NaT where it fails."""
    first = texts[texts != ""][:1]
    duration = r"(\d+ days?,? )?\d+:\d\d:\d\d([.,]\d+)?"
    if first.str.fullmatch(duration).all():
        texts = texts.where(texts.str.fullmatch(duration)).str.replace(r",\b", ".", regex=True)
        return {"duration": pd.to_timedelta(texts, errors="coerce").to_numpy("m8[us]")}
    forms = ["ISO8601"]
    if not first.str.match(r"\d{4}\D").all():
        texts = texts.str.replace(r"^(\w+)[-/. ](\w+),?[-/. ](\d+),?", r"\1 \2 \3", regex=True)
        forms = [form for form in _FORMATS if not np.isnat(_dates(texts[first.index], form)).any()]
    return {form: _dates(texts, form) for form in forms}


def _dates(texts: pd.Series, form: str) -> np.ndarray:
    return pd.to_datetime(texts, format=form, utc=True, errors="coerce").to_numpy("M8[us]")
