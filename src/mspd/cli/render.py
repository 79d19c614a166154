"""`mspd render`: a film of a rule, or that rule as a file."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mspd.errors import MspdError

if TYPE_CHECKING:
    from mspd.analyses.films.clip import Clip


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "render",
        help="make a film from a store, an example or a .npy rule, or export a rule",
        description="Simulate rules side by side, with their ΔH underneath. STORE is a checkpoint, "
        "a replay, a map made by `discover`, the name of an example, a rule that `Rule.save` "
        "wrote, or a rule in a .npy file.",
    )
    add = parser.add_argument
    add("store", metavar="STORE", nargs="?", help="what to play; none lists the examples")
    add("--output", "-o", metavar="GIF", type=Path, help="default: the store's name, with .gif")
    add("--members", metavar="N", type=int, nargs="+", help="default: 0 (the winner) and 1")
    add("--context", metavar="N", type=int, default=0, help="which of the store's contexts")
    add("--steps", metavar="N", type=int, help="default: as many as the search or replay ran")
    add("--frames", metavar="N", type=int, help="pictures in the film, from 2 to 1000; default: 72")
    add("--allow-import", action="store_true", help="let the store import its own substrate")
    add("--export", metavar="NPY", type=Path, help="write one member's rule, and make no film")
    add("--like", metavar="STORE", help="the store or example in whose world a .npy rule is played")
    add(
        "--layout",
        choices=("mspd", "authors"),
        help="of a .npy file; default: the paper's authors' if it is named params.npy, else mspd's",
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from mspd.rollouts.loading import example, examples

    if options.store is None and not options.export:
        for name in examples():
            print(f"{name:<16}{example(name).note}")
    elif options.export:
        _export(options)
    else:
        _film(options)
    return 0


def _film(options: argparse.Namespace) -> None:
    from mspd.analyses.films.film import FRAMES

    frames = FRAMES if options.frames is None else options.frames
    output = options.output or Path(f"{Path(options.store).resolve().stem}.gif")
    if output.suffix.lower() != ".gif" or not output.parent.is_dir():
        raise MspdError(f"--output must be a .gif file in a folder that exists, not {output}")
    if options.output is None and output.exists():
        raise MspdError(f"{output} exists already; name the film with --output")
    if not 2 <= frames <= 1000:
        raise MspdError(f"--frames must be from 2 to 1000, not {frames}")
    if _is_rule_file(options.store):
        found = _rule_file(options)
        print(found.note)
    elif options.like or options.layout:
        raise MspdError(f"--like and --layout are for a .npy file, which {options.store} is not")
    else:
        found = _store_or_example(options.store, options)
    from mspd.analyses.films.gif import save_film

    found = found if options.steps is None else found.until(options.steps)
    save_film(found.play(frames), [output], found.note)
    print(f"Wrote {output}")


def _export(options: argparse.Namespace) -> None:
    import numpy as np

    from mspd.rollouts import vector_files

    path = options.export
    if path.suffix != ".npy" or not path.parent.is_dir():
        raise MspdError(f"--export must be a .npy file in a folder that exists, not {path}")
    if options.store is None or _is_rule_file(options.store):
        raise MspdError("--export needs a store or an example to take the rule from")
    if len(options.members or ()) > 1:
        raise MspdError("--export writes one rule, so --members must name one")
    if unused := [k for k in ("output", "steps", "frames", "like") if vars(options)[k] is not None]:
        raise MspdError(f"--export makes no film, so it takes no --{unused[0]}")
    found = _store_or_example(options.store, options)
    layout = options.layout or vector_files.usual_layout(path)
    np.save(path, vector_files.to_layout(np.array(found.parameters[0]), found.world, layout))
    print(f"Wrote {path}: {found.world.title}, {found.titles[0]}, in the layout '{layout}'")


def _is_rule_file(name: str) -> bool:
    return Path(name).suffix.lower() == ".npy"


def _rule_file(options: argparse.Namespace) -> "Clip":
    from mspd.analyses.films.clip import Clip
    from mspd.rollouts.loading import from_vector_file

    if options.members or (options.context and not options.like):
        raise MspdError("--members and --context choose within a store, not a .npy file")
    like = _store_or_example(options.like, options) if options.like else None
    return Clip(**dict(from_vector_file(Path(options.store), layout=options.layout, like=like)))


def _store_or_example(name: str, options: argparse.Namespace) -> "Clip":
    from mspd.analyses.films.clip import load_clip
    from mspd.rollouts.loading import UntrustedImportError

    asked = {key: getattr(options, key) for key in ("members", "context", "allow_import")}
    try:
        return load_clip(name, **asked)
    except UntrustedImportError as refusal:
        raise MspdError(
            f"playing {name} imports {refusal.plugin}; if you trust that, add --allow-import"
        ) from None
