# Flow-Lenia's walls on the paper's grid, as an overlay on paper.yaml. With no winners it tests no
# claim. Its target is `c5`, which takes 0.4 core-hours.

preset: reproduction-flow_lenia_c5
description: the paper's walls at its shortest horizon, on rules that no search has improved
results: results/reproduction/flow_lenia_c5
device: cpu
n0: null

encoder: {name: dinov2}

substrates:
  life: null
  flow_lenia: null
  particle_life: null
  unsearched:
    world: {kind: flow_lenia}
    groups: 3
    search:
      # The smallest search there is: of two rules, the better over 2,000 steps of another context.
      strategy: {kind: random, iterations: 1, population: 2, sigma: 0.2}
      seed: 1003
      contexts: 1
      context_seed: 400003
      metric:
        {kind: displacement, start: 0, stop: 2000, every: 50, window: 400, stride: 200, lags: [100]}
    controls: {count: 1, seed: 200003}
    replay: {steps: 105000, snapshot_every: 5000, contexts: 1, seed: 17}
    metric:
      kind: displacement
      start: 50000
      stop: 105000
      every: 50
      window: 20000
      stride: 5000
      lags: [1000, 2000, 3000, 4000, 5000, 6000, 7000, 8000, 9000, 10000]
    # The lag that the paper's searches selected most often.
    c1: {lag: 10000, split: B}
    c2:
      selection: {kind: strata, per_stratum: 1, earliest: 50000, latest: 280000}
      futures: 3
      horizons: [5000]
      frames: 7
      distance: chamfer
    c5: {kind: branches, blocks: 3, releases: [2500], confirmatory: 5000}
