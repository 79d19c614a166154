"""The sizes of a model's towers, as the hub's JSON files give them."""

import json
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from mspd.errors import MspdError
from mspd.refusals import validated
from mspd.settings import Count, Positive, Settings, require

Name = Literal["dinov2", "clip", "siglip"]
Activation = Literal["gelu", "quick_gelu", "gelu_pytorch_tanh"]
CONFIG, PREPROCESSOR = "config.json", "preprocessor_config.json"
TOKENIZER, TOKENIZER_CONFIG = "tokenizer.json", "tokenizer_config.json"

DEFAULTS: dict[Name, dict[str, Any]] = {
    "dinov2": {"patch_size": 14, "hidden_act": "gelu"},
    "clip": {"patch_size": 32, "hidden_act": "quick_gelu", "layer_norm_eps": 1e-5},
    "siglip": {"patch_size": 16, "hidden_act": "gelu_pytorch_tanh", "max_position_embeddings": 64},
}
"""The hub's files leave out transformers' defaults. The fields below hold the other ones."""
_CLIP_TEXT_DEFAULTS = {"hidden_size": 512, "num_attention_heads": 8, "max_position_embeddings": 77}


class Transformer(Settings):
    """What all towers have: a stack of blocks, then a normalisation."""

    model_config = ConfigDict(extra="ignore")

    name: Name
    width: Count = Field(768, alias="hidden_size")
    """The length of a token's vector."""
    layers: Count = Field(12, alias="num_hidden_layers")
    heads: Count = Field(12, alias="num_attention_heads")
    activation: Activation = Field(alias="hidden_act")
    epsilon: Positive = Field(1e-6, alias="layer_norm_eps")
    """What layer normalisation adds to a variance."""
    use_swiglu_ffn: Literal[False] = False
    """The largest DINOv2 has SwiGLU blocks, which are not supported."""

    @model_validator(mode="after")
    def _heads_fit(self) -> Self:
        require(self.width % self.heads == 0, "num_attention_heads: must divide hidden_size")
        return self


class Text(Transformer):
    """A text tower."""

    length: Count = Field(alias="max_position_embeddings")
    """The number of tokens that texts are padded to."""


class Vision(Transformer):
    """A vision tower, and how the colours of its input are normalised."""

    patch: Count = Field(alias="patch_size")
    """The side, in pixels, of the squares that a picture is cut into. Each becomes a token."""
    native_size: Count = Field(224, alias="image_size")
    """The input size that the position embeddings were trained for."""
    mean: tuple[float, float, float] = Field(alias="image_mean")
    """Subtracted from red, green and blue, which run from 0 to 1, before dividing by `std`."""
    std: tuple[Positive, Positive, Positive] = Field(alias="image_std")

    @property
    def class_tokens(self) -> int:
        """The number of tokens before the patches. SigLIP has none, and pools its patches."""
        return 0 if self.name == "siglip" else 1

    @property
    def length(self) -> int:
        """The number of tokens at the native size."""
        return self.class_tokens + (self.native_size // self.patch) ** 2


def size_problem(name: Name, size: int, patch: int, native_size: int = 224) -> str | None:
    """Say why a model cannot take pictures of `size` pixels a side, or return None if it can."""
    if name == "clip" and size != native_size:
        return f"this CLIP takes only the {native_size} pixels it was trained on, not {size}"
    if size < patch or size % patch:
        return f"{size} is not a positive multiple of the model's patch of {patch} pixels"
    return None


def read_vision(folder: Path, name: Name) -> Vision:
    """The vision tower of the model in `folder`, which must be of this name."""
    config = read_json(folder / CONFIG)
    if (found := str(config.get("model_type"))).removesuffix("_vision_model") != name:
        raise MspdError(
            f"{folder} holds a {found!r} model, not {name!r}; change the encoder's `name` or "
            "`source`"
        )
    preprocessor = read_json(folder / PREPROCESSOR)
    colours: dict[str, Any] = {"image_mean": (0, 0, 0), "image_std": (1, 1, 1)}
    if preprocessor.get("do_normalize", True):
        colours = {key: preprocessor.get(key) for key in colours}
    values = DEFAULTS[name] | _section(config, "vision_config") | colours | {"name": name}
    return validated(Vision, values, f"{folder} is not supported: ")


def read_text(folder: Path, name: Name) -> Text | None:
    """The text tower, or None without one or without a tokenizer that we can use."""
    config = read_json(folder / CONFIG)
    if config.get("model_type") not in ("clip", "siglip") or not (folder / TOKENIZER).is_file():
        return None
    if name == "siglip" and (folder / TOKENIZER_CONFIG).is_file():
        # SigLIP 2 has the same towers, but cleans and pads its texts in another way.
        tokenizer = read_json(folder / TOKENIZER_CONFIG).get("tokenizer_class", "SiglipTokenizer")
        if tokenizer != "SiglipTokenizer":
            return None
    defaults = DEFAULTS[name] | (_CLIP_TEXT_DEFAULTS if name == "clip" else {})
    values = defaults | _section(config, "text_config") | {"name": name}
    return validated(Text, values, f"the text tower of {folder} is not supported: ")


def _section(config: dict[str, Any], key: str) -> dict[str, Any]:
    """One tower's keys. Old files have them under a second key, and a lone tower at the top."""
    sections = config.get(f"{key}_dict"), config.get(key), config
    return next(section for section in sections if isinstance(section, dict))


def read_json(file: Path) -> dict[str, Any]:
    """The keys and values of one of a model's JSON files."""
    try:
        return dict(json.loads(file.read_bytes()))
    except (OSError, TypeError, ValueError) as error:
        raise MspdError(f"{file} is missing or damaged; get it again") from error
