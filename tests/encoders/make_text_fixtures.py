"""Write the fixtures of the models that read texts, and PyTorch's outputs for them.

It needs transformers 5, torch and sentencepiece, and downloads SigLIP:

    python -m tests.encoders.make_text_fixtures

`expected_with_texts.npz` holds `texts`, and for each model `MODEL_texts` and `MODEL_SIZE_SHAPE`.
The frames are those of `expected.npz`.
"""

import json

import numpy as np
import torch
import transformers as tf
from tokenizers import Tokenizer, models, normalizers, pre_tokenizers, processors

from tests.encoders.make_fixtures import FIXTURES, TINY, randomise

SIGLIP = "google/siglip-base-patch16-224"
REVISION = "7fd15f0689c79d79e38b1c2e2e2370a7bf2761ed"
TEXTS = ["a ring", "worms", "A Red  ring and blue worms"]
AWKWARD_TEXTS = [
    "Cells, dividing!",
    "black/white <spots> </s>",
    "étoiles 星 🙂",
    " 3 self-made\tdots ",
]
WORDS = ["a", "and", "blue", "red", "ring", "worms"]
VISION = TINY | {"intermediate_size": 48, "image_size": 32, "patch_size": 8}
TEXT = TINY | {"hidden_size": 16, "intermediate_size": 24, "max_position_embeddings": 10}


def write_tokenizer(folder, template):
    """A tokenizer of whole words, which sets the marks that the real model's sets."""
    vocabulary = {word: i for i, word in enumerate(["<unk>", *WORDS, "<s>", "</s>"])}
    tokenizer = Tokenizer(models.WordLevel(vocabulary, "<unk>"))
    tokenizer.normalizer = normalizers.Lowercase()
    tokenizer.pre_tokenizer = pre_tokenizers.Whitespace()
    tokenizer.add_special_tokens(["<s>", "</s>"])
    marks = [(mark, vocabulary[mark]) for mark in ("<s>", "</s>")]
    tokenizer.post_processor = processors.TemplateProcessing(template, special_tokens=marks)
    tokenizer.save(str(folder / "tokenizer.json"), pretty=False)
    return tf.PreTrainedTokenizerFast(tokenizer_object=tokenizer, pad_token="</s>")


def write_tiny(folder, model, template):
    randomise(model).save_pretrained(folder)
    normalisation = {"image_mean": [0.5] * 3, "image_std": [0.5] * 3}
    (folder / "preprocessor_config.json").write_text(json.dumps(normalisation) + "\n")
    return model, write_tokenizer(folder, template)


def unit(output):
    return torch.nn.functional.normalize(output.pooler_output).numpy()


def outputs(name, model, tokenizer, texts, sizes):
    length = model.config.text_config.max_position_embeddings
    tokens = tokenizer(texts, padding="max_length", max_length=length, return_tensors="pt")
    arrays = {f"{name}_texts": unit(model.get_text_features(tokens["input_ids"]))}
    for size in sizes:
        for shape in ("square", "wide"):
            frames = torch.from_numpy(np.load(FIXTURES / "expected.npz")[f"frames_{shape}"])
            pixels = torch.nn.functional.interpolate(
                frames.permute(0, 3, 1, 2) / 255, size, mode="bilinear", antialias=True
            )
            features = model.get_image_features(2 * pixels - 1, interpolate_pos_encoding=True)
            arrays[f"{name}_{size}_{shape}"] = unit(features)
    return arrays


@torch.no_grad()
def main():
    torch.manual_seed(0)
    text = TEXT | {"vocab_size": 9, "bos_token_id": 7, "eos_token_id": 8, "pad_token_id": 8}
    config = tf.SiglipConfig(text_config=text | {"projection_size": 32}, vision_config=VISION)
    siglip = write_tiny(FIXTURES / "tiny_siglip", tf.SiglipModel(config), "$A </s>")
    config = tf.CLIPConfig(text_config=text, vision_config=VISION, projection_dim=24)
    clip = write_tiny(FIXTURES / "tiny_clip_with_text", tf.CLIPModel(config), "<s> $A </s>")
    real = tf.SiglipModel.from_pretrained(SIGLIP, revision=REVISION).eval()
    tokenizer = tf.SiglipTokenizer.from_pretrained(SIGLIP, revision=REVISION)
    tokenizer.split_special_tokens = True
    np.savez_compressed(
        FIXTURES / "expected_with_texts.npz",
        texts=TEXTS + AWKWARD_TEXTS,
        **outputs("tiny_siglip", *siglip, TEXTS, (16, 32)),
        **outputs("tiny_clip_with_text", *clip, TEXTS, ()),
        **outputs("siglip_base", real, tokenizer, TEXTS + AWKWARD_TEXTS, (112, 224)),
    )


if __name__ == "__main__":
    main()
