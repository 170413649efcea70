"""The user's HAProxies, in which a client is a backend and a pool is a server."""

import asyncio
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.errors import some
from controller.backends.services.haproxy import Haproxy, HaproxyError, Server, weights_for
from controller.backends.status import Problem
from controller.world.network import Network

# A client's real shares may be this far from the planned ones before that is a problem.
SHARE_TOLERANCE = 0.03
_LEAST_WEIGHT = 1


def _name_key(name: str) -> str:
    """HAProxy's names hold no spaces, commas or accents, so `São Paulo` is `sao_paulo` there."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", name)).casefold()


def _finder(names: Sequence[str]) -> Callable[[str], int | None]:
    """What gives the place of a name among these. Names that are much alike must match exactly."""
    exact = {name: number for number, name in enumerate(names)}
    keys = [_name_key(name) for name in names]
    loose = {key: number for number, key in enumerate(keys) if keys.count(key) == 1}
    return lru_cache(maxsize=4096)(lambda name: exact.get(name, loose.get(_name_key(name))))


class Balancer:
    """One HAProxy as it was last seen. Arrays are by client and pool.

    `listed` marks the pairs that it has a server for, and `usable` those that it sends requests
    over. `drifts` counts the times that weights were found changed, as by a reload.
    """

    def __init__(self, haproxy: Haproxy, network: Network) -> None:
        self.haproxy = haproxy
        self._client_of = _finder(network.named(network.clients))
        self._pool_of = _finder(network.named(network.servers))
        shape = len(network.clients), len(network.servers)
        self.servers: dict[tuple[int, int], Server] = {}
        self.listed: Bools = np.zeros(shape, dtype=bool)
        self.usable: Bools = np.zeros(shape, dtype=bool)
        self.down: Bools = np.zeros(shape, dtype=bool)
        self.up: Bools = np.zeros(shape, dtype=bool)
        self.weights: Ints = np.zeros(shape, dtype=np.int64)
        self.strangers: list[str] = []
        self.unreachable: str | None = f"HAProxy at {haproxy.address} has not answered yet."
        self.refusal: str | None = None
        self.drifts = 0
        self._written: Ints = np.zeros(shape, dtype=np.int64)
        self._matched: Sequence[Server] | None = None
        # Every look needs the weights of the plan in effect again, and the next plan may wait.
        self._rounded = lru_cache(maxsize=2 * len(network.clients))(
            lambda shares: weights_for(np.frombuffer(shares))
        )

    @property
    def has_client(self) -> Bools:
        return np.asarray(self.listed.any(axis=1))

    @property
    def shares(self) -> Floats:
        return as_shares(self.weights * self.usable)

    async def look(self) -> None:
        try:
            self._match(await self.haproxy.servers())
        except HaproxyError as error:
            self.unreachable = str(error)
            return
        self.unreachable = None
        drifted = (self._written > 0) & (self.weights > 0) & (self.weights != self._written)
        self.drifts += bool(drifted.any())
        self._written[drifted] = 0

    def weights_for(self, shares: Floats) -> Ints:
        """The weights for these shares. A weight of 0 is an operator's, and stays."""
        weights = np.where(self.weights > 0, _LEAST_WEIGHT, 0)
        for client in np.flatnonzero(self.usable.any(axis=1)):
            usable = self.usable[client]
            weights[client, usable] = self._rounded(shares[client, usable].astype(float).tobytes())
        return weights

    async def follow(self, shares: Floats) -> None:
        """Set the weights that differ from those for these shares."""
        if self.unreachable:
            return
        wanted = self.weights_for(shares)
        changes = {
            (server.backend, server.name): int(wanted[client, pool])
            for client, pool in np.argwhere(wanted != self.weights).tolist()
            if (server := self.servers.get((client, pool)))
        }
        try:
            if changes:
                await self.haproxy.set_weights(changes)
        except HaproxyError as error:
            self.refusal = str(error)
            self._written[:] = 0
        else:
            self.refusal = None
            self.weights, self._written = wanted, wanted.copy()
            if changes:  # A reload could bring back just the servers that were last matched.
                self._matched = None

    def _match(self, servers: Sequence[Server]) -> None:
        if servers == self._matched:
            return
        self._matched, self.servers, self.strangers = servers, {}, []
        for server in servers:
            client, pool = self._client_of(server.backend), self._pool_of(server.name)
            if client is None:
                continue
            if pool is not None and (client, pool) not in self.servers:
                self.servers[client, pool] = server
            elif server.state == "up" and not server.backup:
                self.strangers.append(f"{server.backend}/{server.name}")
        self.listed, self.usable, self.down, self.up = np.zeros((4, *self.listed.shape), dtype=bool)
        self.weights = np.zeros_like(self.weights)
        first_backup: dict[int, int] = {}
        for (client, pool), server in self.servers.items():
            self.listed[client, pool] = True
            self.weights[client, pool] = server.weight
            self.down[client, pool] = server.state == "down"
            self.up[client, pool] = server.state == "up"
            self.usable[client, pool] = server.state == "up" and not server.backup
            if server.state == "up" and server.backup:
                first_backup.setdefault(client, pool)
        for client, pool in first_backup.items():  # HAProxy uses it once no other server is left.
            self.usable[client, pool] = not self.usable[client].any()


