"""Read a Hugging Face weight file as the float32 arrays that `layers` computes with."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import ml_dtypes  # noqa: F401  (teaches NumPy the bfloat16 that some checkpoints use)
import numpy as np
from safetensors import SafetensorError, safe_open

from mspd.encoders.architecture import Name, Text, Vision
from mspd.errors import MspdError

Arrays = dict[str, np.ndarray]

WEIGHT_FILES = ("model.safetensors", "flax_model.msgpack")
"""In order of preference. The hub has the paper's CLIP only in the second form."""

_ARRAYS = {
    "tokens": ["embeddings.token_embedding.weight"],
    "positions": ["embeddings.position_embeddings", "embeddings.position_embedding.weight"],
    "cls": ["embeddings.cls_token", "embeddings.class_embedding"],
    "probe": ["head.probe"],
    "out.gain": ["layer_scale1.lambda1"],
    "down.gain": ["layer_scale2.lambda1"],
}
"""Our name for each lone array, and the names that the models give it within a tower or block."""
_LAYERS = {
    "patches": ["embeddings.patch_embeddings.projection", "embeddings.patch_embedding"],
    "first_norm": ["pre_layrnorm"],  # The hub's spelling.
    "norm1": ["norm1", "layer_norm1"],
    "q": ["attention.attention.query", "self_attn.q_proj"],
    "k": ["attention.attention.key", "self_attn.k_proj"],
    "v": ["attention.attention.value", "self_attn.v_proj"],
    "qkv": ["head.attention.in_proj"],
    "out": ["attention.output.dense", "self_attn.out_proj", "head.attention.out_proj"],
    "norm2": ["norm2", "layer_norm2", "head.layernorm"],
    "up": ["mlp.fc1", "head.mlp.fc1"],
    "down": ["mlp.fc2", "head.mlp.fc2"],
    "final_norm": ["layernorm", "post_layernorm", "final_layer_norm"],
    "projection": ["visual_projection", "text_projection", "head"],
}
"""Likewise for the layers, each of which has a weight and a bias."""
_VISION_ENDS: dict[Name, list[str]] = {
    "dinov2": ["cls"],
    "clip": ["cls", "first_norm", "projection"],
    "siglip": ["probe", "qkv", "out", "norm2", "up", "down"],
}
"""What each vision tower has outside its blocks, beyond what they all have."""


def weights_in(folder: Path) -> Path:
    """The file that holds the weights of the model in `folder`."""
    for name in WEIGHT_FILES:
        if (folder / name).is_file():
            return folder / name
    raise MspdError(f"{folder} has no {' or '.join(WEIGHT_FILES)}")


def read_tower(folder: Path, model: Vision | Text) -> tuple[Arrays, list[Arrays]]:
    """A tower's checked arrays: its ends, which are those outside the blocks, and each block's."""
    file, reads_texts = weights_in(folder), isinstance(model, Text)
    try:
        found = _read_file(file, skipping=("vision_", "visual_") if reads_texts else ("text_",))
    except (OSError, SafetensorError, ValueError, TypeError) as error:
        raise MspdError(f"{file} is damaged or holds no weights; get it again") from error
    prefix = "text_model." if reads_texts else "vision_model."
    source = {k.removeprefix(prefix).replace("in_proj_", "in_proj."): v for k, v in found.items()}
    try:
        if _within_block(source, model.layers):
            raise ValueError(f"it has more than {model.layers} layers")
        ends = _ends(source, model)
        return ends, [_block(_within_block(source, i), model.name) for i in range(model.layers)]
    except KeyError as error:
        raise MspdError(f"{file} is no {model.name} tower: it lacks {error}") from error
    except ValueError as error:
        raise MspdError(f"{file} is damaged or does not match its config.json: {error}") from error


