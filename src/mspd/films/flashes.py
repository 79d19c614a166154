"""Keep a film from strobing, which is unpleasant and can set off seizures.

A general flash (WCAG 2, success criterion 2.3.1) is a rise and a fall of relative luminance by 0.1
each, and there may be three in a second. Here no region's mean changes by more than `REGION_RATE`
in a second, which allows at most 2.4.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from PIL import Image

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


def without_flashes(pictures: Iterable[Image.Image], fps: int) -> Iterator[Image.Image]:
    """Blend each RGB picture with the one before, just enough to be calm at this frame rate.

    The pictures of a film that is calm already come back unchanged.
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
