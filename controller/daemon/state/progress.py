"""How far a run has come. It is stored in one write after each call of the loop."""

import logging
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from common.minutes import Span
from controller.accounts.account import EndState
from controller.accounts.link_score import LinkScore
from controller.accounts.site_score import SiteScore
from controller.backends.interface import Storage
from controller.daemon.state.books import Books
from controller.daemon.state.history import History
from controller.loop.state import LoopState
from controller.planning.policies import POLICIES, chosen_policies
from controller.world.network import Network
from controller.world.world import World

log = logging.getLogger(__name__)


class Layout(NamedTuple):
    """The links and hosts by which a plan's arrays are indexed."""

    links: list[list[int]]
    clients: list[int]
    servers: list[int]

    @classmethod
    def of(cls, network: Network) -> "Layout":
        return cls(network.links.tolist(), network.clients.tolist(), network.servers.tolist())


@dataclass
class Progress:
    """The loop's state, with what the daemon keeps beside it.

    Where requests cannot change an epoch's energy, the totals show that epoch from its start.
    `in_advance` then has the books with the open epoch already in them. `planned_under` is a digest
    of the settings, the traces and the plug-ins of the plan in effect.
    """

    layout: Layout
    loop: LoopState
    history: History = field(default_factory=History)
    repairs: int = 0
    in_advance: Books | None = None
    planned_under: str | None = None

    @classmethod
    def resumed(cls, storage: Storage, world: World) -> "Progress":
        """The stored progress, or a new one. The scenario may have been edited in between."""
        network = world.network
        progress = storage.load("progress", cls)
        if progress is None:
            return cls(Layout.of(network), LoopState.first(network))
        if progress.layout != Layout.of(network):
            if progress.loop.open and not progress.in_advance:
                log.warning("The links or hosts have changed, so the hour under way is not booked.")
            progress.keep_what_was_shown()
            _forget_links_and_hosts(progress.loop, network)
            progress.layout = Layout.of(network)
        if not progress.loop.score.sites.fits(world):
            progress.loop.score.sites = SiteScore()
        progress._fit_open_epoch(world.scenario.weather.step_minutes)
        _replace_missing_policies(progress.loop, world)
        return progress

    def for_storage(self) -> "Progress":
        return replace(self, loop=self.loop.for_storage())

    def keep_what_was_shown(self) -> None:
        """End an open epoch with the books that were shown for it in advance, if any were.

        Booking it gives the same, unless the scenario was edited across a restart. A counter
        must not go back then.
        """
        if self.in_advance:
            self.in_advance.impose_on(self.loop)
        self.in_advance = None

    @property
    def books(self) -> Books:
        return self.in_advance or Books.of(self.loop)

    @property
    def hour(self) -> int | None:
        """The hour that was begun last, or None before the first."""
        return self.history.hours[-1].hour if self.history.hours else None

    def span_in_steps_of(self, minutes: int) -> Span:
        """The span that was begun last, widened to whole steps if the step has been edited."""
        start, end = self.history.span
        return Span(start - start % minutes, end + -end % minutes)

    def _fit_open_epoch(self, step_minutes: int) -> None:
        """Have the open epoch booked in steps of this length, or drop it if those do not fit."""
        epoch, span = self.loop.open, self.history.span
        if (widened := self.span_in_steps_of(step_minutes)) != span:
            lost_from = span.start if epoch and not self.in_advance else span.end
            if lost_from < widened.end:
                text = "weather.step_minutes has changed, so hour %d lacks minutes %d to %d."
                log.warning(text, self.hour, lost_from, widened.end)
            self.keep_what_was_shown()
            self.loop.open = None
        elif epoch and epoch.scenario.weather.step_minutes != step_minutes:
            lengths = {
                "weather.step_minutes": step_minutes,
                "planning.interval_minutes": epoch.scenario.interval_minutes,
            }
            self.loop.open = replace(epoch, scenario=epoch.scenario.replaced(lengths))


def _forget_links_and_hosts(state: LoopState, network: Network) -> None:
    """Drop all that is indexed by link, client or server. The totals and the charge stay."""
    if state.plan and state.plan.memories:
        log.warning("The links or hosts have changed, so the policies' memories begin empty.")
    state.recalled = {}
    state.open = state.plan = state.last_items = state.last_load = None
    state.blind_plans = {}
    state.score = replace(state.score, links=LinkScore(), sites=SiteScore())
    unknown = EndState.first(network).powered
    for account in (state.account, *state.blind_accounts.values()):
        if len(account.closing.powered) != len(unknown):
            account.opening = account.opening._replace(powered=unknown)
            account.closing = account.closing._replace(powered=unknown)


def _replace_missing_policies(state: LoopState, world: World) -> None:
    """Replace the open epoch's plug-ins that are gone, since scoring reads their traits."""
    if state.open is None:
        return
    chosen = chosen_policies(state.open.scenario)
    missing = [key for key, name in chosen.items() if name not in POLICIES[key].names()]
    for key in missing:
        log.warning("%s %r is gone, so the hour under way is scored without it.", key, chosen[key])
    stand_ins = {key: world.scenario.value(key) for key in missing}
    state.open = replace(state.open, scenario=state.open.scenario.replaced(stand_ins))
