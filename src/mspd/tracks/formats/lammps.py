"""LAMMPS's text dumps. A snapshot is a frame, and positions are unwrapped from the periodic box."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from mspd import limits
from mspd.errors import MspdError
from mspd.tracks import cells
from mspd.tracks.formats import Source
from mspd.tracks.observations import AXES, Reading
from mspd.tracks.validator import Rows, summed_along_tracks
from mspd.tracks.wording import counted, listed

_SUFFIXES = ("u", "su", "", "s")
"""What follows x, y and z in the names of coordinates: u is unwrapped, and s scaled to the box."""
_TIME_TOLERANCE = 0.15
"""How far a snapshot's time may lie from an even grid, in frames."""


@np.errstate(all="ignore")  # `settle` refuses or leaves out what is not finite
def read(source: Source, options: Reading) -> Rows:
    """Read each atom of a dump as a track. The rows that messages name are the file's lines."""
    source.count("\n")
    fields = ["step", "time", "count", "box", "line", "names", "atoms"]
    dump = pd.DataFrame(_snapshots(source), columns=fields)
    if not dump["count"].any():
        raise MspdError("the dump holds no atoms")
    for line in dump.line[(dump.step.diff() < 0) | (dump.names != dump.names[0])]:
        fault = "the timestep goes back, or the columns change"
        raise MspdError(f"line {line}: {fault}; put each run in a file of its own")
    is_repeated = dump.step.diff() == 0  # as a new run begins
    dump = dump[~is_repeated]
    atoms = np.concatenate(list(dump.pop("atoms")))
    lines = np.concatenate(list(map(np.arange, dump.line + 1, dump.line + 1 + dump["count"])))
    snapshot = np.repeat(np.arange(len(dump)), dump["count"])
    clock, times = _clock(dump.step.to_numpy(), dump.time.to_numpy())
    axes, images = _coordinates(dump.names[0].split())
    carrier, ids = cells.ids(atoms[:, 0])
    columns = {"track": "id", "frame": clock, **dict(zip(AXES, axes, strict=False))}
    positions = atoms[:, 1 : 1 + len(axes)]
    rows = Rows(carrier, times[snapshot], lines, ids, positions, columns, "times")
    if is_repeated.any():
        rows.notes.append(f"{counted(is_repeated.sum(), 'repeated snapshot')} left out")
    flags = dict(zip(images, atoms[:, 1 + len(axes) :].T, strict=True))
    _unwrap(rows, axes, flags, snapshot, list(dump.box))
    return rows


def _snapshots(source: Source) -> Iterator[dict[str, Any]]:
    """Yield the items of each snapshot. `line` and `names` are those of the head of its `atoms`."""
    every = enumerate((line for block in source.text() for line in block.splitlines()), 1)
    lines = ((at, line) for at, line in every if line.strip())

    def numbers(count: int, wanted: list[int], width: int = 1) -> np.ndarray:
        """(line, column) numbers from the next `count` lines, each of which has `width` cells."""
        dtype = [(str(k), "f8" if k in wanted else "U1") for k in range(width)]
        texts = (line for _, line in islice(lines, count))
        values = np.empty(0, dtype)
        try:
            values = np.loadtxt(texts, dtype, comments=None, ndmin=1) if count else values
        except ValueError as error:
            raise MspdError(f"in the rows under line {at}: {str(error).split(';')[0]}") from None
        if lacking := count - len(values):
            raise MspdError(f"line {at}: the dump ends {counted(lacking, 'line')} early")
        return np.column_stack([values[str(k)] for k in wanted])

    found: dict[str, Any] = {}
    total = 0
    for at, line in lines:
        match line.split():
            case ["ITEM:", "TIMESTEP" | "TIME" as item]:
                found["time" if item == "TIME" else "step"] = numbers(1, [0])[0, 0]
            case ["ITEM:", "NUMBER", "OF", "ATOMS"]:
                found["count"] = int(numbers(1, [0])[0, 0])
                limits.check_positions(total := total + found["count"])
            case ["ITEM:", "BOX", "BOUNDS", *words]:
                width = 4 if "abc" in words else 3 if "xy" in words else 2
                found["box"] = _box(numbers(3, [*range(width)], width), words)
            case ["ITEM:", "UNITS"]:
                next(lines, None)
            case ["ITEM:", "ATOMS", *names] if {"step", "count", "box"} <= found.keys():
                axes, images = _coordinates(names)
                places = [names.index(name) for name in ("id", *axes, *images)]
                atoms = numbers(found["count"], places, len(names))
                yield found | {"line": at, "names": " ".join(names), "atoms": atoms}
                found = {}
            case _:
                raise MspdError(f"line {at}: {line[:60]!r} does not belong here in a dump of atoms")
    if "step" in found:
        raise MspdError(f"the dump ends before the atoms of timestep {found['step']:g}")


def _box(values: np.ndarray, words: list[str]) -> np.ndarray:
    """(5, axis) a box's three edges, its origin, and 1 where it is periodic or NaN if not said."""
    flags = [word == "pp" for word in words if len(word) == 2 and set(word) <= set("pfsm")]
    periodic = flags if len(flags) == 3 else [np.nan] * 3
    if "abc" in words:
        return np.vstack([values[:, :3], values[:, 3], periodic])
    # The bounds of a tilted box enclose it, and so overshoot its own corners.
    xy, xz, yz = values[:, 2] if "xy" in words else (0, 0, 0)
    low = values[:, 0] - (min(0, xy, xz, xy + xz), min(0, yz), 0)
    x, y, z = values[:, 1] - (max(0, xy, xz, xy + xz), max(0, yz), 0) - low
    return np.array([[x, 0, 0], [xy, y, 0], [xz, yz, z], low, periodic])


