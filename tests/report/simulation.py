"""Daily costs with a known saving. `python -m tests.report.simulation` prints the interval's coverage."""

import numpy as np
from scipy.signal import lfilter

from newsfuse.report.interval import ratio_interval

TRUE_RATIO = 0.8
WEEK = np.array([0.7, 0.7, 0.8, 0.9, 1.1, 1.6, 1.2])


def daily_costs(random, days, memory, cover):
    """Skewed and weekly, sharing their bad days, each day correlated by `memory` with the one before."""
    length = days + cover - 1
    shocks = lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=(3, length + 50)))[:, 50:]
    week = np.resize(np.roll(WEEK, random.integers(7)), length)

    def costs(own, spread):
        daily = week * np.exp(spread * (0.8 * shocks[0] + 0.6 * own) - spread**2 / 2)
        return np.convolve(daily, np.ones(cover), "valid")

    return TRUE_RATIO * costs(shocks[1], 0.4), costs(shocks[2], 0.6)


def coverage(days, memory, cover=1, runs=250):
    random = np.random.default_rng(days)
    intervals = [ratio_interval(*daily_costs(random, days, memory, cover), 7, cover) for _ in range(runs)]
    return np.mean([low <= TRUE_RATIO <= high for low, high in intervals])


if __name__ == "__main__":
    for days in (14, 28, 91, 364):
        print(days, "days:", *(f"{coverage(days, memory, runs=2000):.1%}" for memory in (0, 0.5, 0.8)))
    for days in (91, 364):
        print(days, f"days, cover 7: {coverage(days, 0.5, cover=7, runs=2000):.1%}")
