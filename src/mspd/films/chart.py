"""The chart under a film's pictures: curves over simulator steps, with a cursor on the frame's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from mspd.films.lettering import ACCENTS, BACKGROUND, BRIGHT, GRID, write_line

_OVERSAMPLING = 3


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


class DrawnChart:
    """A chart that is drawn once, `width` pixels wide, with lines of text `line` pixels apart."""

    def __init__(self, chart: Chart, width: int, line: int) -> None:
        self._chart = chart
        self._left, self._right = line // 2, width - line // 2
        self._top = line * (len(chart.curves) + 1) + line // 3
        self._bottom = self._top + 4 * line
        self.height = self._bottom + line
        ends = [steps[end] for steps, _ in chart.cursors for end in (0, -1)]
        ends += [curve.steps[end] for curve in chart.curves for end in (0, -1)]
        self._first, self._last = int(min(ends)), int(max(ends))
        self._peak = max(float(curve.values.max()) for curve in chart.curves)
        self._image = self._lines(width)
        self._label(line)

    def at(self, frame: int) -> Image.Image:
        """The chart with its cursors at this frame."""
        image = self._image.copy()
        for steps, colour in self._chart.cursors:
            column = float(self._column(steps[frame]))
            ImageDraw.Draw(image).line([column, self._top, column, self._bottom], colour, 2)
        return image

    def _column(self, step: int | np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(step, [self._first, self._last], [self._left, self._right]))

    def _lines(self, width: int) -> Image.Image:
        """The curves and their frame. They are drawn large and reduced, which smooths them."""
        image = Image.new("RGB", (_OVERSAMPLING * width, _OVERSAMPLING * self.height), BACKGROUND)
        pen = ImageDraw.Draw(image)
        box = [_OVERSAMPLING * edge for edge in (self._left, self._top, self._right, self._bottom)]
        if self._chart.shaded:
            right = _OVERSAMPLING * float(self._column(self._chart.shaded[0]))
            pen.rectangle([box[0], box[1], right, box[3]], GRID)
        pen.rectangle(box, outline=GRID, width=_OVERSAMPLING)
        for curve in reversed(self._chart.curves):
            rows = np.interp(curve.values, [0, self._peak or 1], [self._bottom, self._top])
            points = _OVERSAMPLING * np.stack([self._column(curve.steps), rows], axis=1)
            pen.line(points.ravel().tolist(), curve.colour, 2 * _OVERSAMPLING, joint="curve")
        return image.reduce(_OVERSAMPLING)

    def _label(self, line: int) -> None:
        chart, image, height = self._chart, self._image, round(0.7 * line)
        room = self._right - self._left
        heading = f"{chart.quantity}, from 0 to {self._peak:.3g}"
        if chart.shaded:
            heading += f"; shaded while {chart.shaded[1]}"
        lines = [*((curve.label, curve.colour) for curve in chart.curves), (heading, BRIGHT)]
        for row, (text, colour) in enumerate(lines):
            at = (self._left, (row + 0.7) * line)
            write_line(image, text, at, height=height, room=room, colour=colour)
        for step, anchor in ((self._first, "lm"), (self._last, "rm")):
            at = (int(self._column(step)), self._bottom + 0.55 * line)
            write_line(image, f"step {step}", at, height=height, room=room / 2, anchor=anchor)
