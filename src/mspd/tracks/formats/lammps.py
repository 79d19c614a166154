"""LAMMPS's text dumps. A snapshot is a frame, and positions are unwrapped from the periodic box."""

from typing import IO

import numpy as np

from mspd.errors import MspdError
from mspd.tracks import limits
from mspd.tracks.clock import Clock
from mspd.tracks.formats.lammps_box import Box, in_lengths, unwrap
from mspd.tracks.formats.lines import next_line
from mspd.tracks.formats.source import Source
from mspd.tracks.ids import Labels
from mspd.tracks.options import AXES, Reading
from mspd.tracks.rows import Rows
from mspd.tracks.wording import counted, listed

# What follows x, y and z in the names of coordinates: u is unwrapped, and s is scaled to the box.
_SUFFIXES = ("u", "su", "", "s")
_BLOCK_CHARACTERS = 2**22
_TIME_TOLERANCE = 0.15
"""How far a snapshot's time may lie from an even grid, in frames."""


class _Dump:
    """Reads the lines of a dump, and counts them for messages."""

    def __init__(self, stream: IO[str]) -> None:
        self.stream, self.done, self.size = stream, 0, 0

    def line(self) -> str:
        """The next line that is not blank, or '' at the end."""
        while line := next_line(self.stream):
            self.done, self.size = self.done + 1, self.size + len(line)
            limits.check_text_bytes(self.size)
            if not line.isspace():
                break
        return line

    def numbers(self, count: int, width: int, columns: list[int] | None = None) -> np.ndarray:
        """(line, column) numbers from the next `count` lines, each of which has `width` cells."""
        parts, lines, size = [np.empty((0, len(columns or range(width))))], [], 0
        for left in reversed(range(count)):
            line = self.line()
            if not line or line.startswith("ITEM:"):
                raise MspdError(
                    f"line {self.done}: the snapshot ends {counted(left + 1, 'line')} early"
                )
            lines.append(line)
            size += len(line)
            if size > _BLOCK_CHARACTERS or not left:
                parts.append(self._parse(lines, width, columns))
                lines, size = [], 0
        return np.concatenate(parts)

    def _parse(self, lines: list[str], width: int, columns: list[int] | None) -> np.ndarray:
        def parsed(some: list[str]) -> np.ndarray | None:
            if any(len(line.split()) != width for line in some):
                return None
            try:
                return np.loadtxt(some, usecols=columns, ndmin=2, comments=None)
            except ValueError:
                return None

        if (values := parsed(lines)) is not None:
            return values
        at = next((k for k, line in enumerate(lines) if parsed([line]) is None), 0)
        raise MspdError(
            f"line {self.done - len(lines) + 1 + at}: {lines[at].strip()[:60]!r} is not "
            f"{counted(width, 'number')}"
        )

    def whole_number(self) -> int:
        value = self.numbers(1, 1)[0, 0]
        if not 0 <= value < limits.LARGEST_NUMBER or value % 1:
            raise MspdError(f"line {self.done}: {value:g} is not a count")
        return int(value)

    def box(self, words: list[str]) -> Box:
        """Read a box. `words` are the rest of its heading, after `ITEM: BOX BOUNDS`."""
        flags = [word for word in words if len(word) == 2 and set(word) <= set("pfsm")]
        periodic = np.array([flag == "pp" for flag in flags] if len(flags) == 3 else [False] * 3)
        values = self.numbers(3, 4 if "abc" in words else 3 if "xy" in words else 2)
        if not (np.abs(values) < limits.LARGEST_NUMBER).all():
            raise MspdError(f"line {self.done}: the box is not finite")
        if "abc" in words:
            return Box(values[:, :3], values[:, 3], periodic)
        # The bounds of a tilted box enclose it, and so overshoot its own corners.
        xy, xz, yz = values[:, 2] if "xy" in words else (0, 0, 0)
        low = values[:, 0] - (min(0, xy, xz, xy + xz), min(0, yz), 0)
        high = values[:, 1] - (max(0, xy, xz, xy + xz), max(0, yz), 0)
        tilt = np.array([[0, 0, 0], [xy, 0, 0], [xz, yz, 0]])
        return Box(np.diag(high - low) + tilt, low, periodic)


def _coordinates(header: list[str]) -> tuple[list[str], list[str]]:
    """The best column for each axis, and the image flags of those axes that are still wrapped."""
    axes = []
    for axis in AXES:
        axes += [axis + suffix for suffix in _SUFFIXES if axis + suffix in header][:1]
    if [name[0] for name in axes[:2]] != ["x", "y"] or "id" not in header:
        raise MspdError(
            "the dump needs an id column, and x and y as x, xs, xu or xsu, "
            f"but has {listed(header)}"
        )
    return axes, [f"i{name[0]}" for name in axes if "u" not in name and f"i{name[0]}" in header]


