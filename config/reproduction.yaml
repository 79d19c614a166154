# As much of the paper's protocol as two cores allow, as an overlay on paper.yaml:
#   snakemake reproduction --cores all --configfile config/paper.yaml config/reproduction.yaml

preset: reproduction
description: the paper's protocol, with shorter searches and another encoder
results: results/reproduction
device: cpu

encoder: {name: dinov2}

substrates:
  life:
    search:
      strategy: {rules: 131072, shard_size: 4096}
    c5: null

  flow_lenia: null

  particle_life:
    search:
      strategy: {iterations: 100}
    c2: null
