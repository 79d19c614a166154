"""The table over users' trajectory files."""

from mspd.analyses.common.subject import Origin
from mspd.analyses.common.table import Record, Table
from mspd.analyses.common.text import MISSING, number, with_interval
from mspd.analyses.own_tracks.report import describe_test
from mspd.analyses.own_tracks.summary import Summary

_COLUMNS = (
    *("name", "file", "mspd", "mspd_sd", "lag", "amplitude", "eta", "window", "stride"),
    *("carriers", "carriers_used", "frames", "windows", "windows_used"),
)
_OF_CHANCE = (
    *("condition", "surrogates", "p_heterogeneous", "p_organised", "chance_mspd"),
    *("finding", "verdict", "ratio"),
)


def table(comparison: Summary, origin: Origin) -> Table:
    """A row for each recording of a comparison, with its tests and warnings in the caption."""
    rows = comparison["recordings"]
    sentences = [
        "MSPD of trajectory files at each one's best lag, with its standard deviation over "
        "estimator seeds, and its ratio to the median of time-shifted surrogates, with a 95% "
        "interval for the sampling of tracks. Carriers and windows are those used, of all. Times "
        "are in frames; the amplitude and η are in each file's length per frame, or in the "
        "units of its pixel size and frame interval. Scores compare "
        "only under the same units and settings. †: the CSV has a warning.",
        *(sentence for test in comparison["tests"] for sentence in describe_test(test)),
        *(f"Warning: {warning}." for warning in comparison["warnings"]),
        origin.note,
    ]
    organised = sum(row["finding"] == "organised" for row in rows)
    answer = (
        f"Are the recordings organised in time? {organised} of {len(rows)} are shown to be. A test "
        "against each one's own time-shifted surrogates decides, for that recording alone."
    )
    head, body = list(_cells(rows[0])), [list(_cells(row).values()) for row in rows]
    records, caption = [_record(row, origin) for row in rows], " ".join(sentences)
    return Table("tracks", caption, "lrrrrrlrrrrrr", [head], body, records, answer=answer)


def _cells(row: Summary) -> dict[str, str]:
    """One recording's cells, by heading."""
    label = f"{row['name']} ({row['condition']})" if row["condition"] else row["name"]
    ends = row["ratio_interval"] or [row["ratio"]] * 2
    return {
        "Data": f"{label}†" if row["warnings"] else label,
        "MSPD": number(row["mspd"]),
        "s.d.": number(row["mspd_sd"]),
        "Ratio to chance": with_interval(row["ratio"], *ends),
        "p differ": number(row["p_heterogeneous"]),
        "p in time": number(row["p_organised"]),
        "Verdict": row["finding"] or MISSING,
        "Amplitude": number(row["amplitude"]),
        "η": number(row["eta"]),
        "Lag": str(row["lag"]),
        "Window/stride": f"{row['window']}/{row['stride']}",
        "Carriers": f"{row['carriers_used']}/{row['carriers']}",
        "Windows": f"{row['windows_used']}/{row['windows']}",
    }


def _record(recording: Summary, origin: Origin) -> Record:
    """One row of the CSV."""
    row = {column: recording[column] for column in _COLUMNS}
    row |= {"warnings": " ".join(recording["warnings"]), **origin.columns}
    row |= {column: recording[column] for column in _OF_CHANCE}
    for name, key in (("ratio", "ratio_interval"), ("halves_mspd", "halves_mspd")):
        row[f"{name}_low"], row[f"{name}_high"] = recording[key] or (None, None)
    row["organisation"] = recording["organisation"]
    row["quality"] = "; ".join(fault["text"] for fault in recording["quality"])
    return row
