"""Painters of worlds on a grid."""

import numpy as np
from PIL import Image, ImageChops

from mspd.films.painters import NIGHT, glowing, ramp, rgb
from mspd.substrates.base import State
from mspd.substrates.flow_lenia.world import FlowLeniaWorld
from mspd.substrates.lenia import LeniaWorld
from mspd.substrates.life.world import LifeWorld
from mspd.substrates.neural_ca import NeuralCAWorld


class _FieldPainter:
    """A field is interpolated before it is coloured, which keeps its edges round and sharp."""

    def __init__(
        self, world: FlowLeniaWorld | LeniaWorld | NeuralCAWorld, parameters: np.ndarray, size: int
    ) -> None:
        self._side = min(size, 6 * world.size)
        self._pixels_per_cell = self._side / world.size

    def smooth(self, fields: np.ndarray) -> np.ndarray:
        """Interpolate (channel, row, column) fields to (row, column, channel) float32 pixels."""
        images = map(Image.fromarray, fields.astype(np.float32))
        resized = [np.asarray(image.resize((self._side, self._side))) for image in images]
        return np.dstack(resized).clip(0)

    def in_relief(self, colours: np.ndarray, heights: np.ndarray, steepness: float) -> Image.Image:
        """(row, column, 3) levels as a surface with these heights, lit from the top left."""
        slope = steepness * self._pixels_per_cell * sum(np.gradient(heights))
        lit = colours * (1 + 0.45 * np.tanh(slope))[..., None]
        return Image.fromarray(lit.clip(0, 255).astype(np.uint8))


class FlowLeniaPainter(_FieldPainter):
    """The three channels of mass as three coloured lights, which add up to white."""

    _INKS = rgb(["#ff4a2e", "#19d6a0", "#3d5cff"]) / 255

    def __call__(self, state: State) -> Image.Image:
        mass = self.smooth(state["A"])
        colours = 255 - (255 - rgb([NIGHT])) * np.exp(-1.7 * (mass**0.8 @ self._INKS))
        heights = np.tanh(mass @ np.ones(3, np.float32) / 2)
        return glowing(self.in_relief(colours, heights, 1.5), 0.35)


class LeniaPainter(_FieldPainter):
    """The field, from deep blue through green to gold."""

    _COLOURS = (NIGHT, "#1b2f8a", "#1287b8", "#35d0a5", "#f2d95c", "#fff3d6")

    def __call__(self, state: State) -> Image.Image:
        field = self.smooth(state["field"][None])[..., 0].clip(0, 1)
        return glowing(self.in_relief(ramp(field**0.8, self._COLOURS), field, 1.2), 0.4)


class NeuralCAPainter(_FieldPainter):
    """The first three channels as coloured lights, dimmed where a cell is like most others."""

    _INKS = rgb(["#e8553a", "#1fa88f", "#2a3fb0"]) / 255
    _usual: np.ndarray | None = None
    """The median cell of the last frames. It follows slowly, so that the picture never flips."""

    def __call__(self, state: State) -> Image.Image:
        cells = state["cells"]
        levels = (cells[..., :3] + 1) / 2 * cells.any(axis=-1, keepdims=True)
        median = np.median(levels, axis=(0, 1))
        self._usual = median if self._usual is None else 0.95 * self._usual + 0.05 * median
        unusual = np.linalg.norm(levels - self._usual, axis=-1, keepdims=True)
        levels *= 0.4 + 0.7 * np.tanh(4 * unusual)
        shown = self.smooth(np.moveaxis(levels, -1, 0))
        colours = 255 - (255 - rgb([NIGHT])) * np.exp(-1.3 * (shown**2 @ self._INKS))
        heights = shown @ np.full(3, 1 / 3, np.float32)
        return self.in_relief(colours, heights, 1.5)


class LifePainter:
    """Live cells cool from gold to blue while they stay alive. Dead ones leave an afterglow."""

    _LIVE = ("#2f6fd6", "#39b9d9", "#c9e8b0", "#ffd36b")
    _DEAD = (NIGHT, "#22123d", "#6b1f5c")

    def __init__(self, world: LifeWorld, parameters: np.ndarray, size: int) -> None:
        self._board: np.ndarray | None = None
        self._change = np.zeros((world.size, world.size), np.float32)
        """1 where a cell has just changed, falling towards 0 while it does not."""
        self._size = size
        # Cells that are large enough are drawn as separate rounded tiles.
        within = np.abs((np.arange(size) + 0.5) * world.size / size % 1 - 0.5)
        reach = (within[:, None] ** 4 + within**4) ** 0.25
        tiles = (
            ((0.5 - reach) * size / world.size + 0.2).clip(0, 1) if size >= 4 * world.size else 1
        )
        self._tiles = Image.fromarray(np.full((size, size), 255 * tiles, np.uint8)).convert("RGB")

    def __call__(self, state: State) -> Image.Image:
        board = state["board"].astype(bool)
        changed = board if self._board is None else board != self._board
        self._board, self._change = board, np.maximum(changed, 0.85 * self._change)
        live, dead = ramp(self._change, self._LIVE), ramp(self._change, self._DEAD)
        cells = Image.fromarray(np.where(board[..., None], live, dead))
        scaled = cells.resize((self._size, self._size), Image.Resampling.BOX)
        return glowing(ImageChops.multiply(scaled, self._tiles), 0.45)
