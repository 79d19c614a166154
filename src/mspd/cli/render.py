"""`mspd render`: a film of a rule, or that rule as a file."""

import argparse
import io
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mspd.errors import MspdError
from mspd.store import records
from mspd.whole_files import replacing

if TYPE_CHECKING:
    from mspd.rollouts.loading import Members
    from mspd.rollouts.rule import RuleSet

_WHOLE_NUMBERS = {
    "seed": "a context of your own, in place of that",
    "start": "the step after which the film begins",
    "steps": "default: as many as the search or replay ran",
    "frames": "pictures in the film; default: about 10 seconds",
    "fps": "frames a second; default: 30",
}
_FILM_FLAGS = (*_WHOLE_NUMBERS, "size", "wider", "trace", "overlay", "lineages")
"""The flags that are passed on to `mspd.film` under the same name."""


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "render",
        help="make a film of a store, an example, a rule or a pattern, or export a rule",
        description="Film rules side by side, as MP4 or GIF. STORE is a checkpoint, a replay, a "
        "map made by `discover`, the name of an example, a rule that `Rule.save` wrote, a "
        "Life-like rule such as B3/S23, an RLE pattern, a catalogue of Lenia animals, or a rule "
        "in a .npy file.",
    )
    add, switch = parser.add_argument, argparse.BooleanOptionalAction
    add("store", metavar="STORE", nargs="?", help="what to play; none lists the examples")
    add("--output", "-o", metavar="FILM", type=Path, help=".mp4 or .gif; default: STORE's name.gif")
    add("--members", metavar="N", type=_member, nargs="+", help="numbers or names; 0 is the winner")
    add("--control", action=switch, help="show member 1 beside member 0; default: for a store")
    add("--trace", action=switch, help="show ΔH and MSPD underneath; default: for a store")
    add("--overlay", action="store_true", default=None, help="light up what contributes to ΔH")
    add("--lineages", action="store_true", default=None, help="colour Flow-Lenia by lineage")
    add("--context", metavar="N", type=int, default=0, help="which of the store's contexts")
    for flag, meaning in _WHOLE_NUMBERS.items():
        add(f"--{flag}", metavar="N", type=int, help=meaning)
    add("--size", metavar="PIXELS", type=int, help="the side of each rule's picture; default: 720")
    add("--wider", metavar="FACTOR", type=float, help="a wider world; default: 1, or an example's")
    add("--allow-import", action="store_true", help="let the store import its own substrate")
    add("--export", metavar="NPY", type=Path, help="write one member's rule, and make no film")
    add("--like", metavar="STORE", help="the store or example in whose world a .npy rule is played")
    add("--world", metavar="KIND", help="play a .npy rule in this kind's default world instead")
    add(
        "--layout",
        choices=("mspd", "authors"),
        help="of a .npy file: mspd's, or that of the paper's code and ASAL; default: mspd's for "
        "--export, and for a world that has no other",
    )
    parser.set_defaults(run=run)


def _member(word: str) -> int | str:
    return int(word) if re.fullmatch("-?[0-9]+", word) else word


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
    from mspd.films.library import film
    from mspd.films.video import check_path

    if options.members and options.control is not None:
        raise MspdError("--members names all the rules to show, so it takes no --control")
    if options.context and options.seed is not None:
        raise MspdError("--context and --seed both choose the context; give one of them")
    # Each member is loaded by itself, since the animals of a catalogue differ in their worlds.
    found, *others = [_source(options, member) for member in options.members or [None]]
    output = options.output or Path(f"{_film_name(options.store)}.gif")
    check_path(output)
    if options.output is None and output.exists():
        raise MspdError(f"{output} exists already; name the film with --output")
    if options.control and len(found.titles) < 2:
        raise MspdError(f"{options.store} holds only one rule, so it has no control")

    is_store = (Path(options.store) / "zarr.json").exists()
    control = is_store if options.control is None else options.control
    rules = [found.rule(member) for member in range(len(found.titles) if control else 1)]
    rules += [other.rule(0) for other in others]
    chosen = {flag: vars(options)[flag] for flag in _FILM_FLAGS if vars(options)[flag] is not None}
    steps = chosen.get("steps", _usual_steps(found, Path(options.like or options.store)))
    usual = {
        "steps": steps,
        "start": found.first if steps > found.first else 0,
        "seed": found.seed,
        "wider": found.wider,
        "trace": is_store,
    }
    film(rules, output, **(usual | chosen))
    print(f"Wrote {output}")


def _film_name(source: str) -> str:
    """The source's own name, as in B3_S23 for a rule's notation."""
    path = Path(source)
    return (path.resolve() if path.exists() else Path(source.replace("/", "_"))).stem


def _usual_steps(found: "RuleSet", source: Path) -> int:
    """The end of the judged span, or of the replay if the rules come from one that ran longer."""
    stored = records.attributes_of(source)
    replayed = stored["settings"]["replay"]["steps"] if stored.get("kind") == "replay" else 0
    return max(replayed, found.metric.stop)


def _export(options: argparse.Namespace) -> None:
    import numpy as np

    from mspd.rollouts import vector_files

    path = options.export
    if path.suffix != ".npy" or not path.parent.is_dir():
        raise MspdError(f"--export must be a .npy file in a folder that exists, not {path}")
    if options.store is None or vector_files.is_vector_file(Path(options.store)):
        raise MspdError("--export needs a store or an example to take the rule from")
    if len(options.members or ()) > 1:
        raise MspdError("--export writes one rule, so --members must name one")
    for_films = ("output", "like", "world", "control", *_FILM_FLAGS)
    if unused := [flag for flag in for_films if vars(options)[flag] is not None]:
        raise MspdError(f"--export makes no film, so it takes no --{unused[0]}")
    found = _load(options.store, options, options.members, context=options.context)
    layout: vector_files.Layout = options.layout or "mspd"
    vector = vector_files.to_layout(np.array(found.parameters[0]), found.world, layout)
    content = io.BytesIO()  # writing to a file itself, NumPy can overlook a full disk
    np.save(content, vector)
    with replacing(path) as draft:
        draft.write_bytes(content.getvalue())
    if len(vector) < found.world.parameters:
        print("The authors' layout holds no species, so this rule's were left out.")
    print(f"Wrote {path}: {found.world.title}, {found.titles[0]}, in the layout '{layout}'")


def _source(options: argparse.Namespace, member: int | str | None) -> "RuleSet":
    """One member of what is to be played, or with None its first two."""
    from mspd.rollouts.loading import base_rule

    if options.like and options.world:
        raise MspdError("--like and --world both choose the world; give one of them")
    like, context = base_rule(options.world) if options.world else None, options.context
    if options.like:
        like, context = _load(options.like, options, None, context=context), 0
    members = None if member is None else [member]
    return _load(options.store, options, members, context=context, like=like, layout=options.layout)


def _load(name: str, options: argparse.Namespace, members: "Members", **asked: Any) -> "RuleSet":
    from mspd.rollouts.loading import UntrustedImportError, load_rules

    try:
        return load_rules(name, members, allow_import=options.allow_import, **asked)
    except UntrustedImportError as refusal:
        raise MspdError(
            f"playing {name} imports {refusal.plugin}; if you trust that, add --allow-import"
        ) from None
