"""Holding links to a rate, a delay and a loss, with the kernel's queues."""

import contextlib
import errno
import socket
from collections.abc import Mapping

from pyroute2 import IPRoute, NetlinkError

from controller.scenario.faults import Shape

NO_NETEM = (
    "This kernel has no netem, so no delay or loss is applied, and bandwidth alone is shaped. "
    "Try: sudo modprobe sch_netem"
)
_ROOT, _BELOW_ROOT, _CHILD = 0x10000, 0x10001, 0x100000
_HEADER_BYTES = 14
# The userspace datapath sends from one socket, so one long queue would stall every port.
_QUEUE_BYTES = 24_224, 60_560
_QUEUE_S, _BURST_S = 0.02, 0.005
_DELAYED_PACKETS = 20_000


def apply(shapes: Mapping[str, Shape]) -> list[str]:
    """Shape what the named interfaces of the current namespace send.

    Returns notes on what could not be done.
    """
    with IPRoute() as kernel:
        complete = [
            _apply(kernel, socket.if_nametoindex(name), shape) for name, shape in shapes.items()
        ]
    return [] if all(complete) else [NO_NETEM]


def _apply(kernel: IPRoute, index: int, shape: Shape) -> bool:
    """Replace one interface's queues. False if its delay or loss is left out for lack of netem."""
    with contextlib.suppress(NetlinkError):  # The interface may have no queue to delete.
        kernel.tc("del", index=index, handle=_ROOT, parent=0xFFFFFFFF)
    place = {"handle": _ROOT}
    complete = True
    if shape.delay_ms or shape.loss:
        effects = {"delay": (shape.delay_ms or 0) * 1000, "loss": (shape.loss or 0) * 100}
        try:
            kernel.tc("add", "netem", index, _ROOT, limit=_DELAYED_PACKETS, **effects)
            place = {"handle": _CHILD, "parent": _BELOW_ROOT}
        except NetlinkError as error:
            if error.code != errno.ENOENT:
                raise
            complete = False
    if shape.mbit_s:
        bytes_s = shape.mbit_s * 1e6 / 8
        fewest, most = _QUEUE_BYTES
        frame_bytes = kernel.link("get", index=index)[0].get("mtu") + _HEADER_BYTES
        kernel.tc(
            "add",
            "tbf",
            index,
            rate=f"{shape.mbit_s * 1e6:.0f}bit",
            burst=int(max(bytes_s * _BURST_S, 2 * frame_bytes)),
            limit=int(max(min(bytes_s * _QUEUE_S, most), fewest, 6 * frame_bytes)),
            **place,
        )
    return complete
