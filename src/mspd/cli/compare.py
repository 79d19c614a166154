"""`mspd compare FILE...`: several recordings on the same settings, and their conditions."""

import argparse
from pathlib import Path

from mspd.cli.scoring_flags import add_flags, begin, finish, given
from mspd.errors import MspdError

_EXAMPLES = """examples:
  mspd compare before.csv after.csv --plot comparison.png
  mspd compare cells.csv --by treatment,dish
  mspd compare --condition control control/*.csv --condition drug drug/*.csv"""


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    """Add the subcommand and its flags."""
    parser = commands.add_parser(
        "compare",
        help="compare recordings or conditions",
        description="Score recordings of trajectories on one interval, window, stride and lags.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(run=run)
    parser.add_argument("paths", nargs="*", metavar="FILE", help="files that mspd score reads")
    parser.add_argument(
        "--by",
        metavar="COLUMN[,COLUMN]",
        help="each value of this column is a recording; with more columns, the first is the "
        "condition and the rest tell its replicates apart",
    )
    parser.add_argument(
        "--condition",
        dest="conditions",
        action="append",
        nargs="+",
        default=[],
        metavar=("NAME", "FILE"),
        help="a condition's name and then its replicate recordings; give it once for each",
    )
    add_flags(parser, plot="draw every recording on a shared scale")


def run(options: argparse.Namespace) -> int:
    """Compare the recordings, and report on them."""
    from mspd.scoring.options import TrackFile, checked

    sources = [(path, None) for path in options.paths]
    for condition, *paths in options.conditions:
        if not paths:
            raise MspdError(f"--condition {condition} names no file; give a name and then files")
        sources += [(path, condition) for path in paths]
    if len(sources) < (1 if options.by else 2):
        raise MspdError("name two or more files to compare, or one with --by COLUMN")
    values = given(options, TrackFile.model_fields)
    files = [checked(TrackFile, path=path, condition=name, **values) for path, name in sources]
    begin(options)
    from mspd.analyses.own_tracks.compare import compare, read_entries
    from mspd.analyses.own_tracks.comparison_report import comparison_warnings, describe_comparison

    entries = read_entries(files, options.by.split(",") if options.by else ())
    if len(entries) < 2:
        raise MspdError(
            f"--by {options.by} has the one value {entries[0].name!r}: nothing to compare"
        )
    comparison = compare(entries)

    def draw(path: Path) -> list[str]:
        from mspd.analyses.own_tracks.comparison_figure import draw_comparison

        return draw_comparison([path], comparison.recordings)

    summary = comparison.summary
    warnings = comparison_warnings(summary)
    finish(options, summary, describe=describe_comparison, draw=draw, warnings=warnings)
    return 0
