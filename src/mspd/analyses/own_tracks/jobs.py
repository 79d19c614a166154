"""The config's key `tracks`, and its jobs. They import the scoring and drawing only as they run."""

import json
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from mspd.analyses.common.analysis import Analysis, Section
from mspd.analyses.common.subject import Origin
from mspd.analyses.common.table import Table, as_table
from mspd.analyses.common.web_page import write_figure_page
from mspd.errors import MspdError
from mspd.scoring.options import TrackFile
from mspd.settings import Settings, matching
from mspd.stages.declare import as_files, job
from mspd.stages.logs import log
from mspd.stages.study import Study
from mspd.stages.task import Arguments, result, user_file

DataName = Annotated[str, *matching(r"\w[\w.-]*", "a name of letters, digits, _, . and -")]
_SECTION = Section("7. Your trajectories")
_OF_ONE = (
    "Your tracks, coloured by their contribution to ΔH; ΔH over time against the band that chance "
    "explains; the tracks' count and speed; ΔH at every lag; and each time scale's term in MSPD."
)
_OF_ALL = (
    "Your files on shared scales: ΔH over time, MSPD beside its chance level, and the ratio of the "
    "two. The lines show how much depends on which tracks were recorded."
)


class TopLevelKeys(Settings):
    """The key that lists users' own files."""

    tracks: dict[DataName, TrackFile] = Field(default_factory=dict)
    """Your own trajectory files by name, scored into one table."""


ANALYSIS = Analysis(
    lambda study: {"all": ["tracks_table.tex"] if study.has("tracks") else []},
    top_level_keys=TopLevelKeys,
)


def _files(study: Study[Any]) -> dict[str, Arguments]:
    """Each file's options, with its path as an input."""
    if not (files := study.has("tracks")):
        raise MspdError("the config lists no files under the key tracks")
    return {name: dict(files[name], path=user_file(files[name].path)) for name in sorted(files)}


def write_score(file: TrackFile, paths: list[Path]) -> None:
    """Write what `mspd score --json --plot` gives for a file, and a page."""
    from mspd.analyses.own_tracks.figure import draw_score
    from mspd.analyses.own_tracks.summary import score_file

    scored = score_file(file.path, file)
    for warning in scored.summary["warnings"] + draw_score(paths[1], scored):
        log.warning("%s", warning)
    paths[0].write_text(json.dumps(scored.summary, indent=1), "utf-8")
    write_figure_page(paths, _OF_ONE)


_PAGE = _SECTION.page("tracks/{name}", "recording {name}", _OF_ONE)


@job(as_files(write_score, "tracks/{name}.json", "tracks/{name}.png", shown=_PAGE), on="cpu")
def score_tracks(study: Study[Any], name: str) -> Arguments:
    if name not in study.has("tracks"):
        raise MspdError(f"config key tracks.{name}: is missing, but its score was asked for")
    return {"file": _files(study)[name] | {"condition": None}}  # the score does not use that


def write_comparison(files: dict[str, TrackFile], paths: list[Path]) -> None:
    """Write what `mspd compare --json --plot` gives for the files, and a page."""
    from mspd.analyses.own_tracks.compare import compare_listed
    from mspd.analyses.own_tracks.figure import draw_comparison

    summary = compare_listed(files)
    for warning in summary["warnings"] + draw_comparison(paths[1:3], summary["recordings"]):
        log.warning("%s", warning)
    paths[0].write_text(json.dumps(summary, indent=1), "utf-8")
    write_figure_page(paths, _OF_ALL)


_FIGURE = _SECTION.figure("tracks_comparison", "tracks", _OF_ALL)


@job(
    as_files(write_comparison, "tracks_comparison.json", "tracks_comparison.png", shown=_FIGURE),
    on="cpu",
)
def compare_tracks(study: Study[Any]) -> Arguments:
    return {"files": _files(study)}


def tabulate(comparison: Path, origin: Origin) -> Table:
    """MSPD of each of your files at its best lag, and its ratio to that file's own chance level. A
    recording is organised only if its tracks differ and took part unequally in some change.
    Conditions are tested across their recordings, in the caption."""
    from mspd.analyses.own_tracks.table import table

    return table(json.loads(comparison.read_text("utf-8")), origin)


@job(as_table(tabulate, "tracks_table", _SECTION, "tracks (table)"))
def tracks_table(study: Study[Any]) -> Arguments:
    return {
        "comparison": result("tracks_comparison.json"),
        "origin": Origin(preset=study.config.preset, description=""),
        "also_made": [result(f"tracks/{name}.json") for name in _files(study)],
    }
