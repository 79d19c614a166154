"""The config's key `tracks`, its target, and what its jobs are told."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from mspd.analyses.common.analysis import Analysis, Targets
from mspd.analyses.common.report_jobs import caption_of
from mspd.analyses.common.subject import Origin
from mspd.errors import MspdError
from mspd.scoring.options import TrackFile
from mspd.settings import Settings, matching
from mspd.stages.job_spec import JobSpec, job_spec
from mspd.stages.study import Study

DataName = Annotated[str, *matching(r"\w[\w.-]*", "a name of letters, digits, _, . and -")]


class TopLevelKeys(Settings):
    """The key that lists users' own files."""

    tracks: dict[DataName, TrackFile] = Field(default_factory=dict)
    """Your own trajectory files by name, scored into one table."""


def targets(study: Study[Any]) -> Targets:
    """The table is part of the default target if the config lists any file."""
    return {"all": ["tracks_table.tex"]} if study.has("tracks") else {}


def _file(study: Study[Any], name: str) -> TrackFile:
    if name not in (files := study.section("tracks", dict)):
        raise MspdError(f"config key tracks.{name}: is missing, but its score was asked for")
    return files[name]


def _files(study: Study[Any]) -> dict[str, TrackFile]:
    if not study.has("tracks"):
        raise MspdError("the config lists no files under the key tracks")
    return dict(sorted(study.section("tracks", dict).items()))


def data_path(study: Study[Any], name: str) -> Path:
    """The path of the file with this name."""
    return _file(study, name).path


def data_paths(study: Study[Any]) -> list[Path]:
    """The paths of all files, in the order of their names."""
    return [file.path for file in _files(study).values()]


def score(study: Study[Any], name: str) -> JobSpec:
    """Score one file by itself. Its condition is left out, since the score does not use it."""
    file = _file(study, name).model_copy(update={"condition": None})
    return job_spec(
        "mspd.analyses.own_tracks.score", file=file, caption=caption_of(__name__, "figure")
    )


def comparison(study: Study[Any]) -> JobSpec:
    """Score all files on shared settings."""
    caption = caption_of(__name__, "comparison")
    return job_spec("mspd.analyses.own_tracks.comparison", files=_files(study), caption=caption)


def table(study: Study[Any]) -> JobSpec:
    """Tabulate the comparison."""
    origin = Origin(preset=study.config.preset, description="")
    return job_spec("mspd.analyses.own_tracks.tabulate", origin=origin)


ANALYSIS = Analysis(targets, top_level_keys=TopLevelKeys)
