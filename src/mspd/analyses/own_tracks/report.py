"""The reports of `mspd score` and `mspd compare`, as text for a terminal.

The columns of their tables are named by the keys of the JSON.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from mspd.analyses.own_tracks.conditions import MEASURES
from mspd.analyses.own_tracks.summary import Scored, Summary, unit_of_delta_h
from mspd.scoring.steps import written
from mspd.scoring.verdict import LEVEL
from mspd.tracks.wording import joined

_OF_A_RECORDING = (
    *("name", "condition", "carriers", "frames", "lag", "amplitude", "organisation", "mspd"),
    *("halves_mspd", "chance_mspd", "ratio", "ratio_interval"),
    *("p_heterogeneous", "p_organised", "finding"),
)
_MOST_TRACKS_NAMED = 12


def describe_score(scored: Scored) -> str:
    """The report on one file. It opens with the verdict if there is one."""
    s, carriers = scored.summary, scored.data.noun
    scatter = f" (sd {s['mspd_sd']:.2g} over {s['seeds']} seeds)" if s["seeds"] > 1 else ""
    peaks = ", ".join("ΔH {delta_h:.3g} at frame {frame}".format(**peak) for peak in s["peaks"])
    lines = [
        f"File        {s['file']}",
        *_data(s),
        _settings(s),
        f"\n{_table(s['by_lag'], s['by_lag'][0])}\n",
        f"MSPD        {s['mspd']:.4g} at lag {s['lag']}{scatter}",
        f"Amplitude   {s['amplitude']:.4g} ({unit_of_delta_h(s)})",
        f"Used        {s['carriers_used']}/{s['carriers']} {carriers}, in "
        f"{s['windows_used']}/{s['windows']} windows",
    ]
    if s["surrogates"]:
        lines = [s["verdict"], "", *lines, *_chance(s, carriers)]
    lines.append(f"Peaks       {peaks or 'none above ' + ('chance' if s['surrogates'] else '0')}")
    return "\n".join(lines)


def _data(s: Summary) -> list[str]:
    """What was read, and its faults."""
    if lattice := s.get("lattice"):
        size = "{rows} × {columns} sites and {states} state(s)".format(**lattice)
        return [f"Data        {s['frames']:,} boards of {size}"]
    if field := s.get("field"):
        size = "{rows} × {columns} cells and {channels} channel(s)".format(**field)
        patches = "whole patches of {patch} × {patch} cells, numbered row by row".format(**field)
        return [f"Data        {s['frames']:,} frames of {size}; {patches}"]
    size = "{carriers:,} tracks, {frames:,} frames ({first_frame} to {last_frame})".format(**s)
    lines = [f"Data        {size}, {s['observations']:,} positions in {s['dimensions']}-D"]
    lines += _reading(s)
    if s["keep_faults"] or s["dimensions"] == 1:
        lines.append("Quality     faults were not looked for")
    elif not s["quality"]:
        lines.append("Quality     no leaps, held positions, straight runs or whole-field jumps")
    return lines


def _reading(s: Summary) -> list[str]:
    """Which column of a file of tracks gave what, what was left out, and the faults."""
    return [
        "Columns     " + ", ".join(f"{role} = {name!r}" for role, name in s["columns"].items()),
        *(f"Note        {note}" for note in s["notes"]),
        *(f"Quality     {fault['text']}" for fault in s["quality"]),
    ]


def _settings(s: Summary) -> str:
    """The settings in the order of the flags, with those that were chosen marked."""
    values = {
        "window": s["window"],
        "stride": s["stride"],
        "lags": ",".join(map(str, s["lags"])),
        "period": s["period"] and written(s["period"]),
        "pixel size": s["pixel_size"],
        "frame interval": s["frame_interval"],
        "eta": "by lag" if "eta" in s["automatic"] else f"{s['eta']:.4g}",
        "seed": s["seed"],
    }
    parts = [
        f"{name} {value} (auto)" if name in s["automatic"] else f"{name} {value}"
        for name, value in values.items()
        if value is not None
    ]
    return f"Settings    {', '.join(parts)}; mspd {s['version']}"


def _chance(s: Summary, carriers: str) -> list[str]:
    """The chance level, the answers to the verdict's two questions, and what happens when."""
    ratio = "" if s["ratio"] is None else f"; MSPD is {s['ratio']:.3g} times that"
    caveat = ""
    if s["p_heterogeneous"] <= LEVEL and carriers == "tracks":
        caveat = " (identical but persistent walkers differ too)"
    lines = [
        f"Chance      {s['chance_mspd']:.3g} ({_cell(s['chance_range'])} in 95% of "
        f"{s['surrogates']} surrogates){ratio}",
        f"Differ?     p = {s['p_heterogeneous']:.2g} against {carriers} that are all alike{caveat}",
        f"In time?    p = {s['p_organised']:.2g} against {carriers} that take part equally in any "
        "change",
    ]
    for change in s["shared_changes"]:
        what = "change their velocity alike"
        if change["kind"] == "speed":
            what = f"take steps {change['factor']:.2g} times as long as before"
        lines.append(f"Shared      near frame {change['frame']}, nearly all {carriers} {what}")
    for event in s["events"]:
        text = "frames {first_frame} to {last_frame}: a {kind}, ΔH {delta_h:.3g} at frame {frame}"
        who = ", ".join(map(str, event["tracks"][:_MOST_TRACKS_NAMED]))
        if more := len(event["tracks"][_MOST_TRACKS_NAMED:]):
            who += f" and {more:,} more"
        lines.append(f"Event       {text.format(**event)}" + (f"; {carriers} {who}" if who else ""))
    return lines


