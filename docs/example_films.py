"""Ship the best finds of `discover` as the examples of `mspd render`, and as the README's film."""

import math
from pathlib import Path

from mspd.analyses.films import clip
from mspd.analyses.films.gif import save_film
from mspd.store import sealed

DOCS = Path(__file__).parent
EXAMPLE_CELLS = {
    "life": ("quiet ", "speed_cell", 4),
    "particle_lenia": ("compact ", "look_cell", 3),
}
"""The part of a map that an example comes from, where the very best finds are noise or a gas."""
FILM_FRAMES = 120  # of the README's film


def ship_examples(results: Path) -> None:
    """Each map's best find, beside that of the first random search, in the first unseen context."""
    for name in sorted(example.stem for example in clip.EXAMPLES.glob("*.json")):
        folder = results / f"stores/{name}/discover"
        if not all((folder / store).exists() for store in ("map.zarr", "random0.zarr")):
            continue
        adjective, axis, below = EXAMPLE_CELLS.get(name, ("", "speed_cell", math.inf))
        member = int((sealed.read(folder / "map.zarr")[axis].to_numpy() < below).argmax())
        best = clip.from_store(folder / "map.zarr", members=[member])
        search = sealed.read(folder / "random0.zarr").isel(repeat=0)
        rules = [best.parameters[0], search["parameters"][int(search["best"])].to_numpy().tolist()]
        titles = zip(("found", "best of random"), map(best.world.describe, rules), strict=True)
        own = {
            "parameters": rules,
            "titles": [" ".join(title).strip() for title in titles],
            "note": f"{best.world.title}: the best {adjective}find of discover, and the "
            "best of a random search.",
        }
        best = best.model_copy(update=own)
        (clip.EXAMPLES / f"{name}.json").write_text(best.model_dump_json() + "\n", "utf-8")
        if name == "particle_life":
            save_film(best.play(FILM_FRAMES), [DOCS / "film.gif"], best.note)
