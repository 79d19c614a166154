"""Numbers that describe how a rollout looks. Pictures are (frame, row, column, 3) uint8."""

import numpy as np

_LIT = 32
"""A pixel is lit if one of its colours is above this, out of 255."""


def cover(frames: np.ndarray) -> float:
    """The share of pixels that are lit."""
    return float((frames > _LIT).any(axis=-1).mean())


def smoothness(frames: np.ndarray) -> float:
    """The correlation of neighbouring pixels: −1 for a chequerboard, 0 for noise, 1 if plain."""
    centred = frames - frames.mean(axis=(1, 2), keepdims=True)
    variance = np.square(centred).mean()
    if variance == 0:
        return 1.0
    products = [(centred * np.roll(centred, 1, axis)).mean() for axis in (1, 2)]
    return float(np.mean(products) / variance)


def structural_complexity(frames: np.ndarray) -> float:
    """Half the mean squared change under 2 × 2 averaging, summed over scales (Bagrov et al. 2020).

    The result is the mean over frames. A pixel is a vector of three colours from −1 to 1, so
    squared changes are summed over colours. The finest scale, which white noise would fill, is left
    out, and an odd side loses its last line. In Bagrov et al.'s program that is a first step of 1.
    The MSPD authors' demonstration keeps the finest scale, and has grey levels from 0 to 1.
    """
    fine, scales = frames / 127.5 - 1, []
    while min(fine.shape[1:3]) >= 2:
        count, rows, columns = len(fine), fine.shape[1] // 2, fine.shape[2] // 2
        blocks = fine[:, : 2 * rows, : 2 * columns].reshape(count, rows, 2, columns, 2, -1)
        fine = blocks.mean(axis=(2, 4))
        scales.append(np.square(blocks - fine[:, :, None, :, None]).sum(axis=-1).mean() / 2)
    return float(sum(scales[1:]))


def open_endedness(embeddings: np.ndarray) -> float:
    """1 minus the mean, over frames, of a frame's greatest similarity to an earlier one.

    `embeddings` are (frame, feature) unit vectors. ASAL (Kumar et al. 2024) minimises that mean.
    The first frame has no earlier one.
    """
    vectors = embeddings.astype(np.float64)
    earlier = np.where(np.tri(len(vectors), k=-1, dtype=bool), vectors @ vectors.T, -np.inf)
    return float(1 - earlier[1:].max(axis=1).mean())
