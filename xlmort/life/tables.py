"""Life tables, complete and abridged, from a basis or from observed central rates."""

import numpy as np
import pandas as pd

from xlmort.arrays import Array, ratio, tail_sums, whole, within
from xlmort.errors import InputError, NumericError
from xlmort.life.bands import Bands
from xlmort.life.bases import Life, Table
from xlmort.life.expectancy import life_expectancy
from xlmort.life.experience import Experience
from xlmort.life.rates import survivors, to_q

RADIX = 100_000.0


def _frame(ages: Bands, alive: Array, remaining: Array, radix: float) -> pd.DataFrame:
    """`alive` is l at the start of each band and `remaining` is T, both for a radix of 1."""
    radix = within("radix", radix, 1e-9, 1e15)
    deaths = alive - np.append(alive[1:], 0)
    lived = remaining - np.append(remaining[1:], 0)
    return pd.DataFrame(
        {
            "age": pd.Series(ages.labels, dtype=object),
            "m": ratio(deaths, lived),
            "q": ratio(deaths, alive),
            "l": alive * radix,
            "d": deaths * radix,
            "L": lived * radix,
            "T": remaining * radix,
            "e": ratio(remaining, alive),
        }
    )


def life_table(life: Life, first_age: int, step: int = 1, radix: float = RADIX) -> pd.DataFrame:
    """The life table of a basis. A `step` above 1 abridges it, keeping age 0 on its own."""
    step = whole("step", step, 1, 50)
    table = life.table(first_age)
    ages = table.ages
    starts = ages[(ages % step == 0) | (ages == first_age) | (ages == 1)]
    ends_there = step == 1 and isinstance(life, Table) and life.is_closed
    widths = np.append(np.diff(starts), 1.0 if ends_there else np.inf)
    alive = life.survival(float(first_age), starts - float(first_age))
    return _frame(Bands(starts, widths), alive, alive * life_expectancy(life, starts), radix)


def life_table_from_rates(
    ages: Bands, m: Array, conversion: str = "exponential", radix: float = RADIX
) -> pd.DataFrame:
    """A period life table from central rates. The last age is open and contributes 1/m."""
    within("A central rate", m, 0, 1000)
    if not m[-1] > 0:
        raise NumericError(
            f"The rate at the last age, {ages.labels[-1]}, is 0, so its people never die. "
            "Pool the oldest ages into one open group."
        )
    widths, closed = ages.widths[:-1], m[:-1]
    q = to_q(closed * widths, conversion)
    alive = survivors(q)
    lived = widths * (alive[:-1] + alive[1:]) / 2
    # d/m keeps the table's rate equal to the given one; q = m is no relation between them.
    exact = (closed > 0) & (q < 1) & ((widths > 1) | (conversion != "identity"))
    lived = np.where(exact, ratio(-np.diff(alive), closed, 0.0), lived)
    remaining = tail_sums(np.append(lived, alive[-1] / m[-1]))
    return _frame(Bands(ages.starts, np.append(widths, np.inf)), alive, remaining, radix)


def period_rates(experience: Experience) -> tuple[Bands, Array]:
    """Central rates over all the years, the oldest ages pooled until every rate is usable."""
    pooled = experience.pool_years()
    deaths, exposure = pooled.deaths[:, 0], pooled.exposure[:, 0]
    if not deaths.any():
        raise InputError("There are no deaths in those years. Choose other years.")
    exposed = int(np.append(exposure == 0, True).argmax())
    last = min(exposed - 1, np.flatnonzero(deaths)[-1])
    if last < len(deaths) - 1:
        if pooled.ages.starts[last + 1] < 90:
            raise InputError(
                f"There is no exposure at, or no death from, age {pooled.ages.labels[last + 1]}. "
                "Choose ages that the data cover, or fit a law."
            )
        pooled = pooled.open_at(int(pooled.ages.starts[last]))
    return pooled.ages, pooled.rates[:, 0]


def observed_table(experience: Experience, conversion: str = "exponential") -> Table:
    """The experience of all the years as a basis."""
    if not experience.ages.is_single:
        raise InputError("A basis needs single ages. Fit a law to grouped ages, and use that.")
    ages, m = period_rates(experience)
    q = to_q(m, conversion)
    if ages.is_open:
        q[-1] = to_q(m[-1])  # so that the open age contributes 1/m under every conversion
    return Table(int(ages.starts[0]), q, ages.is_open)
