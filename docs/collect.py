"""Keep the docs' tables equal to the small result files in docs/data.

With no flag, first copy those files from whichever runs in results/ have finished.
"""

import argparse
import shutil
import sys
from pathlib import Path

import pandas as pd
from tables import filled
from tables.cells import DATA

DOCS = Path(__file__).parent
KEPT = (
    "[nc][0-9]_*.csv",
    "benchmarks.csv",
    "extensions/*_table.csv",
    "confirmation/**/discover_table.csv",
    "reproduction/flow_lenia_c2/**/*_table.csv",
    "reproduction/life_from_atlas/c?_table.csv",
    "reproduction/particle_life/c?_table.csv",
    "reproduction/life/atlas/*.csv*",
)


def collect(results: Path) -> None:
    for pattern in KEPT:
        for path in results.glob(pattern):
            target = DATA / path.relative_to(results)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)
    # The overlays that confirm the claims write the same files, so each is kept under its preset.
    for path in results.glob("confirmation/c?_table.csv"):
        preset = pd.read_csv(path)["preset"][0]
        target = DATA / preset.replace("-", "/") / path.name
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, target)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", nargs="?", type=Path, default=DOCS.parent / "results")
    parser.add_argument("--check", action="store_true", help="change nothing; fail if one is stale")
    options = parser.parse_args()
    if not options.check:
        collect(options.results)
    for page in (DOCS.parent / "README.md", *DOCS.glob("*.md")):
        text = page.read_text("utf-8")
        if (fresh := filled(text)) != text:
            if options.check:
                sys.exit(f"{page.name} does not show what docs/data holds; run docs/collect.py")
            page.write_text(fresh, "utf-8")


if __name__ == "__main__":
    main()
