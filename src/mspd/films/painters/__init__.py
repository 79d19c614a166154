"""Painters draw worlds for people. The pictures that an encoder or a term sees are `draw`'s.

A `World` names its painter as `module:class`. One is made for each run, as `painter(world,
parameters, size)`, and is then called with that run's states in order, so it can keep trails. A
state is that of one world, in NumPy. The painter returns a (row, column, 3) uint8 array or an RGB
image, which is scaled to fit `size` pixels.
"""

from collections.abc import Callable

import numpy as np
from PIL import Image, ImageOps

from mspd.rollouts.library import simulator_for
from mspd.settings import load
from mspd.substrates.base import State
from mspd.substrates.world import World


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
