import hashlib
import json
import shutil
from pathlib import Path

import huggingface_hub
import numpy as np
import pytest
from safetensors.numpy import load_file, save_file

from mspd.encoders.architecture import TOKENIZER, read_text, read_vision
from mspd.encoders.encoder_settings import EncoderSettings
from mspd.encoders.fetch import RECORD, fetch
from mspd.encoders.tower import load
from mspd.errors import MspdError
from mspd.stages.embed import copy_weights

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


@pytest.mark.parametrize("revision", [None, "v1"])
def test_the_hubs_commit_is_recorded(tmp_path, monkeypatch, revision):
    def download(model, *, revision, allow_patterns):
        asked.append((model, revision))
        (tmp_path / "c0ffee").mkdir()
        for file in (FIXTURES / "tiny_clip_with_text").iterdir():
            if file.name in allow_patterns:
                shutil.copy(file, tmp_path / "c0ffee")
        return str(tmp_path / "c0ffee")

    asked = []
    monkeypatch.setattr(huggingface_hub, "snapshot_download", download)
    copy_weights({"name": "clip", "source": None, "revision": revision}, [], [tmp_path / "out"])
    encoder = load(tmp_path / "out", 32)
    assert asked == [("openai/clip-vit-base-patch32", revision)]
    assert encoder.revision == "c0ffee"
    assert encoder.embed_texts(["a ring"]).any()


def test_flax_weights_give_the_same_towers(tmp_path):
    source = copy("clip", tmp_path)
    shutil.copy(FIXTURES / "tiny_clip_with_text" / TOKENIZER, source)
    fetch(local("clip", source), tmp_path / "torch")
    (source / "model.safetensors").unlink()
    fetch(local("clip", source), tmp_path / "flax")
    flax, torch = (load(tmp_path / name, 32) for name in ("flax", "torch"))
    assert (flax.folder / "flax_model.msgpack").exists()
    assert not (torch.folder / "flax_model.msgpack").exists()
    frames = np.load(FIXTURES / "expected.npz")["frames_square"]
    np.testing.assert_array_equal(flax.embed(frames), torch.embed(frames))
    np.testing.assert_array_equal(flax.embed_texts(["a ring"]), torch.embed_texts(["a ring"]))


def test_the_folder_records_its_source_and_no_path_and_is_itself_a_source(tmp_path):
    source = FIXTURES / "tiny_clip"
    fetch(local("clip", source), tmp_path / "out")
    fetch(local("clip", tmp_path / "out"), tmp_path / "again")
    first, again = (load(tmp_path / name, 32) for name in ("out", "again"))
    record, second = (json.loads((each.folder / RECORD).read_text()) for each in (first, again))
    digest = hashlib.sha256((source / "model.safetensors").read_bytes()).hexdigest()
    assert (record["source_sha256"], record["origin"]) == (digest, "local folder tiny_clip")
    assert first.vision.mean == (0.48145466, 0.4578275, 0.40821073)
    assert (again.vision, second["source_sha256"]) == (first.vision, digest)
    assert str(FIXTURES) not in str(record)


@pytest.mark.parametrize("name", ["dinov2", "clip", "siglip"])
def test_keys_that_a_configuration_leaves_out_have_transformers_defaults(tmp_path, name):
    from transformers import AutoConfig

    def towers(config):
        (tmp_path / "config.json").write_text(json.dumps(config))
        return read_vision(tmp_path, name), read_text(tmp_path, name)

    (tmp_path / "preprocessor_config.json").write_text('{"do_normalize": false}')
    (tmp_path / TOKENIZER).touch()
    assert towers({"model_type": name}) == towers(AutoConfig.for_model(name).to_dict())


def test_an_old_clips_second_copy_of_its_sizes_wins(tmp_path):
    config = copy("clip", tmp_path) / "config.json"
    keys = json.loads(config.read_text())
    old = keys | {"vision_config_dict": keys["vision_config"], "vision_config": {}}
    config.write_text(json.dumps(old))
    assert read_vision(config.parent, "clip") == read_vision(FIXTURES / "tiny_clip", "clip")


def test_a_failed_download_says_what_to_do(tmp_path, monkeypatch):
    def download(*_, **__):
        raise ConnectionError("no route\nto the hub")

    monkeypatch.setattr(huggingface_hub, "snapshot_download", download)
    message = "could not download openai/clip-vit-base-patch32.*ConnectionError.*`source`"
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
        ({"use_swiglu_ffn": True}, "not supported: use_swiglu_ffn"),
        ({"hidden_act": "relu"}, "not supported: hidden_act"),
        ({"num_attention_heads": 5}, "heads"),
        ({"hidden_size": "wide"}, "hidden_size: should be a whole number"),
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
    refused(local("clip", source), out, "projection.weight .* not finite")
    for name, without in [
        ("model.safetensors", None),
        ("flax_model.msgpack", "has no model.safetensors or flax_model.msgpack"),
        ("preprocessor_config.json", "preprocessor_config.json is missing"),
        ("config.json", "config.json is missing"),
    ]:
        (source / name).write_bytes((source / name).read_bytes()[:-50])
        refused(local("clip", source), out, f"{name} is .*damaged")
        (source / name).unlink()
        if without:
            refused(local("clip", source), out, without)
    refused(local("clip", tmp_path / "absent"), out, "neither a folder nor a hub id")
