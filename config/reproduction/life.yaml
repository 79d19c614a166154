# The paper's Life protocol on a CPU, as an overlay on paper.yaml. See docs/reproduction.md.

preset: reproduction-life
description: the paper's protocol, on a CPU
results: results/reproduction/life
device: cpu
n0: null

substrates:
  life:
    search:
      strategy: {rules: 262144, shard_size: 4096}
    c5: null
  flow_lenia: null
  particle_life: null
