"""The rules that every plan must keep, whoever made it. Each check returns the answer as arrays."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from common.arrays import Bools, Floats
from controller.planning.check_paths import check_paths
from controller.planning.plan import Placement, Routes, Serving
from controller.planning.policies import traits
from controller.planning.policy_errors import BrokenRuleError
from controller.planning.serving.reach import Reach
from controller.planning.situation import Situation
from controller.world.network import Graph, Network
from controller.world.pairs import pairs_of
from controller.world.paths import Paths


def checked_routes(situation: Situation, routes: Routes) -> Routes:
    network = situation.network
    _require_type(routes, Routes)
    links_on, offered = (
        _array(getattr(routes, name), name, len(network.links), "link", np.bool_)
        for name in ("links_on", "offered")
    )
    failed = links_on & ~situation.usable
    if failed.any():
        ends = " to ".join(network.named(network.links[failed.argmax()]))
        raise BrokenRuleError(f"it powers the link from {ends}, which is not usable.")
    if not all(0 <= router < network.size for router in routes.idle):
        raise BrokenRuleError(f"idle names a router outside 0 to {network.size - 1}.")
    check_paths(network, routes.paths, links_on, situation.usable, "powered")
    members_on = routes.members_on
    if members_on is not None:
        members_on = _array(members_on, "members_on", len(network.links), "link", np.int64)
        wrong = links_on & ((members_on < 1) | (members_on > network.members))
        if wrong.any():
            ends = " to ".join(network.named(network.links[wrong.argmax()]))
            raise BrokenRuleError(f"members_on is not 1 to the bundle's size from {ends}.")
    return replace(
        routes,
        links_on=links_on,
        # A path is explained within the offered links, so they must hold it.
        offered=offered | routes.paths.links_used(network),
        members_on=members_on,
        all_paths=_all_paths(situation, routes, links_on),
    )


def _all_paths(situation: Situation, routes: Routes, links_on: Bools) -> Paths | None:
    """The checked paths of all pairs, a traffic matrix's included, or None with no matrix."""
    network = situation.network
    pairs = pairs_of(network)
    if network.matrix_pairs is None:
        return None
    paths = routes.all_paths or situation.route_all(links_on)
    try:
        check_paths(pairs.view, paths, links_on, situation.usable, "powered", pairs.wanted)
    except BrokenRuleError as error:
        fix = "The traffic matrix needs that path: power what situation.route_all uses."
        raise BrokenRuleError(f"{error} {fix}") from None
    return paths


def checked_serving(situation: Situation, reach: Reach, serving: Serving) -> Serving:
    """The policy's answer, checked, with each client's shares scaled to add up to 1."""
    network = situation.network
    _require_type(serving, Serving)
    machines = serving.machines
    if machines is not None:
        machines = _array(machines, "machines", len(network.servers), "server", np.int64)
        _refuse(
            network,
            (machines < 0) | (machines > situation.machines.size),
            "is given more machines than it has, or under 0",
        )
    if serving.shares is None:
        return Serving(machines=machines)
    joined = np.isfinite(reach.round_trip_ms)
    shares = _table_of_shares(serving.shares, joined.shape)
    cut_off = (shares > 0) & ~joined
    if cut_off.any():
        row, column = np.argwhere(cut_off)[0]
        client, server = network.named((network.clients[row], network.servers[column]))
        raise BrokenRuleError(f"it sends {client} to {server}, which is down or has no path.")
    totals = shares.sum(axis=1, keepdims=True)
    left_out = network.clients[joined.any(axis=1) & ~shares.any(axis=1)]
    if len(left_out):
        raise BrokenRuleError(f"it gives {network.names[left_out[0]]} no server.")
    np.divide(shares, totals, out=shares, where=totals > 0)
    return Serving(shares, bool(serving.drawn), machines)


