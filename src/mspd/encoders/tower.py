"""Load a fetched encoder, and embed pictures and texts with it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import jax
import numpy as np

from mspd.backend import platform
from mspd.encoders import layers
from mspd.encoders.architecture import CARD, TOKENIZER, Card
from mspd.encoders.checkpoints import convert
from mspd.encoders.encoder_settings import size_problem
from mspd.encoders.text_tower import TextTower
from mspd.errors import MspdError

# Tokens in a batch: enough to pay for streaming the weights on a CPU, or to fill a GPU.
# SigLIP's is one picture at 224 pixels, so that scoring a single frame pays for no padding.
CPU_TOKENS = {"dinov2": 544, "clip": 544, "siglip": 196}
GPU_TOKENS = 16384


@dataclass(frozen=True, eq=False)
class Encoder:
    """A model that is ready to embed. Several threads may use one at the same time."""

    card: Card
    size: int
    """The side, in pixels, that pictures are resized to."""
    batch: int
    """Frames computed at once. Fewer are padded, so that every frame meets the same program."""
    ends: layers.Weights = field(repr=False)
    """The weights that come before the first block and after the last."""
    blocks: tuple[layers.Weights, ...] = field(repr=False)
    text_tower: TextTower | None = field(repr=False)

    @property
    def features(self) -> int:
        """The length of an embedding."""
        return self.card.architecture.features

    def embed(self, frames: np.ndarray | jax.Array) -> np.ndarray:
        """Embed (n, row, column, 3) uint8 pictures as (n, feature) float32 vectors of length 1.

        A picture gives the same bits whatever its place and whatever is embedded with it.
        """
        frames = np.asarray(frames)
        shape = frames.shape
        if frames.dtype != np.uint8 or len(shape) != 4 or shape[3] != 3 or 0 in shape[1:]:
            raise MspdError(
                f"frames must be uint8 of shape (n, row, column, 3), not {frames.dtype} {shape}"
            )
        result = np.empty((len(frames), self.features), np.float32)
        for start in range(0, len(frames), self.batch):
            part = frames[start : start + self.batch]
            padded = np.zeros((self.batch, *shape[1:]), np.uint8)
            padded[: len(part)] = part
            result[start : start + len(part)] = np.asarray(self._forward(padded))[: len(part)]
        return result

    def embed_texts(self, texts: Sequence[str]) -> np.ndarray:
        """Embed texts as (text, feature) float32 vectors of length 1.

        The dot product of one with a picture's vector says how well the text fits the picture.
        Raises `MspdError` if the model has no text tower, or a text is empty or too long.
        """
        if self.text_tower is not None:
            return self.text_tower.embed(texts)
        if self.card.architecture.name == "dinov2":
            raise MspdError("the encoder dinov2 cannot read texts; use siglip or clip")
        raise MspdError(
            f"the encoder from {self.card.origin} cannot read texts: it came without a text tower, "
            f"or without the {TOKENIZER} of CLIP or SigLIP"
        )

    def _forward(self, frames: np.ndarray) -> jax.Array:
        """Embed exactly one batch of pictures."""
        model = self.card.architecture
        x = layers.stem(self.ends, frames, model=model, size=self.size)
        for weights in self.blocks[:-1]:
            x = layers.block(weights, x, model=model)
        if model.class_tokens:
            return layers.class_head(self.blocks[-1], self.ends, x, model=model)
        x = layers.block(self.blocks[-1], x, model=model)
        return layers.pooling_head(self.ends, x, model=model)


def load(folder: Path, size: int) -> Encoder:
    """Load the encoder that `fetch` wrote to `folder`, for pictures resized to `size` a side."""
    return assemble(folder, Card.model_validate_json((folder / CARD).read_bytes()), size)


def assemble(folder: Path, card: Card, size: int) -> Encoder:
    """Make an encoder from a folder of the hub's files, for pictures resized to `size` a side."""
    model = card.architecture
    if problem := size_problem(model.name, size, patch=model.patch, native=model.native_size):
        raise MspdError(f"encoder size: {problem}")
    weights = folder / card.source_file
    text_tower = TextTower(card.text, folder / TOKENIZER, weights) if card.text else None
    arrays = convert(weights, model)
    of_class, of_patches = np.split(arrays["positions"], [model.class_tokens])
    of_patches = _resample_positions(of_patches, size // model.patch)
    positions = np.concatenate([of_class, of_patches], dtype=np.float32)
    ends, blocks = layers.to_device(arrays | {"positions": positions}, model.layers)
    tokens = CPU_TOKENS[model.name] if platform() == "cpu" else GPU_TOKENS
    return Encoder(card, size, max(1, tokens // len(positions)), ends, blocks, text_tower)


def _resample_positions(positions: np.ndarray, side: int) -> np.ndarray:
    """Resample the (old², width) position embeddings of patches to (side², width)."""
    old = math.isqrt(len(positions))
    matrix = _bicubic(old, side)
    rows = (matrix @ positions.reshape(old, -1)).reshape(side, old, -1)
    return (matrix @ rows).reshape(side * side, -1)


def _bicubic(old: int, new: int) -> np.ndarray:
    """PyTorch's bicubic resampling as a (new, old) matrix.

    It is Keys' kernel with a = -0.75, edges repeated and no antialiasing. `jax.image.resize` has
    a = -0.5 and renormalises at the edges, so it gives other embeddings.
    """
    a = -0.75
    centres = (np.arange(new)[:, None] + 0.5) * old / new - 0.5
    taps = np.floor(centres).astype(int) + np.arange(-1, 3)
    d = np.abs(taps - centres)
    weights = np.where(d <= 1, ((a + 2) * d - (a + 3)) * d * d + 1, a * (((d - 5) * d + 8) * d - 4))
    matrix = np.zeros((new, old))
    np.add.at(matrix, (np.arange(new)[:, None], taps.clip(0, old - 1)), weights)
    return matrix
