"""The sizes of a model's towers, and the names and shapes of their arrays.

A dense layer acts as x @ weight + bias. The arrays of the i-th block have names that start `i.`.
"""

from abc import abstractmethod
from typing import Literal

import numpy as np
from pydantic import ValidationInfo, field_validator

from mspd.encoders.encoder_settings import Name
from mspd.errors import MspdError
from mspd.settings import Count, Positive, Settings

Arrays = dict[str, np.ndarray]
Shapes = dict[str, tuple[int, ...]]
Activation = Literal["gelu", "quick_gelu", "gelu_pytorch_tanh"]
CARD, TOKENIZER = "encoder.json", "tokenizer.json"


def _with_biases(layers: Shapes) -> Shapes:
    """Turn the shapes of layers' weights into the shapes of their weights and biases."""
    shapes: Shapes = {}
    for name, shape in layers.items():
        shapes |= {f"{name}.weight": shape, f"{name}.bias": shape[-1:]}
    return shapes


class Transformer(Settings):
    """What vision towers and text towers share: a stack of blocks, then a normalisation."""

    name: Name
    width: Count
    """The length of a token's vector."""
    hidden: Count
    """The width inside each block's MLP."""
    layers: Count
    heads: Count
    features: Count
    """The length of an embedding."""
    activation: Activation
    epsilon: Positive
    """What layer normalisation adds to a variance."""

    @field_validator("heads")
    @classmethod
    def _heads_fit(cls, heads: int, info: ValidationInfo) -> int:
        if info.data.get("width", 0) % heads:
            raise ValueError("must divide the width")
        return heads

    @abstractmethod
    def shapes(self) -> Shapes:
        """The shape of every array, by name."""

    def check(self, arrays: Arrays, where: object) -> None:
        """Raise `MspdError`, naming `where`, if an array is missing or has the wrong shape."""
        for key, shape in self.shapes().items():
            found = arrays[key].shape if key in arrays else "missing"
            if found != shape:
                raise MspdError(f"{where}: {key} is {found}, but the configuration needs {shape}")

    def _stack(self) -> Shapes:
        """The shapes of the weights of all blocks and of the final normalisation."""
        layers: Shapes = {"final_norm": (self.width,)}
        for i in range(self.layers):
            layers |= {f"{i}.norm1": (self.width,), f"{i}.qkv": (self.width, 3 * self.width)}
            layers |= self._after_attention(str(i))
        return layers

    def _after_attention(self, block: str) -> Shapes:
        """The shapes of the weights of a block's output layer and of its MLP."""
        return {
            f"{block}.out": (self.width, self.width),
            f"{block}.norm2": (self.width,),
            f"{block}.up": (self.width, self.hidden),
            f"{block}.down": (self.hidden, self.width),
        }


class Architecture(Transformer):
    """The sizes of a vision tower, and how the colours of its input are normalised."""

    patch: Count
    """The side, in pixels, of the squares that a picture is cut into. Each becomes a token."""
    native_size: Count
    """The input size that the position embeddings were trained for."""
    mean: tuple[float, float, float]
    """Subtracted from red, green and blue, which run from 0 to 1, before dividing by `std`."""
    std: tuple[Positive, Positive, Positive]

    @property
    def class_tokens(self) -> int:
        """The number of tokens before the patches. SigLIP has none, and pools its patches."""
        return 0 if self.name == "siglip" else 1

    def shapes(self) -> Shapes:
        """The shape of every array, by name. A patch is flattened as (row, column, colour)."""
        width, tokens = self.width, self.class_tokens + (self.native_size // self.patch) ** 2
        layers = self._stack() | {"patches": (3 * self.patch**2, width)}
        shapes: Shapes = {"positions": (tokens, width)}
        if self.class_tokens:
            shapes["cls"] = (width,)
        if self.name == "clip":
            layers["first_norm"] = (width,)
            shapes["projection"] = (width, self.features)
        if self.name == "siglip":
            layers |= {"pool.q": (width, width), "pool.kv": (width, 2 * width)}
            layers |= self._after_attention("pool")
            shapes["probe"] = (width,)
        return shapes | _with_biases(layers)


class TextArchitecture(Transformer):
    """The sizes of a text tower."""

    vocabulary: Count
    """The number of different tokens."""
    length: Count
    """The most tokens in a text. A shorter text is padded to this length."""

    def shapes(self) -> Shapes:
        """The shape of every array, by name."""
        shapes = {"tokens": (self.vocabulary, self.width), "positions": (self.length, self.width)}
        return shapes | _with_biases(self._stack() | {"projection": (self.width, self.features)})


class Card(Settings):
    """What a model's files hold and where they came from. Results keep it as `encoder.json`."""

    architecture: Architecture
    text: TextArchitecture | None = None
    """The text tower, or None if the model cannot read texts."""
    origin: str
    """The hub id, or the last component of the source folder."""
    revision: str | None = None
    """The hub's commit that the files came from, or None if they came from a folder."""
    source_file: str
    """The name of the file of weights."""
    source_sha256: str
