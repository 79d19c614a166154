"""Painters draw worlds for people. The pictures that an encoder or a term sees are `draw`'s.

A `World` names its painter as `module:class`. One is made for each run, as `painter(world,
parameters, size)`, and is then called with that run's states in order, so it can keep trails. A
state is that of one world, in NumPy. The painter returns a (row, column, 3) uint8 array or an RGB
image, which is scaled to fit `size` pixels.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from PIL import Image, ImageChops, ImageColor, ImageDraw, ImageEnhance, ImageFilter, ImageOps

from mspd.rollouts.library import simulator_for
from mspd.settings import load
from mspd.substrates.base import State
from mspd.substrates.world import World

NIGHT = "#04060e"
"""The colour of empty space."""


def painter_for(world: World, parameters: np.ndarray, size: int) -> Callable[[State], Image.Image]:
    """A function that paints a batch of one state. A world without a painter gets its `draw`."""
    own = load(world.painter)(world, parameters, size) if world.painter else None
    scaling = Image.Resampling.NEAREST if world.laws == "categorical" else Image.Resampling.BICUBIC

    def paint(batch: State) -> Image.Image:
        if own is None:
            picture = simulator_for(world.for_display()).render(batch)[0]
        else:
            # A world that has blown up is still painted, with zeros for what is not finite.
            picture = own({k: np.nan_to_num(v[0], posinf=0, neginf=0) for k, v in batch.items()})
        image = picture if isinstance(picture, Image.Image) else Image.fromarray(picture)
        return ImageOps.contain(image, (size, size), scaling)

    return paint


def rgb(colours: Sequence[str]) -> np.ndarray:
    """(colour, 3) float32 levels from 0 to 255, of colours written as in CSS."""
    return np.array([ImageColor.getrgb(colour) for colour in colours], np.float32)


def ramp(values: np.ndarray, colours: tuple[str, ...]) -> np.ndarray:
    """(..., 3) uint8: values from 0 to 1, as a gradient through evenly spaced colours."""
    return _gradient(colours).take((255 * values.clip(0, 1)).astype(np.uint8), axis=0)


@cache
def _gradient(colours: tuple[str, ...]) -> np.ndarray:
    places = np.linspace(0, len(colours) - 1, 256)
    channels = [np.interp(places, range(len(colours)), levels) for levels in rgb(colours).T]
    return np.stack(channels, axis=1).round().astype(np.uint8)


def glowing(picture: Image.Image, strength: float = 0.7) -> Image.Image:
    """A picture with a soft halo around all that is bright."""
    small = picture.reduce(4)
    halo = small.filter(ImageFilter.GaussianBlur(small.width / 70))
    halo = ImageEnhance.Brightness(halo).enhance(strength)
    return ImageChops.screen(picture, halo.resize(picture.size, Image.Resampling.BILINEAR))


def spots(
    size: tuple[int, int], places: np.ndarray, radii: np.ndarray | float, colours: np.ndarray
) -> Image.Image:
    """Glowing discs on black. The (disc, 2) places and (disc, 1) radii are shares of the sides."""
    large = Image.new("RGB", (2 * size[0], 2 * size[1]))
    centres, radii = places[:, ::-1] * large.size, radii * max(large.size)
    boxes, pen = np.hstack([centres - radii, centres + radii]), ImageDraw.Draw(large)
    for box, colour in zip(boxes.tolist(), colours.astype(int).tolist(), strict=True):
        pen.ellipse(box, tuple(colour))
    return glowing(large.reduce(2))
