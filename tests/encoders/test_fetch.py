import hashlib
import json
import shutil
from pathlib import Path
from unittest.mock import MagicMock

import huggingface_hub
import numpy as np
import pytest
from huggingface_hub.errors import RemoteEntryNotFoundError
from safetensors.numpy import load_file, save_file

from mspd.encoders.encoder_settings import EncoderSettings
from mspd.encoders.fetch import fetch
from mspd.encoders.folder import CARD, TEXT_WEIGHTS, TOKENIZER, WEIGHTS, read_card
from mspd.errors import MspdError
from mspd.stages import fetch_encoder

FIXTURES = Path(__file__).parent / "fixtures"


def local(name, source):
    return EncoderSettings(name=name, source=str(source), size=28 if name == "dinov2" else 32)


def copy(name, tmp_path):
    return Path(shutil.copytree(FIXTURES / f"tiny_{name}", tmp_path / "source"))


def refused(settings, folder, message):
    with pytest.raises(MspdError, match=message) as error:
        fetch(settings, folder)
    assert "\n" not in str(error.value)
    assert not folder.exists()


def mock_hub(monkeypatch, files, *, online, model="tiny_clip"):
    """A hub that has `files` of a tiny CLIP or, offline, a cache that has them.

    The fixture's name stands for the commit. Returns the list of the revisions asked for.
    """
    revisions = []

    def cached(repo, name, *, revision):
        return str(FIXTURES / model / name) if name in files else None

    def download(repo, name, *, revision):
        assert repo == "openai/clip-vit-base-patch32"
        revisions.append(revision)
        if name in files:
            return cached(repo, name, revision=revision)
        if online:
            raise RemoteEntryNotFoundError("404", response=MagicMock())
        raise ConnectionError("no route\nto the hub")

    monkeypatch.setattr(huggingface_hub, "hf_hub_download", download)
    monkeypatch.setattr(huggingface_hub, "try_to_load_from_cache", cached)
    return revisions


@pytest.mark.parametrize("revision", [None, "v1"])
def test_all_files_come_from_one_commit_which_is_recorded(tmp_path, monkeypatch, revision):
    model = "tiny_clip_with_text"
    files = {path.name for path in (FIXTURES / model).iterdir()}
    asked = mock_hub(monkeypatch, files, online=True, model=model)
    job = fetch_encoder.Job(name="clip", source=None, revision=revision)
    fetch_encoder.run(job, local_files=[], output=tmp_path / "out")
    assert (asked[0], set(asked[1:])) == (revision, {model})
    assert read_card(tmp_path / "out").revision == model


def test_a_clip_cached_without_its_tokenizer_serves_pictures(tmp_path, monkeypatch, caplog):
    files = {"config.json", "preprocessor_config.json", "model.safetensors"}
    mock_hub(monkeypatch, files, online=False)
    fetch(EncoderSettings(name="clip"), tmp_path / "out")
    assert read_card(tmp_path / "out").text is None
    assert "only pictures: could not download tokenizer.json" in caplog.text


def test_flax_weights_give_the_same_text_tower(tmp_path):
    source = copy("clip", tmp_path)
    shutil.copy(FIXTURES / "tiny_clip_with_text" / TOKENIZER, source)
    fetch(local("clip", source), tmp_path / "torch")
    (source / "model.safetensors").unlink()
    fetch(local("clip", source), tmp_path / "flax")
    flax, torch = ((tmp_path / name / TEXT_WEIGHTS).read_bytes() for name in ("flax", "torch"))
    assert flax == torch


def test_the_folder_records_its_source_and_no_path(tmp_path):
    source = FIXTURES / "tiny_clip"
    fetch(local("clip", source), tmp_path / "out")
    card = read_card(tmp_path / "out")
    digest = hashlib.sha256((source / "model.safetensors").read_bytes()).hexdigest()
    assert (card.source_sha256, card.origin) == (digest, "local folder tiny_clip")
    assert card.architecture.mean == (0.48145466, 0.4578275, 0.40821073)
    assert str(FIXTURES) not in (tmp_path / "out" / CARD).read_text()
    assert {path.name for path in tmp_path.rglob("*")} == {"out", CARD, WEIGHTS}


