"""Write tests/encoders/fixtures: tiny random models in the hub's formats, and PyTorch's outputs.

Run it in an environment of its own, since transformers 5 cannot write Flax files:

    pip install torch transformers==4.47.1 jax==0.4.35 flax==0.10.2 "numpy<2.3" pillow
    python tests/encoders/make_fixtures.py

`expected.npz` holds `frames_SHAPE` and, for each model and input size, `MODEL_SIZE_SHAPE`.
"""

from pathlib import Path

import numpy as np
import torch
import transformers as tf
from transformers.utils import constants

FIXTURES = Path(__file__).parent / "fixtures"
TINY = {"hidden_size": 32, "num_hidden_layers": 2, "num_attention_heads": 4}


def draw_frames(rows: int, columns: int) -> np.ndarray:
    """Black, a Life-like board, coloured blobs, and coloured specks."""
    rng = np.random.default_rng(rows)
    grid = np.stack(np.mgrid[:rows, :columns], axis=-1) / (rows, columns)
    board = (rng.random((rows, columns, 1)) < 0.3) * np.ones(3)
    discs = np.linalg.norm(grid[:, :, None] - rng.random((6, 2)), axis=-1) / 0.15
    blobs = np.clip(1 - discs, 0, 1) @ rng.random((6, 3))
    specks = (rng.random((rows, columns, 1)) < 0.03) * rng.random((rows, columns, 3))
    return (np.stack([0 * board, board, blobs, specks]).clip(0, 1) * 255).round().astype(np.uint8)


def randomise(model: torch.nn.Module) -> torch.nn.Module:
    """Move every weight off its initial 0 or 1, so that leaving any of them out shows."""
    for name, weight in model.named_parameters():
        if weight.ndim > 1 and name.endswith("weight") and "position" not in name:
            weight.normal_(0, weight[0].numel() ** -0.5)
        else:
            weight.add_(0.3 * torch.randn_like(weight))
    return model.eval()


def write_tiny_dinov2(folder: Path) -> None:
    randomise(tf.Dinov2Model(tf.Dinov2Config(**TINY, image_size=70))).save_pretrained(folder)
    tf.BitImageProcessor(
        image_mean=constants.IMAGENET_DEFAULT_MEAN, image_std=constants.IMAGENET_DEFAULT_STD
    ).save_pretrained(folder)


def write_tiny_clip(folder: Path) -> None:
    text = {"hidden_size": 8, "num_hidden_layers": 1, "num_attention_heads": 2}
    config = tf.CLIPConfig(
        text_config=text | {"intermediate_size": 8, "vocab_size": 16},
        vision_config=TINY | {"intermediate_size": 48, "image_size": 32, "patch_size": 8},
        projection_dim=24,
    )
    model = randomise(tf.CLIPModel(config))
    model.save_pretrained(folder)
    tf.FlaxCLIPModel.from_pretrained(folder).save_pretrained(folder)
    config.save_pretrained(folder)
    tf.CLIPImageProcessor(size=32, crop_size=32).save_pretrained(folder)


def embed(source: str | Path, frames: np.ndarray, size: int) -> np.ndarray:
    model = tf.AutoModel.from_pretrained(source).eval()
    pixels = torch.nn.functional.interpolate(
        torch.from_numpy(frames).permute(0, 3, 1, 2) / 255, size, mode="bilinear", antialias=True
    )
    processor = tf.AutoImageProcessor.from_pretrained(source)
    mean, std = (
        torch.tensor(v)[:, None, None] for v in (processor.image_mean, processor.image_std)
    )
    pixels = (pixels - mean) / std
    clip = isinstance(model, tf.CLIPModel)
    features = model.get_image_features(pixels) if clip else model(pixels).pooler_output
    return torch.nn.functional.normalize(features).numpy()


@torch.no_grad()
def main() -> None:
    torch.manual_seed(0)
    write_tiny_dinov2(FIXTURES / "tiny_dinov2")
    write_tiny_clip(FIXTURES / "tiny_clip")
    frames = {"square": draw_frames(128, 128), "wide": draw_frames(24, 40)}
    arrays = {f"frames_{shape}": value for shape, value in frames.items()}
    for name, source, sizes in [
        ("dinov2_small", "facebook/dinov2-small", (56, 112, 224)),
        ("tiny_dinov2", FIXTURES / "tiny_dinov2", (28, 70, 112)),
        ("tiny_clip", FIXTURES / "tiny_clip", (32,)),
    ]:
        for size in sizes:
            for shape, value in frames.items():
                arrays[f"{name}_{size}_{shape}"] = embed(source, value, size)
    np.savez_compressed(FIXTURES / "expected.npz", **arrays)


if __name__ == "__main__":
    main()
