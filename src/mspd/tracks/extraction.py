"""Taking a table's columns out as `Rows`. A table row with several points gives several rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mspd.errors import MspdError
from mspd.tracks import geography, ids, marks, names, points
from mspd.tracks.cells import Kind, Table, gather
from mspd.tracks.clock import Clock, as_numbers
from mspd.tracks.ids import Labels
from mspd.tracks.layout import Form, Layout
from mspd.tracks.options import AXES, Reading
from mspd.tracks.rows import Rows
from mspd.tracks.wording import counted


def extract(
    table: Table, layout: Layout, options: Reading, extra: Sequence[int] = ()
) -> tuple[Rows, list[Labels]]:
    """Read a table's positions. Also returns the labels of those rows in the `extra` columns."""
    header, fields = table.header, list(layout.points.values())
    if layout.form in (Form.AXES, Form.DEGREES):
        roles = points.shared_fields(layout.points, header)
    else:
        roles = list(fields[0])
    if options.min_likelihood is not None and len(fields) == 1 and "likelihood" not in roles:
        for i in names.matching(header, names.LIKELIHOOD)[:1]:
            roles, fields = [*roles, "likelihood"], [fields[0] | {"likelihood": i}]
    marking = marks.find(header, is_lone_track=layout.track is None and len(fields) == 1)
    box_scores = (
        names.matching(header, "conf|confidence") if names.matching(header, "bbleft") else []
    )
    zones = geography.zone_columns(header, header[fields[0]["x"]])
    wanted = {each[role]: Kind.NUMBER for each in fields for role in roles}
    if layout.form is Form.ONE_CELL:
        wanted[fields[0]["x"]] = Kind.POINT
    kinds = {"track": Kind.LABEL, "frame": Kind.TIME}
    for role, places in layout.rivals.items():
        wanted |= dict.fromkeys(places, kinds.get(role, Kind.NUMBER))
    if layout.frame is not None:
        wanted[layout.frame] = Kind.TIME
    if both := [i for i in extra if wanted.get(i, Kind.LABEL) is not Kind.LABEL]:
        raise MspdError(f"column {header[both[0]]!r} is named twice")
    wanted |= dict.fromkeys(box_scores, Kind.NUMBER)
    wanted |= dict.fromkeys([*extra, *marking, *zones], Kind.LABEL)
    lines, columns = gather(table, wanted, len(fields))
    _check_rivals(layout, header, columns)

    time, clock = _time(table, layout, columns, len(lines))
    values = {role: _interleave([columns[each[role]] for each in fields]) for role in roles}
    likelihood = values.pop("likelihood", None)
    rows = Rows(
        track=_carriers(layout, columns, len(lines), options),
        time=_interleave([time] * len(fields)),
        positions=_positions(layout.form, values),
        lines=_interleave([lines] * len(fields)),
        columns={},
        clock=clock,
        likelihood=likelihood,
        in_degrees=layout.form is Form.DEGREES,
        notes=[*table.notes, *layout.notes],
    )
    rows.columns = _sources(layout, header, rows.positions.shape[1])
    if layout.form in (Form.CORNER_AND_SIZE, Form.TWO_CORNERS):
        rows.notes.append("positions are the centres of the boxes")
    keep = np.ones(len(lines), bool)
    if (timeless := np.isnan(time)).any():
        empty = np.isnan(rows.positions).reshape(len(lines), -1).all(axis=1)
        keep &= ~(timeless & empty)  # blank rows
    unobserved = {i: marks.marked(columns[i], signs) for i, signs in marking.items()}
    unobserved |= {i: marks.ignored_boxes(columns[i]) for i in box_scores if i not in extra}
    for i, flagged in unobserved.items():
        if count := np.count_nonzero(flagged):
            rows.notes.append(f"{counted(count, 'row')} marked in {header[i]!r} left out")
            keep &= ~flagged
    if not keep.any():
        raise MspdError("; ".join(["the table has a header but no rows", *rows.notes]))
    keep = _interleave([keep] * len(fields))
    rows = rows.without(~keep)

    def labels(i: int) -> Labels:
        return Labels(_interleave([columns[i].codes] * len(fields))[keep], columns[i].values)

    for i in zones:
        geography.check_zones(rows.track, labels(i), header[i])
    return rows, [labels(i) for i in extra]


