#!/usr/bin/env bash
# Install the committed code into fresh environments, from a wheel and from a git URL, and make a
# C1 table with each, in a path with spaces. Not part of CI.
set -euo pipefail
repository=$(cd "$(dirname "$0")/../.." && pwd)
work="$(mktemp -d)/with spaces"
trap 'rm -r "$(dirname "$work")"' EXIT
git clone --quiet "$repository" "$work/clone"
cd "$work"

python3 -m pip wheel --quiet --no-deps --wheel-dir . ./clone
rm -rf clone
for source in wheel git; do
    python3 -m venv "$source venv"
    package=$([ $source = wheel ] && echo ./mspd-*.whl || echo "git+file://$repository")
    "$source venv/bin/python" -m pip install --quiet "$package"
    mspd="$work/$source venv/bin/mspd"
    "$mspd" init "$source study"
    (cd "$source study" && "$mspd" run --configfile config/smoke.yaml --quiet --cores all results/smoke/c1_table.tex)
done
cmp {wheel,git}" study/results/smoke/c1_table.csv"
echo "PASSED: both installations made the same table"
