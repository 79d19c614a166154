"""Embed texts with the text tower of CLIP or SigLIP."""

import string
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mspd.encoders import layers
from mspd.encoders.architecture import TextArchitecture
from mspd.encoders.checkpoints import convert
from mspd.encoders.quiet import quiet_transformers
from mspd.errors import MspdError


class TextTower:
    """A text tower that remembers the vector of every text that it has embedded.

    Its weights are as large as the vision tower's, and a search needs only a few texts. So they are
    read only when a call brings a new text, and are let go after that call.
    """

    def __init__(self, model: TextArchitecture, tokenizer_file: Path, weights_file: Path) -> None:
        self._model, self._tokenizer_file, self._weights_file = model, tokenizer_file, weights_file
        self._known: dict[str, np.ndarray] = {}
        self._lock = threading.Lock()

    def embed(self, texts: Sequence[str]) -> np.ndarray:
        """Embed texts as (text, feature) float32 vectors of length 1.

        Each is computed alone, so its bits do not depend on the others.
        """
        is_list = isinstance(texts, Sequence | np.ndarray) and not isinstance(texts, str)
        if not is_list or not all(isinstance(text, str) for text in texts):
            raise MspdError(f"texts must be a list of strings, not {texts!r}")
        with self._lock:
            if new := [text for text in dict.fromkeys(texts) if text not in self._known]:
                self._known.update(zip(new, self._compute(new), strict=True))
            vectors = [self._known[text] for text in texts]
        return np.array(vectors, np.float32).reshape(len(texts), self._model.features)

    def _compute(self, texts: list[str]) -> list[np.ndarray]:
        """Run the tower on each text, and return a (feature,) vector for each."""
        model, tokenizer = self._model, read_tokenizer(self._tokenizer_file)
        tokenised = [tokenise(text, tokenizer, model) for text in texts]
        arrays = convert(self._weights_file, model)
        table, positions = arrays.pop("tokens"), arrays.pop("positions")
        ends, blocks = layers.to_device(arrays, model.layers)
        vectors = []
        for tokens in tokenised:
            # Both models were trained on texts padded with their last token, the end mark.
            padded = np.pad(tokens, (0, model.length - len(tokens)), mode="edge")
            x = (table[padded] + positions)[None]
            for weights in blocks:
                x = layers.block(weights, x, model=model)
            # CLIP sums a text up at its end mark, and SigLIP at the end of the padding.
            summary = len(tokens) - 1 if model.name == "clip" else model.length - 1
            vectors.append(np.asarray(layers.text_head(ends, x[:, summary], model=model))[0])
        return vectors


def read_tokenizer(file: Path) -> Any:
    """Read a `tokenizer.json`. A mark such as `</s>` in a text will be read as plain text."""
    with quiet_transformers() as transformers:
        reader = transformers.PreTrainedTokenizerFast
    try:
        return reader(tokenizer_file=str(file), split_special_tokens=True)
    except Exception as error:  # The tokenizers library raises nothing more specific.
        raise MspdError(f"{file} is missing or damaged; get it again") from error


def tokenise(text: str, tokenizer: Any, model: TextArchitecture) -> list[int]:
    """The numbers of a text's tokens, with its end mark and without padding."""
    words = text
    if model.name == "siglip":
        # SigLIP was trained without punctuation, but its tokenizer.json lets / < and > through.
        words = text.translate(str.maketrans("", "", string.punctuation))
    if not words.strip():
        raise MspdError(f"the text {text!r} has no words")
    tokens = tokenizer(words)["input_ids"]
    if len(tokens) > model.length:
        raise MspdError(
            f"the text that starts {text[:30]!r} has {len(tokens)} tokens, but {model.name} reads "
            f"at most {model.length}; shorten it"
        )
    if max(tokens) >= model.vocabulary:
        raise MspdError("the encoder's tokenizer.json has tokens that its text tower lacks")
    return tokens
