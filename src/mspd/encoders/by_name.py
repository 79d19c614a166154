"""Open an encoder in memory, with no config and no folder of results."""

import threading
from functools import lru_cache
from pathlib import Path

from mspd.encoders.encoder_settings import EncoderSettings
from mspd.encoders.fetch import locate
from mspd.encoders.tower import Encoder, assemble
from mspd.refusals import validated

_OPENING = threading.Lock()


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
    return assemble(*locate(settings), settings.size)
