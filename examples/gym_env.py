"""A Gymnasium environment around a stepper. It needs `pip install gymnasium`."""

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from gymnasium.utils.env_checker import check_env

import sunward


class ServingEnv(gymnasium.Env):
    """An action says how much each pool is liked, and the reward is minus the brown kWh.

    An episode is `hours` of a random month. Each client shares its requests among the pools that
    are within its round-trip limit, by how much they are liked.
    """

    def __init__(self, scenario="cdn", hours=24):
        # An episode is cut off before the run's last hour, so that it ends with an observation.
        changes = {"weather.hours": hours + 1, "planning.present": "forecast"}
        self.scenario, self.hours = sunward.load_scenario(scenario, changes), hours
        pools = len(sunward.stepper(self.scenario).situation.network.servers)
        self.action_space = Box(0, 1, (pools,))
        self.observation_space = Box(0, 1, (2 * pools + 1,))

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        start = {"weather.start": f"{self.np_random.integers(1, 13):02}-10T00:00"}
        self.stepper = sunward.stepper(self.scenario, start, hourly=False)
        return self._observation(), {}

    def step(self, action):
        figures = self.stepper.step(self.stepper.reach.preferred * (action + 0.01))
        # An agent could save energy by overloading a pool, so that is dearer than the energy.
        reward = -figures.brown_kwh - 100 * figures.overloaded_share
        truncated = self.stepper.situation.hour >= self.hours
        info = {"brown_kwh": figures.brown_kwh, "round_trip_ms": figures.mean_round_trip_ms}
        return self._observation(), reward, False, truncated, info

    def _observation(self):
        """Each pool's green ratio and its battery's charge, and the time of day."""
        situation = self.stepper.situation
        outlook, servers = situation.outlook, situation.network.servers
        charge = outlook.stored_j[servers] / outlook.battery_j[servers].clip(min=1)
        parts = situation.green_ratio[servers], charge, [situation.hour % 24 / 24]
        return np.concatenate(parts).clip(0, 1).astype(np.float32)


def brown_kwh(env, act):
    observation, _ = env.reset(seed=1)
    total, truncated = 0, False
    while not truncated:
        observation, _, _, truncated, info = env.step(act(observation))
        total += info["brown_kwh"]
    return total


if __name__ == "__main__":
    env = ServingEnv()
    check_env(env, skip_render_check=True)
    pools = env.action_space.shape[0]
    evenly = brown_kwh(env, lambda observation: np.ones(pools))
    by_green = brown_kwh(env, lambda observation: 0.5 + observation[:pools] / 2)
    print(f"Liking green pools needs {by_green / evenly:.1%} of the brown energy of liking all.")
