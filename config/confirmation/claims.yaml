# C2 and C5 at the default preset's sizes, with enough groups to decide them. See docs/results.md.
#
# This plan was fixed before the run. Each claim has one test on each substrate: the one-sided sign
# test of its contrast over 30 groups, at 0.05, which needs 20 positive groups. C5 is tested at its
# confirmatory horizon. If three groups in four are positive, the test has a power of 0.89. The
# paper's shares are 7/10 and 6/7 for C5, and 10/10 for C2.
#
# The four runs take about 1.3 core-hours in all. Each replaces the tables of the one before, so run
# `python docs/collect.py` after each.
#
#   C=config/confirmation
#   snakemake c1 c2 c5 --cores all --configfile $C/claims.yaml
#   snakemake c2 --cores all --configfile $C/claims.yaml $C/equal_speed.yaml
#   snakemake c2 c5 --cores all --configfile $C/claims.yaml $C/last_frame.yaml
#   snakemake c2 c5 --cores all --configfile $C/claims.yaml $C/last_frame.yaml $C/siglip.yaml

preset: confirmation
description: the default preset's sizes, with 30 groups on new seeds
results: results/confirmation
n0: null

substrates:
  life: null
  flow_lenia:
    groups: 30
    search: {seed: 7003, context_seed: 700003}
    controls: {seed: 900003}
    replay: {seed: 71}
    c2: {seed: 71000}
  particle_life:
    groups: 30
    search: {seed: 8003, context_seed: 800003}
    controls: {seed: 900001}
    replay: {seed: 81}
    c2: {seed: 81000}
    c5: {seed: 82000}
