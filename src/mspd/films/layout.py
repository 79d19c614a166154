"""Put the pictures of several worlds, their titles and a chart together into frames."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from PIL import Image

from mspd.films.chart import Chart, DrawnChart
from mspd.films.flashes import without_flashes
from mspd.films.lettering import BACKGROUND, BRIGHT, write_line

_GAP = 4
"""Pixels between two panels."""


class Panel(NamedTuple):
    """One world's place in a film."""

    pictures: Iterable[Image.Image]
    title: str = ""
    colour: str = BRIGHT
    """The colour of the title."""


def arranged(
    panels: Sequence[Panel],
    *,
    size: int,
    fps: int,
    columns: int | None = None,
    chart: Chart | None = None,
    note: str = "",
) -> Iterator[Image.Image]:
    """The frames of a film that does not flash. Their sides are even, as MP4 needs.

    Args:
        panels: Row by row. All have as many pictures.
        size: The side of the square that each panel's pictures fit into.
        fps: The rate at which the frames will be played.
        columns: Panels in a row. By default up to three are in one row, and more make a square.
        chart: What is drawn below the panels.
        note: A line of small print at the bottom.
    """
    if columns is None:
        columns = len(panels) if len(panels) <= 3 else math.ceil(math.sqrt(len(panels)))
    width = columns * (size + _GAP) - _GAP
    line = max(20, round(math.sqrt(size * width) / 34))
    title_height = round(1.3 * line) if any(panel.title for panel in panels) else 0
    row_height = title_height + size + _GAP
    chart_top = math.ceil(len(panels) / columns) * row_height - _GAP
    drawn = DrawnChart(chart, width, line) if chart else None
    height = chart_top + (drawn.height if drawn else 0) + (line if note else 0)

    background = Image.new("RGB", (width + width % 2, height + height % 2), BACKGROUND)
    write_line(
        background, note, (line / 2, height - line / 2), height=line * 3 // 5, room=width - line
    )
    corners = []
    for index, (_, title, colour) in enumerate(panels):
        left, top = index % columns * (size + _GAP), index // columns * row_height
        at = (left + line / 2, top + title_height / 2)
        write_line(background, title, at, height=line * 3 // 4, room=size - line, colour=colour)
        corners.append((left, top + title_height))

    calm = [without_flashes(panel.pictures, fps) for panel in panels]
    for index, pictures in enumerate(zip(*calm, strict=True)):
        frame = background.copy()
        for picture, (left, top) in zip(pictures, corners, strict=True):
            margins = (size - picture.width) // 2, (size - picture.height) // 2
            frame.paste(picture, (left + margins[0], top + margins[1]))
        if drawn:
            frame.paste(drawn.at(index), (0, chart_top))
        yield frame
