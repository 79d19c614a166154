# Two substrates whose search or world was redesigned after a run on the seeds of discover.yaml. Both
# designs were fixed before this run, whose seeds are new. The test is the same.
#
#   snakemake results/confirmation/again/discover_table.tex --cores all \
#       --configfile config/confirmation/discover.yaml config/confirmation/discover_again.yaml

results: results/confirmation/again

discover:
  seed: 2028
  substrates: [neural_ca, life]
