# The paper's protocol on a cluster with no GPUs, as an overlay on paper.yaml:
#   snakemake --profile profiles/slurm --configfile config/paper.yaml config/cpu_nodes.yaml

device: cpu

# A generation of Flow-Lenia's search is 32 rollouts, so more threads would not help it. Each of
# them holds about 550 MB.
resources:
  search: {threads: 32, mem_mb: 24000, runtime: 600}
  replay: {threads: 16}
  futures: {threads: 32}
