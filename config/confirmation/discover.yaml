# Discovery's search against random search. See docs/results.md.
#
# This plan and the search were fixed before the run, on other seeds. Each substrate has one test: the
# one-sided sign test over 8 repeats, which needs 7 wins. It takes about four core-hours.
# To run one substrate at a time, add an overlay with `discover: {substrates: [NAME]}`.
#
#   snakemake results/confirmation/discover_table.tex --cores all --configfile config/confirmation/discover.yaml

preset: confirmation
description: the default preset's worlds, with 8 repeats of 2,000 rollouts on new seeds
results: results/confirmation

discover:
  seed: 2027
  substrates: [particle_life, flow_lenia, boids, particle_lenia, lenia]
  repeats: 8
  repeats_per_job: 4
  explorations:
    life: {rollouts: 2000}
    flow_lenia: {rollouts: 2000}
    particle_life: {rollouts: 2000}
    boids: {rollouts: 2000}
    particle_lenia: {rollouts: 2000}
    neural_ca: {rollouts: 2000}
    lenia: {rollouts: 2000}
