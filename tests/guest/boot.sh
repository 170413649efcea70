#!/bin/sh
# The guest kernel's first process. Its root is the host's, read-only.
# The kernel's command line gives it FOLDER (writable), CHECKOUT and PYTHON.
export PATH=/usr/sbin:/usr/bin:/sbin:/bin HOME=/run TMPDIR=/run/tmp PYTHONPATH="$CHECKOUT"
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t tmpfs tmpfs /run
mkdir -p /dev/pts /run/tmp /run/out /run/kernel/lib
mount -t devpts devpts /dev/pts
mount -t hostfs -o "$FOLDER" hostfs /run/out
ln -s /usr/lib/uml/modules /run/kernel/lib/modules
modprobe -d /run/kernel -a overlay ipv6 veth tun openvswitch sch_netem sch_tbf
# Open vSwitch writes to /tmp. numba only looks for what it has compiled where it could write.
for place in /tmp "$CHECKOUT"; do
    layer=$(mktemp -d)
    mkdir "$layer/upper" "$layer/work"
    mount -t overlay -o "lowerdir=$place,upperdir=$layer/upper,workdir=$layer/work" overlay "$place"
done
ip link set lo up
cd /run/out && "$PYTHON" "$CHECKOUT/tests/guest/measure.py" >log 2>&1
sync
"$PYTHON" -c 'import ctypes; ctypes.CDLL(None).reboot(0x4321FEDC)' # power off
