"""Encoders opened in memory, and what they accept as texts."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from tokenizers import Tokenizer

from mspd.encoders.tower import open_encoder
from mspd.errors import MspdError

FIXTURES = Path(__file__).parent / "fixtures"
EXPECTED = dict(np.load(FIXTURES / "expected_with_texts.npz"))
FRAMES = np.load(FIXTURES / "expected.npz")["frames_square"]
TEXTS = EXPECTED["texts"][:3].tolist()


def tiny_siglip(source=FIXTURES / "tiny_siglip"):
    return open_encoder("siglip", source=source, size=32)


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(FIXTURES / "tiny_siglip", tmp_path / "copy")


def test_threads_share_one_encoder_and_get_the_bits_of_a_single_call(copy):
    def embed(i):
        encoder = tiny_siglip(copy)
        return encoder, encoder.embed(FRAMES[i, None])[0], encoder.embed_texts([TEXTS[i]])[0]

    order = [0, 1, 2, 2, 1, 0]
    with ThreadPoolExecutor(len(order)) as pool:
        encoders, pictures, texts = zip(*pool.map(embed, order), strict=True)
    assert len(set(encoders)) == 1
    np.testing.assert_array_equal(pictures, tiny_siglip().embed(FRAMES)[order])
    np.testing.assert_array_equal(texts, tiny_siglip().embed_texts(TEXTS)[order])
    np.testing.assert_allclose(pictures, EXPECTED["tiny_siglip_32_square"][order], atol=2e-5)
    np.testing.assert_allclose(texts, EXPECTED["tiny_siglip_texts"][order], atol=2e-5)


def test_changing_a_result_does_not_change_the_next():
    tiny_siglip().embed_texts(["worms"])[:] = 0
    assert tiny_siglip().embed_texts(["worms"]).any()
    assert tiny_siglip().embed_texts([]).shape == (0, 32)


def test_an_end_mark_in_a_text_is_plain_text():
    clip = open_encoder("clip", source=FIXTURES / "tiny_clip_with_text", size=32)
    marked, spaced = clip.embed_texts(["a </s> ring", "a </ s > ring"])
    np.testing.assert_array_equal(marked, spaced)


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ("a ring", "must be a list of strings"),
        (None, "must be a list of strings"),
        (["a ring", 3], "must be a list of strings"),
        ([" ?! "], "has no words"),
        (["red " * 10], "has 11 tokens, but siglip reads at most 10"),
    ],
)
def test_other_texts_are_refused(texts, message):
    with pytest.raises(MspdError, match=message):
        tiny_siglip().embed_texts(texts)


@pytest.mark.parametrize(
    ("name", "size", "message"),
    [
        ("dinov2", 28, "dinov2 cannot read texts; use siglip or clip"),
        ("clip", 32, r"tiny_clip cannot read texts: .* tokenizer\.json"),
    ],
)
def test_an_encoder_without_a_text_tower_refuses_texts(name, size, message):
    encoder = open_encoder(name, source=FIXTURES / f"tiny_{name}", size=size)
    with pytest.raises(MspdError, match=message):
        encoder.embed_texts(["a ring"])


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("tokenizer.json", "{", r"tokenizer\.json is missing or damaged"),
        ("tokenizer_config.json", '{"tokenizer_class": "GemmaTokenizer"}', "cannot read texts"),
    ],
)
def test_a_damaged_or_foreign_tokenizer_is_refused(copy, file, content, message):
    (copy / file).write_text(content)
    with pytest.raises(MspdError, match=message):
        tiny_siglip(copy).embed_texts(["a ring"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"name": "resnet"}, "^encoder name: .*'siglip'"), ({"size": 100}, "^encoder size: 100 ")],
)
def test_bad_arguments_get_one_line(arguments, message):
    with pytest.raises(MspdError, match=message):
        open_encoder(**arguments)


def test_a_tokenizers_own_padding_and_truncation_are_ignored(copy):
    tokenizer = Tokenizer.from_file(str(copy / "tokenizer.json"))
    tokenizer.enable_truncation(2)
    tokenizer.enable_padding(length=8)
    tokenizer.save(str(copy / "tokenizer.json"))
    found = tiny_siglip(copy).embed_texts(TEXTS)
    np.testing.assert_array_equal(found, tiny_siglip().embed_texts(TEXTS))
