"""Pension points, which put incomes from different years on one scale."""

import numpy as np

from xlmort.arrays import Array, Numbers, ratio, within

AVERAGED_YEARS = 7
NORMAL_SHARE = 0.65


def average_point(salaries: Array, base_amounts: Numbers) -> Array:
    """The yearly average point from the last seven years (last axis); NaN without any point.

    A year without salary has no point. Of four or more points the two lowest are dropped, and
    of two or three the lowest.
    """
    within("A salary", salaries[~np.isnan(salaries)], 0, 1e15)
    points = (salaries / within("A base amount", base_amounts, 1e-9, 1e15))[..., -AVERAGED_YEARS:]
    points = np.sort(np.where(points > 0, points, np.inf), axis=-1)
    count = np.isfinite(points).sum(axis=-1, keepdims=True)
    kept = np.isfinite(points) & (np.arange(points.shape[-1]) >= np.minimum(count // 2, 2))
    return ratio(np.where(kept, points, 0).sum(axis=-1), kept.sum(axis=-1))


def normal_amount(salary: Numbers, time_factor: Numbers, base_amount: Numbers = 1.0) -> Numbers:
    """Salary · time factor · 0.65; in points, given the retirement year's price base amount."""
    amount = within("salary", salary, 0, 1e15) * within("time_factor", time_factor, 0, 1)
    return amount * NORMAL_SHARE / within("base_amount", base_amount, 1e-9, 1e15)
