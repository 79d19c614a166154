#!/usr/bin/env bash
# Run the smoke preset with --sdm conda, and compare its tables with a plain run's. Needs conda on
# PATH, and `make test` to have built .venv. Not part of CI.
set -euo pipefail
repository=$(cd "$(dirname "$0")/../.." && pwd)
export PATH="$repository/.venv/bin:$PATH"

work=$(mktemp -d)
trap 'if [ $? = 0 ]; then rm -rf "$work"; else echo "FAILED; logs are in $work" >&2; fi' EXIT
mspd init "$work/study"
cd "$work/study"

mspd run --cores all --sdm conda --configfile config/smoke.yaml >"$work/conda.log" 2>&1
grep -q "Activating conda environment" "$work/conda.log"
mspd run --cores all --configfile config/smoke.yaml --config results=results/plain >"$work/plain.log" 2>&1
for table in {n0,c1,c2,c5}_table.{csv,tex}; do
    cmp "results/smoke/$table" "results/plain/$table"
done
echo "PASSED: the tables are identical"
