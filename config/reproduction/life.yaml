# The paper's Life protocol on a CPU, as an overlay on paper.yaml. See docs/results.md.
# The target results/reproduction/life/atlas/life_table.tex scores all 2^18 rules.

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
