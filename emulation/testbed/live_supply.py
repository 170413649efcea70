"""A testbed whose supply comes from the user's Prometheus, and which so keeps real time."""

from functools import partial

from pydantic import BaseModel

from controller.backends.services.prometheus_access import Access
from controller.inputs.build import build_world
from controller.inputs.metered import build_metered_world
from controller.scenario.model import Scenario
from controller.scenario.real_time import RealTime
from controller.world.world import World
from emulation.testbed.run_folder import Spec


class LiveSupply(BaseModel, frozen=True):
    """The `access` names the files that hold secrets, and holds none itself."""

    access: Access
    time: RealTime

    @classmethod
    def of(cls, spec: Spec) -> "LiveSupply | None":
        return cls.model_validate(spec.live_supply) if spec.live_supply else None

    def world(self, scenario: Scenario) -> World:
        return build_metered_world(scenario, self.time, False, partial(build_world, live=True))

    def beginning(self, unix_s: float, scenario: Scenario) -> "LiveSupply":
        """The same supply and pace, for a run whose first step is under way at `unix_s`."""
        step_s = self.time.seconds(scenario.weather.step_minutes)
        return LiveSupply(access=self.access, time=RealTime.beginning(unix_s, scenario, step_s))
