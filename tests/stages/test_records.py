"""A result is judged by its record, a job checks its inputs, and a failure destroys nothing."""

import json
import os
import time

import pytest
import xarray as xr

from mspd.errors import MspdError
from mspd.stages.job_spec import JobSpec
from mspd.stages.making import making
from mspd.stages.recipe import Recipe
from mspd.store import contents, records, sealed


def spec(**changes):
    return JobSpec("copy", json.dumps({"code": "code-1", "seed": 3} | changes))


def make(recipe, text="made", expected=None, meanwhile=lambda: None):
    inputs = [path for path, _ in recipe.inputs]
    with making(recipe.spec, inputs, recipe.outputs, expected or {}) as (record, (draft,)):
        meanwhile()
        if records.is_store(draft):
            sealed.write(draft, xr.Dataset({"text": text}), record._asdict())
        else:
            draft.write_text(text)


@pytest.fixture(params=["table.csv", "store.zarr"])
def recipe(tmp_path, request):
    """A finished job that has read a folder of the user's."""
    (tmp_path / "tracks/deep").mkdir(parents=True)
    (tmp_path / "tracks/deep/.zarray").write_text("1")
    found = Recipe(spec(), [(tmp_path / "tracks", False)], [tmp_path / request.param])
    assert "is missing" in found.why_stale()
    make(found)
    return found


def test_settings_code_and_the_content_of_inputs_decide_and_times_do_not(recipe, tmp_path):
    for path in tmp_path.rglob("*"):
        os.utime(path, (1, 1) if path in recipe.outputs else (2e9, 2e9))
    assert recipe.why_stale() is None
    assert recipe._replace(spec=spec(keep_search=["code-0"])).why_stale() is None
    assert "other settings" in recipe._replace(spec=spec(seed=4)).why_stale()
    assert "other code" in recipe._replace(spec=spec(code="code-2")).why_stale()
    assert "other inputs" in recipe._replace(inputs=[]).why_stale()
    (tmp_path / "tracks/deep/.zarray").write_text("2")
    os.utime(tmp_path / "tracks/deep/.zarray", (0, 0))
    assert "tracks has changed" in recipe.why_stale()


def test_a_table_that_was_edited_is_not_current(tmp_path):
    recipe = Recipe(spec(), [], [tmp_path / "table.csv"])
    make(recipe)
    (tmp_path / "table.csv").write_text("edited")
    assert "was changed since" in recipe.why_stale()


def test_what_follows_is_current_if_its_input_is_made_again_with_the_same_content(recipe, tmp_path):
    (source,) = recipe.outputs
    later = Recipe(spec(), [(source, True)], [tmp_path / "later.csv"])
    make(later, expected={source: contents.digest_of_data(recipe.wanted())})
    make(recipe._replace(spec=spec(code="code-2")))
    assert later.why_stale() is None
    make(recipe, "another text")
    assert "has changed" in later.why_stale()


def test_a_job_refuses_an_input_that_another_run_replaced(recipe, tmp_path):
    (source,) = recipe.outputs
    expected = {source: contents.digest_of_data(recipe.wanted())}
    make(recipe._replace(spec=spec(seed=4)))
    with pytest.raises(MspdError, match="is not the one that this job expects"):
        make(Recipe(spec(), [(source, True)], [tmp_path / "later.csv"]), expected=expected)
    assert not (tmp_path / "later.csv").exists()


def test_nothing_is_published_if_an_input_changes_under_the_job(recipe, tmp_path):
    other = recipe._replace(spec=spec(seed=4))
    with pytest.raises(MspdError, match="changed while this job read it"):
        make(other, meanwhile=(tmp_path / "tracks/new").touch)
    (tmp_path / "tracks/new").unlink()
    assert other.why_stale()


def test_a_job_that_fails_leaves_the_earlier_result(recipe):
    with pytest.raises(ZeroDivisionError):
        make(recipe._replace(spec=spec(seed=4)), meanwhile=lambda: 1 / 0)
    assert recipe.why_stale() is None


def test_a_large_file_is_read_once_until_it_is_written_to(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(contents, "time", type("Later", (), {"time": lambda: time.time() + 60}))
    (tmp_path / ".snakemake").mkdir()
    path = tmp_path / "large"
    path.write_bytes(bytes(5 << 20))
    first, status = contents.digest_of_path(path), path.stat()
    with monkeypatch.context() as patch:
        patch.delattr(contents, "_read_digest")
        assert contents.digest_of_path(path) == first
    time.sleep(0.05)
    path.write_bytes(b"1" * (5 << 20))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert contents.digest_of_path(path) != first
