#!/usr/bin/env bash
# Runs a command on two ranks, each in a network namespace and with a host name of its own, joined by one
# virtual cable. Prints the bytes that crossed it last. Needs root.
set -euo pipefail
id=$$
scratch=$(mktemp -d)
trap 'ip netns delete "nemo-$id-1"; ip netns delete "nemo-$id-2"; rm -r "$scratch"' EXIT
for n in 1 2; do ip netns add "nemo-$id-$n"; done
ip link add cable netns "nemo-$id-1" type veth peer name cable netns "nemo-$id-2"
for n in 1 2; do
  ip -n "nemo-$id-$n" address add "10.231.0.$n/24" dev cable
  ip -n "nemo-$id-$n" link set cable up
  ip -n "nemo-$id-$n" link set lo up
done

# Stands in for ssh.
cat >"$scratch/enter" <<EOF
#!/usr/bin/env bash
shift
exec ip netns exec nemo-$id-2 unshare --uts bash -c "hostname second; \$*"
EOF
chmod +x "$scratch/enter"

ip netns exec "nemo-$id-1" mpirun.openmpi --allow-run-as-root --bind-to none --host 10.231.0.1,10.231.0.2 \
  --mca plm_rsh_agent "$scratch/enter" --mca pml ob1 --mca btl self,tcp --mca btl_tcp_if_include cable \
  --mca oob_tcp_if_include cable --mca mpi_yield_when_idle 1 "$@"
ip netns exec "nemo-$id-2" cat /sys/class/net/cable/statistics/tx_bytes
