# Snakemake applies this to every run, over any --profile, so it holds nothing about one machine.
rerun-incomplete: true
scheduler: greedy
