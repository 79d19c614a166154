"""Put the pictures of several worlds, their titles and a chart into frames that do not flash."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

BACKGROUND, GRID, FAINT, BRIGHT = "#101218", "#2c303c", "#9aa1b2", "#f2f4f8"
ACCENTS = ("#ffb84d", "#5cc8ff", "#7de0a3", "#ff8fb1", "#b9a2ff", "#e6e68a")
"""The colours of curves, and of the titles of the panels that they belong to."""
_OVERSAMPLING = 3
_GAP = 4
"""Pixels between two panels."""
REGION_RATE = 0.48
"""The most that the mean luminance of a ninth of the picture changes in a second."""
PIXEL_RATE = 1.44
"""The most that a pixel's luminance changes in a second, on average over the picture."""

_LEVELS = np.arange(256, dtype=np.float32) / 255
_LIGHT = np.where(_LEVELS <= 0.04045, _LEVELS / 12.92, ((_LEVELS + 0.055) / 1.055) ** 2.4)
"""The linear light of each of sRGB's 256 levels."""
_SHADES = 8191
_NEAREST_LEVEL = np.interp(np.linspace(0, 1, _SHADES + 1), _LIGHT, range(256)).round().astype("u1")
"""The sRGB level of each of some evenly spaced shades of linear light."""
_LUMINANCE = np.array([0.2126, 0.7152, 0.0722], np.float32)
"""The weights of red, green and blue."""


@cache
def _font(height: int) -> ImageFont.FreeTypeFont:
    """DejaVu Sans, which comes with Matplotlib and has Greek letters."""
    import matplotlib

    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf"), height)


def _write_line(
    image: Image.Image,
    text: str,
    at: tuple[float, float],
    *,
    height: int,
    room: float,
    colour: str = FAINT,
    anchor: str = "lm",
) -> None:
    """Write one line of text, in smaller type if it is wider than `room` pixels."""
    text = " ".join(text.split())
    fitting = min(height, int(height * room / max(1, _font(height).getlength(text))))
    ImageDraw.Draw(image).text(at, text, colour, _font(max(6, fitting)), anchor)


class Curve(NamedTuple):
    """A labelled line over simulator steps. Its values are 0 or more."""

    label: str
    steps: np.ndarray
    values: np.ndarray
    colour: str = ACCENTS[0]


class Chart(NamedTuple):
    """All that a chart shows."""

    curves: Sequence[Curve]
    quantity: str
    """What the curves' heights mean."""
    cursors: Sequence[tuple[Sequence[int], str]]
    """For each cursor, its step in every frame, and its colour."""
    shaded: tuple[int, str] | None = None
    """A step up to which the background is shaded, and what that means."""

    def height(self, line: int) -> int:
        """Its height in pixels, with lines of text `line` pixels apart."""
        return line * (len(self.curves) + 6) + line // 3


def _chart_pictures(chart: Chart, width: int, line: int) -> Iterator[Image.Image]:
    """Draw a chart once, and yield it with its cursors at one frame after another."""
    left, right, height = line // 2, width - line // 2, chart.height(line)
    top, bottom = height - 5 * line, height - line
    spans = [steps for steps, _ in chart.cursors] + [curve.steps for curve in chart.curves]
    first, last = min(steps[0] for steps in spans), max(steps[-1] for steps in spans)
    peak = max(curve.values.max() for curve in chart.curves)
    column_of = partial(np.interp, xp=[first, last], fp=[left, right])
    heading = f"{chart.quantity}, from 0 to {peak:.3g}"

    # The curves are drawn large and reduced, which smooths them.
    large = Image.new("RGB", (_OVERSAMPLING * width, _OVERSAMPLING * height), BACKGROUND)
    pen, box = ImageDraw.Draw(large), [_OVERSAMPLING * edge for edge in (left, top, right, bottom)]
    if chart.shaded:
        until, meaning = chart.shaded
        pen.rectangle([box[0], box[1], _OVERSAMPLING * column_of(until), box[3]], GRID)
        heading += f"; shaded while {meaning}"
    pen.rectangle(box, outline=GRID, width=_OVERSAMPLING)
    for curve in reversed(chart.curves):
        rows = np.interp(curve.values, [0, peak or 1], [bottom, top])
        points = _OVERSAMPLING * np.stack([column_of(curve.steps), rows], axis=1)
        pen.line(points.ravel().tolist(), curve.colour, 2 * _OVERSAMPLING, joint="curve")
    drawn = large.reduce(_OVERSAMPLING)

    write = partial(_write_line, drawn, height=round(0.7 * line), room=right - left)
    for row, curve in enumerate(chart.curves):
        write(curve.label, (left, (row + 0.7) * line), colour=curve.colour)
    write(heading, (left, (len(chart.curves) + 0.7) * line), colour=BRIGHT)
    for step, x, anchor in ((first, left, "lm"), (last, right, "rm")):
        write(f"step {step}", (x, bottom + 0.55 * line), room=(right - left) / 2, anchor=anchor)

    for frame in count():
        image = drawn.copy()
        for steps, colour in chart.cursors:
            column = column_of(steps[frame])
            ImageDraw.Draw(image).line([column, top, column, bottom], colour, 2)
        yield image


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
    height = chart_top + (chart.height(line) if chart else 0) + (line if note else 0)

    background = Image.new("RGB", (width + width % 2, height + height % 2), BACKGROUND)
    write = partial(_write_line, background)
    write(note, (line / 2, height - line / 2), height=line * 3 // 5, room=width - line)
    corners = []
    for index, (_, title, colour) in enumerate(panels):
        left, top = index % columns * (size + _GAP), index // columns * row_height
        at = (left + line / 2, top + title_height / 2)
        write(title, at, height=line * 3 // 4, room=size - line, colour=colour)
        corners.append((left, top + title_height))

    charts = _chart_pictures(chart, width, line) if chart else None
    for pictures in zip(*(without_flashes(panel.pictures, fps) for panel in panels), strict=True):
        frame = background.copy()
        for picture, (left, top) in zip(pictures, corners, strict=True):
            margins = (size - picture.width) // 2, (size - picture.height) // 2
            frame.paste(picture, (left + margins[0], top + margins[1]))
        if charts:
            frame.paste(next(charts), (0, chart_top))
        yield frame


def without_flashes(pictures: Iterable[Image.Image], fps: int) -> Iterator[Image.Image]:
    """Blend each RGB picture with the one before, just enough to be calm at this frame rate.

    Strobing is unpleasant, and can set off seizures. A general flash (WCAG 2, success criterion
    2.3.1) is a rise and a fall of relative luminance by 0.1 each, and there may be three in a
    second. `REGION_RATE` allows at most 2.4. The pictures of a calm film come back unchanged.
    """
    shown = None
    for picture in pictures:
        light = _LIGHT.take(np.asarray(picture))
        if shown is not None:
            change = light - shown
            excess = fps * _excess(change @ _LUMINANCE)
            if excess > 1:
                light = shown + change / excess
                picture = Image.fromarray(_NEAREST_LEVEL.take((_SHADES * light + 0.5).astype("i2")))
        shown = light
        yield picture


def _excess(change: np.ndarray) -> float:
    """How many times too large a (row, column) change of luminance is, if it takes one second."""
    regions = np.asarray(Image.fromarray(change).resize((3, 3), Image.Resampling.BOX))
    return float(max(np.abs(regions).max() / REGION_RATE, np.abs(change).mean() / PIXEL_RATE))
