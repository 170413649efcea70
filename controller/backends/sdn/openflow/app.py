"""The os-ken application: a thin shell that hands every event to the daemon's event loop."""

import contextlib
import logging
import socket
import ssl
import threading
from collections.abc import Callable
from typing import Any

from os_ken import cfg
from os_ken.base.app_manager import AppManager, OSKenApp
from os_ken.controller import ofp_event
from os_ken.controller.controller import Datapath
from os_ken.controller.handler import DEAD_DISPATCHER, MAIN_DISPATCHER, set_ev_cls
from os_ken.controller.ofp_handler import OFPHandler
from os_ken.ofproto import ofproto_v1_3

log = logging.getLogger(__name__)
ECHO_INTERVAL_S = 3
MISSED_ECHOES = 4
HANDSHAKE_S = 10

# A sink is called on os-ken's thread, with a datapath and "connected", "lost" or a message.
Sink = Callable[[Any, Any], object]


class SunwardApp(OSKenApp):  # type: ignore[misc]
    OFP_VERSIONS = (ofproto_v1_3.OFP_VERSION,)

    def __init__(self, sink: Sink) -> None:
        super().__init__()
        self._sink = sink

    @set_ev_cls(ofp_event.EventOFPStateChange, [MAIN_DISPATCHER, DEAD_DISPATCHER])  # type: ignore[untyped-decorator]
    def state_changed(self, event: Any) -> None:
        self._sink(event.datapath, "connected" if event.state == MAIN_DISPATCHER else "lost")

    @set_ev_cls(  # type: ignore[untyped-decorator]
        [
            ofp_event.EventOFPAggregateStatsReply,
            ofp_event.EventOFPBarrierReply,
            ofp_event.EventOFPErrorMsg,
            ofp_event.EventOFPFlowStatsReply,
            ofp_event.EventOFPPortDescStatsReply,
            ofp_event.EventOFPPortStatsReply,
            ofp_event.EventOFPPortStatus,
        ],
        MAIN_DISPATCHER,
    )
    def message_arrived(self, event: Any) -> None:
        self._sink(event.msg.datapath, event.msg)


class _Connection(Datapath):  # type: ignore[misc]
    def _recv_loop(self) -> None:
        # os-ken would notice a closed connection only when its next echo fails.
        try:
            super()._recv_loop()
        finally:
            self.close()
            self.send(b"")  # An empty message wakes the sending thread, so that it ends.


def start_app(listening: socket.socket, tls: ssl.SSLContext | None, sink: Sink) -> None:
    """Serve switches until the process ends."""
    # os-ken's threads cannot be stopped. Started by a daemon thread, they do not delay an exit.
    threading.Thread(target=_serve, args=(listening, tls, sink), daemon=True).start()


def _serve(listening: socket.socket, tls: ssl.SSLContext | None, sink: Sink) -> None:
    cfg.CONF.set_override("echo_request_interval", ECHO_INTERVAL_S)
    cfg.CONF.set_override("maximum_unreplied_echo_requests", MISSED_ECHOES)
    manager = AppManager.get_instance()
    # OFPHandler.start would open a socket of its own, but `listening` is already bound.
    OSKenApp.start(manager.instantiate(OFPHandler))
    manager.instantiate(SunwardApp, sink).start()
    listening.setblocking(True)
    while True:
        with contextlib.suppress(ConnectionError):
            peer, address = listening.accept()
            threading.Thread(target=_serve_switch, args=(peer, address, tls)).start()


def _serve_switch(peer: socket.socket, address: Any, tls: ssl.SSLContext | None) -> None:
    try:
        peer.settimeout(HANDSHAKE_S)
        with tls.wrap_socket(peer, server_side=True) if tls else peer as connection:
            _Connection(connection, address).serve()
    except Exception as error:  # Bad bytes can make os-ken's parser raise anything.
        log.warning("Dropped the OpenFlow connection from %s: %s", address[0], error)
