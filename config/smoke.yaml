# Every rule, as small as it goes, as an overlay on config.yaml. Its numbers mean nothing.

preset: smoke
description: scaled down to a test of the workflow, with no scientific meaning
results: results/smoke

encoder: {size: 28}

# The sizes of the paper's B.2.
n0:
  seeds: 2
  particles: 64
  metric: {stop: 240, window: 48, stride: 12, lags: [1, 2, 4, 8, 12, 16]}
  scale_metric: {stop: 240, window: 96, stride: 16, lags: [1, 4, 16, 80]}
  convergence: [8, 16]

substrates:
  life:
    search:
      strategy: {rules: 48, shard_size: 24}
      contexts: 2
      metric: &life_metric {start: 16, stop: 128, window: 32, stride: 8}
    controls: {count: 3}
    replay: {steps: 128, snapshot_every: 64, contexts: 3}
    metric: *life_metric
    c2:
      selection: {states: 6, latest: 112}
      horizons: [8]
      frames: 8
    c5: {step: 32, horizons: [16], releases: [8], confirmatory: 16, frames: 4}

  flow_lenia:
    # The paper's dynamics and protocol, not the default preset's.
    world:
      size: 24
      sigma: 0.2
      species: 0
      patches: 4
      patch_size: 6
      mutation_probability: 0.2
      mutation_scale: 1
      mutation_size: 8
      tracers: 128
      tracer_jitter: 1
      lanes: 16
    groups: 2
    search:
      strategy: {iterations: 2, population: 4, sigma: 0.2, learning_rate: 0.2}
      metric: &flow_lenia_metric
        {start: 40, stop: 240, window: 40, stride: 16, lags: [4, 8], carriers: 8, nulls: 2}
    controls: {count: 2}
    replay: {steps: 240, snapshot_every: 80, contexts: search}
    metric: *flow_lenia_metric
    c1: {fresh_contexts: 2}
    c2:
      selection: {per_stratum: 1, middle: true, earliest: 0, latest: 220}
      futures: 2
      horizons: [16, 32]
      frames: 4
    c5: {releases: [8, 16], confirmatory: 32}
    audit: {rules: 3, rules_per_job: 3, states: 1, futures: 2, window: 20, windows: 4, frames: 2}

  particle_life:
    world: {particles: 48, r_max: 0.3, render_radius: 0.12, pixels: 28, lanes: 8}
    groups: 2
    search:
      strategy: {iterations: 2, population: 4}
      metric: {start: 0, stop: 90, window: 20, stride: 10, lags: [2, 5], carriers: 16, nulls: 2}
    controls: {count: 2}
    replay: {steps: 160, snapshot_every: 80, contexts: 1}
    metric: {start: 40, stop: 160, window: 20, stride: 10, lags: [2, 5], carriers: 16, nulls: 2}
    c1: {lag: 5}
    c2:
      selection: {per_stratum: 1, latest: 150}
      futures: 2
      horizons: [20, 40]
      frames: 4
    c5: {step: 60, horizons: [80], releases: [40], confirmatory: 80, frames: 8}

extensions:
  generalisation: {substrates: [flow_lenia]}
  objectives:
    substrates: [flow_lenia]
    groups: 1
    contexts: 2
    searches: {open_endedness: null, lasting_organisation: null}
  frustration: {substrates: [life], contexts: 2, searches: 2, rollouts: 64}
  open_endedness:
    world: {size: 16, tracers: 32}
    metric: {start: 0, stop: 240}
    objectives: [mspd, open_endedness]
    groups: 2
    rollouts: 4
    frames: 2
    contexts: 2
    seed: 0
  sensitivity:
    seeds: 1
    walls: {blocks: [2, 3], releases: [0.25, 0.5]}
  substrates:
    boids: &tiny
      world: {particles: 16, pixels: 28}
      groups: 1
      search:
        strategy: {iterations: 1, population: 4}
        metric: &tiny_metric {start: 0, stop: 100, window: 20, stride: 10, lags: [2, 5], nulls: 2}
      controls: {count: 1}
      replay: {steps: 100, snapshot_every: 50, contexts: 1}
      metric: *tiny_metric
      c2: {selection: {per_stratum: 1, latest: 80}, futures: 2, horizons: [10], frames: 2}
      c5: {step: 50, horizons: [10], releases: [5], confirmatory: 10, frames: 2}
    particle_lenia: *tiny
    neural_ca:
      <<: *tiny
      world: {size: 8}
    lenia:
      <<: *tiny
      world: {patch: 8}
      search:
        strategy: {iterations: 1, population: 4}
        metric: &tiny_field_metric {<<: *tiny_metric, every: 1}
      metric: *tiny_field_metric

discover:
  substrates: [life, boids]
  # Rollouts this short have too few windows for anything to last.
  objective: mspd
  must_keep: 0
  repeats: 2
  survey_rules: 6
  survey_contexts: 2
  finalists: 2
  choosing_contexts: 2
  unseen_contexts: 3
  explorations:
    life:
      world: {size: 64}
      metric: {<<: *life_metric, sites: 256, pairs: 512}
      speeds: [0.005, 0.4]
      ranges: [null, [0, 1]]
      rollouts: 64
      cells: 3
    flow_lenia: {world: {size: 24}, rollouts: 64, cells: 3}
    particle_life: {world: {particles: 32}, rollouts: 64, cells: 3}
    boids:
      world: {particles: 16}
      metric: {start: 20, stop: 120, window: 20, stride: 10, lags: [4]}
      rollouts: 96
      cells: 3
    particle_lenia: {rollouts: 64, cells: 3}
    neural_ca: {rollouts: 64, cells: 3}
