"""Open an encoder, from the hub or a fetched folder, and embed pictures and texts with it."""

import math
import string
import threading
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import jax
import numpy as np
from tokenizers import Tokenizer

from mspd.backend import platform
from mspd.encoders import architecture, layers
from mspd.encoders.architecture import TOKENIZER, Name, Text
from mspd.encoders.checkpoints import read_tower
from mspd.encoders.encoder_settings import EncoderSettings
from mspd.encoders.fetch import RECORD, locate
from mspd.errors import MspdError
from mspd.refusals import validated

# Tokens in a batch: enough to pay for streaming the weights on a CPU, or to fill a GPU.
# SigLIP's is one picture at 224 pixels, so that scoring a single frame pays for no padding.
CPU_TOKENS = {"dinov2": 544, "clip": 544, "siglip": 196}
GPU_TOKENS = 16384
_OPENING = threading.Lock()


class Encoder:
    """The model in a folder of the hub's files, for pictures resized to `size` pixels a side.

    Several threads may use one at the same time. `revision` is the hub's commit, if it has one.
    """

    def __init__(self, name: Name, folder: Path, revision: str | None, size: int) -> None:
        self.folder, self.revision, self.size = folder, revision, size
        self.vision = model = architecture.read_vision(folder, name)
        if problem := architecture.size_problem(name, size, model.patch, model.native_size):
            raise MspdError(f"encoder size: {problem}")
        ends, blocks = read_tower(folder, model)
        of_class, of_patches = np.split(ends["positions"], [model.class_tokens])
        of_patches = _resample_positions(of_patches, size // model.patch)
        ends["positions"] = np.concatenate([of_class, of_patches], dtype=np.float32)
        self._ends, self._blocks = jax.device_put((ends, blocks))
        self.features = ends.get("projection.weight", ends["positions"]).shape[1]
        """The length of an embedding."""
        tokens = CPU_TOKENS[name] if platform() == "cpu" else GPU_TOKENS
        self.batch = max(1, tokens // len(ends["positions"]))
        """Frames computed at once. Fewer are padded, so that every frame meets the same program."""
        self._text = architecture.read_text(folder, name)
        self._known_texts: dict[str, np.ndarray] = {}
        self._reading_texts = threading.Lock()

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

    def _forward(self, frames: np.ndarray) -> jax.Array:
        """Embed exactly one batch of pictures."""
        model = self.vision
        x = layers.stem(self._ends, frames, model=model, size=self.size)
        for weights in self._blocks[:-1]:
            x = layers.block(weights, x, model=model)
        if model.class_tokens:
            return layers.class_head(self._blocks[-1], self._ends, x, model=model)
        x = layers.block(self._blocks[-1], x, model=model)
        return layers.pooling_head(self._ends, x, model=model)

    def embed_texts(self, texts: Sequence[str]) -> np.ndarray:
        """Embed texts as (text, feature) float32 vectors of length 1, and remember them.

        The dot product of one with a picture's vector says how well the text fits the picture.
        Raises `MspdError` if the model has no text tower, or a text is empty or too long.
        """
        if self.vision.name == "dinov2":
            raise MspdError("the encoder dinov2 cannot read texts; use siglip or clip")
        if self._text is None:
            raise MspdError(
                f"the encoder in {self.folder} cannot read texts: it came without a text tower, "
                f"or without the {TOKENIZER} of CLIP or SigLIP"
            )
        is_list = isinstance(texts, Sequence | np.ndarray) and not isinstance(texts, str)
        if not is_list or not all(isinstance(text, str) for text in texts):
            raise MspdError(f"texts must be a list of strings, not {texts!r}")
        with self._reading_texts:
            if new := [text for text in texts if text not in self._known_texts]:
                self._known_texts |= _text_vectors(new, self.folder, self._text)
        vectors = [self._known_texts[text] for text in texts]
        return np.array(vectors, np.float32).reshape(-1, self.features)


def _text_vectors(texts: list[str], folder: Path, model: Text) -> dict[str, np.ndarray]:
    """Each text's (feature,) unit vector. It is computed alone, so no other changes a bit.

    The weights are as large as the vision tower's, and a search has few texts, so none are kept.
    """
    try:
        tokenizer = Tokenizer.from_file(str(folder / TOKENIZER))
    except Exception as error:  # The library raises nothing more specific.
        raise MspdError(f"{folder / TOKENIZER} is missing or damaged; get it again") from error
    tokenizer.no_padding()
    tokenizer.no_truncation()
    tokenizer.encode_special_tokens = True  # A mark such as `</s>` in a text is plain text.
    tokenised = {text: _tokenise(text, tokenizer, model) for text in texts}

    ends, blocks = read_tower(folder, model)
    table, positions = ends.pop("tokens"), ends.pop("positions")
    blocks, vectors = jax.device_put(blocks), {}
    for text, tokens in tokenised.items():
        if max(tokens) >= len(table):
            raise MspdError(f"the encoder's {TOKENIZER} has tokens that its text tower lacks")
        # Both models were trained on texts padded with their last token, the end mark.
        padded = np.pad(tokens, (0, model.length - len(tokens)), mode="edge")
        x = (table[padded] + positions)[None]
        for weights in blocks:
            x = layers.block(weights, x, model=model)
        # CLIP sums a text up at its end mark, and SigLIP at the end of the padding.
        summary = len(tokens) - 1 if model.name == "clip" else model.length - 1
        vectors[text] = np.asarray(layers.text_head(ends, x[:, summary], model=model))[0]
    return vectors


def _tokenise(text: str, tokenizer: Tokenizer, model: Text) -> list[int]:
    """The numbers of a text's tokens, with its end mark and without padding."""
    words = text
    if model.name == "siglip":
        # SigLIP was trained without punctuation, but its tokenizer.json lets / < and > through.
        words = text.translate(str.maketrans("", "", string.punctuation))
    if not words.strip():
        raise MspdError(f"the text {text!r} has no words")
    tokens = tokenizer.encode(words).ids
    if len(tokens) > model.length:
        raise MspdError(
            f"the text that starts {text[:30]!r} has {len(tokens)} tokens, but {model.name} reads "
            f"at most {model.length}; shorten it"
        )
    return tokens


def _resample_positions(positions: np.ndarray, side: int) -> np.ndarray:
    """Resample the (old², width) position embeddings of patches to (side², width), as PyTorch does.

    It uses Keys' cubic with a = -0.75, edges repeated and no antialiasing. `jax.image.resize` has
    a = -0.5 and renormalises at the edges, so it gives other embeddings.
    """
    a = -0.75
    old = math.isqrt(len(positions))
    centres = (np.arange(side)[:, None] + 0.5) * old / side - 0.5
    taps = np.floor(centres).astype(int) + np.arange(-1, 3)
    d = np.abs(taps - centres)
    weights = np.where(d <= 1, ((a + 2) * d - (a + 3)) * d * d + 1, a * (((d - 5) * d + 8) * d - 4))
    matrix = np.zeros((side, old))
    np.add.at(matrix, (np.arange(side)[:, None], taps.clip(0, old - 1)), weights)
    rows = (matrix @ positions.reshape(old, -1)).reshape(side, old, -1)
    return (matrix @ rows).reshape(side * side, -1)


def load(folder: Path, size: int) -> Encoder:
    """Load the encoder that `fetch` wrote to `folder`, for pictures resized to `size` a side."""
    record = architecture.read_json(folder / RECORD)
    return Encoder(record["name"], folder, record["revision"], size)


def open_encoder(
    name: str = "siglip",
    *,
    source: str | Path | None = None,
    revision: str | None = None,
    size: int = 224,
) -> Encoder:
    """Open a pretrained encoder, downloading it into the Hugging Face cache if it is not there.

    Several threads may call this, and use its result, at the same time. The two encoders that were
    opened last stay in memory, so asking for one of them again costs nothing.

    Args:
        name: `siglip`, `clip` or `dinov2`. DINOv2 cannot read texts.
        source: Another hub id than the standard model's, or a folder of the hub's files.
        revision: The hub's commit, tag or branch. By default it is the newest.
        size: Pictures are resized to this many pixels a side.

    Returns:
        An encoder, whose `embed` and `embed_texts` give unit vectors for pictures and for texts.
    """
    given = {"name": name, "source": source and str(source), "revision": revision, "size": size}
    settings = validated(EncoderSettings, given, "encoder ")
    with _OPENING:
        return _open(settings)


@lru_cache(maxsize=2)
def _open(settings: EncoderSettings) -> Encoder:
    return Encoder(settings.name, *locate(settings), settings.size)