def _table_of_shares(given: Any, shape: tuple[int, ...]) -> Floats:
    rule = "shares must hold 0 or more for each client and server"
    try:
        shares = np.array(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise BrokenRuleError(f"{rule}, in an array of the shape {shape}.") from None
    if shares.shape != shape:
        raise BrokenRuleError(f"{rule}, in the shape {shape} and not {shares.shape}.")
    if not np.isfinite(shares).all() or shares.min() < 0:
        raise BrokenRuleError(f"{rule}.")
    return shares


def checked_placement(situation: Situation, routes: Routes, placement: Placement) -> Placement:
    network = situation.network
    awake = situation.awake(routes)
    _require_type(placement, Placement)
    chunks = _array(placement.chunks, "chunks", network.size, "router", np.int64)
    most = awake * situation.scenario.caching.chunks_per_router
    wrong = (chunks < 0) | (chunks > most)
    if wrong.any():
        router = int(wrong.argmax())
        room = f"has room for 0 to {most[router]}" if awake[router] else "is asleep"
        name = network.names[router]
        raise BrokenRuleError(f"it powers {chunks[router]} chunks at {name}, which {room}.")
    serving = _array(placement.serving, "serving", len(network.servers), "server", np.bool_)
    redirect = None if placement.redirect is None else _shares(network, placement.redirect)
    alive = awake[network.servers]
    _refuse(network, serving & ~alive, "serves, though its router is down")
    shares = situation.serving.shares
    if redirect is not None and not traits(situation.scenario, "serving.policy").passive:
        raise BrokenRuleError(
            "it redirects requests, and so does serving.policy. Set that to home."
        )
    if redirect is not None:
        asked = redirect > 0
    elif shares is not None:
        asked = alive & shares.any(axis=0)
    else:
        asked = alive
    _refuse(network, asked & ~serving, "gets requests, and is powered off")
    placement = replace(placement, chunks=chunks, serving=serving, redirect=redirect)
    _check_transfers(situation, routes, placement)
    return placement


def _check_transfers(situation: Situation, routes: Routes, placement: Placement) -> None:
    network, previous = situation.network, situation.previous
    if placement.fills:
        powered = network.graph.within(routes.links_on)
        sources = set(network.servers[placement.serving].tolist())
        catalogue = len(situation.forecast(situation.hour).popularity)
    for fill in placement.fills:
        _check_transfer_path(network, powered, fill.path, "fill")
        if fill.path[-1] not in sources:
            source = network.names[fill.path[-1]]
            raise BrokenRuleError(f"a fill fetches from {source}, which has no powered server.")
        if len(fill.items) and not 1 <= min(fill.items) <= max(fill.items) <= catalogue:
            raise BrokenRuleError(f"a fill names an item outside 1 to {catalogue}.")
    if placement.handovers:  # During a rollout the old links and the new are both up.
        either = routes.links_on | (previous.links_on & situation.usable if previous else False)
        powered = network.graph.within(either)
    for handover in placement.handovers:
        _check_transfer_path(network, powered, handover.path, "handover")


def _check_transfer_path(network: Network, powered: Graph, path: Sequence[int], what: str) -> None:
    if (
        not len(path)
        or len(set(path)) < len(path)
        or not 0 <= min(path) <= max(path) < network.size
    ):
        raise BrokenRuleError(f"the path of a {what} is empty, loops or names no router.")
    for a, b in pairwise(path):
        if b not in powered.around(a):
            ends = " to ".join(network.named((a, b)))
            raise BrokenRuleError(f"a {what} goes from {ends} over no powered link.")


def _shares(network: Network, given: Floats) -> Floats:
    shares = _array(given, "redirect", len(network.servers), "server", np.float64)
    if not (np.isfinite(shares).all() and shares.min() >= 0 and shares.sum() > 0):
        raise BrokenRuleError("redirect must hold shares of 0 or more, and one above 0.")
    return shares


def _refuse(network: Network, servers: Bools, problem: str) -> None:
    """Raise an error that names the first of these servers, if there is any."""
    if servers.any():
        name = network.names[network.servers[servers.argmax()]]
        raise BrokenRuleError(f"the server at {name} {problem}.")


def _require_type(answer: object, kind: type) -> None:
    if not isinstance(answer, kind):
        raise BrokenRuleError(f"it returned a {type(answer).__name__}, and not {kind.__name__}.")


def _array(given: Any, name: str, length: int, per: str, kind: type[Any]) -> NDArray[Any]:
    """A checked copy of an array in a policy's answer, which the policy cannot change later."""
    values = np.asarray(given)
    if values.shape == (length,) and values.dtype == kind:
        return values.copy()
    if values.shape == (length,) and values.dtype.kind in "biuf":
        with np.errstate(invalid="ignore"):
            converted = values.astype(kind)
        if np.array_equal(converted, values, equal_nan=True):
            return converted
    what = {np.bool_: "True or False", np.int64: "a whole number"}.get(kind, "a number")
    raise BrokenRuleError(f"{name} must hold {what} for each of the {length} {per}s.")
