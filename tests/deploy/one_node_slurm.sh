#!/usr/bin/env bash
# Run a command beside a real one-node Slurm: one_node_slurm.sh COMMAND [ARGUMENT ...]
#
# Needs root, slurm-wlm, munge and iproute2. All runs in private namespaces with only a loopback
# interface, so it meets no other Slurm, and every daemon and job ends when the command does.
# SLURM_JOB_LOG names a file that gets a line for each job that ended, and SLURM_MORE_CONF holds
# more lines for slurm.conf.
set -euo pipefail
export PATH="$PATH:/usr/sbin:/sbin"

if [ "${1:-}" != --inside ]; then
    exec unshare --net --mount --uts --pid --mount-proc --kill-child bash "$0" --inside "$@"
fi
shift

hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # Slurm resolves no name while 127.0.0.1 is the only address

# The job-step plugin drops SLURM_CONF, so the file has to be in its usual place.
state=/etc/slurm
mount -t tmpfs -o mode=755 tmpfs "$state"
mkdir "$state/controller" "$state/node"
cat >"$state/slurm.conf" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
AccountingStorageType=accounting_storage/none
JobCompType=jobcomp/filetxt
JobCompLoc=${SLURM_JOB_LOG:-$state/jobs.log}
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=main Nodes=localhost Default=YES State=UP
${SLURM_MORE_CONF:-}
CONF

mungekey --create --keyfile "$state/munge.key"
munged --force --key-file "$state/munge.key" --socket "$state/munge.socket" \
    --pid-file "$state/munged.pid" --log-file "$state/munged.log" --seed-file "$state/munged.seed"
slurmctld
slurmd

for _ in $(seq 600); do
    if [ "$(sinfo --noheader --format=%t 2>/dev/null)" = idle ]; then
        "$@"
        exit
    fi
    sleep 0.2
done
echo "Slurm did not start:" >&2
tail "$state"/*.log >&2
exit 1
