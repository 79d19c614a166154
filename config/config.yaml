# The default preset: the paper's pipeline, scaled down to half an hour on two cores.
# smoke.yaml and paper.yaml are overlays on this file. README.md lists every key.
# All times are in simulator steps.

preset: default
description: scaled down from the paper's protocol
results: results
device: cpu

# C2 and C5 compare futures as clouds of image embeddings. Cost grows with size squared.
# `auto` is 56 pixels for dinov2, and 224 for siglip and clip.
encoder: {name: dinov2, source: null, size: auto}

# Synthetic families with known structure, at the sizes behind the paper's own numbers.
n0:
  seeds: 10
  particles: 48
  metric:
    start: 0
    stop: 16384
    window: 16
    stride: 8
    lags: [4, 6, 8, 10]
    origins: 8
    directions: 4
    nulls: 1
    carriers: 32
  scale_metric:
    start: 0
    stop: 16384
    window: 512
    stride: 256
    lags: [1, 2, 4, 8, 16, 32, 64, 128, 256]
    origins: 8
    directions: 4
    nulls: 1
    carriers: 32
  convergence: [8, 16, 32, 64, 128, 256, 512]

# Your own trajectories, scored into results/tracks_table.tex with the options of `mspd score`:
# tracks:
#   control: {path: data/control.csv, window: 20, stride: 5, lags: [1, 2]}

substrates:
  life:
    world: {kind: life, size: 64, density: [0.05, 0.4]}
    # A sweep is one search, so the holdout boards are the units of the tests.
    groups: 1
    unit: context
    search:
      # A uniform sample of the 2^18 rules. Raising `rules` keeps the shards already scored.
      strategy: {kind: sweep, rules: 1024, shard_size: 512}
      seed: 0
      contexts: 8
      context_seed: 0
      metric: {kind: categorical, start: 512, stop: 2048, window: 64, stride: 16}
    controls: {count: 8, seed: 200000}
    replay: {steps: 2048, snapshot_every: 256, contexts: 24, seed: 1}
    metric: {kind: categorical, start: 512, stop: 2048, window: 64, stride: 16}
    c1: {lag: 1, split: all}
    c2:
      source: best
      selection: {kind: ranks, states: 24, latest: 1984}
      futures: 4
      perturbation: 0.01
      horizons: [64]
      frames: 64
      distance: hamming
    # Our extension: dead walls for half the horizon, against futures that differ by flipped cells.
    c5:
      kind: step
      step: 512
      baseline: perturbed
      futures: 3
      perturbation: 0.01
      blocks: 3
      horizons: [128]
      releases: [64]
      confirmatory: 128
      frames: 16
      distance: hamming

  # In the paper's world a rollout's score hardly depends on its rule. Here it does, and the mass
  # forms cells and membranes. docs/substrates.md gives the reason for each change.
  flow_lenia:
    world:
      kind: flow_lenia
      size: 40
      sigma: 0.6
      species: 3
      patches: 12
      patch_size: 7
      # Mutations are what makes C2's futures differ. Large ones would overwrite the species.
      mutation_scale: 0.004
      mutation_size: 15
      tracers: 64
      tracer_jitter: 0.1
      # On a GPU, a generation of all groups is one batch: 13 × 8 candidates × 2 contexts.
      lanes: 208
    # With 13 groups, C1 reaches p < 0.05 even if three searches fail.
    groups: 13
    search:
      # Within the paper's spread of 0.2, rules hardly differ.
      strategy: {kind: open_es, iterations: 9, population: 8, sigma: 3, learning_rate: 0.5}
      seed: 1003
      contexts: 2
      context_seed: 400003
      metric:
        {kind: displacement, start: 200, stop: 1000, every: 2, window: 32, stride: 12, lags: [4, 8, 12]}
    controls: {count: 3, seed: 200003}
    replay: {steps: 1000, snapshot_every: 250, contexts: 6}
    # The post-hoc estimator. Changing it reruns no search and no replay, `every` excepted.
    metric:
      {kind: displacement, start: 200, stop: 1000, every: 2, window: 32, stride: 12, lags: [4, 8, 12]}
    c1: {lag: search, split: B}
    c2:
      # A stratum is a fifth of the windows between `earliest` and `latest`.
      selection: {kind: strata, per_stratum: 3, middle: false, earliest: 200, latest: 980}
      futures: 3
      horizons: [50, 100, 150, 200, 300]
      frames: 7
      distance: chamfer
    c5: {kind: branches, blocks: 3, releases: [25, 50, 75, 100, 150], confirmatory: 200}
    audit: {rules: 10, rules_per_job: 5, states: 2, futures: 3, window: 200, windows: 15, frames: 5}

  particle_life:
    # r_max keeps the paper's 19 neighbours per particle.
    world: {kind: particle_life, particles: 96, r_max: 0.25, render_radius: 0.1, pixels: 56, lanes: 64}
    # With 8 groups, C1 reaches p < 0.05 even if one search fails.
    groups: 8
    search:
      strategy: {kind: sep_cma_es, iterations: 100, population: 8, sigma: 0.2}
      seed: 2003
      contexts: 1
      context_seed: 500003
      redraw_contexts: true
      # The amplitude term draws the search out of the motionless worlds that random weights give.
      objective: {mspd: 1, amplitude: 1}
      metric:
        kind: displacement
        # Appendix C adds ε = 0.001 to η² in the search: √(0.01² + 0.001).
        eta: 0.033166247903554
        # Without the first steps, in which any rule moves, the winners stay alive afterwards.
        start: 300
        stop: 900
        window: 100
        stride: 50
        lags: [5, 10, 15, 20, 25, 30, 35]
    controls: {count: 3, seed: 200001}
    replay: {steps: 3000, snapshot_every: 500, contexts: 3, seed: 2}
    metric:
      kind: displacement
      start: 1000
      stop: 3000
      window: 100
      stride: 50
      lags: [5, 10, 15, 20, 25, 30, 35]
    c1: {lag: 25, split: B}
    # Our extension: futures differ by a position jitter of a hundredth of r_max.
    c2:
      selection: {kind: strata, per_stratum: 5, latest: 2950}
      futures: 3
      perturbation: 0.0025
      horizons: [100, 200, 400]
      frames: 7
      distance: chamfer
    c5:
      kind: step
      step: 1250
      baseline: independent
      futures: 2
      blocks: 2
      horizons: [1750]
      releases: [1250]
      confirmatory: 1750
      frames: 56
      distance: chamfer

