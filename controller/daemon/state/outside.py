"""Outside requests by the hour: those to book, and those to expect."""

from typing import Any

from controller.world.demand.application import PAST_HOURS, ApplicationTraffic
from controller.world.network import Network


class OutsideHours:
    """What is `counted` is the totals since the start. `last` is the last whole hour's.

    Requests between two hours, as in a pause, are booked with the later one and expected in it.
    """

    def __init__(
        self, network: Network, saved: dict[str, Any] | None, counted: ApplicationTraffic | None
    ) -> None:
        self._hosts = [network.clients.tolist(), network.servers.tolist()]
        self._past: list[ApplicationTraffic] = []
        self.last = ApplicationTraffic.none(len(network.clients), len(network.servers))
        self._begun = self._ended = self.last
        if saved and saved["hosts"] == self._hosts:
            self._begun, self._ended, self.last, *self._past = map(
                ApplicationTraffic.restored, saved["counts"]
            )
        elif saved and counted:  # which were booked before the hosts changed
            self._begun = self._ended = counted

    @property
    def expected(self) -> ApplicationTraffic | None:
        return ApplicationTraffic.expected(self._past)

    def begin(self, counted: ApplicationTraffic) -> None:
        """Before an hour is planned."""
        self._past, self._begun = [*self._past, counted - self._begun][-PAST_HOURS:], counted

    def end(self, counted: ApplicationTraffic) -> None:
        self.last, self._ended = counted - self._ended, counted

    def dump(self) -> dict[str, Any] | None:
        """None until there has been a request."""
        if not (self._begun or self._ended):
            return None
        counts = self._begun, self._ended, self.last, *self._past
        return {"hosts": self._hosts, "counts": [outside.dump() for outside in counts]}