@pytest.mark.parametrize("online", [True, False])
def test_a_clip_with_only_flax_weights_gives_the_same_tower(tmp_path, monkeypatch, online):
    files = {"config.json", "preprocessor_config.json", "flax_model.msgpack"}
    mock_hub(monkeypatch, files, online=online)
    fetch(EncoderSettings(name="clip"), tmp_path / "flax")
    fetch(local("clip", FIXTURES / "tiny_clip"), tmp_path / "torch")
    assert read_card(tmp_path / "flax").source_file == "flax_model.msgpack"
    assert read_card(tmp_path / "torch").source_file == "model.safetensors"
    assert (tmp_path / "flax" / WEIGHTS).read_bytes() == (tmp_path / "torch" / WEIGHTS).read_bytes()


@pytest.mark.parametrize("files", [set(), {"config.json", "preprocessor_config.json"}])
def test_a_failed_download_says_what_to_do(tmp_path, monkeypatch, files):
    mock_hub(monkeypatch, files, online=False)
    message = "could not download .* of openai/clip-vit-base-patch32.*ConnectionError.*`source`"
    refused(EncoderSettings(name="clip"), tmp_path / "out", message)


@pytest.mark.parametrize(
    ("name", "other"),
    [("clip", "dinov2"), ("dinov2", "clip"), ("siglip", "clip"), ("clip", "siglip")],
)
def test_one_encoder_never_stands_in_for_another(tmp_path, name, other):
    refused(local(name, FIXTURES / f"tiny_{other}"), tmp_path / "out", f"holds a '{other}' model")
    source = copy(name, tmp_path)
    shutil.copy(FIXTURES / f"tiny_{other}/model.safetensors", source)
    refused(local(name, source), tmp_path / "out", f"is no {name} tower")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model_type": "dinov2_with_registers"}, "holds a 'dinov2_with_registers' model"),
        ({"use_swiglu_ffn": True}, "SwiGLU"),
        ({"hidden_act": "relu"}, "not supported: activation"),
        ({"num_attention_heads": 5}, "heads"),
        ({"hidden_size": "wide"}, "invalid config.json"),
        ({"image_size": 56}, r"positions is \(26, 32\), but .* \(17, 32\)"),
        ({"num_hidden_layers": 1, "out_features": None, "out_indices": None}, "more than 1 layers"),
    ],
)
def test_a_configuration_that_does_not_fit_is_refused(tmp_path, change, message):
    config = copy("dinov2", tmp_path) / "config.json"
    config.write_text(json.dumps(json.loads(config.read_text()) | change))
    refused(local("dinov2", config.parent), tmp_path / "out", message)


def test_damaged_and_missing_files_are_named(tmp_path):
    source, out = copy("clip", tmp_path), tmp_path / "out"
    arrays = load_file(source / "model.safetensors")
    arrays["visual_projection.weight"] = arrays["visual_projection.weight"] * np.nan
    save_file(arrays, source / "model.safetensors")
    refused(local("clip", source), out, "projection .* not finite")
    for name, without in [
        ("model.safetensors", None),
        ("flax_model.msgpack", "model.safetensors or flax_model.msgpack"),
        ("preprocessor_config.json", "preprocessor_config.json"),
        ("config.json", "config.json"),
    ]:
        (source / name).write_bytes((source / name).read_bytes()[:-50])
        refused(local("clip", source), out, f"{name} is (damaged|not readable)")
        (source / name).unlink()
        if without:
            refused(local("clip", source), out, f"has no {without}")
    refused(local("clip", tmp_path / "absent"), out, "neither a folder nor a hub id")


def test_only_an_earlier_encoder_is_replaced(tmp_path):
    source = copy("clip", tmp_path)
    fetch(local("siglip", FIXTURES / "tiny_siglip"), tmp_path / "out")
    fetch(local("clip", source), tmp_path / "out")
    assert read_card(tmp_path / "out").architecture.name == "clip"
    with pytest.raises(MspdError, match="not replacing"):
        fetch(local("clip", source), source)
    assert (source / "config.json").exists()