def _read_file(file: Path, *, skipping: tuple[str, ...]) -> Arrays:
    """Read arrays with PyTorch's names and order of axes, but for the prefixes `skipping`."""
    if file.suffix == ".safetensors":
        with safe_open(file, "numpy") as opened:
            keys = opened.keys()
            return {key: opened.get_tensor(key) for key in keys if not key.startswith(skipping)}

    from flax.serialization import msgpack_restore
    from flax.traverse_util import flatten_dict

    tree = msgpack_restore(file.read_bytes())
    if not isinstance(tree, Mapping):
        raise ValueError("not a tree of arrays")
    arrays = {}
    for (*path, leaf), array in flatten_dict(tree).items():
        if leaf == "kernel":
            array = array.transpose(3, 2, 0, 1) if np.ndim(array) == 4 else np.transpose(array)
        name = "weight" if leaf in ("kernel", "scale", "embedding") else leaf
        arrays[".".join([*path, name])] = array
    return {key: array for key, array in arrays.items() if not key.startswith(skipping)}


def _within_block(source: Arrays, index: int) -> Arrays:
    prefixes = f"encoder.layer.{index}.", f"encoder.layers.{index}."
    return {key.split(".", 3)[3]: source[key] for key in source if key.startswith(prefixes)}


def _renamed(source: Arrays, names: Iterable[str]) -> Arrays:
    """The arrays and layers of these names. A dense layer's weight becomes (input, output)."""
    arrays = {}
    for name in names:
        for part in [""] if name in _ARRAYS else [".weight", ".bias"]:
            keys = [each + part for each in (_ARRAYS | _LAYERS)[name]]
            key = next((key for key in keys if key in source), None)
            if key is None:
                raise KeyError(" or ".join(keys))
            array = source[key].T if part == ".weight" else source[key]
            arrays[name + part] = np.ascontiguousarray(array, np.float32)
            if not np.isfinite(arrays[name + part]).all():
                raise ValueError(f"{key} holds values that are not finite")
    return arrays


def _ends(source: Arrays, model: Vision | Text) -> Arrays:
    """The arrays before a tower's first block and after its last."""
    if model.name == "clip":  # These of its layers have no bias.
        for layer in ("embeddings.patch_embedding", "visual_projection", "text_projection"):
            if f"{layer}.weight" in source:
                source[f"{layer}.bias"] = np.zeros(len(source[f"{layer}.weight"]))
    if isinstance(model, Text):
        ends = _renamed(source, ["tokens", "positions", "final_norm", "projection"])
    else:
        ends = _renamed(source, ["patches", "positions", "final_norm", *_VISION_ENDS[model.name]])
        # A (column, row, colour, width) convolution becomes (row · column · colour, width).
        filters = ends["patches.weight"].swapaxes(0, 1)
        if filters.shape[:3] != (model.patch, model.patch, 3):
            raise ValueError(f"its patches are not of {model.patch} pixels")
        ends["patches.weight"] = filters.reshape(-1, filters.shape[-1])
    ends["positions"] = ends["positions"].reshape(ends["positions"].shape[-2:])
    if (found := ends["positions"].shape) != (needed := (model.length, model.width)):
        raise ValueError(f"positions is {found}, but the configuration needs {needed}")
    if "probe" in ends:  # SigLIP's head takes its query from the probe, and the rest from patches.
        for part in ("weight", "bias"):
            joined = ends.pop(f"qkv.{part}")
            ends[f"q.{part}"], ends[f"kv.{part}"] = np.hsplit(joined, [model.width])
    return ends


def _block(source: Arrays, name: Name) -> Arrays:
    """One block's arrays, with its queries, keys and values joined into one layer.

    DINOv2's gains are multiplied into the layers before them, so that all blocks run the same code.
    """
    block = _renamed(source, ["norm1", "q", "k", "v", "out", "norm2", "up", "down"])
    gains = _renamed(source, ["out.gain", "down.gain"] if name == "dinov2" else [])
    for part in ("weight", "bias"):
        block[f"qkv.{part}"] = np.hstack([block.pop(f"{layer}.{part}") for layer in "qkv"])
        for layer in ("out", "down") if gains else ():
            block[f"{layer}.{part}"] = gains[f"{layer}.gain"] * block[f"{layer}.{part}"]
    return block
