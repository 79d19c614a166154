#!/usr/bin/env bash
# Rewrite the pinned environments from pyproject.toml. Needs uv; pass --upgrade to move the pins.
set -euo pipefail
cd "$(dirname "$0")"

pin() { uv pip compile --quiet ../pyproject.toml --universal --python-version 3.11 --no-header --no-annotate --constraints constraints.in "$@"; }
pin --output-file cpu.txt "$@"
pin --output-file cuda.txt --extra cuda --constraints cpu.txt "$@"
pin --output-file dev.txt --extra dev --constraints cpu.txt "$@"

# Snakemake copies a conda file elsewhere before it builds it, so the pins cannot be a reference.
# No "nodefaults": conda 26.7 fetches it as a channel, which fails behind a mirror.
for name in cpu cuda; do
    {
        echo "# Written by lock.sh from $name.txt, for snakemake --sdm conda."
        printf '%s\n' 'channels: [conda-forge]' 'dependencies:' '  - python=3.11' '  - pip' '  - pip:'
        sed 's/.*/      - "&"/' "$name.txt"
    } >"$name.yaml"
done
