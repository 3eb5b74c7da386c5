"""Tiny homes against a search of every plan, written from the equations and nothing else."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given

from controllers import plan
from hems_env import load_home
from tests.homes import clock, seeds

HOURS = np.arange(24)


def welcome(t, usable, best):
    if best[0] <= t <= best[1] - 1:
        return 1
    if usable[0] < t < best[0]:
        return (t - usable[0]) / (best[0] - usable[0])
    if best[1] - 1 < t < usable[1] - 1:
        return (usable[1] - 1 - t) / (usable[1] - best[1])
    return 0


@pytest.mark.parametrize(
    "kind, solver",
    [("cost", "highs"), ("linear", "highs"), ("linear", "bonmin"), ("smart", "scip")],
)
@given(seed=seeds)
def test_two_ordered_appliances(kind, solver, seed):
    rng = np.random.default_rng(seed)
    buy, load = rng.uniform(1, 30, 24).round(1), rng.uniform(0.2, 1, 24).round(2)
    pv = (rng.uniform(0, rng.choice([1, 9]), 24) * (abs(HOURS - 12) < 6)).round(2)
    power, hours, opens = (
        rng.uniform(0.5, 3, 2).round(1),
        rng.integers(1, 4, 2),
        rng.integers(0, 12, 2),
    )
    delay = int(rng.integers(3))
    jobs = [
        {"name": name, "power_kw": power[j], "hours": hours[j], "priority": 8}
        | {
            "usable": [clock(opens[j]), clock(opens[j] + 11)],
            "best": [clock(opens[j] + 3), clock(opens[j] + 6)],
        }
        for j, name in enumerate("ab")
    ]
    jobs[1] |= {"after": "a", "delay_hours": delay}
    scores = []
    for starts in product(range(25 - hours[0]), range(25 - hours[1])):
        if (waiting := starts[1] - starts[0] - hours[0] - delay) < 0:
            continue
        on = [
            (start <= HOURS) & (start + h > HOURS) for start, h in zip(starts, hours, strict=True)
        ]
        net = load + power @ np.array(on) - pv
        bought = np.maximum(net, 0)
        cost = buy @ bought - 0.5 * buy @ np.maximum(-net, 0)
        comfort = sum(
            8 * welcome(t, opens[j] + np.array([0, 11]), opens[j] + np.array([3, 6]))
            for j in (0, 1)
            for t in HOURS[on[j]]
        )
        if kind == "smart":  # with no weight on PAR, curtailing can't help
            if (divisor := comfort - waiting) > 0:
                scores.append(cost / divisor if cost >= 0 else cost * divisor)
        else:
            extra = 2 * (8 * hours.sum() - comfort) + 7 * bought.max() + 3 * waiting
            scores.append(cost + extra * (kind == "linear"))
    prices = {"comfort_price": 2, "peak_price": 7, "waiting_price": 3, "par_weight": 0}
    home = {"tariff": {"buy": buy, "sell_factor": 0.5}, "pv": {"power_kw": pv}, "appliance": jobs}
    home |= {"fixed_load": {"power_kw": load}, "objective": {"kind": kind, **prices}}
    assert plan(load_home(home), solver=solver).objective == pytest.approx(
        min(scores), rel=1e-6, abs=1e-6
    )


@pytest.mark.parametrize("metering", ["net", "gross"])
@given(seed=seeds)
def test_a_battery_at_any_prices(metering, seed):
    """With whole-number data and no losses, some optimum moves whole kWh."""
    rng = np.random.default_rng(seed)
    buy, sell = rng.integers(-8, 30, (2, 24))
    load, pv = rng.integers(0, 3, (2, 24))
    exports_pv = bool(seed % 2)
    least = {1: 0.0}  # the least cost of reaching each level
    for t in HOURS:
        before, least = least, {}
        for (level, so_far), move, used, sold in product(
            before.items(), range(-2, 2), range(pv[t] + 1), range(4)
        ):
            bought = load[t] + move - used + sold
            if not 0 <= level + move <= 3 or bought < 0 or sold > max(-move, 0) + used * exports_pv:
                continue
            if metering == "gross" or not (bought and sold):
                cost = so_far + buy[t] * bought - sell[t] * sold
                least[level + move] = min(cost, least.get(level + move, np.inf))
    battery = {"capacity_kwh": 3, "initial_kwh": 1, "charge_kw": 1, "discharge_kw": 2}
    home = {
        "tariff": {"buy": buy, "sell": sell},
        "pv": {"power_kw": pv},
        "fixed_load": {"power_kw": load},
    }
    home |= {"battery": battery | {"efficiency": 1, "end": "equal"}}
    home |= {"grid": {"metering": metering, "pv_export": exports_pv, "max_export_kw": 3}}
    assert plan(home).cost == pytest.approx(least[1], abs=1e-6)