def read(source: Source, options: Reading) -> Rows:
    """Read each atom of a dump as a track. The rows that messages name are the file's lines."""
    source.count_ahead(b"\n")
    steps: list[int] = []
    times: list[float] = []
    boxes, atoms, lines, header, total, repeats = [], [], [], None, 0, 0
    step = count = box = None
    time = np.nan
    with source.text() as stream, np.errstate(all="ignore"):
        dump = _Dump(stream)
        while line := dump.line():
            match line.split():
                case ["ITEM:", "TIMESTEP"]:
                    step = dump.whole_number()
                case ["ITEM:", "NUMBER", "OF", "ATOMS"]:
                    count = dump.whole_number()
                    limits.check_positions(total := total + count)
                case ["ITEM:", "BOX", "BOUNDS", *words]:
                    box = dump.box(words)
                case ["ITEM:", "TIME"]:
                    time = dump.numbers(1, 1)[0, 0]
                case ["ITEM:", "UNITS"]:
                    dump.line()
                case ["ITEM:", "ATOMS", *names] if step is not None and count is not None and box:
                    if names != (header := header or names):
                        raise MspdError(f"line {dump.done}: the columns change to {listed(names)}")
                    axes, images = _coordinates(names)
                    places = [names.index(name) for name in ("id", *axes, *images)]
                    values = dump.numbers(count, len(names), places)
                    if steps and step < steps[-1]:
                        raise MspdError(
                            f"line {dump.done - count}: the timestep goes back from {steps[-1]} "
                            f"to {step}; put each run in a file of its own"
                        )
                    if steps and step == steps[-1]:  # a new run writes its first step again
                        repeats += 1
                    else:
                        steps.append(step)
                        times.append(time)
                        boxes.append(box)
                        values[:, 1 : 1 + len(axes)] = in_lengths(values[:, 1:], axes, box)
                        atoms.append(values)
                        lines.append(np.arange(dump.done - count, dump.done) + 1)
                    step = count = box = None
                    time = np.nan
                case _:
                    raise MspdError(
                        f"line {dump.done}: {line.strip()[:60]!r} does not belong here in a dump "
                        "of atoms"
                    )
    if step is not None:
        raise MspdError(f"line {dump.done}: the dump ends before the atoms of timestep {step}")
    if header is None or not sum(map(len, atoms)):
        raise MspdError("the dump holds no atoms")
    snapshot = np.repeat(np.arange(len(steps)), [len(each) for each in atoms])
    table = np.concatenate(atoms)
    clock, stamps = _clock(np.array(steps, np.float64), np.array(times))
    rows = Rows(
        track=Labels.of_numbers(table[:, 0]),
        time=stamps[snapshot],
        positions=table[:, 1 : 1 + len(axes)],
        lines=np.concatenate(lines),
        columns={"track": "id", "frame": clock, **dict(zip(AXES, axes, strict=False))},
        clock=Clock.TIMES,
    )
    if repeats:
        rows.notes.append(f"{counted(repeats, 'repeated snapshot')} left out")
    flags = dict(zip(images, table[:, 1 + len(axes) :].T, strict=True))
    with np.errstate(all="ignore"):  # `settle` refuses or leaves out what is not finite
        unwrap(rows, axes, flags, snapshot, boxes)
    return rows


def _clock(steps: np.ndarray, times: np.ndarray) -> tuple[str, np.ndarray]:
    """The item that times the snapshots, and its (snapshot,) values. Refuses uneven times.

    Timesteps measure time only while their length is constant, which `ITEM: TIME` can disprove.
    """
    if len(times) < 3 or not (np.abs(times) < limits.LARGEST_NUMBER).all():
        return "TIMESTEP", steps
    gaps = np.diff(times)
    lengths = gaps / np.diff(steps)
    if np.allclose(lengths, np.median(lengths), rtol=1e-3, atol=0):
        return "TIMESTEP", steps
    inner = times[:-1]  # a run may write once more as it stops
    interval = (inner[-1] - inner[0]) / (len(inner) - 1)
    errors = np.abs(inner - np.linspace(inner[0], inner[-1], len(inner)))
    if gaps.min() <= 0 or errors.max() > _TIME_TOLERANCE * interval:
        raise MspdError(
            f"the times under 'ITEM: TIME' are uneven: snapshots are from {gaps.min():g} to "
            f"{gaps.max():g} apart; write them at even times, with `dump_modify every/time`"
        )
    return "TIME", times
