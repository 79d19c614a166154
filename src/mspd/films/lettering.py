"""The type and the colours of all that a film shows beside its worlds."""

from functools import cache
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

BACKGROUND, GRID, FAINT, BRIGHT = "#101218", "#2c303c", "#9aa1b2", "#f2f4f8"
ACCENTS = ("#ffb84d", "#5cc8ff", "#7de0a3", "#ff8fb1", "#b9a2ff", "#e6e68a")
"""The colours of curves, and of the titles of the panels that they belong to."""


@cache
def font(height: int) -> ImageFont.FreeTypeFont:
    """DejaVu Sans, which comes with Matplotlib and has Greek letters."""
    import matplotlib

    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf"), height)


def write_line(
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
    if text:
        fitting = min(height, int(height * room / max(1, font(height).getlength(text))))
        ImageDraw.Draw(image).text(at, text, colour, font(max(6, fitting)), anchor)
