# The paper's Life protocol on a CPU, as an overlay on paper.yaml. See docs/reproduction.md.

preset: reproduction-life
description: the paper's protocol, on a uniform sample of the rules
results: results/reproduction/life
device: cpu
n0: null

substrates:
  life:
    search:
      # Set by the time to hand. 262144 is every rule; raising it keeps the shards already scored.
      strategy: {rules: 32768, shard_size: 4096}
    c5: null
  flow_lenia: null
  particle_life: null