def _coordinates(names: list[str]) -> tuple[list[str], list[str]]:
    """The best column for each axis, and the image flags of those axes that are still wrapped."""
    axes = [name for a in AXES for name in [a + end for end in _SUFFIXES if a + end in names][:1]]
    if [name[0] for name in axes[:2]] != ["x", "y"] or "id" not in names:
        needs = "an id column, and x and y as x, xs, xu or xsu"
        raise MspdError(f"the dump needs {needs}, but has {listed(names)}")
    return axes, [f"i{name[0]}" for name in axes if "u" not in name and f"i{name[0]}" in names]


def _clock(steps: np.ndarray, times: np.ndarray) -> tuple[str, np.ndarray]:
    """The item that times the snapshots, and its (snapshot,) values. Refuses uneven times.

    Timesteps measure time only while their length is constant, which `ITEM: TIME` can disprove.
    """
    gaps = np.diff(times)
    lengths = gaps / np.diff(steps)
    if len(gaps) < 2 or np.isnan(gaps).any() or np.allclose(lengths, np.median(lengths), 1e-3, 0):
        return "TIMESTEP", steps
    even = np.linspace(times[0], times[-2], len(gaps))  # a run may write once more as it stops
    if gaps.min() <= 0 or np.abs(times[:-1] - even).max() > _TIME_TOLERANCE * (even[1] - even[0]):
        raise MspdError(
            f"the times under 'ITEM: TIME' are uneven: snapshots are from {gaps.min():g} to "
            f"{gaps.max():g} apart; write them at even times, with `dump_modify every/time`"
        )
    return "TIME", times


def _unwrap(
    rows: Rows, axes: list[str], flags: dict[str, np.ndarray], box: np.ndarray, boxes: list[Any]
) -> None:
    """Change the positions of `rows` so that each step is Δx + Δimage · L, in the later box L.

    An axis gets its images from its column in `flags`, or from its unwrapped coordinate. With
    neither, an atom takes the shortest way. `box` is each row's index into `boxes`.
    """
    stacked = np.array(boxes)[..., : len(axes)]
    edges, origins, sides = stacked[:, : len(axes)], stacked[:, 3], stacked[:, 4]
    if any(axes[i][1:] != axes[j][1:] for i, j in np.argwhere(edges.any(axis=0))):
        raise MspdError(f"{listed(axes)} are of different kinds, which a tilted box mixes")
    is_scaled, is_unwrapped = (np.array([letter in name for name in axes]) for letter in "su")
    images = np.column_stack([flags.get(f"i{name[0]}", np.zeros(len(box))) for name in axes])
    x = np.where(is_scaled, origins[box] + _times(rows.positions, edges, box), rows.positions)
    rows.positions = x = x + _times(images, edges, box)
    rows.notes += [f"positions are unwrapped from the box by {', '.join(flags)}"] * bool(flags)
    order = np.argsort(rows.carrier, kind="stable")
    order = order[np.isfinite(x).all(axis=1)[order]]
    before, is_start = np.roll(order, 1), np.diff(rows.carrier[order], prepend=-2) != 0
    inverse, shifts = np.linalg.pinv(edges), np.zeros((len(order), len(axes)))
    if (edges != edges[0]).any():
        # x + image · L moves with L, the more so the further an atom has travelled. Undo that.
        values = np.floor(_times(x - origins[box], inverse, box))
        images = np.where(is_unwrapped & (sides != 0)[box], values, images)
        pairs, pair = np.unique(box[before] * len(boxes) + box[order], return_inverse=True)
        old, new = np.divmod(pairs, len(boxes))
        # LAMMPS flips a box that tilts too far by adding one edge to another, which moves no atom.
        flip = np.eye(len(axes)) + np.tril(np.rint(edges[new] @ inverse[old]), -1)
        shifts -= _times(images[before], np.linalg.inv(flip) @ edges[new] - edges[old], pair)
    wraps = (sides != 0) & ~is_unwrapped & [f"i{name[0]}" not in flags for name in axes]
    if wraps.any():
        crossings = np.rint(_times(x[order] - x[before] + shifts, inverse, box[order]))
        shifts -= _times(crossings * wraps[box[order]], edges, box[order])
        size = " × ".join(f"{side:g}" for side in np.linalg.norm(edges[0], axis=1))
        note = f"positions are unwrapped from the periodic box of {size}, by the shortest way"
        unflagged = "; the dump has no boundary flags, and periodic is LAMMPS's default"
        rows.notes.append(note + unflagged * bool(np.isnan(sides).any()))
    x[order] += summed_along_tracks(shifts * ~is_start[:, None], is_start)


def _times(vectors: np.ndarray, matrices: np.ndarray, which: np.ndarray) -> Any:
    """Multiply each of the (row, axis) `vectors` by the matrix that (row,) `which` selects."""
    # `matrices[which]` would take thrice the memory.
    return sum(vectors[:, k, None] * matrices[which, k] for k in range(vectors.shape[1]))
