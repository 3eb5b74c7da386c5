"""Controllers that need no solver."""

import numpy as np

from hems_env import Action, Forecast, Home, State
from hems_env.chance import dice
from hems_env.control import Controller


def rule(state: State, forecast: Forecast) -> Action:
    """Run an ordinary home: usual starts, thermostats, and vehicles that charge on arrival.

    The battery is left out of the action, so it takes surplus PV and covers the load.
    """
    return Action(power_kw=state.usual_kw, start=state.due)


def at_random(home: Home, seed: int) -> Controller:
    rng = dice(seed, "random controller")
    size = len(home.devices) + len(home.appliance) + 1 + (home.grid.metering == "gross")

    def controller(state: State, forecast: Forecast) -> np.ndarray:
        return rng.uniform(-1, 1, size)

    return controller