# Our additions. `snakemake extensions` makes them all; none is part of the default target.
extensions:
  generalisation: {substrates: [flow_lenia, particle_life]}

  objectives:
    substrates: [flow_lenia, boids]
    groups: 6
    contexts: 4
    searches:
      mspd: {mspd: 1}
      lasting_organisation: {lasting_organisation: 1}
      open_endedness: {open_endedness: 1}
      # With this weight, the two terms have spreads of the same order among random rules.
      mix: {lasting_organisation: 1, open_endedness: 0.1}

  frustration: {substrates: [flow_lenia, particle_life]}

  open_endedness:
    # Mutations are large enough to matter, and so narrow that a mutant has to spread to count.
    world:
      kind: flow_lenia
      size: 32
      sigma: 0.6
      species: 3
      patches: 8
      patch_size: 7
      mutation_probability: 0.1
      mutation_scale: 0.3
      mutation_size: 3
      tracers: 128
      tracer_jitter: 0
    metric:
      kind: displacement
      start: 800
      stop: 2000
      every: 4
      window: 48
      stride: 24
      lags: [8]
      origins: 8
      directions: 8
      nulls: 1
    objectives: [mspd, lasting_organisation, open_endedness]
    groups: 20
    rollouts: 128
    frames: 4
    controls: 3
    contexts: 5
    seed: 37

  sensitivity:
    eta_factors: [0.1, 10]
    window_factors: [0.75, 2]
    seeds: 3
    walls: {substrates: [life, flow_lenia], blocks: [2, 3, 4], releases: [0.25, 0.5, 0.75], states: 3}

  roles: {substrates: [flow_lenia, particle_life]}

  # Moved under the top-level `substrates`, a block joins the main tables.
  substrates:
    boids: &swarm
      world: {kind: boids, particles: 96, pixels: 56, render_radius: 0.015}
      # Six groups are the fewest that give a 95% interval for a median.
      groups: 6
      search: &search
        # Within the spread of 0.2 that suits the others, Boids' rules hardly differ.
        strategy: {kind: sep_cma_es, iterations: 10, population: 8, sigma: 1}
        seed: 3003
        contexts: 1
        context_seed: 600003
        redraw_contexts: true
        metric: &metric
          {kind: displacement, start: 100, stop: 600, window: 50, stride: 24, lags: [5, 10, 15]}
      controls: {count: 3, seed: 200005}
      replay: {steps: 600, snapshot_every: 200, contexts: 3, seed: 3}
      metric: *metric
      c1: {lag: search, split: B}
      c2: &c2
        selection: {kind: strata, per_stratum: 3, latest: 550}
        futures: 3
        perturbation: 0.001
        horizons: [100]
        frames: 5
        distance: chamfer
      c5: &c5
        kind: step
        step: 200
        baseline: perturbed
        futures: 2
        perturbation: 0.001
        blocks: 2
        horizons: [200]
        releases: [100]
        confirmatory: 200
        frames: 8
        distance: chamfer

    particle_lenia:
      <<: *swarm
      world: {kind: particle_lenia, particles: 96, side: 24, spread: 0.35, pixels: 56, render_radius: 0.015}
      search: &narrow_search
        <<: *search
        strategy: {kind: sep_cma_es, iterations: 10, population: 8, sigma: 0.2}

    neural_ca:
      <<: *swarm
      world: {kind: neural_ca, size: 24, channels: 8, hidden: 16, step_size: 0.25}
      search: *narrow_search
      # Its futures differ by which cells fire.
      c2: {<<: *c2, perturbation: 0}
      c5: {<<: *c5, perturbation: 0}

    lenia:
      <<: *swarm
      world: {kind: lenia}
      search:
        <<: *search
        # A patch has one coordinate, so one direction is exact.
        metric: &field_metric
          {kind: displacement, start: 200, stop: 800, every: 4, window: 96, stride: 16, lags: [16], directions: 1}
      replay: {steps: 800, snapshot_every: 200, contexts: 3, seed: 3}
      metric: *field_metric

