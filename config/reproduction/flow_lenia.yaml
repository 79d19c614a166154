# The size of Flow-Lenia's MSPD at the paper's scale, as an overlay on paper.yaml. Nothing is
# searched: the member called optimised is the base rule. See docs/results.md.

preset: reproduction-flow_lenia
description: the paper's simulator and windows; no search, so the base rule stands for the winner
results: results/reproduction/flow_lenia
device: cpu
n0: null

substrates:
  life: null
  flow_lenia: null
  particle_life: null
  base_rule:
    world: {kind: flow_lenia}
    groups: 1
    search:
      strategy: {kind: centre}
      seed: 1003
      contexts: 1
      context_seed: 400003
      # Only the replay's check of exactness reads this.
      metric:
        {kind: displacement, start: 0, stop: 2000, every: 50, window: 400, stride: 200, lags: [100]}
    controls: {count: 3, seed: 200003}
    replay: {steps: 300000, snapshot_every: 5000, contexts: search}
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