def _interleave(columns: list[np.ndarray]) -> np.ndarray:
    """Join a (row,) column for each point into one (row × point,) column, row by row."""
    return columns[0] if len(columns) == 1 else np.column_stack(columns).ravel()


def _check_rivals(layout: Layout, header: Sequence[str], columns: dict[int, Any]) -> None:
    """Refuse a table in which two columns have an equal claim to a role, and differ."""

    def comparable(column: Any) -> np.ndarray:
        return ids.rank(column)[0] if isinstance(column, Labels) else column

    for role, (first, *others) in layout.rivals.items():
        for other in others:
            one, two = comparable(columns[first]), comparable(columns[other])
            if one.dtype != two.dtype or not np.array_equal(one, two, equal_nan=True):
                same = header[first] == header[other]
                raise MspdError(
                    f"columns {header[first]!r} and {header[other]!r} differ, and either could be "
                    f"the {role}; " + ("rename one" if same else f"choose with {names.flag(role)}")
                )


def _time(
    table: Table, layout: Layout, columns: dict[int, Any], length: int
) -> tuple[np.ndarray, Clock]:
    """The (row,) float64 frames or times, and the kind of clock that they come from."""
    if layout.frame is None:
        return np.arange(length, dtype=np.float64), Clock.FRAMES
    time, name = columns[layout.frame], table.header[layout.frame]
    if time.dtype.kind == "m":
        for i in names.matching(table.header, "date")[:1]:
            day = gather(table, {i: Kind.TIME})[1][i]
            time = day.astype("M8[D]") + time if day.dtype.kind == "M" else time
    if "frame" in layout.described:
        return as_numbers(time, Clock.FRAMES)
    if len(layout.points) > 1 and names.plain(name) == "time":
        return as_numbers(time, Clock.TIMES)
    return as_numbers(time, names.clock_of(name))


def _carriers(layout: Layout, columns: dict[int, Any], length: int, options: Reading) -> Labels:
    """The carrier of each position. Each point of each animal is one, ordered by animal."""
    parts = list(layout.points)
    if layout.track is not None and len(parts) == 1:
        return columns[layout.track]
    part = Labels(np.tile(np.arange(len(parts)), length), parts, ordered=True)
    if layout.track is None or not len(ids.rank(columns[layout.track])[1]):
        return part  # SLEAP leaves the track of a lone animal empty
    animal = columns[layout.track]
    animal = Labels(np.repeat(animal.codes, len(parts)), animal.values, animal.ordered)
    return parts_of_animals(animal, part, options)


def parts_of_animals(animal: Labels, part: Labels, options: Reading) -> Labels:
    """A label for each pair of an animal and one of its parts, in the order of both."""
    places, animals = ids.rank(animal)
    known = (places >= 0) & (part.codes >= 0)
    if options.lost != "none" and (unassigned := ids.unassigned(animals)) is not None:
        known &= places != unassigned
    pairs, codes = np.unique((places * len(part.values) + part.codes)[known], return_inverse=True)
    carriers = np.full(len(known), -1)
    carriers[known] = codes
    owners, parts = np.divmod(pairs, len(part.values))
    labels = [f"{animals[i]}/{part.values[k]}" for i, k in zip(owners, parts, strict=True)]
    return Labels(carriers, labels, ordered=True)


def _positions(form: Form, values: dict[str, np.ndarray]) -> np.ndarray:
    """The (row, axis) positions that a point's (row,) columns give."""
    x = values["x"]
    if form is Form.ONE_CELL:
        return x[:, :2] if np.isnan(x[:, 2]).all() else x
    with np.errstate(invalid="ignore", over="ignore"):  # inf marks a lost box
        if form is Form.CORNER_AND_SIZE:
            return np.column_stack([x + values["width"] / 2, values["y"] + values["height"] / 2])
        if form is Form.TWO_CORNERS:
            return np.column_stack([x + values["right"], values["y"] + values["bottom"]]) / 2
    return np.column_stack(list(values.values()))


def _sources(layout: Layout, header: Sequence[str], dimensions: int) -> dict[str, str]:
    """Where the track, the frame and each axis came from, for the report."""
    point = next(iter(layout.points.values()))
    sources = {
        "track": "file" if layout.track is None else header[layout.track],
        "frame": "order of rows" if layout.frame is None else header[layout.frame],
    }
    sources |= {axis: header[point.get(axis, point["x"])] for axis in AXES[:dimensions]}
    return {role: layout.described.get(role, name) for role, name in sources.items()}