class Balancers:
    """All the HAProxies. With none, every pair of a client and a pool is open."""

    def __init__(self, haproxies: Sequence[Haproxy], network: Network) -> None:
        self.each = [Balancer(haproxy, network) for haproxy in haproxies]
        self._network = network
        self._none = np.zeros((len(network.clients), len(network.servers)), dtype=bool)
        self._shares: Floats | None = None
        self._one_at_a_time = asyncio.Lock()

    async def keep(self) -> None:
        """Read the weights and the states back, and mend any weight that has drifted."""
        async with self._one_at_a_time:
            await asyncio.gather(*map(self._keep, self.each))

    def resume(self, shares: Floats) -> None:
        """Keep the weights at these shares, which an earlier run has left in effect."""
        self._shares = shares

    async def follow(self, shares: Floats) -> bool:
        """Move the traffic, and return whether every HAProxy has taken its weights."""
        self._shares = shares
        await self.keep()
        return not any(each.unreachable or each.refusal for each in self.each)

    @property
    def closed(self) -> Bools:
        """Mark the pairs that plans must not use.

        A client gets the pools that all its HAProxies can use, or if there are none, those of any.
        A HAProxy that has no pool left for it carries none of its requests, and has no say.
        """
        by_all, by_any = self._usable
        is_steered = np.any([self._none[:, 0], *(each.has_client for each in self.each)], axis=0)
        usable = np.where(by_all.any(axis=1, keepdims=True), by_all, by_any)
        return np.asarray(~usable & is_steered[:, np.newaxis])

    @property
    def _usable(self) -> tuple[Bools, Bools]:
        by_all, by_any = ~self._none, self._none
        for each in self.each:
            by_all = by_all & (each.usable | ~each.usable.any(axis=1, keepdims=True))
            by_any = by_any | each.usable
        return by_all & by_any, by_any

    @property
    def pools_out(self) -> Bools:
        """Mark the pools that are down or drained in every backend that lists them."""
        listed, up = np.zeros((2, len(self._network.servers)), dtype=bool)
        for each in self.each:
            listed |= each.listed.any(axis=0)
            up |= each.up.any(axis=0)
        return np.asarray(listed & ~up)

    @property
    def in_control(self) -> bool:
        """Whether it is known where every client's requests go."""
        failing = any(each.unreachable or each.refusal for each in self.each)
        return not (failing or self._clients_without_backend())

    def shares_in_effect(self, elsewhere: Floats) -> Floats:
        """The shares by the weights that were last seen, and `elsewhere` for other clients."""
        return self._combined([each.shares for each in self.each], elsewhere)

    def shares_under(self, shares: Floats) -> Floats:
        """What would become of these shares as whole weights, none of which is 0."""
        rounded = [as_shares(each.weights_for(shares) * each.usable) for each in self.each]
        return self._combined(rounded, shares)

    def problems(self) -> Iterator[Problem]:
        network = self._network
        for each in self.each:
            if failure := each.unreachable or each.refusal:
                yield Problem("balancer_failing", f"{failure} No machine is stopped meanwhile.")
                continue
            at = f"HAProxy at {each.haproxy.address}"
            if down := network.named(network.servers[each.down.any(axis=0)]):
                text = f"{at} finds {some(down)} down. It gets no load until it is up."
                yield Problem("pool_down", text)
            if each.strangers:
                text = f"{at} sends requests to {some(each.strangers)}, which is no pool here."
                yield Problem(
                    "balancer_mismatch", f"{text} Name it as its site, or mark it backup."
                )
        if any(each.unreachable for each in self.each):
            return
        by_all, by_any = (usable.any(axis=1) for usable in self._usable)
        if clients := self._clients_without_backend():
            text = f"No HAProxy has a backend for {some(clients)}, so no machine is stopped."
            yield Problem("balancer_mismatch", f"{text} Name backends and servers as their sites.")
        elif self.each and not by_any.all():
            clients = network.named(network.clients[~by_any])
            yield Problem("pool_down", f"Every pool of {some(clients)} is down or drained.")
        elif self.each and not by_all.all():
            clients = network.named(network.clients[~by_all])
            text = f"The HAProxies of {some(clients)} have no pool in common, so no plan fits all."
            yield Problem("balancer_mismatch", f"{text} Give them the same servers.")
        elif self._shares is not None and self.in_control:
            planned = as_shares(self._shares * ~self.closed)
            astray = (planned - self.shares_in_effect(planned)).clip(min=0).sum(axis=1)
            if clients := network.named(network.clients[astray > SHARE_TOLERANCE]):
                yield Problem(
                    "balancer_mismatch",
                    f"Up to {astray.max():.0%} of the requests of {some(clients)} go to pools that "
                    "only keep the least weight. List fewer servers, or mark far ones backup.",
                )

    async def _keep(self, balancer: Balancer) -> None:
        await balancer.look()
        if self._shares is not None:
            await balancer.follow(self._shares)

    def _clients_without_backend(self) -> list[str]:
        if not self.each:
            return []
        steered = np.any([each.has_client for each in self.each], axis=0)
        return self._network.named(self._network.clients[~steered])

    def _combined(self, by_balancer: Sequence[Floats], elsewhere: Floats) -> Floats:
        """A client's HAProxies are taken to get equal parts of its requests."""
        shares = as_shares(np.sum([np.zeros(self._none.shape), *by_balancer], axis=0))
        return np.where(shares.any(axis=1, keepdims=True), shares, elsewhere)


def as_shares(weights: Floats | Ints) -> Floats:
    totals = weights.sum(axis=1, keepdims=True)
    return np.asarray(weights / np.where(totals > 0, totals, 1))
