"""Ship finds of `discover` as the examples of `mspd render`, and picture them for the manual.

Each map in RESULTS gives its first find that does not fade, unless --find names another. An example
whose substrate has no map there stays as it is. Look at every film before you commit it.
"""

import argparse
from pathlib import Path

from PIL import Image, ImageOps

from mspd.analyses.discover.page_text import PageText
from mspd.films import video
from mspd.films.layout import Panel, arranged
from mspd.films.playing import frame_steps, play
from mspd.rollouts.loading import EXAMPLES, example, examples, load_rules
from mspd.store import sealed
from mspd.substrates.registry import KINDS

DOCS = Path(__file__).parent
WIDER = 2.0
"""How much wider a new example plays. One that is replaced keeps its own factor."""
FILM_WIDTH, FILM_FRAMES, FILM_FPS, FILM_BYTES = 840, 150, 16, 5_000_000
STRIP_SIZE = 260
STRIP_FRAMES = (49, 73, 149)
"""The frames that a strip shows. They are spaced unevenly, to catch different phases of a cycle."""


def ship_example(name: str, folder: Path, member: int | None, wider: float | None) -> None:
    """Save a find in a typical context, beside the best rule of the first random search."""
    store = folder / "map.zarr"
    found = sealed.read(store, "discover_map").load()
    text = PageText(found, load_rules(store).world, store)
    finds = [text.of_find(each) for each in range(found.sizes["member"])]
    if member is None:
        member = next((i for i, find in enumerate(finds) if not find["fades"]), 0)
    if wider is None:
        wider = example(name).wider if name in examples() else WIDER
    chosen = load_rules(store, [member], context=finds[member]["context"])
    search = sealed.read(folder / "random0.zarr").isel(repeat=0)
    rules = [chosen.parameters[0], search["parameters"][int(search["best"])].to_numpy().tolist()]
    titles = zip(("found", "best of random"), map(chosen.world.describe, rules), strict=True)
    changes = {
        "parameters": rules,
        "titles": [" ".join(title).strip() for title in titles],
        "wider": wider,
        "note": f"{chosen.world.title}: a find of discover. Its control is a random search's best.",
    }
    saved = chosen.model_copy(update=changes).model_dump_json()
    (EXAMPLES / f"{name}.json").write_text(saved + "\n", "utf-8")
    print(f"Shipped find {member} of {name}, to play {wider:g} times as wide")


def picture_example(name: str) -> None:
    """Draw a few moments of an example's judged span in a row, for substrates.md."""
    found = example(name)
    span = (found.metric.start, found.metric.stop)
    steps = frame_steps([found.world], *span, FILM_FRAMES, exactly=True)
    # Trails and ages are painted from the frames before, so many more are made than are shown.
    frames = list(
        play(found.rule(0).enlarged(found.wider), steps, seed=found.seed, size=STRIP_SIZE)
    )
    gap = 4
    strip = Image.new("RGB", (len(STRIP_FRAMES) * (STRIP_SIZE + gap) - gap, STRIP_SIZE), "white")
    for place, number in enumerate(STRIP_FRAMES):
        strip.paste(frames[number], (place * (STRIP_SIZE + gap), 0))
    strip.save(DOCS / f"pictures/substrates/{name}.jpg", quality=88)


def film_examples(names: list[str], path: Path) -> None:
    """Film examples in a row, each at its own pace. The film is cut short if it is too large."""
    size, panels = FILM_WIDTH // len(names), []
    for found in map(example, names):
        span = (found.first, found.metric.stop)
        steps = frame_steps([found.world], *span, FILM_FRAMES, exactly=True)
        pictures = play(found.rule(0).enlarged(found.wider), steps, seed=found.seed, size=size)
        panels.append(Panel(pictures, found.world.title))
    made = arranged(panels, size=size, fps=FILM_FPS, columns=len(names))
    frames = [ImageOps.posterize(frame, 5) for frame in made]  # fewer shades make a smaller GIF
    video.write(frames, [path], FILM_FPS)
    while (excess := path.stat().st_size / FILM_BYTES) > 1:
        frames = frames[: int(0.98 * len(frames) / excess)]
        video.write(frames, [path], FILM_FPS)
    print(f"Wrote {path}: {len(frames) / FILM_FPS:.1f} s, {path.stat().st_size / 1e6:.1f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("results", nargs="?", type=Path, default=DOCS.parent / "results")
    add("--find", nargs=2, action="append", default=[], metavar=("KIND", "MEMBER"))
    add("--wider", nargs=2, action="append", default=[], metavar=("KIND", "FACTOR"))
    add(
        "--shown",
        nargs="*",
        choices=KINDS,
        default=["flow_lenia", "particle_life", "particle_lenia"],
    )
    add("--output", type=Path, default=DOCS / "film.gif", help="the film of those --shown")
    options = parser.parse_args()
    members = {name: int(member) for name, member in options.find}
    factors = {name: float(factor) for name, factor in options.wider}
    folders = {name: options.results / f"stores/{name}/discover" for name in KINDS}
    mapped = [name for name in KINDS if (folders[name] / "map.zarr").exists()]
    if unmapped := sorted({*members, *factors} - {*mapped}):
        parser.error(f"{options.results} holds no map of {unmapped[0]}")
    for name in mapped:
        ship_example(name, folders[name], members.get(name), factors.get(name))
        picture_example(name)
    if options.shown:
        film_examples(options.shown, options.output)


if __name__ == "__main__":
    main()