def describe_comparison(summary: Summary) -> str:
    """A row for each recording, and a few lines for each test."""
    rows = summary["recordings"]
    lines = [_table(rows, _OF_A_RECORDING), ""]
    if rows[0]["surrogates"]:
        lines += [
            "`halves_mspd` is the range of MSPD over random halves of the tracks.",
            "`ratio` is MSPD over chance. Its 95% interval is for the sampling of tracks alone.\n",
        ]
    lines += ["\n  ".join(describe_test(test)) for test in summary["tests"]] or [
        "No conditions were tested: that needs replicate recordings of each (see --help)."
    ]
    return "\n".join([*lines, "", _settings(rows[0]), *_attributed(rows, _reading)])


def describe_test(test: Summary) -> list[str]:
    """Sentences on one pair of conditions: the answer, and then each measure."""
    (first, second), counts = test["conditions"], test["recordings"]
    pair = f"{second} ({counts[1]}) against {first} ({counts[0]} recordings)"
    # The keys of the ratio's test are at the top level.
    results = {name: test.get(key, test) for key, name in MEASURES.items()}
    if all(result["reason"] for result in results.values()):
        return [f"{pair}: no test, as {test['amplitude']['reason']}."]
    answer = "no clear difference"
    if test["differ_in"]:
        answer = f"they differ in {joined(MEASURES[key] for key in test['differ_in'])}"
    return [f"{pair}: {answer}.", *(_measure(name, result) for name, result in results.items())]


def _measure(name: str, result: Summary) -> str:
    if result["reason"] is not None:
        return f"The {name} has no test, as {result['reason']}."
    p = f"p = {result['p_value']:.2g}"
    if result["p_adjusted"] != result["p_value"]:
        p += f", {result['p_adjusted']:.2g} adjusted"
    if "factor" in result:
        size, ends = f"is {result['factor']:.3g} times as large", result["factor_interval"]
    else:
        size, ends = f"changes by {result['difference']:+.2g}", result["difference_interval"]
    return f"The {name} {size} ({_cell(ends)}; {p})."


def comparison_warnings(summary: Summary) -> list[str]:
    """The warnings of a comparison and of each recording in it, with none repeated."""
    return summary["warnings"] + _attributed(summary["recordings"], lambda row: row["warnings"])


def _attributed(rows: Sequence[Summary], lines_of: Callable[[Summary], list[str]]) -> list[str]:
    """Each distinct line about the recordings, followed by their names unless all have it."""
    owners: dict[str, list[str]] = {}
    for row in rows:
        for line in lines_of(row):
            owners.setdefault(line, []).append(row["name"])
    return [
        line if len(names) == len(rows) else f"{line} (in {', '.join(names)})"
        for line, names in owners.items()
    ]


def _table(rows: Sequence[Summary], keys: Iterable[str]) -> str:
    """A heading and a line for each row. A key that no row has a value for is left out."""
    shown = [key for key in keys if any(row[key] is not None for row in rows)]
    columns = [[key, *(_cell(row[key]) for row in rows)] for key in shown]
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    return "\n".join(map("  ".join, zip(*padded, strict=True)))


def _cell(value: Any) -> str:
    """A value of a summary in few digits. A list is an interval, and None is a dash."""
    if isinstance(value, list):
        # Through a float, so that 120 is not written as 1.2e+02.
        return " to ".join(f"{float(f'{end:.2g}'):g}" for end in value)
    return "-" if value is None else f"{value:.3g}" if isinstance(value, float) else str(value)
