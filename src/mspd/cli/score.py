"""`mspd score FILE`: the MSPD of one recording, and its chance level."""

import argparse
from pathlib import Path

from mspd.cli.scoring_flags import add_flags, begin, finish, given
from mspd.errors import MspdError


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    """Add the subcommand and its flags."""
    parser = commands.add_parser(
        "score",
        help="score a file of trajectories, or a lattice",
        description="Score trajectories or a lattice, and say whether the score is above chance. "
        "Times are in frames, and lengths in the file's own unit.",
        allow_abbrev=False,
    )
    parser.set_defaults(run=run)
    parser.add_argument(
        "path",
        metavar="FILE",
        help="a tracker's or simulator's output, a table with a row per position, or a "
        "(time, carrier, dimension) array; up to 20 million positions",
    )
    add_flags(parser, plot="draw the data, ΔH against chance, and the scales")
    parser.add_argument(
        "--contributions",
        type=Path,
        metavar="CSV",
        help="write each track's contribution to ΔH, for every lag and window",
    )
    add = parser.add_argument_group("cellular automata").add_argument
    add(
        "--lattice",
        action="store_true",
        help="FILE is a (time, row, column) array of states from 0, the background, to 15",
    )
    add(
        "--no-activity-filter",
        dest="activity_filter",
        action="store_const",
        const=False,
        help="do not set MSPD to 0 where ΔH is at most 0.01 in half of the windows",
    )


def run(options: argparse.Namespace) -> int:
    """Score the file, and report on it."""
    from mspd.scoring.options import LatticeFile, TrackFile, checked

    values = given(options, [*TrackFile.model_fields, *LatticeFile.model_fields])
    if not options.lattice and "activity_filter" in values:
        raise MspdError("--no-activity-filter applies only with --lattice")
    if options.lattice and (foreign := sorted(values.keys() - LatticeFile.model_fields.keys())):
        raise MspdError(f"--{foreign[0].replace('_', '-')} applies to tracks, not to a lattice")
    file = checked(LatticeFile, **values) if options.lattice else checked(TrackFile, **values)
    if (table := options.contributions) is not None:
        if options.lattice:
            raise MspdError("--contributions applies to tracks, not to a lattice")
        if table.exists() and file.path.exists() and table.samefile(file.path):
            raise MspdError(f"cannot write {table}: it is the file that is being scored")
    begin(options)
    from mspd.scoring.report import describe_score
    from mspd.scoring.summary import score_file, score_lattice_file

    scored = score_file(file) if isinstance(file, TrackFile) else score_lattice_file(file)
    if table is not None:
        from mspd.analyses.own_tracks.contributions import write_contributions

        write_contributions(table, scored)

    def draw(path: Path) -> list[str]:
        from mspd.analyses.own_tracks.figure import draw_score

        return draw_score(path, scored, title=file.path.name)

    summary = scored.summary
    finish(options, summary, describe=describe_score, draw=draw, warnings=summary["warnings"])
    return 0
