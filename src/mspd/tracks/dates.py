"""Dates and times of day that are written as text."""

import re

import numpy as np

from mspd.errors import MspdError
from mspd.tracks.ids import MISSING, Labels, tidy

_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_MONTH_BY_NAME = re.compile(rf"^(\d{{1,2}})[- ]({_MONTHS})[a-z]*[- ](\d{{4}})", re.IGNORECASE)
LOOKS_LIKE = re.compile(
    rf"\s*(\d{{1,4}}([-/.])\d{{1,2}}\2\d{{1,4}}|\d{{1,2}}[- ]({_MONTHS})|(\d+ days? )?\d+:\d\d)",
    re.IGNORECASE,
)
_YEAR_LAST = re.compile(r"^(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d\d)\b")
_YEAR_FIRST = re.compile(r"^(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})")
_DURATION = re.compile(r"(?:(\d{1,9}) days? )?(\d{1,9}):(\d\d):(\d\d(?:[.,]\d+)?)")
_TWELVE_HOURS = re.compile(r"\b(\d{1,2})(:[\d:.]+) ?([AP])M\b", re.IGNORECASE)
_EMPTY = MISSING | {"nat"}


def parse(labels: Labels, name: str, rows: np.ndarray) -> np.ndarray:
    """Returns (row,) datetime64 in UTC, or timedelta64 for durations such as 0:01:02.5."""
    texts = [_TWELVE_HOURS.sub(_in_24_hours, tidy(value)) for value in labels.values]
    texts = ["" if text.casefold() in _EMPTY else text for text in texts]
    texts = [_MONTH_BY_NAME.sub(_month_by_number, text) for text in texts]
    empty = np.array([not text for text in texts])
    if _DURATION.fullmatch(next(filter(None, texts), "")):
        readings = [(np.array([_seconds(text) for text in texts]) * 1e6).round().astype("m8[us]")]
    elif any(map(_YEAR_LAST.match, texts)):
        readings = [_iso([_year_first(text, day) for text in texts]) for day in (1, 2)]
    else:
        readings = [_iso([_YEAR_FIRST.sub(r"\1-\2-\3", text) for text in texts])]
    faults = [np.isnat(reading) & ~empty for reading in readings]
    valid = [reading for reading, fault in zip(readings, faults, strict=True) if not fault.any()]
    if not valid:
        at = labels.spread(min(faults, key=np.sum), False).argmax()
        raise MspdError(
            f"row {rows[at]}: {name!r} is {texts[labels.codes[at]][:40]!r}, which is neither a "
            "number, nor a date such as 2020-05-01 13:00:00, nor a time such as 0:01:02.5"
        )
    if (doubtful := (valid[0] != valid[-1]) & ~empty).any():
        at = labels.spread(doubtful, False).argmax()
        raise MspdError(
            f"row {rows[at]}: in {name!r}, {texts[labels.codes[at]][:40]!r} may have the day or "
            "the month first; write dates as year-month-day"
        )
    return labels.spread(valid[0], np.array("NaT", valid[0].dtype))


def _in_24_hours(time: re.Match[str]) -> str:
    return f"{int(time[1]) % 12 + 12 * (time[3].upper() == 'P'):02}{time[2]}"


def _month_by_number(date: re.Match[str]) -> str:
    return f"{date[3]}-{_MONTHS.split('|').index(date[2].casefold()) + 1}-{date[1]}"


def _seconds(text: str) -> float:
    if not (found := _DURATION.fullmatch(text)):
        return np.nan
    days, hours, minutes, seconds = (float(part.replace(",", ".")) for part in found.groups("0"))
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def _year_first(text: str, day: int) -> str:
    """Rewrite a date that ends in its year, taking its first or second number as the `day`."""
    if not (found := _YEAR_LAST.match(text)):
        return text
    year = found[3] if len(found[3]) == 4 else f"20{found[3]}"
    return f"{year}-{found[3 - day]}-{found[day]}{text[found.end() :]}"


def _iso(texts: list[str]) -> np.ndarray:
    """(text,) datetime64, with NaT for whatever is not an ISO 8601 date."""
    import pandas as pd

    texts = [re.sub(r" ?(UTC|GMT)$", "", text) if text[:4].isdigit() else "" for text in texts]
    dates = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    return dates.tz_localize(None).to_numpy().astype("M8[us]")
