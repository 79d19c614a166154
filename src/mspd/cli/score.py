"""`mspd score` and `mspd compare`: the MSPD of one recording, or of several on one scale.

Most flags are the keys of `scoring.options`, which checks their values and holds their defaults.
"""

import argparse
import atexit
import gc
import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mspd.errors import MspdError

_EXAMPLES = """examples:
  mspd compare before.csv after.csv --plot comparison.png
  mspd compare cells.csv --by treatment,dish
  mspd compare --condition control control/*.csv --condition drug drug/*.csv"""
_PICTURES = (".png", ".pdf", ".svg")


def register(commands: Any) -> None:
    """Add both commands and their flags."""
    score = commands.add_parser(
        "score",
        help="score a file of trajectories, a field or a lattice",
        description="Score trajectories, a field or a lattice, and say whether the score is above "
        "chance. Times are in frames, and lengths in the file's own unit.",
        allow_abbrev=False,
    )
    score.set_defaults(run=_score)
    score.add_argument(
        "path",
        type=Path,
        metavar="FILE",
        help="a tracker's or simulator's output, a table with a row per position, or a "
        "(time, carrier, dimension) array; up to 20 million positions",
    )
    add = _add_flags(score, plot="draw the data, ΔH against chance, and the scales").add_argument
    add("--contributions", type=Path, metavar="CSV", help="write each track's contribution to ΔH")
    grids = score.add_argument_group("fields and automata, as a (time, row, column) array")
    add = grids.add_mutually_exclusive_group().add_argument
    add("--field", action="store_true", help="FILE has continuous values, and any channels last")
    add("--lattice", action="store_true", help="FILE has up to 16 states, and 0 is the background")
    grids.add_argument("--patch", metavar="N", help="cells along a patch (a 16th of the field)")
    grids.add_argument(
        "--activity-filter",
        action=argparse.BooleanOptionalAction,
        help="as the search for Life's rules does, set a lattice's MSPD to 0 where ΔH is at most "
        "0.01 in half of the windows",
    )

    compare = commands.add_parser(
        "compare",
        help="compare recordings or conditions",
        description="Score recordings of trajectories on one interval, window, stride and lags.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    compare.set_defaults(run=_compare)
    compare.add_argument("paths", nargs="*", metavar="FILE", help="files that mspd score reads")
    compare.add_argument(
        "--by",
        type=_listed,
        metavar="COLUMN[,COLUMN]",
        help="each value of this column is a recording; with more columns, the first is the "
        "condition and the rest tell its replicates apart",
    )
    compare.add_argument(
        "--condition",
        action="append",
        nargs="+",
        metavar=("NAME", "FILE"),
        help="a condition's name and then its replicate recordings; give it once for each",
    )
    _add_flags(compare, plot="draw every recording on a shared scale")


def _add_flags(parser: argparse.ArgumentParser, *, plot: str) -> Any:
    """Add the flags that both commands have, and return the group of those for the output."""
    add = parser.add_argument_group("estimator").add_argument
    add("--window", metavar="N", help="frames in a window (default: from the data)")
    add("--stride", metavar="N", help="frames between windows (default: from the data)")
    add("--lags", type=_listed, metavar="1,2,4", help="lags in frames (default: from the data)")
    add("--period", type=_period, metavar="L[,L]", help="a periodic box's side, each side, or none")
    add("--eta", metavar="X|auto", help="floor in the unit of ΔH (auto, which is free of units)")
    add("--seed", metavar="N", help="seed of the estimator (0)")
    add("--seeds", metavar="N", help="how many seeds give the scatter (5; 2 if slow)")
    add("--surrogates", metavar="N", help="how many (199; down to 19 if slow); 0 for no verdict")
    add("--keep-faults", action="store_true", default=None, help="keep stage jumps, swaps, leaps")
    add = parser.add_argument_group("units of ΔH and eta, if not length per frame").add_argument
    add("--pixel-size", metavar="X", help="the length of one unit of the positions")
    add("--frame-interval", metavar="T", help="the time from one frame to the next")
    add = parser.add_argument_group("reading, where the file leaves doubt").add_argument
    add("--track", metavar="COLUMN", help="the column of track ids")
    add("--frame", metavar="COLUMN", help="the column of frame numbers or evenly spaced times")
    add("--axes", type=_listed, metavar="X,Y[,Z]", help="coordinate columns")
    add("--array", metavar="NAME", help="the array, table or sheet in a file that has several")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--min-likelihood", metavar="P", help="drop points that are less likely")
    add("--lost", metavar="X|none", help="the number that marks a lost point, such as 0 or -1")
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print JSON")
    output.add_argument("--plot", type=Path, metavar="PNG", help=plot)
    return output


def _listed(text: str) -> list[str]:
    return text.split(",")


def _period(text: str) -> str | list[str | None]:
    sides = _listed(text.lower())
    return sides[0] if len(sides) == 1 else [None if s.strip() == "none" else s for s in sides]


def _score(options: argparse.Namespace) -> int:
    """Score the file, and report on it."""
    from mspd.scoring.options import FieldScoring, LatticeScoring, TrackFile

    given = _begin(options)
    kinds: dict[str, type[TrackFile | FieldScoring | LatticeScoring]]
    kinds = {"tracks": TrackFile, "--field": FieldScoring, "--lattice": LatticeScoring}
    kind = "--field" if options.field else "--lattice" if options.lattice else "tracks"
    for name in given.keys() - {*kinds[kind].model_fields, "path", "array"}:
        if owners := " or ".join(key for key in kinds if name in kinds[key].model_fields):
            raise MspdError(f"--{name.replace('_', '-')} applies to {owners}, not to {kind}")
    settings, source, table = kinds[kind].among(given), options.path, options.contributions
    if table and options.lattice:
        raise MspdError("--contributions applies to tracks or --field, not to --lattice")
    if table and table.exists() and source.exists() and table.samefile(source):
        raise MspdError(f"cannot write {table}: it is the file that is being scored")
    from mspd.analyses.own_tracks import report, summary

    scored = summary.score_file(source, settings, options.array)
    warnings = list(scored.summary["warnings"])
    if table:
        with _writing(table):
            summary.write_contributions(table, scored)
    if options.plot:
        from mspd.analyses.own_tracks.figure import draw_score

        with _writing(options.plot):
            warnings += draw_score(options.plot, scored)
    return _finish(scored.summary if options.json else report.describe_score(scored), warnings)


def _compare(options: argparse.Namespace) -> int:
    """Compare the recordings, and report on them."""
    from mspd.scoring.options import TrackFile

    given = _begin(options)
    files = [TrackFile.among(given, path=path, condition=None) for path in options.paths]
    for condition, *paths in options.condition or ():
        if not paths:
            raise MspdError(f"--condition {condition} names no file; give a name and then files")
        files += [TrackFile.among(given, path=path, condition=condition) for path in paths]
    if len(files) < (1 if options.by else 2):
        raise MspdError("name two or more files to compare, or one with --by COLUMN")
    from mspd.analyses.own_tracks import compare, report

    summary = compare.compare(compare.read_sources(files, options.by or ()))
    warnings = report.comparison_warnings(summary)
    if options.plot:
        from mspd.analyses.own_tracks.figure import draw_comparison

        with _writing(options.plot):
            warnings += draw_comparison([options.plot], summary["recordings"])
    return _finish(summary if options.json else report.describe_comparison(summary), warnings)


def _begin(options: argparse.Namespace) -> dict[str, Any]:
    """Refuse a plot's name before any work is done, set the process up, and give the set flags."""
    if options.plot and options.plot.suffix.lower() not in _PICTURES:
        raise MspdError(f"cannot write {options.plot}: the name must end in {', '.join(_PICTURES)}")
    # The laws are small and of many shapes: JAX would cost more to load and compile than it saves.
    os.environ.setdefault("MSPD_KERNEL", "numba")
    # The imports that follow make many objects that never die, which need no collecting.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    return {name: value for name, value in vars(options).items() if value is not None}


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    """Name the path in the message, if it cannot be written."""
    try:
        yield
    except OSError as error:
        raise MspdError(f"cannot write {path}: {error.strerror or error}") from None


def _finish(report: str | dict[str, Any], warnings: Iterable[str]) -> int:
    """Print a report in words or a summary as JSON, and then warn."""
    text = report if isinstance(report, str) else json.dumps(report, indent=2, allow_nan=False)
    print(text, flush=True)
    for warning in warnings:
        print(f"mspd: warning: {warning}", file=sys.stderr)
    return 0
