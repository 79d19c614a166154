# The paper's Particle Life++ protocol on a CPU, as an overlay on paper.yaml. See
# docs/results.md.

preset: reproduction-particle_life
description: the paper's protocol, with a fifth of its iterations and another encoder
results: results/reproduction/particle_life
device: cpu
n0: null

encoder: {name: dinov2}

substrates:
  life: null
  flow_lenia: null
  particle_life:
    search:
      strategy: {iterations: 100}
    c1: {fresh_contexts: 2}
    c2: null
