"""DINOv2-small and SigLIP beside transformers' PyTorch models, from 128 × 128 bytes to vectors.

PyTorch is no dependency of the project. Where it does not import, the ratios are NaN.
"""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.timing import Row, side_by_side, timed
from mspd.backend import platform
from mspd.encoders.encoder_settings import STANDARD, EncoderSettings, Name
from mspd.encoders.fetch import locate
from mspd.encoders.tower import Encoder, open_encoder

CASES: dict[Name, tuple[str, tuple[int, ...]]] = {
    "dinov2": ("embedding", (56, 224)),
    "siglip": ("SigLIP embedding", (112, 224)),
}
"""For each encoder, how its rows are named and the sizes that are timed."""
ROUNDS = 3

Baseline = Callable[[Encoder, np.ndarray], np.ndarray]


def _pytorch(name: Name) -> Baseline | None:
    """The same computation on the same kind of device, or None with the reason printed."""
    try:
        import torch  # type: ignore[import-not-found]
    except ImportError as error:
        print(f"embedding: no PyTorch baseline ({error}); put torch on PYTHONPATH for the ratio")
        return None
    device = "cpu" if platform() == "cpu" else "cuda"
    if device == "cuda" and not torch.cuda.is_available():
        print("embedding: no PyTorch baseline, since JAX is on a GPU and this PyTorch sees none")
        return None
    from transformers import Dinov2Model, SiglipVisionModel

    torch.set_num_threads(1)
    kind = SiglipVisionModel if name == "siglip" else Dinov2Model
    model = kind.from_pretrained(STANDARD[name].hub_id).eval().to(device)
    options = {"interpolate_pos_encoding": True} if name == "siglip" else {}

    @torch.inference_mode()
    def embed(encoder: Encoder, frames: np.ndarray) -> np.ndarray:
        constants = encoder.vision
        mean, std = torch.tensor([constants.mean, constants.std], device=device)[..., None, None]
        x = torch.from_numpy(frames).to(device).permute(0, 3, 1, 2) / 255
        x = torch.nn.functional.interpolate(x, encoder.size, mode="bilinear", antialias=True)
        pooled = model((x - mean) / std, **options).pooler_output
        return torch.nn.functional.normalize(pooled).cpu().numpy()

    return embed


def _rows(model: Name, title: str, size: int, baseline: Baseline | None) -> list[Row]:
    name = f"{title} at {size} px"
    began = time.perf_counter()
    encoder = open_encoder(model, size=size)
    loading = time.perf_counter() - began
    count = encoder.batch * math.ceil(4 / encoder.batch)
    frames = np.random.default_rng(0).integers(256, size=(count, 128, 128, 3), dtype=np.uint8)
    ours, compiling = timed(partial(encoder.embed, frames), ROUNDS)
    theirs = math.nan
    if baseline is not None:
        pair = partial(encoder.embed, frames), partial(baseline, encoder, frames)
        ours, theirs = side_by_side(*pair, repeats=ROUNDS)
    rows = [
        Row(f"{name}, loading", loading, "s"),
        Row(f"{name}, compilation", compiling, "s"),
        Row(f"{name}, JAX", 1e3 * ours / count, "ms per frame"),
    ]
    if baseline is not None:
        cosine = (encoder.embed(frames) * baseline(encoder, frames)).sum(axis=1).min()
        rows += [
            Row(f"{name}, PyTorch", 1e3 * theirs / count, "ms per frame"),
            Row(f"{name}, least cosine with PyTorch", float(cosine), "", 0.9999),
        ]
    return [*rows, Row(f"{name}, JAX over PyTorch", ours / theirs, "×", 1.2, "at most")]


def run() -> list[Row]:
    rows = []
    for model, (title, sizes) in CASES.items():
        locate(EncoderSettings(name=model))  # so that no download is timed as loading
        baseline = _pytorch(model)
        for size in sizes:
            rows += _rows(model, title, size, baseline)
    return rows
