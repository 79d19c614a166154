# Flow-Lenia's C2 and repeatability at the paper's size, as an overlay on paper.yaml. Rules of the
# search's first generation stand for winners. See docs/results.md.
#
# Besides `c2`, its targets are luck/unsearched_table.csv and speed/unsearched_table.csv in its folder
# of results. The first simulates the paper's C1 as if rules made no difference.

preset: reproduction-flow_lenia_c2
description: the paper's simulator, windows and futures, on rules that no search has improved
results: results/reproduction/flow_lenia_c2
device: cpu
n0: null

encoder: {name: dinov2}

substrates:
  life: null
  flow_lenia: null
  particle_life: null
  unsearched:
    world: {kind: flow_lenia}
    groups: 10
    search:
      # The smallest search there is: of two rules, the better over 2,000 steps of another context.
      strategy: {kind: random, iterations: 1, population: 2, sigma: 0.2}
      seed: 1003
      contexts: 1
      context_seed: 400003
      metric:
        {kind: displacement, start: 0, stop: 2000, every: 50, window: 400, stride: 200, lags: [100]}
    controls: {count: 0, seed: 200003}
    # The first context is branched. The second is for repeatability.
    replay: {steps: 300000, snapshot_every: 5000, contexts: 2, seed: 17}
    metric:
      kind: displacement
      start: 50000
      stop: 300000
      every: 50
      window: 20000
      stride: 5000
      lags: [1000, 2000, 3000, 4000, 5000, 6000, 7000, 8000, 9000, 10000]
    # The lag that the paper's searches selected most often.
    c1: {lag: 10000, split: B}
    c2:
      selection: {kind: strata, per_stratum: 5, middle: false, earliest: 50000, latest: 280000}
      futures: 3
      horizons: [5000, 10000, 15000, 20000, 30000]
      frames: 7
      distance: chamfer
