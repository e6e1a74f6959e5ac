"""The histories that the backtest runs on, here and in the tests."""

import numpy as np
import pandas as pd

# The file, how it is read, and the most loss at 99% that we accept.
REAL = {
    "car parts": ("carparts_monthly_wide.csv", {}, 0.75),
    "restaurant": ("restaurant_daily_wide.csv", {}, 0.75),
    "giftware, weekly": ("giftware_transactions.csv", {"period": "week"}, 0.55),
}
# Long enough to show a season: dates down, items across.
SEASONAL = ["m5_daily", "walmart_weekly", "favorita_weekly", "pbs_monthly", "raf_monthly"]


def synthetic_histories(items=100, seed=2025):
    rng = np.random.default_rng(seed)
    base = np.exp(rng.uniform(0, 4, items))
    weeks, days = np.arange(120)[:, None], np.arange(300)[:, None]
    shocks = rng.normal(size=(len(weeks), items))
    wander = pd.DataFrame(shocks).ewm(alpha=0.3, adjust=False).mean().to_numpy()
    shift = np.where(weeks > rng.integers(40, 115, items), rng.choice([0.4, 2.5], items), 1)
    week = np.array([0.7, 0.8, 0.8, 1, 1.3, 1.9, 0.5])

    def overdispersed(mean):
        return rng.poisson(rng.gamma(mean, 1))

    def sporadic(least, most):
        return rng.random((len(days), items)) < rng.uniform(least, most, items)

    weekly = {
        "steady Poisson": rng.poisson(base + 0 * weeks),
        "level shifts": overdispersed(base * shift),
        "trend": overdispersed(base * (1 + weeks / 40)),
        "autocorrelated": rng.poisson(base * np.exp(wander)),
        "15 periods only": overdispersed(base + 0 * weeks)[:15],
    }
    daily = {
        "sparse daily": sporadic(0.02, 0.15) * rng.geometric(0.4, (len(days), items)),
        "lumpy daily": sporadic(0.05, 0.4) * np.ceil(rng.lognormal(2.5, 1, (len(days), items))),
        "weekday": overdispersed(base * week[days % 7]),
    }
    dates = pd.date_range("2024-01-01", periods=len(days))
    frames = {name: pd.DataFrame(demand) for name, demand in weekly.items()}
    frames |= {name: pd.DataFrame(demand, dates) for name, demand in daily.items()}

    def yearly(periods, year, swing):
        phase = np.arange(periods)[:, None] / year + rng.random(items)
        return np.exp(swing * np.cos(2 * np.pi * phase))

    mondays = pd.date_range("2021-01-04", periods=170, freq="7D")
    months = pd.date_range("2020-01-01", periods=60, freq="MS")
    return frames | {
        "seasonal weekly": pd.DataFrame(overdispersed(base * yearly(170, 52.18, 0.6)), mondays),
        "short season": pd.DataFrame(overdispersed(base * yearly(60, 12, 4) / 50), months),
        "no season, monthly": pd.DataFrame(overdispersed(base * yearly(60, 12, 0) / 5), months),
    }
