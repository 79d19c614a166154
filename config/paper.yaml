# The protocol of the paper's appendices B and C, as an overlay on config.yaml. It needs a cluster:
#   snakemake --profile profiles/slurm --configfile config/paper.yaml
# docs/paper.md lists where a run of it still differs from the paper.

preset: paper
description: the paper's full protocol
results: results/paper
device: gpu

encoder: {name: clip, source: null, size: 224}

# Searches and replays resume, so a job that runs out of time loses nothing when it is retried.
# mem_mb is the host's memory. docs/performance.md has that of the device.
resources:
  search: {mem_mb: 10000, runtime: 480}
  replay: {mem_mb: 6000, runtime: 120}
  heterogeneity: {mem_mb: 2000, runtime: 30}
  branch: {mem_mb: 6000, runtime: 60}
  futures: {mem_mb: 6000, runtime: 240}
  embed: {mem_mb: 6000, runtime: 60}
  light: {mem_mb: 6000, runtime: 30}

substrates:
  life:
    search:
      strategy: {rules: 262144, shard_size: 8192}
    controls: {count: 32}
    replay: {contexts: 32}

  flow_lenia:
    world:
      size: 128
      sigma: 0.2
      species: 0
      patches: 4
      patch_size: 20
      mutation_scale: 1
      mutation_size: 40
      tracers: 8192
      tracer_jitter: 1
      lanes: 32
    groups: 10
    search:
      strategy: {iterations: 100, sigma: 0.2, learning_rate: 0.2}
      contexts: 4
      metric: &flow_lenia_metric
        start: 50000
        stop: 300000
        every: 50
        window: 20000
        stride: 5000
        lags: [1000, 2000, 3000, 4000, 5000, 6000, 7000, 8000, 9000, 10000]
    replay: {steps: 300000, snapshot_every: 5000, contexts: search}
    metric: *flow_lenia_metric
    c1: {fresh_contexts: 4}
    c2:
      selection: {per_stratum: 5, middle: true, earliest: 50000, latest: 280000}
      horizons: [5000, 10000, 15000, 20000, 30000]
    c5: {releases: [2500, 5000, 7500, 10000, 15000], confirmatory: 20000}
    audit: {rules: 30, states: 4, futures: 8, window: 20000, frames: 20}

  particle_life:
    world: {particles: 600, r_max: 0.1, render_radius: 0.04, pixels: 224, lanes: 56}
    groups: 7
    search:
      strategy: {iterations: 500}
      metric: {start: 0, stop: 1000}
    replay: {steps: 24000, snapshot_every: 2000, contexts: 1}
    metric: {start: 4000, stop: 24000}
    c1: {fresh_contexts: 3} # for repeatability alone
    c2:
      selection: {latest: 23950}
      perturbation: 0.001
    c5: {step: 10000, horizons: [14000], releases: [10000], confirmatory: 14000}
