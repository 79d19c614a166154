#!/usr/bin/env bash
# Run the smoke preset through a real, private, one-node SLURM on loopback, and compare its tables
# with a local run's. Needs root on Debian, and `make test` to have built .venv. Not part of CI.
set -euo pipefail
repository=$(cd "$(dirname "$0")/../.." && pwd)
export PATH="$repository/.venv/bin:/usr/sbin:$PATH"

command -v slurmctld >/dev/null || (
    # The packages' own services are not wanted.
    if [ ! -e /usr/sbin/policy-rc.d ]; then
        printf '#!/bin/sh\nexit 101\n' | install /dev/stdin /usr/sbin/policy-rc.d
        trap 'rm /usr/sbin/policy-rc.d' EXIT
    fi
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends slurm-wlm munge >/dev/null
)

work=$(mktemp -d)
chmod 755 "$work"
export SLURM_CONF=$work/slurm.conf
daemons=()
stop() {
    status=$?
    timeout 10 scancel --user root 2>/dev/null || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    if [ $status = 0 ]; then rm -r "$work"; else echo "FAILED; logs are in $work" >&2; fi
}
trap stop EXIT

# The node's two "GPUs" are device files that only the scheduler believes in.
mkdir "$work/state" "$work/spool"
mknod "$work/gpu0" c 1 3
mknod "$work/gpu1" c 1 5
echo "Name=gpu File=$work/gpu[0-1]" >"$work/gres.conf"
cat >"$SLURM_CONF" <<CONF
ClusterName=mspd
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MinJobAge=3600
GresTypes=gpu
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=16000 Gres=gpu:2
PartitionName=main Nodes=localhost Default=YES
PartitionName=chosen Nodes=localhost
CONF
# The plugin clears SLURM_CONF before it starts a job step, which must stay on this cluster.
printf '#!/bin/sh\nSLURM_CONF=%s exec %s "$@"\n' "$SLURM_CONF" "$(command -v srun)" |
    install -D /dev/stdin "$work/bin/srun"
export PATH="$work/bin:$PATH"
mungekey --create --keyfile "$work/munge.key"
munged --foreground --force --socket "$work/munge.socket" --key-file "$work/munge.key" \
    --pid-file "$work/munge.pid" --seed-file "$work/munge.seed" >"$work/munge.log" 2>&1 &
daemons+=($!)
sleep 1
slurmctld -D >"$work/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D -N localhost >"$work/slurmd.log" 2>&1 &
daemons+=($!)
timeout 60 sh -c 'until sinfo --noheader --format %t | grep -q idle; do sleep 1; done'

mspd init "$work/study"
cd "$work/study"
printf 'default-resources:\n  slurm_partition: chosen\n' >>profiles/slurm/config.yaml
submit() {
    # This cluster has no accounting database, and its jobs are short.
    timeout 1800 mspd run --profile profiles/slurm --configfile config/smoke.yaml \
        --slurm-status-command squeue --slurm-no-account \
        --slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 2 "$@"
}
jobs_seen() { scontrol show job --oneliner; }
expect() { grep -qE -- "$1" <<<"$(jobs_seen)" || { echo "no job matches $1" >&2; exit 1; }; }

echo "== A GPU job reaches the scheduler with its request, fails for want of a GPU, and asks for more"
store=results/gpu/stores/life/group0/search0.zarr
if submit --retries 1 --config device=gpu results=results/gpu -- "$store" >"$work/gpu.log" 2>&1; then
    echo "the job ran without a GPU" >&2
    exit 1
fi
grep -q "finds no GPU" results/gpu/logs/search-life-group0-shard0.log
expect 'TimeLimit=00:30:00 .*Partition=chosen .*MinMemoryNode=3000M .*TresPerJob=gres.gpu:1'
expect 'TimeLimit=01:00:00 .*Partition=chosen .*MinMemoryNode=6000M .*TresPerJob=gres.gpu:1'

echo "== The smoke preset, through sbatch and then on one local core"
submit >"$work/cluster.log" 2>&1
[ "$(jobs_seen | grep -c 'gres.gpu')" = 2 ] # no CPU job asked for one
echo "$(jobs_seen | grep -c JobState=COMPLETED) jobs completed on SLURM"
mspd run --cores 1 --configfile config/smoke.yaml --config results=results/local >"$work/local.log" 2>&1
for table in {n0,c1,c2,c5}_table.{csv,tex}; do
    cmp "results/smoke/$table" "results/local/$table"
done
echo "PASSED: the tables are identical"
