"""Reading a column as numbers, times, points or track ids. Its index names the rows in messages."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from mspd.errors import MspdError
from mspd.tracks.wording import natural, text_of

MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "nat", "none", "null", "ø"}
"""What tools write in a cell that has no value. The last is TrackMate's."""
_NO_TRACK = MISSING | {"unassigned", "untracked", "total", "sum", "mean", "average"}
_NUMBER = r"[-+]?(?:(?:[0-9]+[@]?[0-9]*|[@][0-9]+)(?:e[-+]?[0-9]+)?|nan|inf|infinity)"
_WRAPPING = r"(?:np\.|numpy\.)?(?:float\d*|int\d*|array|point(?: z)?)\s*\(|[()\[\]{},;]"
_DURATION = r"(\d+ days?,? )?\d+:\d\d:\d\d(\.\d+)?"
_DAYS = [f"{day} {year}" for day in ("%d %m", "%m %d", "%d %b", "%d %B") for year in ("%Y", "%y")]
_CLOCKS = ["", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p"]
_DATES = [day + clock for day in (*_DAYS, "%b %d %Y", "%y %m %d") for clock in _CLOCKS]


def _texts(cells: pd.Series) -> pd.Series:
    """The cells as trimmed text, which is 'nan' where they have no value."""
    texts = cells.astype("string").str.strip('" \t\xa0').str.replace("−", "-")
    return texts.mask(texts.isna() | texts.str.lower().isin(MISSING), "nan")


def _refusal(texts: pd.Series, where: Any, name: str, cause: str) -> MspdError:
    at = np.asarray(where, bool).argmax()
    return MspdError(f"row {texts.index[at]}: {name!r} is {texts.iloc[at][:40]!r}, {cause}")


def numbers(cells: pd.Series, name: str, decimal: str = ".") -> np.ndarray:
    """(row,) float64, with NaN where empty. Refuses a cell that is no number."""
    if cells.dtype.kind in "fiu":
        return cells.to_numpy(np.float64, na_value=np.nan)
    texts = _texts(cells)
    if (faulty := ~texts.str.fullmatch(_NUMBER.replace("@", decimal), case=False)).any():
        cause, cell = "not a number", texts[faulty].iloc[0]
        if re.fullmatch(r"(?i)[-+]?\d[\d.,'\s]*\d(e[-+]?\d+)?", cell):
            cause += f" with {decimal!r} as the decimal mark and no thousands separator"
            cause += "; if that comma marks decimals, pass --decimal ," * (cell.count(",") == 1)
        raise _refusal(texts, faulty, name, cause)
    return texts.str.replace(",", ".").to_numpy(object).astype(np.float64)


def points(cells: pd.Series, name: str) -> np.ndarray:
    """(row, axis) coordinates from cells such as '(1, 2)', '[1 2 3]' and 'POINT (1 2)'."""
    texts = _texts(cells.map(lambda cell: cell.tolist() if type(cell) is np.ndarray else cell))
    texts = texts.mask(texts.str.contains(";"), texts.str.replace(",", ".")).str.lower()
    parts = texts.str.replace(_WRAPPING, " ", regex=True).str.split(n=3, expand=True)
    if parts.shape[1] not in (2, 3):
        raise MspdError(
            f"{name!r} holds no points such as (1.5, 2); name the coordinates with --axes"
        )
    return np.column_stack([numbers(parts[k], name) for k in parts])


def times(cells: pd.Series, name: str, decimal: str = ".") -> np.ndarray:
    """(row,) float64, datetime64 in UTC, or timedelta64 for durations such as 0:01:02.5.

    A year of two digits lies between 1969 and 2068.
    """
    if cells.dtype.kind in "Mm":
        return cells.to_numpy(f"{cells.dtype.kind}8[us]")
    if cells.dtype.kind in "fiu":
        return numbers(cells, name)
    texts = _texts(cells).str.replace(r" ?(UTC|GMT)$", "", regex=True)
    filled = (texts != "nan").to_numpy(bool)
    if not re.match(r"\w+([-/. ])\w+,?\1\d|\d+:\d\d", first := texts.iloc[filled.argmax()]):
        return numbers(cells, name, decimal)
    readings = _readings(texts, first)
    faults = {form: np.isnat(found) & filled for form, found in readings.items()}
    if not (valid := [form for form in readings if not faults[form].any()]):
        cause = "not a number, a date such as 2020-05-01 13:00:00, or a time such as 0:01:02.5"
        raise _refusal(texts, min(faults.values(), key=np.sum, default=filled), name, cause)
    found = readings[valid[0]]
    for form in valid[1:]:
        # Most dates would do with the year first, but then their days become years.
        is_likely = form[1] != "y" or np.ptp(readings[form][filled]) < np.ptp(found[filled])
        if is_likely and (differs := (readings[form] != found) & filled).any():
            other = "year" if form[1] == "y" else "month"
            cause = f"which may have the day or the {other} first; write dates as 2020-05-01"
            raise _refusal(texts, differs, name, cause)
    return found


def _readings(texts: pd.Series, first: str) -> dict[str, np.ndarray]:
    """The (row,) times under each format that fits the `first` text, with NaT where it fails."""
    if re.fullmatch(_DURATION, first.replace(",", ".").replace(". ", " ")):
        texts = texts.str.replace(r",\b", ".", regex=True)
        spans = pd.to_timedelta(texts.where(texts.str.fullmatch(_DURATION)), errors="coerce")
        return {"duration": spans.to_numpy("m8[us]")}
    forms = ["ISO8601"]
    if not re.match(r"\d{4}\D", first):
        spaced = r"^(\w+)[-/. ](\w+),?[-/. ](\d+),?", r"\1 \2 \3"
        texts, first = texts.str.replace(*spaced, regex=True), re.sub(*spaced, first)
        forms = [f for f in _DATES if pd.notna(pd.to_datetime(first, format=f, errors="coerce"))]
    dates = (pd.to_datetime(texts, format=form, utc=True, errors="coerce") for form in forms)
    return {form: each.to_numpy("M8[us]") for form, each in zip(forms, dates, strict=True)}


def tidy(value: Any) -> str:
    """A label as text, without extra spaces, quotes, variant Unicode forms or a final '.0'."""
    text = " ".join(unicodedata.normalize("NFKC", text_of(value)).replace("−", "-").split())
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", text.strip('"'))


def labels(cells: pd.Series) -> pd.Categorical:
    """The cells as `tidy` text, which is '' where they are empty."""
    codes, values = pd.factorize(cells)
    return pd.Categorical([*map(tidy, values), ""]).take(codes)


def ids(cells: Any) -> tuple[np.ndarray, np.ndarray]:
    """Each row's index into the track ids, or -1 if it has none, and those ids.

    Their order is that of ordered categories, or else natural, whatever the order of the rows.
    """
    is_ordered = getattr(cells.dtype, "ordered", False)
    codes, values = pd.factorize(cells, sort=is_ordered)
    keys = values.tolist()
    if all(type(key) is str and key.isdecimal() and len(key) < 19 for key in keys):
        keys = list(map(int, keys))  # the usual case, in which nothing needs tidying
    elif not all(type(key) in (int, float) for key in keys):
        keys = [None if text.casefold() in _NO_TRACK else text for text in map(tidy, keys)]
        # Other numbers stay text, since the ids 1.1 and 1.10 would become one.
        if all(re.fullmatch(r"[-+]?\d{1,18}|-?\d\.\d+e[-+]\d\d?", key) for key in keys if key):
            keys = [key and (float(key) if "e" in key else int(key)) for key in keys]
    known = [key for key in dict.fromkeys(keys) if key is not None]
    is_text = any(type(key) is str for key in known)
    known = known if is_ordered else sorted(known, key=natural if is_text else None)
    is_whole = not is_text and all(key % 1 == 0 and abs(key) < 2**63 for key in known)
    places = {key: place for place, key in enumerate(known)}
    ranks = np.array([*(places.get(key, -1) for key in keys), -1], np.int32)
    return ranks[codes], np.array(known, object if is_text else np.int64 if is_whole else None)
