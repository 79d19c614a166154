"""Score a rollout's pictures against texts, like ASAL's supervised target (Kumar et al. 2024)."""

import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mspd.errors import MspdError
from mspd.rollouts.evaluator import Embedder, evenly_spaced_steps
from mspd.settings import load


def likeness(embeddings: np.ndarray, texts: Sequence[str], embedder: Embedder | None) -> float:
    """The mean cosine between each text and its own one of the (text, feature) `embeddings`."""
    assert embedder is not None
    return float((embeddings.astype(np.float64) * embedder.embed_texts(texts)).sum(axis=1).mean())


def prompt(
    text: str | Sequence[str],
    *later_texts: str,
    encoder: str = "siglip",
    source: str | os.PathLike[str] | None = None,
    revision: str | None = None,
    size: int = 224,
) -> Callable[[np.ndarray], float]:
    """A term for `evolve`: how well a rollout's pictures match a text, or several texts in turn.

    One text is matched with the last picture. Several are matched in order with pictures that are
    evenly spaced in time. Each text costs SigLIP about half a second a rollout on one core.

    Args:
        text: What the world should look like, such as `"a ring"`; or a list of such texts.
        *later_texts: What it should look like after that.
        encoder: `siglip`, which is downloaded once (800 MB), or `clip`.
        source: Another hub id than the encoder's standard model, or a folder of the hub's files.
        revision: The hub's commit, tag or branch. By default it is the newest.
        size: Pictures are resized to this many pixels a side.

    Returns:
        A function of (frame, row, column, 3) uint8 pictures, which gives the mean cosine between
        them and the texts. SigLIP's lie between about −0.1 and 0.15.
    """
    first: Sequence[Any] = text if isinstance(text, list | tuple) else [text]
    texts = [*first, *later_texts]
    if not texts or not all(isinstance(each, str) for each in texts):
        raise MspdError(f"a prompt is one or more texts, not {texts!r:.60}")
    # By name, so that reading a config does not import JAX.
    embedder = load("mspd.encoders.tower:open_encoder")(
        encoder, source=source, revision=revision, size=size
    )
    embedder.embed_texts(texts)  # a text that cannot be read is refused before any rollout

    def prompt_term(frames: np.ndarray) -> float:
        if len(texts) > len(frames):
            raise MspdError(f"{len(texts)} texts need as many pictures, not {len(frames)}")
        chosen = np.array(evenly_spaced_steps(len(frames), 1, len(texts))) - 1
        return likeness(embedder.embed(np.asarray(frames)[chosen]), texts, embedder)

    return prompt_term
