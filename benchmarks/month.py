"""A synthetic month of honest offers, which move with fuel, weather and chance.

Three zones form a triangle, and the line into the city is often full. No fuel is named and no cost
is given, as in the masked offers that operators publish.
"""

import numpy as np
import pandas as pd

DAYS, OWNERS, STEPS = 30, 24, 4
HOURS = pd.date_range("2027-01-04", periods=24 * DAYS, freq="h")
LABELS = HOURS.strftime("%Y-%m-%dT%H:%M").to_numpy()
ZONES = {"City": 0.35, "North": 0.3, "South": 0.35}  # with their shares of load
#: For each kind of plant: how many, their MW, and their first step's price at normal fuel prices.
PLANTS = {
    "nuclear": (3, (700, 1000), (2, 6)),
    "coal": (12, (200, 450), (18, 28)),
    "gas": (45, (150, 400), (22, 45)),
    "peaker": (40, (40, 120), (55, 140)),
    "hydro": (10, (80, 300), (10, 35)),
    "wind": (15, (80, 200), (-15, 0)),
}
_GAS_DAY_STARTS = 10


def honest_month(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    kind = np.repeat(list(PLANTS), [count for count, _, _ in PLANTS.values()])
    mw, price = (np.array([rng.uniform(*PLANTS[each][at]) for each in kind]) for at in (1, 2))
    size = np.arange(1, OWNERS + 1) ** -0.7
    units = pd.DataFrame(
        {
            "unit": [f"U{number:03}" for number in range(len(kind))],
            "bus": rng.choice(list(ZONES), len(kind), p=[0.2, 0.4, 0.4]),
            "owner": [f"Owner{n:02}" for n in rng.choice(OWNERS, len(kind), p=size / size.sum())],
        }
    )
    level = price * _fuel(rng, kind, units["bus"].to_numpy())  # hours × units
    share = np.arange(1, STEPS + 1) / STEPS
    offers = {
        "interval": LABELS.repeat(len(kind) * STEPS),
        "unit": np.tile(units["unit"].to_numpy().repeat(STEPS), len(LABELS)),
        "mw": np.tile(np.outer(mw, share).ravel().round(1), len(LABELS)),
        "price": (level[..., None] + np.abs(level[..., None]) * 0.3 * share**2).ravel().round(2),
    }
    available = {
        "interval": LABELS.repeat(len(kind)),
        "unit": np.tile(units["unit"], len(LABELS)),
        "max_mw": (mw * _available_share(rng, kind)).ravel().round(1),
    }
    load = mw.sum() * _load_share(rng)
    return {
        "units": units,
        "offers": pd.DataFrame(offers),
        "availability": pd.DataFrame(available),
        "loads": pd.concat(
            pd.DataFrame({"interval": LABELS, "bus": zone, "mw": (load * part).round(1)})
            for zone, part in ZONES.items()
        ),
        "branches": pd.DataFrame(
            {
                "branch": ["North-City", "South-City", "North-South"],
                "from_bus": ["North", "South", "North"],
                "to_bus": ["City", "City", "South"],
                "reactance": 0.1,
                "limit_mw": [round(0.065 * mw.sum()), np.nan, np.nan],
            }
        ),
    }


def _wander(
    rng: np.random.Generator, shape: tuple[int, int], step: float, memory: float
) -> np.ndarray:
    """Series down the first axis that drift about zero."""
    values = rng.normal(0, step, shape)
    for at in range(1, len(values)):
        values[at] += memory * values[at - 1]
    return values


def _fuel(rng: np.random.Generator, kind: np.ndarray, zone: np.ndarray) -> np.ndarray:
    """Hours × units. Gas changes each morning, and a cold spell triples it, most of all in the
    city. Water is revalued each week. Every offer also has a daily error of its own."""
    hour = np.arange(len(LABELS))
    gas_day, cold_day = (hour + 24 - _GAS_DAY_STARTS) // 24, rng.integers(12, DAYS - 4)
    spell = np.exp(-(((np.arange(DAYS + 1) - cold_day) / 1.5) ** 2))[:, None]
    exposure = np.where(zone == "City", 1.25, 0.9) * rng.uniform(0.8, 1.2, len(kind))
    gas = (_wander(rng, (DAYS + 1, 1), 0.07, 0.8) + spell * exposure)[gas_day]
    water = rng.normal(0, 0.2, (DAYS // 7 + 1, len(kind)))[hour // 168]
    error = rng.normal(0, 0.05, (DAYS, len(kind)))[hour // 24]
    return np.exp(np.isin(kind, ["gas", "peaker"]) * gas + (kind == "hydro") * water + error)


def _available_share(rng: np.random.Generator, kind: np.ndarray) -> np.ndarray:
    """Hours × units: the wind, and real outages of half a day to five days."""
    wind = np.clip(0.35 + _wander(rng, (len(LABELS), 1), 0.06, 0.95), 0.02, 1)
    share = np.where(kind == "wind", wind, 1.0)
    for unit in rng.choice(np.flatnonzero(~np.isin(kind, ["wind", "nuclear"])), 25):
        start = rng.integers(len(LABELS))
        share[start : start + rng.integers(12, 120), unit] = rng.choice([0, 0.5])
    return share


def _load_share(rng: np.random.Generator) -> np.ndarray:
    hour = HOURS.hour.to_numpy()
    peaks = 0.08 * np.exp(-(((hour - 8) / 2.5) ** 2)) + 0.12 * np.exp(-(((hour - 18) / 3) ** 2))
    weather = _wander(rng, (len(LABELS), 1), 0.004, 0.98)[:, 0]
    return 0.66 + peaks + weather - 0.04 * (HOURS.dayofweek.to_numpy() >= 5)
