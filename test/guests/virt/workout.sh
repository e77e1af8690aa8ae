# What a booted system is put through, with two cores and an ext4 drive. The programs named sve-* and fp-* are in /bin.
cd /tmp
echo "cores: $(nproc)"

seq 1 3000 | sort -r | awk '{ sum += 1 / $1 } END { printf "%.10f\n", sum }'
seq 1 10000 | gzip | gunzip | tr 0-9 a-j | sha256sum
yes | head -n 1000 | wc -c

for core in 1 2; do
  taskset $core sh -c 'for each in $(seq 1 100); do (exit $((each % 3))); sum=$((sum + $?)); done; echo forks: $sum' >forks.$core &
done
for each in $(seq 1 20); do /bin/true; done
wait
cat forks.*

trap 'echo got USR1' USR1
kill -USR1 $$
for signal in TERM KILL SEGV; do sh -c "kill -$signal \$\$"; echo "$signal: $?"; done 2>/dev/null
{ timeout 1 sh -c 'while :; do :; done'; } 2>/dev/null
echo "timeout: $?"

before=$(cut -d ' ' -f 1 /proc/uptime)
usleep 300000
awk -v before="$before" '{ print "slept:", ($1 - before >= 0.29) }' /proc/uptime
echo "this century: $(date +%C)"

for program in /bin/sve-* /bin/fp-*; do $program 1 >"${program##*/}.out" & done
wait
cat ./*.out

echo 0 >/sys/devices/system/cpu/cpu1/online && echo "cores: $(nproc)"
echo 1 >/sys/devices/system/cpu/cpu1/online && cat /sys/devices/system/cpu/online

mount -t ext4 /dev/vda /mnt
sha256sum /mnt/given
mkdir /mnt/many
for each in $(seq 1 100); do echo "$each" >"/mnt/many/$each"; done
rm /mnt/many/*7
cp /bin/busybox /mnt/copy
umount /mnt
mount -t ext4 /dev/vda /mnt
cmp /bin/busybox /mnt/copy && cat /mnt/many/* | sha256sum
umount /mnt

echo "tainted: $(cat /proc/sys/kernel/tainted)"
echo "warnings:"
# A busy host makes any guest's timer late, and the other message is of QEMU's PCI bridge.
dmesg -r | grep -E '^<[0-4]>' | grep -vE 'hrtimer: interrupt took|pci-host-generic'