# `snakemake discover` maps the different worlds of lasting organisation that each substrate holds.
# It has worlds of its own, which are small so that a search can try many rules.
discover:
  seed: 1
  # Name a substrate of your own here, and it is explored in its own world, with its own estimator.
  substrates: [life, flow_lenia, particle_life, boids, particle_lenia, neural_ca, lenia]
  finalists: 4
  choosing_contexts: 4
  unseen_contexts: 12
  later_contexts: 3
  survey_rules: 32
  # These budgets take under an hour on two cores. A GPU can afford ten times as many rollouts.
  explorations:
    life:
      # On a smaller board, or judged sooner, most of the best rules burn out afterwards.
      world: {kind: life, size: 128}
      # All the estimators here sample less than the paper's, to cost less than the simulation.
      metric: {kind: categorical, start: 2048, stop: 2880, window: 64, stride: 16, sites: 256, pairs: 512}
      rollouts: 6000
      # Rules that flip more cells than this in every step are noise, or flash.
      speeds: [0.005, 0.15]
      ranges: [null, [0, 0.8]]
      cells: 4

    flow_lenia:
      world:
        kind: flow_lenia
        size: 40
        sigma: 0.6
        species: 3
        patches: 8
        patch_size: 7
        mutation_scale: 0.004
        mutation_size: 15
        tracers: 128
        tracer_jitter: 0
      metric: &light_metric
        kind: displacement
        start: 300
        stop: 1084
        every: 2
        window: 32
        stride: 16
        lags: [8]
        origins: 16
        directions: 8
        nulls: 1
      rollouts: 12000
      speeds: [0.015, 0.2]
      ranges: [null, [0.15, 0.65]]
      cells: 4

    particle_life:
      world: {kind: particle_life, particles: 96, r_max: 0.2, render_radius: 0.06, pixels: 48}
      # The later the judged steps begin, the fewer of the finds fade afterwards.
      metric: &swarm_metric {<<: *light_metric, start: 500, stop: 1480, window: 40, stride: 20, lags: [10]}
      rollouts: 12000
      # Slower worlds can score well by twitching in place.
      speeds: [0.001, 0.02]
      ranges: [null, [0.02, 0.14]]
      cells: 4

    boids:
      # Without a body and a limit to their steering, the best boids are tight knots that flicker.
      world: {kind: boids, particles: 96, body: 0.035, agility: 0.1, pixels: 48, render_radius: 0.015}
      metric: {<<: *swarm_metric, start: 300, stop: 1280}
      sigma: 1.5
      rollouts: 3000
      speeds: [0.001, 0.0051]
      ranges: [null, [0, 0.4]]
      cells: 4

    particle_lenia:
      world: {kind: particle_lenia, particles: 64, side: 20, spread: 0.35, pixels: 48, render_radius: 0.015}
      metric: {<<: *swarm_metric, start: 1000, stop: 1980}
      rollouts: 4000
      speeds: [0.0005, 0.006]
      ranges: [null, [0.06, 0.22]]
      cells: 4

    neural_ca:
      world: {kind: neural_ca, size: 32, channels: 4, hidden: 16, step_size: 0.15, fire_rate: 1}
      metric: {<<: *swarm_metric, start: 150, stop: 640, window: 20, stride: 10, lags: [4]}
      rollouts: 6000
      speeds: [0.004, 0.15]
      # Most of its worlds fill the grid, so that cover would not tell them apart.
      axes: [speed, smoothness]
      ranges: [null, [-0.2, 1]]
      cells: 4

    lenia:
      world: {kind: lenia}
      metric: {<<: *light_metric, start: 200, stop: 1016, every: 4, window: 64, lags: [16]}
      rollouts: 6000
      speeds: [0.0005, 0.02]
      ranges: [null, [0, 0.5]]
      cells: 4
