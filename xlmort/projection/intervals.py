"""Values of a cohort's future, on the central forecast and on simulated paths."""

import numpy as np

from xlmort.arrays import Array
from xlmort.errors import NotCoveredError
from xlmort.life.rates import survivors
from xlmort.projection.forecast import Forecast

PATHS_AT_ONCE = 100


def diagonal(forecast: Forecast, q: Array, age: int, year: int) -> Array:
    """From closed q as (..., age, year), the rates of those aged `age` in `year`."""
    table = forecast.central().life(age, year).table(age)  # refuses a cohort that is not covered
    if not table.is_closed:
        raise table.endless()
    if age > forecast.ages[-1]:
        raise NotCoveredError(f"Age {age} is above the fitted ages. Choose a lower one.")
    steps = np.arange(len(table.q))
    columns = np.minimum(year - forecast.years[0] + steps, len(forecast.years) - 1)
    return np.asarray(q[..., age - forecast.ages[0] + steps, columns])


def expectancy_of(q: Array) -> Array:
    """The complete expectation of life, from closed q along the last axis."""
    return np.asarray(survivors(q).sum(axis=-1) - 0.5)


def annuity_of(q: Array, discounts: Array) -> Array:
    """A yearly life annuity in advance."""
    return np.asarray(survivors(q)[..., :-1] @ discounts[: q.shape[-1]])
