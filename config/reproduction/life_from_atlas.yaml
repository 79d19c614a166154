# The paper's C1 and C2 on Life without the sweep, as an overlay on paper.yaml. The three best rules
# of the atlas are scored again on the sweep's boards. See docs/results.md.

preset: reproduction-life_from_atlas
description: the paper's protocol on a CPU, from the best rules of the full sweep
results: results/reproduction/life_from_atlas
device: cpu
n0: null

substrates:
  life: null
  flow_lenia: null
  particle_life: null
  atlas_winner:
    world: {kind: life}
    groups: 1
    unit: context
    search:
      # B123478/S234678, B01347/S124 and B0123457/S346.
      strategy: {kind: listed, codes: [244126, 11419, 45247]}
      seed: 0
      contexts: 8
      context_seed: 0
      metric: &metric {kind: categorical, start: 512, stop: 2048, window: 64, stride: 16}
    controls: {count: 32, seed: 200000}
    replay: {steps: 2048, snapshot_every: 256, contexts: 32, seed: 1}
    metric: *metric
    c1: {lag: 1, split: all}
    c2:
      source: best
      selection: {kind: ranks, states: 24, latest: 1984}
      futures: 4
      perturbation: 0.01
      horizons: [64]
      frames: 64
      distance: hamming
