"""Each site's figures hour by hour, for a run that asks for them."""

from controller.accounts.figures import SiteHour
from controller.accounts.score import ScoredEpoch
from controller.accounts.site_score import SiteScore


class SiteHours:
    """Collects each site's figures by the hour from the scored epochs, in `rows`.

    `run` is the score that the loop keeps of the whole run, and is only read here.
    """

    def __init__(self, run: SiteScore) -> None:
        self.rows: list[SiteHour] = []
        self._hour = SiteScore()
        self._run = run
        self._requests_before: dict[str, int] = {}

    def add(self, scored: ScoredEpoch) -> None:
        world, so_far = scored.world, scored.hour_so_far
        self._hour.add(world, scored.entry)
        if not scored.ends_hour:
            return
        time = scored.scenario.calendar.label(so_far.hour)
        # Requests are rounded as a running total, so that the hours add up to the run exactly.
        requests = self._run.requests(world)
        for site, figures in self._hour.figures(world, so_far.energy.hours).items():
            figures.requests = requests[site] - self._requests_before.get(site, 0)
            amounts = figures.model_dump(exclude={"equipped"})
            self.rows.append(SiteHour(hour=so_far.hour, time=time, site=site, **amounts))
        self._hour, self._requests_before = SiteScore(), requests
